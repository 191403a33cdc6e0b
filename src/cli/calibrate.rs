use super::shared::{Global, MapArgs, RuleArgs, ScopeArgs, TableArgs, ValueArgs, terminal};
use super::{Exit, Result};
use crate::error::Error;
use crate::input::Source;
use crate::patron::job::calibrate::{Calibrated, Knob, Night, calibrate, day_of_load};
use crate::patron::job::import::Scratch;
use crate::text::grouped;
use std::io::Write;
use std::path::PathBuf;

/// The other settings on which the result depends.
const BEARING: [&str; 10] = [
    "library",
    "tab-dir",
    "keep",
    "also-match",
    "extend-only",
    "reapply-tab31",
    "date-order",
    "encoding",
    "map",
    "var",
];

/// Find the settings under which a feed gives the tables that Aleph made of it
///
/// It tries --empty, --id-replace, --ignore-char, --space-char and --skip-blank-ids, but for those
/// that you give, and prints the best as a settings file. It works in scratch databases, and never
/// opens --db. The exit code is 1 if any of the feed's patrons still differ.
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  file20 calibrate --before monday/ --feed patrons.xml --after tuesday/ > found.toml")]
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
    scope: ScopeArgs,
    #[command(flatten)]
    rules: RuleArgs,
    #[command(flatten)]
    values: ValueArgs,
    #[command(flatten)]
    mapping: MapArgs,
    #[command(flatten)]
    tables: TableArgs,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (messages, mut rules) = (global.messages()?, self.rules.rules(global)?);
        let sources = self.tables.encoding.sources(&self.feed)?;
        if sources.iter().any(Source::is_stream) {
            return Err(Error::refused(
                "the feed is read once for each trial, so it cannot be a pipe. Save it as a file",
            ));
        }
        let feed_on = |clock| self.mapping.feed(sources.clone(), self.values.spelling()?, &clock);
        feed_on(rules.clock.clone())?.probe()?;
        let read = |paths| {
            let tables = Scratch::of(&self.tables.open(paths, &messages)?)?;
            global.describe(&tables.contents, &messages);
            Ok::<_, Error>(tables)
        };
        let (before, after) = (read(&self.before)?, read(&self.after)?);
        if global.now.is_none()
            && let Some(clock) = day_of_load(&before, &after)?
        {
            global.say(&format!(
                "By its update-dates, Aleph loaded the feed on {}. If not, give --now.",
                clock.today()
            ));
            rules.clock = clock;
        }

        let fixed = Knob::ALL.into_iter().filter(|knob| global.is_given(knob.name())).collect();
        let feed = feed_on(rules.clock.clone())?;
        let night = Night {
            before: &before,
            feed,
            after: &after,
            rules,
            scope: self.scope.scope(),
            fixed,
            messages: &messages,
        };
        let progress = |trials, fewest| {
            global.say(&format!(
                "Trial {trials}; fewest patrons who differ so far: {}.",
                grouped(fewest)
            ))
        };
        let Calibrated { at_defaults, at_best, mut toml } = calibrate(night, &progress)?;
        for (name, value) in
            global.given.iter().filter(|(name, _)| BEARING.contains(&name.as_str()))
        {
            toml += &format!("{name} = {value}  # as given\n");
        }
        terminal::print(|out| out.write_all(toml.as_bytes()))?;

        let [first, best] = [&at_defaults, &at_best].map(|trial| grouped(trial.differing()));
        global.say(&format!(
            "Patrons who differ: {first} at the defaults, {best} with these settings."
        ));
        let groups = [
            (&at_best.named, "the feed names"),
            (&at_best.others, "the feed does not name, so that someone else changed them"),
        ];
        for (findings, who) in groups.into_iter().filter(|(findings, _)| findings.differing > 0) {
            let heading = format!(
                "\nStill differing, of the patrons whom {who}: {}.\n",
                grouped(findings.differing)
            );
            (heading + &findings.details(&messages)).lines().for_each(|line| global.say(line));
        }
        Ok(Exit::with_findings(at_best.named.differing > 0))
    }
}
