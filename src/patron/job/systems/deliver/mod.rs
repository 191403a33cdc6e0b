//! This module keeps another system, called a target, in step with the database.
//!
//! file20 remembers what each target was sent. A delivery has the differences between
//! that and the patrons as they are today. It does not read the journal, so an undo, a restore or
//! an edit with SQL needs no special handling. To save time, it compares only the patrons who may
//! have changed. `store/touched.rs` keeps that list.

mod accounts;
mod aleph;
mod one_patron;
mod outbox;
mod program;
mod publish;
mod send;
mod users;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub use one_patron::{Pending, SentState};
pub use outbox::Outbox;
pub use program::SendProgram;
use publish::DeliveryPublisher;
use rusqlite::Connection;
pub use send::Sent;
use xxhash_rust::xxh3::xxh3_64;

use super::export::Written;
use super::selection::Selection;
use crate::alert::{AlertWriter, Subject};
use crate::clock::{Clock, Period};
use crate::db::{Db, DbError};
use crate::error::Error;
use crate::exit::Exit;
use crate::message::{Message, Messages, message};
use crate::output::{Name, Output};
use crate::patron::cipher::PinCipher;
use crate::patron::job::alerts::of_delivery;
use crate::patron::job::patrons::query;
use crate::patron::store;
use crate::patron::store::accounts::Accounts;
use crate::patron::store::targets::{self, DeliveryMark, SentRecords};
use crate::patron::store::touched::Touched;
use crate::patron::store::{Store, alerts, erasure, key};
use crate::patron::write::systems::{DeliveryFile, Settings, System};
use crate::run_mode::RunMode;
use crate::site::Site;
use crate::stored::target::{Delivery, Failure, TargetState, WaitingFile};
use crate::text::Value;

/// One `[targets.NAME]` table of the settings.
#[derive(Clone)]
pub struct Target {
    pub name: Value,
    /// The kind of system. It is `None` for Aleph.
    pub system: Option<System>,
    pub output: Name,
    pub with_pins: bool,
    pub send: Option<SendProgram>,
    /// How long a file may wait in the outbox.
    pub late_after: Period,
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
    /// Writes the target's next delivery. It also has the patrons with the `typed_ids`, even if
    /// they have not changed, or if their account was opened for someone else.
    ///
    /// `notify` is called for each patron who is left out or needs work by hand. Both are also
    /// stored as alerts.
    pub fn deliver(
        &self,
        db: &Db,
        key_file: &Path,
        extent: Extent,
        typed_ids: &[String],
        mode: RunMode,
        mut notify: impl FnMut(Notice),
    ) -> Result<Delivered, Error> {
        let Self { target, settings, site, messages, fixed_clock } = self;
        let clock = &Clock::fixed_or_system(fixed_clock.as_ref());
        let mut named = Vec::new();
        for typed in typed_ids {
            named.push(query::resolve(&mut Store::new(&*db.read()?)?, typed, site)?);
        }
        let job =
            Deliver { target, settings, site, messages, clock, key_file, extent, named, mode };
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
    /// The system IDs of the patrons whom a person has asked to send.
    named: Vec<Value>,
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
    /// The files that were written. The new ones come after any that an interrupted delivery had
    /// not put in place.
    pub files: Vec<PathBuf>,
    /// True if this delivery withdrew an erased patron, and so removed the last data about them.
    has_forgotten: bool,
    /// True if that data could not be cleared from the database file.
    scrub_failed: bool,
    /// The patrons whom the next delivery must compare even if they do not change. They are left
    /// out or withdrawn, or their record depends on the IDs of other patrons.
    compare_again: Vec<Value>,
}

impl Delivered {
    /// How a command that has made this delivery ends.
    pub fn exit(&self) -> Exit {
        Exit::with_findings(!self.left_out.is_empty() || self.scrub_failed)
    }
}

/// The state for one comparison of the patrons with what the target was sent.
struct Pass<'a> {
    job: &'a Deliver<'a>,
    patrons: Selection<'a>,
    sent_records: SentRecords<'a>,
    accounts: Accounts<'a>,
    /// This is false if the target had no accounts before this delivery.
    has_accounts: bool,
    /// The keys with which the accounts of erased patrons may have been hashed.
    ciphers: Vec<PinCipher>,
    sends_everyone: bool,
    /// The patrons who may have changed. It is `None` if everyone must be compared.
    touched: Option<BTreeSet<Value>>,
}

