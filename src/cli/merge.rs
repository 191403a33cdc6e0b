use super::shared::{Global, Trial, terminal};
use super::{Exit, Result};
use crate::patron::job::merge::{Joined, Merge};
use crate::patron::plan::Rules;
use std::io::Write;

/// Join two records of one person
///
/// KEEP gets OTHER's IDs, claims, protections, blocks, notes and debts, and the addresses and z305
/// rows that it lacks. What cannot be kept is printed. It is a run, and can be undone.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  file20 merge U100 U205 --dry-run\n  file20 merge U100 U205")]
pub struct Args {
    /// Any ID of the record that stays
    keep: String,
    /// Any ID of the record that goes
    other: String,
    #[command(flatten)]
    trial: Trial,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let messages = global.messages()?;
        let merge = Merge {
            typed: [&self.keep, &self.other],
            rules: &Rules::new(global.site()?, global.clock()),
            key_file: &global.key_file(),
            messages: &messages,
            is_dry: self.trial.dry_run,
        };
        let Joined { ids: [id, other], names: [name, other_name], lost, proxies, run } =
            merge.run(&global.open()?)?;
        terminal::print(|out| {
            lost.iter().try_for_each(|it| writeln!(out, "{}", messages.text(it)))
        })?;
        if !proxies.is_empty() {
            global.say(&format!("These now name {id}: {}.", proxies.join(", ")));
        }
        let fate = self.trial.fate(run);
        global.say(&format!("{other} ({other_name}) is merged into {id} ({name}). {fate}"));
        Ok(Exit::Done)
    }
}
