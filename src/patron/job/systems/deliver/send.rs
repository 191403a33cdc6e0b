//! This module hands a target's waiting files to its `send` program, and records what arrived.
//!
//! The program runs while the database is not locked. A file is removed only after its result has
//! been stored, so a kill can make a file arrive twice, but never not at all.

use std::fs::{self, File, TryLockError};
use std::path::Path;

use rusqlite::Connection;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ResolvedTarget;
use super::program::{EVERYONE, NotTaken, Refusal};
use crate::alert::{Alert, AlertWriter, Subject};
use crate::clock::Clock;
use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::z308;
use crate::message::{Message, message};
use crate::output::OutputError;
use crate::patron::job::alerts::of_delivery;
use crate::patron::lookup::Lookup;
use crate::patron::rows::id_hash;
use crate::patron::store::outbox::{self, FileEntry};
use crate::patron::store::targets::{self, SentRecords};
use crate::patron::store::{Store, key};
use crate::stored::target::WaitingFile;
use crate::text::Value;

/// What a target's `send` program has achieved.
#[derive(Default)]
pub struct Sent {
    /// The number of files that the target has taken.
    pub files: usize,
    /// Each patron whom the target refused, with its reason. A key that names no patron in the file
    /// stands in place of a system ID.
    pub refused: Vec<(Value, Message)>,
    /// The reason why a file, and all later ones, still wait.
    pub failure: Option<Error>,
}

/// One round of sending.
struct Sending<'a> {
    target: &'a ResolvedTarget,
    db: &'a Db,
    key_file: &'a Path,
    /// The alerts about the refusals of the last round.
    earlier: Vec<Alert>,
    sent: Sent,
    /// A patron may be in several files, and is counted once.
    already_refused: FxHashSet<Value>,
}

impl ResolvedTarget {
    /// Sends the waiting files, oldest first, and stops at the first that is not taken.
    pub fn send(&self, db: &Db, key_file: &Path) -> Sent {
        let mut sending = Sending {
            target: self,
            db,
            key_file,
            earlier: Vec::new(),
            sent: Sent::default(),
            already_refused: FxHashSet::default(),
        };
        let failure = sending.send_all().err();
        Sent { failure, ..sending.sent }
    }
}

impl Sending<'_> {
    fn name(&self) -> &str {
        &self.target.target.name
    }

    fn send_all(&mut self) -> Result<(), Error> {
        let program = self.target.target.send.as_ref();
        let waiting = {
            let view = self.db.read()?;
            self.earlier = of_delivery::refusals(&view, self.name())?;
            targets::state(&view, self.name())?.waiting
        };
        if (waiting.is_empty() || program.is_none()) && !self.earlier.is_empty() {
            let transaction = self.db.write()?;
            self.raise_alert(&transaction)?;
            transaction.commit()?;
        }
        let Some(program) = program else { return Ok(()) };
        for file in waiting {
            let Some(_lock) = lock(&file.file)? else { continue };
            let refusals =
                program.run(&file.file).map_err(|not_taken| self.failure(&file, not_taken))?;
            self.record(&file, &refusals)?;
            // The program may have moved the file itself.
            if let Err(source) = fs::remove_file(&file.file)
                && file.file.exists()
            {
                return Err(OutputError { name: file.file.display().to_string(), source }.into());
            }
            self.sent.files += 1;
        }
        Ok(())
    }

    fn failure(&self, file: &WaitingFile, NotTaken { what, last_lines }: NotTaken) -> Error {
        let pins = self.db.read().map_err(Error::from).and_then(|view| self.pins_in(&view, file));
        let output = match pins {
            Ok(pins) if !last_lines.is_empty() => {
                format!(". Its output ended with: {}", without_pins(&last_lines, &pins))
            }
            _ => String::new(),
        };
        Error::refused(
            format!(
                "the send program {what} for {}{}",
                file.file.display(),
                output.trim_end_matches('.')
            ),
            "That file and all later ones wait for the next night",
        )
    }

    /// Stores that the target has taken a file, apart from the records that it refused.
    fn record(&mut self, file: &WaitingFile, refusals: &[Refusal]) -> Result<(), Error> {
        let transaction = self.db.write()?;
        let name = &self.target.target.name;
        let mut state = targets::state(&transaction, name)?;
        if !refusals.is_empty() {
            let pins = self.pins_in(&transaction, file)?;
            let entries = outbox::entries(&transaction, name, file.number)?;
            // Nothing is known of a file that was written before the target had a send program.
            state.needs_everyone |=
                entries.is_empty() && refusals.iter().any(|refusal| refusal.key == EVERYONE);
            let records = SentRecords::new(&transaction, name);
            for (entry, refusal) in refused_entries(&transaction, entries, refusals)? {
                if let Some(sent) = records.get(&entry.patron)? {
                    records.set(&entry.patron, Some(&sent.refused(entry.columns)))?;
                }
                let reason = message!(REFUSED_BY_TARGET, without_pins(&refusal.reason, &pins));
                if entry.patron.starts_with(targets::ERASED_PREFIX) {
                    self.sent.refused.push((
                        "(erased)".into(),
                        message!(ERASURE_REFUSED, file.file.display(), reason.values[0]),
                    ));
                } else if self.already_refused.insert(entry.patron.clone()) {
                    self.sent.refused.push((entry.patron, reason));
                }
            }
        }
        state.waiting.retain(|other| other.file != file.file);
        targets::set_state(&transaction, name, &state)?;
        outbox::keep_only(
            &transaction,
            name,
            &state.waiting.iter().map(|other| other.number).collect::<Vec<_>>(),
        )?;
        self.raise_alert(&transaction)?;
        Ok(transaction.commit()?)
    }

    fn raise_alert(&self, connection: &Connection) -> Result<(), Error> {
        let clock = &Clock::fixed_or_system(self.target.fixed_clock.as_ref());
        let subject = Subject::Target(self.name().into());
        let writer = AlertWriter { subject, run: None, clock, messages: &self.target.messages };
        Ok(of_delivery::replace_refusals(connection, &writer, &self.sent.refused, &self.earlier)?)
    }

    /// Returns the PINs that a file holds, because the program may quote its rows.
    fn pins_in(
        &self,
        connection: &Connection,
        file: &WaitingFile,
    ) -> Result<FxHashSet<Value>, Error> {
        let mut pins = FxHashSet::default();
        if !self.target.target.with_pins {
            return Ok(pins);
        }
        let cipher = key::for_reading(self.key_file, connection)?;
        let records = SentRecords::new(connection, self.name());
        let entries = outbox::entries(connection, self.name(), file.number)?;
        let patrons = if entries.is_empty() {
            records.everyone()?
        } else {
            entries.into_iter().map(|entry| entry.patron).collect()
        };
        for patron in patrons {
            let rows = records.get(&patron)?.unwrap_or_default().rows.patron();
            pins.extend(
                rows[&z308::TABLE]
                    .iter()
                    .filter_map(|row| cipher.decrypt(row).ok())
                    .filter(|pin| !pin.is_empty()),
            );
        }
        Ok(pins)
    }
}

