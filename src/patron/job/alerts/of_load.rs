//! This module raises the alerts of a load, and ends those that the load has settled.

use super::IdentityDoubts;
use super::unusual::Overwrites;
use crate::alert::{Alert, AlertWriter, Causes, Kind, Place, RelatedFile, Subject};
use crate::layout::{Change, Field};
use crate::message::{Message, MessageId, message};
use crate::patron::record::Record;
use crate::patron::rows::id_hash;
use crate::patron::store::{alerts, journal};
use crate::report::{Outcome, Summary, Verdict};
use crate::stored::source::JoinedFile;
use crate::text::grouped;
use rusqlite::{Connection, Result};
use rustc_hash::FxHashSet;

/// What a load is to its source.
#[derive(Clone, Copy, PartialEq)]
pub enum FeedRole {
    /// A feed that a night has chosen.
    NightlyFeed,
    /// A feed that a person has loaded.
    FeedByHand,
    /// A rejects file, or another file that is marked as having only some patrons.
    Rejects,
    /// Any other correction, or a load without a source.
    Correction,
}

/// Watches the records of a load, and collects what its alerts need.
pub struct LoadWatch {
    rejections: Causes,
    pub overwrites: Overwrites,
    /// The alerts about records that earlier feeds had rejected.
    earlier_rejects: Vec<Alert>,
    /// The hashes of the match-ids of those records that this load has not accepted so far.
    awaited: FxHashSet<u64>,
}

/// A load that is about to be stored.
pub struct StoredLoad<'a> {
    pub connection: &'a Connection,
    pub writer: AlertWriter<'a>,
    pub role: FeedRole,
    /// The names of the files that were loaded.
    pub file_names: &'a str,
    /// Whether the load was to expire the patrons whom its feed leaves out.
    pub expires_missing: bool,
    pub summary: &'a Summary,
    /// The run's report and its rejects file.
    pub outputs: Vec<RelatedFile>,
    /// A sentence for each thing that is unusual about the run.
    pub unusual: &'a [Message],
    pub late_joins: Vec<&'a JoinedFile>,
}

impl LoadWatch {
    /// A load without a source may load the rejected records of any source.
    pub fn new(
        connection: &Connection,
        source: Option<&str>,
        routine: &[&'static Field],
    ) -> Result<Self> {
        let mut earlier_rejects = alerts::all(connection)?;
        earlier_rejects.retain(|alert| {
            alert.kind == Kind::Rejected
                && source.is_none_or(|name| alert.subject == Subject::Source(name.into()))
        });
        let undone = journal::undone(connection)?;
        for case in earlier_rejects.iter_mut().flat_map(Alert::cases_mut) {
            case.loaded_by.take_if(|run| undone.contains(run));
        }
        let awaited =
            earlier_rejects.iter().flat_map(Alert::cases).map(|case| case.id_hash).collect();
        Ok(Self {
            rejections: Causes::default(),
            overwrites: Overwrites::new(routine),
            earlier_rejects,
            awaited,
        })
    }

    pub fn record(&mut self, record: &Record, outcome: &Outcome, changes: &[Change]) {
        if outcome.verdict == Verdict::Rejected {
            let cause = outcome.main_cause();
            let place = if record.origin.is_in_sheet {
                Place::Row(cause.line)
            } else {
                Place::Line(cause.line)
            };
            return self.rejections.add(&outcome.match_id, &cause.message, place);
        }
        if outcome.verdict == Verdict::Changed {
            self.overwrites.add(&outcome.id, changes);
        }
        if !self.awaited.is_empty() && !record.person.is_skipped() && !outcome.match_id.is_empty() {
            self.awaited.remove(&id_hash(&outcome.match_id));
        }
    }

    /// Stores the alerts of a load in its transaction.
    pub fn finish(mut self, load: &StoredLoad, doubts: IdentityDoubts) -> Result<()> {
        self.mark_loaded_rejects(load)?;
        if matches!(load.role, FeedRole::NightlyFeed | FeedRole::FeedByHand) {
            let rejected = load.rejected(self.rejections);
            load.replace_rejected(rejected, &self.earlier_rejects)?;
            let subject = &load.writer.subject;
            alerts::replace(load.connection, subject, Kind::Late, load.late_joins())?;
            // A load by hand expires nobody unless it is asked to, so it settles nothing.
            if load.expires_missing || load.role == FeedRole::NightlyFeed {
                alerts::replace(load.connection, subject, Kind::NotExpired, load.not_expired())?;
            }
        }
        for mut alert in load.unusual().into_iter().chain(doubts.alerts(&load.writer)) {
            alert.files = load.outputs.clone();
            alerts::save(load.connection, &alert)?;
        }
        Ok(())
    }

    /// Records which of the records that were rejected earlier have now been loaded.
    fn mark_loaded_rejects(&mut self, load: &StoredLoad) -> Result<()> {
        let totals = load.summary.totals;
        for alert in &mut self.earlier_rejects {
            // The correction may have changed a record's match-id. So a rejects file that loads
            // whole also settles the records that it cannot be matched with.
            let waiting = alert.cases().iter().filter(|case| case.loaded_by.is_none()).count();
            let settles_all = load.role == FeedRole::Rejects
                && totals.rejected == 0
                && totals.read >= waiting as u64;
            let mut has_changed = false;
            for case in alert.cases_mut().iter_mut().filter(|case| case.loaded_by.is_none()) {
                if settles_all || !self.awaited.contains(&case.id_hash) {
                    case.loaded_by = load.writer.run;
                    has_changed = true;
                }
            }
            if has_changed {
                alerts::save(load.connection, alert)?;
            }
        }
        Ok(())
    }
}

impl StoredLoad<'_> {
    fn run(&self) -> String {
        self.writer.run.unwrap_or_default().to_string()
    }

