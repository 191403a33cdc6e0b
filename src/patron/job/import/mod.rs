//! Starting from a site's Aleph tables.

mod overlap;

use crate::clock::Clock;
use crate::db::Db;
use crate::error::Error;
use crate::input::Source;
use crate::layout::tables::{z303, z308};
use crate::layout::{Change, FieldSet, Row};
use crate::patron::counters::{Counter, Counters};
use crate::patron::lookup::Lookup;
use crate::patron::read::tables::{Contents, Partial, Tables};
use crate::patron::rows::BARCODE;
use crate::patron::seal::Sealer;
use crate::patron::store::journal::{Journal, Run};
use crate::patron::store::{Store, key};
use crate::report::Totals;
use itertools::Itertools;
use overlap::Overlap;
use std::path::Path;

pub struct Imported {
    pub run: u64,
    pub contents: Contents,
    /// Rows that took the place of a different one with the same key, or of another barcode.
    pub replaced: u64,
}

/// Stores the rows as they are, but for sealing their PINs.
pub fn import(db: &Db, tables: &Tables, key_file: &Path, clock: &Clock) -> Result<Imported, Error> {
    let transaction = db.write()?;
    let sealer = key::for_writing(key_file, &transaction)?;
    let subject = tables.files.iter().map(Source::name).join(", ");
    let mut journal = Journal::begin(&transaction, &Run::new("import", subject, clock))?;
    let (mut counters, mut replaced) = (journal.store.counters()?, 0);
    let mut overlap =
        (!crate::patron::store::is_empty(&transaction)?).then(|| Overlap::new(counters));
    let contents = tables.read(|partial| {
        let row = partial.row.clone();
        let change = admit(partial, &sealer, &mut counters, &mut journal.store)?;
        if let Some(overlap) = &mut overlap {
            overlap.note(&row, !matches!(change, Some(Change::Insert(_))));
        }
        let Some(change) = change else { return Ok(()) };
        replaced += u64::from(matches!(change, Change::Update { .. }));
        store(&mut journal, change)
    })?;
    if let Some(overlap) = overlap {
        overlap.check(&transaction, &mut journal)?;
        replaced += overlap.drop_old_cards(&transaction, &mut journal)?;
    }
    journal.fingerprint_again()?;
    journal.store.save_counters(counters)?;
    let (new, changed) = journal.patrons()?;
    let (read, warnings) = (contents.rows_of(&z303::TABLE), contents.warnings.len() as u64);
    let run = journal.end(Totals { read, new, changed, warnings, ..Totals::default() })?;
    transaction.commit()?;
    Ok(Imported { run, contents, replaced })
}

/// Tables in a database of their own, which leaves no file, under a key that is never saved.
pub struct Scratch {
    pub db: Db,
    pub sealer: Sealer,
    pub contents: Contents,
}

impl Scratch {
    pub fn of(tables: &Tables) -> Result<Self, Error> {
        let (db, sealer) = (Db::scratch(Path::new("a scratch database"))?, key::passing()?);
        let transaction = db.write()?;
        let (mut store, mut counters) = (Store::new(&transaction)?, Counters::default());
        let contents = tables.read(|partial| {
            let change = admit(partial, &sealer, &mut counters, &mut store)?;
            Ok::<(), Error>(change.iter().try_for_each(|change| store.apply(change))?)
        })?;
        store.save_counters(counters)?;
        drop(store);
        transaction.commit()?;
        Ok(Self { db, sealer, contents })
    }
}

/// The change that a file's row makes. Where the file has no say, a stored row keeps its values.
fn admit(
    partial: Partial,
    sealer: &Sealer,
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
            sealer.seal(&row[z308::VERIFICATION], row.owner(), &row[z308::KEY_TYPE]),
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
