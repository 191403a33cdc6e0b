//! This module keeps another system, called a target, in step with the database.
//!
//! file20 remembers what each target was sent. A delivery is a file with the differences between
//! that and the patrons as they are today. It does not read the journal, so an undo, a restore or
//! an edit with SQL needs no special handling.

mod aleph;
mod one_patron;
mod publish;
mod users;

use crate::alert::{AlertWriter, Subject};
pub use one_patron::{Pending, SentState};

use crate::clock::Clock;
use crate::db::{Db, DbError};
use crate::error::Error;
use crate::exit::Exit;
use crate::message::{Message, Messages, message};
use crate::output::{Name, Output};
use crate::patron::job::alerts::of_delivery;
use crate::patron::job::systems::export::Written;
use crate::patron::job::systems::selection::Selection;
use crate::patron::store::targets::{self, DeliveryMark, SentRecords};
use crate::patron::store::{Store, alerts, erasure, key};
use crate::patron::write::systems::{Settings, System};
use crate::run_mode::RunMode;
use crate::site::Site;
use crate::stored::target::{Delivery, Failure, TargetState};
use crate::text::Value;
use publish::DeliveryPublisher;
use rusqlite::Connection;
use std::path::{Path, PathBuf};

/// One `[targets.NAME]` table of the settings.
#[derive(Clone)]
pub struct Target {
    pub name: Value,
    /// The kind of system. It is `None` for Aleph.
    pub system: Option<System>,
    pub output: Name,
    pub with_pins: bool,
    /// The keys of `[export]` that this target overrides.
    pub keys: toml::Table,
}

impl Target {
    pub fn format(&self) -> &'static str {
        self.system.map_or("aleph", System::name)
    }
}

/// The patrons that a delivery sends.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Difference,
    Everyone,
    /// Nothing is sent, and the target is recorded as having everyone already.
    Nobody,
}

/// A target with everything that a delivery needs. `settings/resolve.rs` builds it.
pub struct ResolvedTarget {
    pub target: Target,
    pub settings: Settings,
    pub site: Site,
    pub messages: Messages,
    /// The time of `--now`. Without it, each delivery reads the clock when it starts.
    pub fixed_clock: Option<Clock>,
}

/// Something that a delivery has to tell a person, such as why a patron was left out.
pub struct Notice {
    pub text: String,
    /// How a command that gives this notice ends.
    pub exit: Exit,
}

impl ResolvedTarget {
    /// Writes the target's next delivery. A failure is remembered for `status`.
    ///
    /// `notify` is called for each patron who is left out or needs work by hand. Both are also
    /// stored as alerts.
    pub fn deliver(
        &self,
        db: &Db,
        key_file: &Path,
        extent: Extent,
        mode: RunMode,
        mut notify: impl FnMut(Notice),
    ) -> Result<Delivered, Error> {
        let Self { target, settings, site, messages, fixed_clock } = self;
        let clock = &Clock::fixed_or_system(fixed_clock.as_ref());
        let job = Deliver { target, settings, site, messages, clock, key_file, extent, mode };
        let result = job.deliver(db, |delivered| {
            for (id, why) in &delivered.left_out {
                let text = messages.text(&message!(LEFT_OUT, id, messages.text(why)));
                notify(Notice { text, exit: Exit::Findings });
            }
            if extent != Extent::Nobody {
                for notice in &delivered.written.notices {
                    notify(Notice { text: messages.text(notice), exit: Exit::Done });
                }
            }
        });
        if result.as_ref().is_ok_and(|delivered| delivered.scrub_failed) {
            notify(Notice { text: messages.text(&message!(NOT_SCRUBBED)), exit: Exit::Findings });
        }
        if let Err(error) = &result
            && mode != RunMode::DryRun
        {
            // If the disk is full, this fails too. The first error is the one to report.
            let _ = store_failure(db, &target.name, error, clock);
        }
        result
    }
}

/// One delivery that is being made.
struct Deliver<'a> {
    target: &'a Target,
    settings: &'a Settings,
    site: &'a Site,
    messages: &'a Messages,
    clock: &'a Clock,
    key_file: &'a Path,
    extent: Extent,
    mode: RunMode,
}

/// The result of one delivery.
#[derive(Default)]
pub struct Delivered {
    /// The counts and notices. Its count of patrons includes those who are withdrawn.
    pub written: Written,
    pub withdrawn: u64,
    /// Each patron whom the target would refuse, with the reason.
    pub left_out: Vec<(Value, Message)>,
    /// The files that were written. The new one comes after any that an interrupted delivery had
    /// not put in place.
    pub files: Vec<PathBuf>,
    /// True if this delivery withdrew an erased patron, and so removed the last data about them.
    has_forgotten: bool,
    /// True if that data could not be cleared from the database file.
    scrub_failed: bool,
}

impl Delivered {
    /// How a command that has made this delivery ends.
    pub fn exit(&self) -> Exit {
        Exit::with_findings(!self.left_out.is_empty() || self.scrub_failed)
    }
}

