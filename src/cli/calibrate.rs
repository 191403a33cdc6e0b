use super::Result;
use super::shared::terminal;
use crate::cli::shared::StrictArgs;
use crate::exit::Exit;
use crate::message::Messages;
use crate::patron::job::aleph::calibrate::{
    AlephNight, Calibrated, Setting, calibrate, check_feed, day_of_load,
};
use crate::patron::job::aleph::compare::FieldCounts;
use crate::patron::job::aleph::import::TemporaryTables;
use crate::settings::{Config, Group, flags};
use crate::text::grouped;
use std::io::Write;
use std::path::PathBuf;

/// The settings that affect the result without being varied. They are printed as they were given.
const OTHER_SETTINGS: [&str; 10] = [
    "also-match",
    "date-order",
    "encoding",
    "extend-only",
    "keep",
    "library",
    "map",
    "reapply-tab31",
    "tab-dir",
    "var",
];

/// Find the settings with which file20 loads a feed as your Aleph did
///
/// It tries different values of --empty, --id-replace, --ignore-char, --space-char and
/// --skip-blank-ids, except for those that you give. It prints the best values as a settings file.
/// It works in temporary databases, and never opens yours. The exit code is 1 if any of the feed's
/// patrons still differ.
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  file20 calibrate --before monday/ --feed patrons.xml --after tuesday/ > found.toml")]
#[command(args = flags(&[Group::Compare, Group::Rules, Group::Markers, Group::DateOrder]))]
#[command(args = flags(&[Group::Mapping, Group::Dumps, Group::Encoding]))]
pub struct Args {
    /// Aleph's tables before its load: dumps or SQL exports, or a folder of them
    #[arg(long, required = true, num_args = 1.., value_name = "TABLES")]
    before: Vec<PathBuf>,
    /// The feeds that Aleph loaded, in order
    #[arg(long, required = true, num_args = 1.., value_name = "FILE")]
    feed: Vec<PathBuf>,
    /// Aleph's tables after its load
    #[arg(long, required = true, num_args = 1.., value_name = "TABLES")]
    after: Vec<PathBuf>,
    #[command(flatten)]
    strictness: StrictArgs,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let messages = config.messages()?;
        let mut rules = config.rules()?;
        let files = config.input_files(&self.feed)?;
        check_feed(&config.feed(files.clone(), config.conventions()?, &rules.clock)?)?;
        let before = read_tables(&self.before, config, &messages)?;
        let after = read_tables(&self.after, config, &messages)?;
        if config.options.now.is_none()
            && let Some(clock) = day_of_load(&before, &after)?
        {
            let day = clock.today();
            config.say(&format!(
                "By its update-dates, Aleph loaded the feed on {day}. If not, give --now."
            ));
            rules.clock = clock;
        }

        let night = AlephNight {
            before: &before,
            feed: config.feed(files, config.conventions()?, &rules.clock)?,
            after: &after,
            rules,
            scope: config.comparison_scope(self.strictness.strict),
            fixed: Setting::ALL
                .into_iter()
                .filter(|setting| config.options.is_given(setting.name()))
                .collect(),
            messages: &messages,
        };
        let progress = |trials, fewest| {
            config.say(&format!(
                "Trial {trials}; fewest patrons who differ so far: {}.",
                grouped(fewest)
            ));
        };
        let Calibrated { at_defaults, at_best, mut toml } = calibrate(night, &progress)?;
        for name in OTHER_SETTINGS {
            if let Some(value) = config.options.as_toml(name) {
                toml += &format!("{name} = {value}  # as given\n");
            }
        }
        terminal::print(|out| out.write_all(toml.as_bytes()))?;

        config.say(&format!(
            "Patrons who differ: {} at the defaults, {} with these settings.",
            grouped(at_defaults.differing()),
            grouped(at_best.differing())
        ));
        print_remaining(&at_best.named, "the feed names", config, &messages);
        let others = "the feed does not name, so that someone else changed them";
        print_remaining(&at_best.others, others, config, &messages);
        Ok(Exit::with_findings(at_best.named.differing > 0))
    }
}

fn read_tables(paths: &[PathBuf], config: &Config, messages: &Messages) -> Result<TemporaryTables> {
    let tables = TemporaryTables::of(&config.aleph_tables(paths, messages)?)?;
    config.describe(&tables.contents, messages);
    Ok(tables)
}

/// Prints the differences that remain among one group of patrons, if there are any.
fn print_remaining(findings: &FieldCounts, group: &str, config: &Config, messages: &Messages) {
    if findings.differing > 0 {
        config.say("");
        config.say(&format!(
            "Still differing, of the patrons whom {group}: {}.",
            grouped(findings.differing)
        ));
        for line in findings.text(messages).lines() {
            config.say(line);
        }
    }
}
