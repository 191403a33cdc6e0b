use super::Result;
use super::shared::{DryRunArgs, terminal};
use crate::exit::Exit;
use crate::patron::job::patrons::merge::{Merge, MergeResult};
use crate::patron::plan::Rules;
use crate::settings::Config;
use std::io::Write;

/// Join two records of one person
///
/// KEEP gets OTHER's IDs, sources, protections, blocks, notes and debts. It also gets the addresses
/// and rights to borrow that it lacks. Anything that cannot be kept is printed. You can undo a
/// merge.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  file20 merge U100 U205 --dry-run\n  file20 merge U100 U205")]
pub struct Args {
    /// Any ID of the record that stays
    keep: String,
    /// Any ID of the record that is removed
    other: String,
    #[command(flatten)]
    dry_run_args: DryRunArgs,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let messages = config.messages()?;
        let merge = Merge {
            typed: [&self.keep, &self.other],
            rules: &Rules::new(config.site()?, config.clock()),
            key_file: &config.key_file(),
            messages: &messages,
            mode: self.dry_run_args.mode(),
        };
        let MergeResult { ids: [id, other], names: [name, other_name], lost, proxies, run } =
            merge.run(&config.open()?)?;
        terminal::print(|out| {
            lost.iter().try_for_each(|loss| writeln!(out, "{}", messages.text(loss)))
        })?;
        if !proxies.is_empty() {
            config.say(&format!("These now name {id}: {}.", proxies.join(", ")));
        }
        let action = self.dry_run_args.stored_or_not(run);
        config.say(&format!("{other} ({other_name}) is merged into {id} ({name}). {action}"));
        Ok(Exit::Done)
    }
}
