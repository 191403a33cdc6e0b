//! The last steps of a load: it is judged, and then either stored with its alerts or stopped.

use std::path::PathBuf;

use rusqlite::Connection;

use super::arrival::{FileAge, RunFiles};
use super::{Expiry, Loading};
use crate::alert::{Alert, AlertWriter, Kind, Program, RelatedFile, ShownAlert, Subject};
use crate::clock::{Clock, Period};
use crate::error::Error;
use crate::message::{Message, message};
use crate::patron::job::alerts::review::Review;
use crate::patron::job::alerts::unusual::{Judgement, RunFacts};
use crate::patron::job::alerts::{FeedRole, StoredLoad, conditions};
use crate::patron::job::feeds::guard::{Guards, Loss};
use crate::patron::read::Files;
use crate::patron::store::{self, sources};
use crate::report::{Headline, Reporter, Summary};

/// The numbers of patrons before the run, to which the guards' percentages refer.
pub struct Before {
    stored: u64,
    /// The patrons that the source lists. In a run without a source, it is all patrons.
    listed: u64,
}

impl Before {
    pub fn count(
        connection: &Connection,
        guards: &Guards,
        source: Option<&str>,
    ) -> Result<Self, Error> {
        let needs_all = guards.count_patrons() || (source.is_none() && guards.are_set());
        let stored = if needs_all { store::count(connection)? } else { 0 };
        let listed = match source {
            Some(source) => sources::listed_by(connection, source)?,
            None => stored,
        };
        Ok(Self { stored, listed })
    }
}

/// A load whose feed has been read.
pub struct Ending<'a> {
    pub connection: &'a Connection,
    pub run: u64,
    pub clock: &'a Clock,
    /// The run's source and its files. It is `None` in a run without a source.
    pub source: Option<(&'a str, RunFiles<'a>)>,
    pub files: Files,
    pub file_names: String,
    pub guards: Guards,
    pub before: Before,
    pub late_after: Option<Period>,
    pub program: Program,
    /// The paths that the rejects file gets if the run is stored, and if it is stopped.
    pub rejects_paths: [Option<PathBuf>; 2],
}

