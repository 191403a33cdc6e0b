use super::shared::Global;
use super::shared::delivering::{self, Courier};
use super::shared::terminal::{self, ProgressBar};
use super::{Exit, Result, load, parsing};
use crate::db::Db;
use crate::error::Error;
use crate::message::{Messages, Msg};
use crate::order::Order;
use crate::output::{OutputError, folder_of, private_folder};
use crate::patron::job::deliver::Extent;
use crate::patron::job::load::{Arrival, Nightly, load};
use crate::patron::job::night::{Event, Lock, Schedule, Visit};
use crate::report::{Format, Heading, Reporter, Summary};
use crate::settings::SourceSettings;
use crate::text::escape::{shell_word, visible};
use crate::text::names::nearest;
use itertools::Itertools;
use std::io::Write;
use std::path::{Path, PathBuf};

/// Load what is new from each source in the settings, and write each target's delivery
///
/// Sources load by rank, each file as a run. One that fails or is held does not stop the others.
/// With --quiet it prints only what needs a person. The exit code is the highest that applies: 1
/// for rejects, a skipped expiry, a late source or a patron left out of a delivery; 2 for a
/// failure; 3 for a held run.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 night --quiet
  file20 night students --dry-run --brief
  file20 night students --approve")]
pub struct Args {
    /// Load only these [default: all]
    #[arg(value_name = "SOURCE")]
    sources: Vec<String>,
    /// Load the file that is held, past the guards and the check for stale files
    #[arg(long, requires = "sources")]
    approve: bool,
    /// Rehearse the whole night on a copy of the database, and write no file
    #[arg(long, short = 'n')]
    dry_run: bool,
    /// In a dry run, show those who would change or be rejected
    #[arg(long, requires = "dry_run")]
    brief: bool,
}

/// A source, with all that its settings come to.
struct Turn<'a> {
    schedule: &'a Schedule,
    args: load::Args,
    global: Global,
    messages: Messages,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let mut turns: Vec<_> = self
            .chosen(global)?
            .into_iter()
            .map(|source| self.prepare(source, global))
            .try_collect()?;
        turns.order_by_key(Turn::rank);
        let couriers: Vec<_> =
            global.settings.targets.iter().map(|it| Courier::new(it, global)).try_collect()?;
        let lock = if self.dry_run { None } else { Some(Lock::take(&global.db)?) };
        let db =
            if self.dry_run { Db::rehearsal(&global.db)? } else { global.open_for_load(false)? };
        let stand_in = self.stand_in_for_key(global)?;
        let key_file =
            stand_in.as_ref().map_or(global.key_file(), |folder| folder.path().join("key"));
        let clock = global.clock();
        let visits = turns.iter().map(|turn| Visit {
            db: &db,
            schedule: turn.schedule,
            is_complete: turn.args.expire_missing,
            clock: &clock,
            messages: &turn.messages,
            lock: lock.as_ref(),
        });
        let held: Vec<_> = visits
            .clone()
            .map(|visit| self.approve.then(|| visit.held_file()).transpose())
            .try_collect()?;
        let mut exit = Exit::Done;
        for ((turn, visit), held) in turns.iter().zip(visits).zip(held) {
            let mut load = |night| turn.load(&db, night, &key_file);
            let events = match held {
                Some(night) => vec![visit.load(night, &mut load)],
                None => visit.load_new(&mut load),
            };
            for event in events {
                exit = exit.max(tell(global, &turn.schedule.name, turn.verdict(event)));
            }
        }
        if !self.dry_run {
            exit = exit.max(super::erase::scrub(&db, global));
        }
        for courier in &couriers {
            exit = exit.max(self.deliver(courier, &db, &key_file, global));
        }
        Ok(exit)
    }

    /// What is said of a patron is said only tonight, so no quiet night keeps it back.
    fn deliver(&self, courier: &Courier, db: &Db, key_file: &Path, global: &Global) -> Exit {
        let (name, mut exit) = (&courier.target.name, Exit::Done);
        let delivered =
            courier.deliver(db, key_file, (Extent::Difference, self.dry_run), |gravity, text| {
                exit = exit.max(gravity);
                print(name, &text);
            });
        tell(
            global,
            name,
            match delivered {
                Ok(delivered) => {
                    if delivered.written.lacks_cities {
                        global.warn_of(&[crate::message::note!(NO_CITY_LINE)], &courier.messages);
                    }
                    (exit, delivering::summary(&delivered, Extent::Difference, self.dry_run))
                }
                Err(error) => {
                    (Exit::NothingDone, format!("failed. {}", error.about(&global.db).join(" ")))
                }
            },
        )
    }

    fn chosen<'a>(&self, global: &'a Global) -> Result<Vec<&'a SourceSettings>> {
        let all = global.settings.sources.iter().filter(|source| source.schedule.feed.is_some());
        let names = || all.clone().map(|source| source.schedule.name.as_str());
        if names().next().is_none() && global.settings.targets.is_empty() {
            return Err(Error::refused(
                "no source has a feed. Add a [sources.NAME] table with feed = \"FILE\" to file20.toml, or name the settings with --config",
            ));
        }
        if let Some(name) = self.sources.iter().find(|name| !names().contains(name.as_str())) {
            return Err(Error::refused(format!(
                "no source {name:?} has a feed; the nearest is {}",
                nearest(name, names())
            )));
        }
        let is_named =
            |source: &&SourceSettings| self.sources.iter().any(|name| source.schedule.name == name);
        Ok(all.filter(|source| self.sources.is_empty() || is_named(source)).collect())
    }

    /// Reads the mapping and the site's tables, so that a fault there shows before anything loads.
    fn prepare<'a>(&self, source: &'a SourceSettings, global: &Global) -> Result<Turn<'a>> {
        let (mut args, global) = parsing::nightly_load(source, global)?;
        args.reports.dry_run = self.dry_run;
        if self.dry_run {
            (args.reports.report, args.reports.brief) = (Vec::new(), self.brief);
            (args.rejects, args.accepted) = (None, None);
        }
        let messages = args
            .job(&global, Vec::new(), Arrival::ByHand { is_feed: false })
            .and_then(|_| global.messages());
        let messages = messages.map_err(|error| {
            Error::refused(format!("sources.{}: {error}", source.schedule.name))
        })?;
        global.warn(args.unranked());
        Ok(Turn { schedule: &source.schedule, args, global, messages })
    }

    /// A rehearsal of the very first night needs a key, and must leave none behind.
    fn stand_in_for_key(&self, global: &Global) -> Result<Option<tempfile::TempDir>> {
        if !self.dry_run || global.key_file().exists() {
            return Ok(None);
        }
        crate::patron::store::key::for_rehearsing(
            &global.key_file(),
            &*global.open_for_load(true)?.look()?,
        )?;
        let failed = |source| OutputError { name: "a temporary folder".to_owned(), source };
        Ok(Some(private_folder().map_err(failed)?))
    }
}