    /// The alert about the records of this feed that were not loaded, if there are any.
    fn rejected(&self, mut causes: Causes) -> Option<Alert> {
        let totals = self.summary.totals;
        let read = grouped(totals.read);
        let mut next = vec!["runs".to_owned(), self.run()];
        if totals.rejected > 0 {
            next.extend(["--only".to_owned(), "rejected".to_owned()]);
        }
        let text = match totals.rejected {
            0 => message!(ALERT_PARTLY_READ, self.file_names),
            1 => message!(ALERT_ONE_REJECTED, read, self.file_names),
            count => message!(ALERT_REJECTED, grouped(count), read, self.file_names),
        };
        // If the feed was to expire patrons, the alert about that has these warnings.
        if !self.expires_missing {
            for warning in self.summary.left_undone() {
                causes.add("", warning, Place::Unknown);
            }
        }
        if causes.is_empty() {
            return None;
        }
        let next: Vec<_> = next.iter().map(String::as_str).collect();
        let mut alert = self.writer.alert(Kind::Rejected, &text, &next);
        causes.add_to(&mut alert, self.writer.messages);
        alert.files = self.outputs.clone();
        // A person who loads a feed by hand has seen its rejects.
        alert.is_printed = self.role == FeedRole::FeedByHand;
        Some(alert)
    }

    /// Ends the alerts about the rejects of earlier feeds, and stores the new one.
    ///
    /// A feed of changes does not repeat the records of the feed before it. If no night has printed
    /// the rejects of such a feed yet, their alert stays until one has.
    fn replace_rejected(&self, new: Option<Alert>, earlier: &[Alert]) -> Result<()> {
        let is_unseen = |alert: &Alert| {
            !alert.is_printed
                && alert
                    .cases()
                    .iter()
                    .any(|case| !case.is_acknowledged && case.loaded_by.is_none())
        };
        let ended = earlier.iter().filter(|alert| self.expires_missing || !is_unseen(alert));
        alerts::remove(self.connection, ended)?;
        let Some(mut alert) = new else { return Ok(()) };
        alert.keep_acknowledgements_of(earlier);
        alerts::save(self.connection, &alert)
    }

    fn not_expired(&self) -> Option<Alert> {
        let reasons: Vec<_> = self.summary.left_undone().collect();
        if !self.expires_missing || reasons.is_empty() {
            return None;
        }
        let run = self.run();
        let is_for_rejects = |reason: &Message| reason.msg == MessageId::EXPIRY_SKIPPED_REJECTS;
        let mut alert = if reasons.iter().any(|reason| is_for_rejects(reason)) {
            let text = message!(ALERT_NOT_EXPIRED_REJECTS, self.file_names);
            self.writer.alert(Kind::NotExpired, &text, &["runs", &run, "--only", "rejected"])
        } else {
            let text = message!(ALERT_NOT_EXPIRED, self.file_names);
            let alert = self.writer.alert(Kind::NotExpired, &text, &["runs", &run]);
            Alert { files: self.outputs.clone(), ..alert }
        };
        for reason in reasons.into_iter().filter(|reason| !is_for_rejects(reason)) {
            alert.details.push(self.writer.detail(reason));
        }
        Some(alert)
    }

    fn late_joins(&self) -> Vec<Alert> {
        let alert = |joined: &&JoinedFile| {
            let text =
                message!(ALERT_JOIN_LATE, joined.stamp.name, joined.first_loaded, joined.join);
            self.writer.alert(Kind::Late, &text, &["runs", &self.run(), "--only", "new"])
        };
        self.late_joins.iter().map(alert).collect()
    }

    fn unusual(&self) -> Option<Alert> {
        if self.unusual.is_empty() {
            return None;
        }
        let run = self.run();
        let text = message!(ALERT_UNUSUAL, run, self.file_names);
        let is_about_fields = |finding: &Message| finding.msg == MessageId::FIELD_REPLACED;
        let next: &[&str] =
            if self.summary.totals.deleted > 0 || self.unusual.iter().any(is_about_fields) {
                &["runs", &run]
            } else {
                &["runs", &run, "--only", "expired"]
            };
        let mut alert = self.writer.alert(Kind::Unusual, &text, next);
        alert.details = self.unusual.iter().map(|finding| self.writer.detail(finding)).collect();
        alert.steps.push(self.writer.step(MessageId::LABEL_IF_WRONG, &["undo", &run]));
        alert.steps.push(self.writer.step(MessageId::LABEL_IF_RIGHT, &["status", "--acknowledge"]));
        Some(alert)
    }
}
