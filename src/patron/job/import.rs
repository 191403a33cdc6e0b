//! Starting from a site's Aleph table dumps.

use crate::clock::Clock;
use crate::db::Db;
use crate::error::Error;
use crate::input::Source;
use crate::layout::tables::z308;
use crate::layout::{Change, Row};
use crate::message::{Messages, Note, note};
use crate::output::resolve;
use crate::patron::counters::Counter;
use crate::patron::lookup::Lookup;
use crate::patron::read::dump::{Layouts, continuation};
use crate::patron::rows::{BARCODE, position};
use crate::patron::store::journal::{Journal, Run};
use crate::patron::store::key;
use crate::report::Totals;
use itertools::Itertools;
use std::path::Path;

pub struct Imported {
    pub run: u64,
    /// The rows read for z303, z304, z305 and z308.
    pub rows: [u64; 4],
    /// Rows that took the place of a different one with the same key.
    pub replaced: u64,
    pub warnings: Vec<Note>,
}

/// Stores the rows as they are, but for sealing their PINs.
pub fn import(
    db: &Db,
    dumps: &[Source],
    layouts: &Layouts,
    key_file: &Path,
    clock: &Clock,
    messages: &Messages,
) -> Result<Imported, Error> {
    let transaction = db.write()?;
    let sealer = key::for_writing(key_file, &transaction)?;
    let mut journal = Journal::begin(
        &transaction,
        &Run::new("import", dumps.iter().map(Source::name).join(", "), clock),
    )?;
    let mut counters = journal.store.counters()?;
    let (mut rows, mut replaced, mut warnings) = ([0; 4], 0, Vec::new());
    for dump in dumps {
        let before = rows;
        layouts.read(dump, messages, |mut row| {
            rows[position(row.table())] += 1;
            counters.pass(Counter::Patron, &row[row.table().key[0]]);
            if *row.table() == z308::TABLE {
                let counter = if row[z308::KEY_TYPE] == *BARCODE {
                    Counter::Barcode
                } else {
                    Counter::Patron
                };
                counters.pass(counter, &row[z308::KEY_DATA]);
                row.set(
                    z308::VERIFICATION,
                    sealer.seal(&row[z308::VERIFICATION], &row[z308::ID], &row[z308::KEY_TYPE]),
                );
            }
            store(&mut journal, row).map(|was_replaced| replaced += u64::from(was_replaced))
        })?;
        warnings.extend((rows == before).then(|| note!(EMPTY_DUMP, dump.name())));
    }
    let is_named = |path: &Path| dumps.iter().any(|dump| resolve(&dump.path) == resolve(path));
    let left_out = dumps.iter().filter_map(continuation).filter(|path| !is_named(path));
    warnings.extend(left_out.map(|path| note!(DUMP_LEFT_OUT, path.display())));
    warnings.extend(layouts.skipped_fields());

    journal.fingerprint_again()?;
    journal.store.save_counters(counters)?;
    let (new, changed) = journal.patrons()?;
    let run = journal.end(Totals {
        read: rows[0],
        new,
        changed,
        warnings: warnings.len() as u64,
        ..Totals::default()
    })?;
    transaction.commit()?;
    Ok(Imported { run, rows, replaced, warnings })
}

/// Whether the row replaced another.
fn store(journal: &mut Journal, row: Row) -> Result<bool, Error> {
    let patron = row[row.table().key[0]].to_owned();
    let Some(change) = Change::between(journal.store.stored_as(&row)?, Some(row)) else {
        return Ok(false);
    };
    let replaces = matches!(change, Change::Update { .. });
    if journal.has_created(&patron)? {
        journal.store.apply(&change)?;
    } else if journal.store.has_rows(&patron)? {
        journal.change(&patron, &[change])?;
    } else {
        journal.create(&patron, &[change])?;
    }
    Ok(replaces)
}