/// Prints a line, unless it needs nobody and the night is quiet.
fn tell(global: &Global, name: &str, (exit, text): (Exit, String)) -> Exit {
    if exit != Exit::Done || !global.quiet {
        print(name, &text);
    }
    exit
}

/// A night goes on if it cannot.
fn print(name: &str, text: &str) {
    let _ = terminal::print(|out| writeln!(out, "{}", visible(&format!("{name}: {text}"))));
}

impl Turn<'_> {
    fn rank(&self) -> usize {
        let mut order = self.args.source_order.iter();
        order.position(|ranked| ranked.trim() == self.schedule.name).unwrap_or(usize::MAX)
    }

    fn load(&self, db: &Db, night: Nightly, key_file: &Path) -> Result<Summary> {
        let Self { args, global, messages, .. } = self;
        let sources = args.encoding.sources(&[PathBuf::from(&night.file.path)])?;
        let mut job = args.job(global, sources.clone(), Arrival::Nightly(night))?;
        job.key_file = key_file.to_owned();
        let (mut paths, clock) = (global.paths_with(&job.feed), job.rules.clock.clone());
        let mut open = |path: &Path| {
            if !path.to_string_lossy().contains('{') {
                // If this fails, so does the output, and says why.
                let _ = std::fs::create_dir_all(folder_of(path));
            }
            args.output(path, &clock, &mut paths)
        };
        args.open_files(&mut job, &mut open)?;
        let bar = ProgressBar::of_files(&sources, global.quiet);
        let mut outputs = args.reports.outputs(&bar, open)?;
        if args.reports.dry_run && args.reports.brief {
            outputs.push((Format::Text, bar.stdout()?));
        }
        let heading = Heading {
            is_brief: args.reports.brief,
            ..Heading::new(&sources, &clock, args.reports.dry_run)
        };
        load(db, job, Reporter::new(messages, heading, outputs)?)
    }

    fn verdict(&self, event: Event) -> (Exit, String) {
        let (messages, program) = (&self.messages, self.global.program());
        let name = shell_word(&self.schedule.name);
        match event {
            Event::Loaded(file, summary) => self.verdict_on_run(&file.path, &summary),
            Event::Held(file, summary) => {
                let (path, reasons) = (
                    file.path.display(),
                    summary.stops.iter().map(|stop| messages.text(stop)).join(" "),
                );
                let counts = summary.line(messages, None);
                (
                    Exit::Stopped,
                    format!(
                        "held {path}. {reasons} {counts} If the file is right: {program} night {name} --approve"
                    ),
                )
            }
            Event::Failed(why) => (Exit::NothingDone, format!("failed. {why}")),
            Event::NothingNew => (Exit::Done, "nothing new.".to_owned()),
            Event::Late(since) => {
                let feed = self.schedule.feed.iter().map(|feed| feed.path().display()).join("");
                (
                    Exit::Findings,
                    format!(
                        "late. Nothing new has come to {feed} since {since}. Ask whoever sends it."
                    ),
                )
            }
        }
    }

    fn verdict_on_run(&self, file: &Path, summary: &Summary) -> (Exit, String) {
        let (messages, name) = (&self.messages, &self.schedule.name);
        self.global
            .warn(summary.warnings(messages).iter().map(|warning| format!("{name}: {warning}")));
        let left_undone = summary.notes.iter().filter(|note| Msg::LEFT_UNDONE.contains(&note.msg));
        let mut troubles = left_undone.map(|note| messages.text(note)).collect_vec();
        troubles.extend(
            summary.unpublished.iter().map(|error| format!("The run was stored, but {error}.")),
        );
        if summary.totals.rejected > 0 {
            troubles.push(match (&self.args.rejects, self.args.reports.report.first()) {
                (None, None) => format!(
                    "For the causes: {} load {} --source {} --dry-run --brief",
                    self.global.program(),
                    shell_word(&file.to_string_lossy()),
                    shell_word(name)
                ),
                (Some(path), _) | (_, Some(path)) => {
                    let is_series = path.to_string_lossy().contains('{');
                    format!(
                        "For the causes: see {}",
                        if is_series { folder_of(path) } else { path }.display()
                    )
                }
            });
        }
        let line = format!("{}: {}", file.display(), summary.line(messages, None));
        (Exit::with_findings(!troubles.is_empty()), [line].into_iter().chain(troubles).join(" "))
    }
}