impl Deliver<'_> {
    fn deliver(&self, db: &Db, announce: impl FnOnce(&Delivered)) -> Result<Delivered, Error> {
        let transaction = db.write()?;
        let name = &self.target.name;
        store::accounts::list_if_needed(&transaction, name)?;
        let mut state = targets::state(&transaction, name)?;
        let outbox = Outbox::new(&self.target.output, &state, self.clock);
        outbox.check_folder(&state)?;
        let publisher = DeliveryPublisher::new(db.path(), name, &outbox, &state);
        let writes = !self.mode.is_dry_run() && self.extent != Extent::Nobody;
        let overdue =
            if self.mode.is_dry_run() { Vec::new() } else { publisher.finish_last(&mut state)? };
        let out = if writes { Output::fresh(publisher.name())? } else { Output::nowhere()? };
        let mark =
            DeliveryMark { number: publisher.number, day: self.clock.now().date().to_string() };
        let sent_records = SentRecords {
            connection: &transaction,
            target: name,
            delivery: writes.then_some(&mark),
        };
        let touched = Touched {
            connection: &transaction,
            target: name,
            settings: self.settings_hash(),
            today: self.clock.today(),
        };
        let (mut delivered, mut files) = self.compare(sent_records, &touched, &state, &out)?;
        files.retain(|_| writes);
        let places = publisher.places(files.len(), self.clock);
        announce(&delivered);
        state.waiting = outbox.waiting(&state, self.clock);
        self.store_contents(sent_records, &state.waiting, &places, &files)?;
        targets::set_state(
            &transaction,
            name,
            &self.next_state(state, &delivered, &places, &outbox),
        )?;
        touched.restart(&delivered.compare_again)?;
        self.raise_alerts(&transaction, &delivered)?;
        if self.mode.is_dry_run() {
            transaction.finish(self.mode)?;
            return Ok(delivered);
        }
        if delivered.has_forgotten {
            erasure::mark_scrub_needed(&transaction)?;
        }
        let contents = files.into_iter().map(|file| file.content).collect();
        delivered.files = overdue;
        delivered
            .files
            .extend(publisher.commit_and_publish(contents, &places, || Ok(transaction.commit()?))?);
        if delivered.has_forgotten {
            delivered.scrub_failed = erasure::scrub_if_needed(db).is_err();
        }
        Ok(delivered)
    }

    /// Records which of the new files has each patron.
    fn store_contents(
        &self,
        records: SentRecords,
        waiting: &[WaitingFile],
        places: &[WaitingFile],
        files: &[DeliveryFile],
    ) -> Result<(), Error> {
        let SentRecords { connection, target, .. } = records;
        store::outbox::keep_only(
            connection,
            target,
            &waiting.iter().map(|file| file.number).collect::<Vec<_>>(),
        )?;
        for (index, (place, file)) in places.iter().zip(files).enumerate() {
            for entry in &file.entries {
                if index > 0 {
                    records.set_delivery(&entry.patron, place.number)?;
                }
                if self.target.send.is_some() {
                    store::outbox::add(connection, target, place.number, entry)?;
                }
            }
        }
        Ok(())
    }

    /// Returns the target's state once the files at `places` have been written.
    fn next_state(
        &self,
        mut state: TargetState,
        delivered: &Delivered,
        places: &[WaitingFile],
        outbox: &Outbox,
    ) -> TargetState {
        if let Some(last) = places.last() {
            state.named_on = Some(outbox.day.clone());
            state.last_delivery = Some(Delivery {
                number: last.number,
                at: last.at.clone(),
                file: last.file.display().to_string(),
                patrons: delivered.written.patrons,
                withdrawn: delivered.withdrawn,
            });
        }
        state.waiting.extend_from_slice(places);
        TargetState {
            format: self.target.format().to_owned(),
            compared_at: Some(self.clock.iso()),
            left_out: delivered.left_out.len() as u64,
            failure: None,
            needs_everyone: false,
            has_accounts: true,
            ..state
        }
    }

    /// Returns a hash of everything but the patrons and the date that affects a delivery. That
    /// includes the program, because another build may write a user differently.
    fn settings_hash(&self) -> u64 {
        let built = std::env::current_exe().and_then(|program| program.metadata()?.modified()).ok();
        let all = (self.target.format(), self.target.with_pins, self.settings, self.site, built);
        xxh3_64(format!("{all:?}").as_bytes())
    }

    fn compare(
        &self,
        sent_records: SentRecords,
        touched: &Touched,
        state: &TargetState,
        out: &Output,
    ) -> Result<(Delivered, Vec<DeliveryFile>), Error> {
        let connection = sent_records.connection;
        let accounts =
            Accounts { connection, target: sent_records.target, format: self.target.format() };
        if state.format != self.target.format() {
            sent_records.clear()?;
            accounts.clear()?;
        }
        let cipher = self.target.with_pins.then(|| key::for_reading(self.key_file, connection));
        let patrons = Selection {
            connection,
            store: Store::new(connection)?,
            site: self.site,
            cipher: cipher.transpose()?,
            named: Vec::new(),
            since: None,
        };
        let sends_everyone = self.extent == Extent::Everyone || state.needs_everyone;
        let mut touched = if sends_everyone { None } else { touched.patrons()? };
        if let Some(touched) = &mut touched {
            touched.extend(self.named.iter().cloned());
        }
        let pass = Pass {
            job: self,
            patrons,
            sent_records,
            accounts,
            has_accounts: !accounts.is_empty()?,
            ciphers: key::present_and_earlier(self.key_file),
            sends_everyone,
            touched,
        };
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
