//! This module does the work of `file20 import`, which stores a site's Aleph tables as they are.
//! `compare` and `calibrate` use it to read those tables into a temporary database.

mod overlap;

use crate::clock::Clock;
use crate::db::Db;
use crate::error::Error;
use crate::input::InputFile;
use crate::layout::tables::{z303, z308};
use crate::layout::{Change, FieldSet, Row};
use crate::patron::cipher::PinCipher;
use crate::patron::counters::{Counter, Counters};
use crate::patron::lookup::Lookup;
use crate::patron::read::tables::{Contents, Partial, Tables};
use crate::patron::rows::BARCODE;
use crate::patron::store::journal::Journal;
use crate::patron::store::{RunTransaction, Store, key};
use crate::report::Totals;
use crate::run_mode::RunMode;
use itertools::Itertools;
use overlap::Overlap;
use std::path::Path;

/// The result of an import.
pub struct Imported {
    pub run: u64,
    pub contents: Contents,
    /// The number of rows that replaced a different row with the same key, or another barcode.
    pub replaced: u64,
}

/// Stores the rows as one run. They are not changed, except that their PINs are encrypted.
pub fn import(db: &Db, tables: &Tables, key_file: &Path, clock: &Clock) -> Result<Imported, Error> {
    let mut run = RunTransaction::begin(db, "import", clock, RunMode::Real)?;
    run.set_subject(tables.files.iter().map(InputFile::name).join(", "));
    let cipher = run.key(key_file)?;
    let connection = run.connection();
    let journal = &mut run.journal;
    let mut counters = journal.store.counters()?;
    let mut replaced = 0;
    let mut overlap = None;
    if !crate::patron::store::is_empty(connection)? {
        overlap = Some(Overlap::new(counters));
    }
    let contents = tables.read(|partial| {
        let row = partial.row.clone();
        let change = admit(partial, &cipher, &mut counters, &mut journal.store)?;
        if let Some(overlap) = &mut overlap {
            overlap.track(&row, !matches!(change, Some(Change::Insert(_))));
        }
        let Some(change) = change else { return Ok(()) };
        replaced += u64::from(matches!(change, Change::Update { .. }));
        store(journal, change)
    })?;
    if let Some(overlap) = overlap {
        overlap.check(connection, journal)?;
        replaced += overlap.drop_old_cards(connection, journal)?;
    }
    journal.fingerprint_again()?;
    journal.store.save_counters(counters)?;
    let (new, changed) = journal.patrons()?;
    let read = contents.rows_of(&z303::TABLE);
    let warnings = contents.warnings.len() as u64;
    let run = run.finish(Totals { read, new, changed, warnings, ..Totals::default() })?;
    Ok(Imported { run, contents, replaced })
}

/// Aleph's tables in a temporary database. Its PINs are encrypted with a key that is never saved.
pub struct TemporaryTables {
    pub db: Db,
    pub cipher: PinCipher,
    pub contents: Contents,
}

impl TemporaryTables {
    pub fn of(tables: &Tables) -> Result<Self, Error> {
        let db = Db::scratch(Path::new("a scratch database"))?;
        let cipher = key::temporary()?;
        let transaction = db.write()?;
        let mut store = Store::new(&transaction)?;
        let mut counters = Counters::default();
        let contents = tables.read(|partial| {
            let change = admit(partial, &cipher, &mut counters, &mut store)?;
            Ok::<(), Error>(change.iter().try_for_each(|change| store.apply(change))?)
        })?;
        store.save_counters(counters)?;
        drop(store);
        transaction.commit()?;
        Ok(Self { db, cipher, contents })
    }
}

/// Returns the change that one row of a file makes. A stored row keeps its values in the fields
/// that the file does not have.
fn admit(
    partial: Partial,
    cipher: &PinCipher,
    counters: &mut Counters,
    store: &mut Store,
) -> Result<Option<Change>, Error> {
    let Partial { mut row, known } = partial;
    counters.pass(Counter::Patron, row.owner());
    if *row.table() == z308::TABLE {
        let is_barcode = row[z308::KEY_TYPE] == *BARCODE;
        counters.pass(
            if is_barcode { Counter::Barcode } else { Counter::Patron },
            &row[z308::KEY_DATA],
        );
        row.set(
            z308::VERIFICATION,
            cipher.encrypt(&row[z308::VERIFICATION], row.owner(), &row[z308::KEY_TYPE]),
        );
    }
    let stored = store.stored_as(&row)?;
    if let Some(stored) = stored.as_ref().filter(|_| known != FieldSet::ALL) {
        row =
            Row::from_fn(
                row.table(),
                |field| if known.has(field) { &row[field] } else { &stored[field] },
            );
    }
    Ok(Change::between(stored, Some(row)))
}

fn store(journal: &mut Journal, change: Change) -> Result<(), Error> {
    let patron = change.row().owner().to_owned();
    if journal.has_created(&patron)? {
        journal.store.apply(&change)?;
    } else if journal.store.has_rows(&patron)? {
        journal.change(&patron, &[change])?;
    } else {
        journal.create(&patron, &[change])?;
    }
    Ok(())
}