fn without_pins(text: &str, pins: &FxHashSet<Value>) -> String {
    let mut masked = text.to_owned();
    // Each part of the text that lies between two signs is looked up, since a PIN may have signs too.
    let is_sign = |c: char| !c.is_alphanumeric();
    let starts =
        [0].into_iter().chain(text.match_indices(is_sign).map(|(at, sign)| at + sign.len()));
    for start in starts.filter(|_| !pins.is_empty()) {
        let rest = &text[start..];
        for end in rest.match_indices(is_sign).map(|(at, _)| at).take(20).chain([rest.len()]) {
            if pins.contains(&rest[..end]) {
                masked = masked.replace(&rest[..end], "********");
            }
        }
    }
    masked
}

/// Pairs each refusal with the records that it is about.
fn refused_entries<'r>(
    connection: &Connection,
    entries: Vec<FileEntry>,
    refusals: &'r [Refusal],
) -> Result<Vec<(FileEntry, &'r Refusal)>, Error> {
    let by_key: FxHashMap<_, _> =
        refusals.iter().rev().map(|refusal| (id_hash(&refusal.key), refusal)).collect();
    let mut unused = by_key.clone();
    let mut refused = Vec::new();
    for entry in entries {
        let keys = [entry.main_id, entry.barcode, id_hash(EVERYONE)];
        for key in &keys {
            unused.remove(key);
        }
        refused
            .extend(keys.iter().find_map(|key| by_key.get(key)).map(|refusal| (entry, *refusal)));
    }
    let mut store = Store::new(connection)?;
    for refusal in refusals.iter().filter(|refusal| unused.remove(&id_hash(&refusal.key)).is_some())
    {
        let holder = store.holders(&crate::text::capitals(&refusal.key))?.pop();
        let patron = holder.map_or(refusal.key.clone(), |holder| holder.patron);
        refused.push((FileEntry { patron, main_id: 0, barcode: 0, columns: u32::MAX }, refusal));
    }
    Ok(refused)
}

/// Locks a file, so that two commands never send it at once. Returns `None` if it is gone.
fn lock(path: &Path) -> Result<Option<File>, Error> {
    let file = match File::open(path) {
        Ok(file) => file,
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
        Err(error) => {
            return Err(Error::refused(
                format!("cannot read {}: {error}", path.display()),
                "Check its permissions",
            ));
        }
    };
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(Error::refused(
            format!("another command is sending {}", path.display()),
            "Wait until it has ended",
        ));
    }
    Ok(path.exists().then_some(file))
}
