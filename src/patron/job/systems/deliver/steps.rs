//! This module makes one delivery in one transaction. It compares the patrons, stores what the target
//! will have, raises the alerts, and then puts the files in the outbox.

use rusqlite::Connection;
use xxhash_rust::xxh3::xxh3_64;

use super::publish::DeliveryPublisher;
use super::{Deliver, Delivered, Extent, Outbox, Pass, aleph, users};
use crate::alert::{AlertWriter, Subject};
use crate::db::Db;
use crate::error::Error;
use crate::output::Output;
use crate::patron::job::alerts::of_delivery;
use crate::patron::job::systems::selection::Selection;
use crate::patron::store::accounts::Accounts;
use crate::patron::store::targets::{self, DeliveryMark, SentRecords};
use crate::patron::store::touched::Touched;
use crate::patron::store::{self, Store, erasure, key};
use crate::patron::write::systems::DeliveryFile;
use crate::stored::target::{Delivery, TargetState, WaitingFile};

impl Deliver<'_> {
    pub(super) fn deliver(
        &self,
        db: &Db,
        announce: impl FnOnce(&Delivered),
    ) -> Result<Delivered, Error> {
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