/// The state for one comparison of every patron with what the target was sent.
struct Pass<'a> {
    job: &'a Deliver<'a>,
    patrons: Selection<'a>,
    sent_records: SentRecords<'a>,
    sends_everyone: bool,
}

impl Deliver<'_> {
    fn deliver(&self, db: &Db, announce: impl FnOnce(&Delivered)) -> Result<Delivered, Error> {
        let transaction = db.write()?;
        let target = self.target;
        let state = targets::state(&transaction, &target.name)?;
        let publisher = DeliveryPublisher::new(db.path(), target, self.clock, &state);
        let writes = !self.mode.is_dry_run() && self.extent != Extent::Nobody;
        let overdue = if self.mode.is_dry_run() { None } else { publisher.finish_last()? };
        let mut out = if writes { Output::fresh(publisher.name())? } else { Output::nowhere()? };

        let mark =
            DeliveryMark { number: publisher.number, day: self.clock.now().date().to_string() };
        let delivery = writes.then_some(&mark);
        let sent_records = SentRecords { connection: &transaction, target: &target.name, delivery };
        if state.format != target.format() {
            sent_records.clear()?;
        }
        let sends_everyone = self.extent == Extent::Everyone || state.needs_everyone;
        let mut delivered = self.compare(sent_records, sends_everyone, &mut out)?;
        let new = (writes && delivered.written.patrons > 0).then(|| Delivery {
            number: publisher.number,
            at: self.clock.iso(),
            file: publisher.path.display().to_string(),
            patrons: delivered.written.patrons,
            withdrawn: delivered.withdrawn,
        });
        announce(&delivered);
        let up_to_date = TargetState {
            format: target.format().to_owned(),
            last_delivery: new.clone().or(state.last_delivery),
            compared_at: Some(self.clock.iso()),
            left_out: delivered.left_out.len() as u64,
            ..TargetState::default()
        };
        targets::set_state(&transaction, &target.name, &up_to_date)?;
        self.raise_alerts(&transaction, &delivered)?;
        if self.mode.is_dry_run() {
            transaction.finish(self.mode)?;
            return Ok(delivered);
        }
        if delivered.has_forgotten {
            erasure::mark_scrub_needed(&transaction)?;
        }
        delivered.files.extend(overdue);
        match new {
            Some(_) => delivered
                .files
                .push(publisher.commit_and_publish(out, || Ok(transaction.commit()?))?),
            None => transaction.commit()?,
        }
        if delivered.has_forgotten {
            delivered.scrub_failed = erasure::scrub_if_needed(db).is_err();
        }
        Ok(delivered)
    }

    fn compare(
        &self,
        sent_records: SentRecords,
        sends_everyone: bool,
        out: &mut Output,
    ) -> Result<Delivered, Error> {
        let connection = sent_records.connection;
        let cipher = self.target.with_pins.then(|| key::for_reading(self.key_file, connection));
        let patrons = Selection {
            connection,
            store: Store::new(connection)?,
            site: self.site,
            cipher: cipher.transpose()?,
            named: Vec::new(),
            since: None,
        };
        let pass = Pass { job: self, patrons, sent_records, sends_everyone };
        match self.target.system {
            Some(system) => users::compare(pass, system, out),
            None => aleph::compare(pass, out),
        }
    }

    fn raise_alerts(&self, connection: &Connection, delivered: &Delivered) -> Result<(), Error> {
        let name = &self.target.name;
        let subject = Subject::Target(name.clone());
        let writer = AlertWriter { subject, run: None, clock: self.clock, messages: self.messages };
        // If nothing is sent, nothing has to be completed by hand.
        let notices =
            if self.extent == Extent::Nobody { &[][..] } else { &delivered.written.notices };
        Ok(of_delivery::raise(connection, &writer, name, &delivered.left_out, notices)?)
    }
}

/// Stores a target's failure for `status`. It does not wait a second time for a locked database.
pub fn store_failure(db: &Db, target: &str, error: &Error, clock: &Clock) -> Result<(), Error> {
    if matches!(error, Error::Db(DbError::Locked)) {
        return Err(DbError::Locked.into());
    }
    let transaction = db.write()?;
    let failure = Some(Failure { at: clock.iso(), reason: error.one_line(db.path()) });
    let state = TargetState { failure, ..targets::state(&transaction, target)? };
    targets::set_state(&transaction, target, &state)?;
    Ok(transaction.commit()?)
}

/// Forgets a target that is no longer wanted: what it was sent, its last delivery and its alerts.
pub fn retire(db: &Db, target: &str, mode: RunMode) -> Result<(), Error> {
    let transaction = db.write()?;
    let known = targets::names(&transaction)?;
    if !known.iter().any(|name| name == target) {
        return Err(Error::refused(
            format!("the database has no target {target:?}"),
            "See file20 status",
        ));
    }
    targets::remove(&transaction, target)?;
    alerts::remove_about(&transaction, &Subject::Target(target.into()))?;
    // The records may have held the IDs of erased patrons who were still to be withdrawn.
    erasure::mark_scrub_needed(&transaction)?;
    transaction.finish(mode)?;
    if !mode.is_dry_run() {
        erasure::scrub_if_needed(db)?;
    }
    Ok(())
}