impl Ending<'_> {
    /// Stores the run, unless a guard stops it, and publishes its files.
    pub fn finish<'r>(
        self,
        mut loading: Loading<'r, '_>,
        mut reporter: Reporter<'r>,
    ) -> Result<Summary, Error> {
        reporter.count_expired(loading.loader.run.journal.expired()?.count());
        let mut stops = Vec::new();
        let mut judgement = self.judge(&mut loading, &reporter)?;
        match self.file_age(&reporter) {
            FileAge::Current => {}
            FileAge::Repair => judgement = Judgement::default(),
            FileAge::Stale(reason) if self.role() == FeedRole::NightlyFeed => stops.push(reason),
            FileAge::Stale(reason) => reporter.warn([reason]),
        }
        stops.extend(self.check_guards(&mut loading, &mut reporter)?);
        if self.guards.holds_unusual && stops.is_empty() {
            for finding in judgement.findings.drain(..) {
                stops.push(message!(STOPPED_AS_UNUSUAL, reporter.messages().text(&finding)));
            }
        }
        if stops.is_empty() {
            self.store(loading, reporter, &judgement)
        } else {
            self.stop(loading, reporter, stops, &judgement)
        }
    }

    fn role(&self) -> FeedRole {
        self.source
            .as_ref()
            .map_or(FeedRole::Correction, |(_, run_files)| run_files.role(&self.files))
    }

    /// A file with no records is not compared with earlier ones, because a source may send the same
    /// empty file on every quiet night.
    fn file_age(&self, reporter: &Reporter) -> FileAge {
        let is_whole_feed =
            reporter.totals().read > 0 && !self.files.completeness.is_marked_partial();
        match &self.source {
            Some((_, run_files)) if is_whole_feed => run_files.age(),
            _ => FileAge::Current,
        }
    }

    /// Decides whether the run is unusual. A run that a person has approved is not.
    fn judge(&self, loading: &mut Loading, reporter: &Reporter) -> Result<Judgement, Error> {
        let Some((source, run_files)) = &self.source else { return Ok(Judgement::default()) };
        let totals = reporter.totals();
        // A source's first feed may match patrons whom it did not list before.
        let matched = totals.read - totals.new - totals.rejected;
        let facts = RunFacts {
            connection: self.connection,
            source,
            run: self.run,
            patrons: self.before.listed.max(matched),
            expired: loading.loader.run.journal.expired()?,
            overwrites: &loading.watch.overwrites,
            earlier_feeds: &run_files.earlier_feeds(),
        };
        let mut judgement = facts.judge(reporter.messages())?;
        if run_files.is_approved() {
            judgement.findings.clear();
        }
        Ok(judgement)
    }

    /// Returns a message for each guard that stops the run.
    fn check_guards(
        &self,
        loading: &mut Loading,
        reporter: &mut Reporter,
    ) -> Result<Vec<Message>, Error> {
        let Self { guards, before, .. } = self;
        let effect = if guards.count_patrons() {
            loading.loader.effect(&guards.routine)?
        } else {
            Default::default()
        };
        let loss = Loss { lost: loading.loader.lost(), of: before.listed };
        reporter.warn(guards.warning(loss));
        Ok(guards.exceeded(reporter.totals(), effect, before.stored, loss))
    }

    fn store<'r>(
        self,
        mut loading: Loading<'r, '_>,
        mut reporter: Reporter<'r>,
        judgement: &Judgement,
    ) -> Result<Summary, Error> {
        loading.attach_rejects(&self.files, &mut reporter)?;
        let Loading { mut loader, accepted, watch, expiry, .. } = loading;
        if let Some(accepted) = accepted
            && !reporter.mode().is_dry_run()
        {
            reporter.attach_feed(accepted.finish()?);
        }
        let mut late_joins = Vec::new();
        if let Some((_, run_files)) = &self.source {
            run_files.remember(self.run, &self.files, self.clock, &reporter, judgement)?;
            late_joins = run_files.late_joins(self.late_after, self.clock);
        }
        let stored = StoredLoad {
            connection: self.connection,
            writer: self.writer(Some(self.run), &reporter),
            role: self.role(),
            file_names: &self.file_names,
            expires_missing: expiry != Expiry::None,
            summary: reporter.summary(),
            outputs: self.outputs(Some(self.run), &reporter),
            unusual: &judgement.findings,
            late_joins,
        };
        watch.finish(&stored, std::mem::take(&mut loader.identity_doubts))?;
        self.alert_passed_over(&reporter)?;
        if reporter.shows_headline() {
            reporter.set_headline(self.headline(&reporter)?);
        }
        let totals = reporter.totals();
        reporter.finish(Some(self.run), || loader.finish(totals).map(drop))
    }

    fn alert_passed_over(&self, reporter: &Reporter) -> Result<(), Error> {
        let names =
            self.source.as_ref().map(|(_, files)| files.passed_over_tonight()).unwrap_or_default();
        if names.is_empty() {
            return Ok(());
        }
        let text = message!(ALERT_PASSED_OVER, self.run, self.file_names, names.join(", "));
        let alert = self.writer(Some(self.run), reporter).alert(
            Kind::Unusual,
            &text,
            &["runs", &self.run.to_string()],
        );
        Ok(store::alerts::save(self.connection, &alert)?)
    }

    fn stop<'r>(
        self,
        mut loading: Loading<'r, '_>,
        mut reporter: Reporter<'r>,
        stops: Vec<Message>,
        judgement: &Judgement,
    ) -> Result<Summary, Error> {
        loading.attach_rejects(&self.files, &mut reporter)?;
        let mut held = None;
        if let Some((source, run_files)) = &self.source {
            let texts =
                |list: &[Message]| list.iter().map(|it| reporter.messages().text(it)).collect();
            held = run_files.held_run(
                texts(&stops),
                texts(&judgement.findings),
                reporter.totals(),
                self.outputs(None, &reporter),
            );
            if let Some(held) = &held {
                let alert = conditions::held(&self.writer(None, &reporter), source, held);
                reporter.set_headline(Headline {
                    alerts: self.show(&[alert], &reporter),
                    ..Headline::default()
                });
            }
        }
        reporter.stop(stops)?;
        let mut summary = reporter.finish(None, || Ok(()))?;
        summary.held = held.map(Box::new);
        Ok(summary)
    }

    fn writer<'w, 'r: 'w>(&'w self, run: Option<u64>, reporter: &Reporter<'r>) -> AlertWriter<'w> {
        let subject = match &self.source {
            Some((name, _)) => Subject::Source((*name).into()),
            None => Subject::Database,
        };
        AlertWriter { subject, run, clock: self.clock, messages: reporter.messages() }
    }

    /// The report and the rejects file, under the names that they are about to get.
    fn outputs(&self, run: Option<u64>, reporter: &Reporter) -> Vec<RelatedFile> {
        let [if_stored, if_stopped] = self.rejects_paths.clone();
        let mut paths = vec![(message!(LABEL_REPORT), reporter.report_path(run))];
        if reporter.totals().rejected > 0 {
            paths.push((
                message!(LABEL_REJECTS),
                if run.is_some() { if_stored } else { if_stopped },
            ));
        }
        let related = |(label, path): (Message, Option<PathBuf>)| {
            Some(RelatedFile {
                label: reporter.messages().text(&label),
                path: path?.display().to_string(),
            })
        };
        paths.into_iter().filter_map(related).collect()
    }

    /// The alerts that `status` will give for this source once the run is stored.
    fn headline(&self, reporter: &Reporter) -> Result<Headline, Error> {
        let mut review = Review::new(self.connection, self.clock, reporter.messages())?;
        let mut alerts = match &self.source {
            Some((name, _)) => {
                review.of_source(name, sources::listed_by(self.connection, name)?)?
            }
            None => review.about(&Subject::Database)?,
        };
        alerts.sort_by_key(|alert| alert.kind);
        let is_feed = matches!(self.role(), FeedRole::NightlyFeed | FeedRole::FeedByHand);
        let is_about_rejects =
            |alert: &Alert| alert.kind == Kind::Rejected && alert.run == Some(self.run);
        Ok(Headline {
            are_rejects_acknowledged: is_feed && !alerts.iter().any(is_about_rejects),
            alerts: self.show(&alerts, reporter),
        })
    }

    fn show(&self, alerts: &[Alert], reporter: &Reporter) -> Vec<ShownAlert> {
        let show = |alert: &Alert| {
            let shown = ShownAlert::new(alert, &self.program, reporter.messages());
            let is_not_stored = reporter.mode().is_dry_run() && alert.run == Some(self.run);
            if is_not_stored { shown.without_steps() } else { shown }
        };
        alerts.iter().map(show).collect()
    }
}
