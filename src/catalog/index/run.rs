//! This module indexes the queued records in two stages. The first takes each record from Z07,
//! writes its index entries and puts it in Z07A. The second takes it from Z07A, and builds its
//! words and logical bases.

use super::{Bases, words};
use crate::catalog::doc_store::DocStore;
use crate::catalog::items::without_subfield_codes;
use crate::catalog::queue::{Queue, doc_of};
use crate::catalog::{Doc, Library};
use crate::clock::Clock;
use crate::db::{self, Db, DbError};
use crate::layout::tables::z07;
use crate::text::escape;
use itertools::Itertools;
use rusqlite::{Connection, Result};

/// The number of records in one transaction. A record leaves its queue in the same transaction that
/// indexes it, so a run that is killed never loses one.
const BATCH: u64 = 5000;

/// The key in the state table under which the definitions of the bases in Z0102 are stored.
pub(super) const BASES_IN_USE: &str = "bases";

/// The settings for one run of the indexer.
pub struct IndexRun<'a> {
    /// If this is set, the run stops after this many records of Z07, and leaves Z07A alone.
    pub limit: Option<u64>,
    /// If this is true, words are indexed in the second stage and not in the first.
    pub accumulative_word: bool,
    pub bases: &'a Bases,
    pub clock: &'a Clock,
}

/// Runs both stages. Returns the number of records taken from Z07 and the number taken from Z07A.
pub fn run(db: &Db, run: &IndexRun) -> Result<[u64; 2], DbError> {
    bring_up_to_date(db)?;
    let first = in_batches(db, run.limit.unwrap_or(u64::MAX), |connection, most| {
        run_first_stage(connection, most, run)
    })?;
    if run.limit.is_some() {
        return Ok([first, 0]);
    }
    let transaction = db.write()?;
    apply_changed_bases(&transaction, run.bases)?;
    transaction.commit()?;
    Ok([
        first,
        in_batches(db, u64::MAX, |connection, most| run_second_stage(connection, most, run.bases))?,
    ])
}

/// Rebuilds the word index from the index entries, if an earlier version built it with other rules.
pub(super) fn bring_up_to_date(db: &Db) -> Result<(), DbError> {
    const RULES_IN_USE: &str = "word-rules";
    const RULES: u32 = 2;
    if db::state(&*db.read()?, RULES_IN_USE)? == Some(RULES) {
        return Ok(());
    }
    let transaction = db.write()?;
    transaction.execute_batch(
        "DROP TABLE word_index;
         CREATE VIRTUAL TABLE word_index USING fts5 (words, tokenize = 'ascii')",
    )?;
    db::each_text(&transaction, "SELECT DISTINCT doc_number FROM index_entry", [], |number| {
        index_words(&transaction, &number)
    })?;
    db::set_state(&transaction, RULES_IN_USE, RULES)?;
    transaction.commit()
}

fn in_batches(
    db: &Db,
    limit: u64,
    stage: impl Fn(&Connection, u64) -> Result<u64, DbError>,
) -> Result<u64, DbError> {
    let mut done = 0;
    loop {
        let transaction = db.write()?;
        let count = stage(&transaction, BATCH.min(limit - done))?;
        transaction.commit()?;
        done += count;
        if count < BATCH {
            return Ok(done);
        }
    }
}

/// z07a-level records whether a record's words are still to be indexed. No words are then lost if
/// the setting changes between two runs.
const WORDS_DUE: &str = "1";
const WORDS_DONE: &str = "0";

fn run_first_stage(connection: &Connection, most: u64, run: &IndexRun) -> Result<u64, DbError> {
    let mut queue = Queue::new(connection, run.clock)?;
    let mut docs = DocStore::new(connection)?;
    let mut hand_over = connection.prepare(
        "INSERT INTO z07a (z07a_level, z07a_sequence, z07a_doc_number, z07a_library)
         VALUES (?, ?, ?, ?)",
    )?;
    for done in 0..most {
        let Some(row) = queue.take()? else {
            return Ok(done);
        };
        let doc = doc_of(&row);
        if doc.library == Library::Bibliographic {
            expand(connection, &doc, &mut docs)?;
            if !run.accumulative_word {
                index_words(connection, &doc.number)?;
            }
        }
        hand_over.execute([
            if run.accumulative_word { WORDS_DUE } else { WORDS_DONE },
            &row[z07::SEQUENCE],
            &doc.number,
            doc.library.code(),
        ])?;
        queue.queue_linked(&row, &docs.linked(&doc)?)?;
    }
    Ok(most)
}

/// Rewrites the index entries of a bibliographic record. There is one for its own text, and one for
/// the location of each item.
fn expand(connection: &Connection, doc: &Doc, docs: &mut DocStore) -> Result<()> {
    connection
        .prepare_cached("DELETE FROM index_entry WHERE doc_number = ?")?
        .execute([doc.number.as_str()])?;
    let marc = docs.marc(doc)?.unwrap_or_default();
    if marc.is_deleted() {
        return Ok(());
    }
    let mut insert =
        connection.prepare_cached("INSERT INTO index_entry VALUES (?, ?, ?, ?, ?, ?)")?;
    insert.execute((doc.number.as_str(), 0, "", "", "", marc.words()))?;
    // An item belongs to the title that its administrative record links to. Without such a link, it
    // belongs to the title of its holdings record, or else to the title with its own number.
    let mut items = connection.prepare_cached(
        "WITH item AS NOT MATERIALIZED (
           SELECT z30_sub_library, z30_collection, z30_material,
             concat_ws(' ', z30_sub_library, z30_collection, z30_material, z30_call_no,
             z30_call_no_2, z30_description, z30_inventory_number),
             z30_doc_number AS administrative, z30_hol_doc_number AS holdings FROM z30),
         link AS NOT MATERIALIZED (
           SELECT z00_library AS kind, z00_doc_number AS number FROM z00
           WHERE z00_parent <> '000000000'),
         child AS NOT MATERIALIZED (
           SELECT library AS kind, doc_number AS number
           FROM doc_link CROSS JOIN z00 ON z00_library = library AND z00_doc_number = doc_number
           WHERE to_library = 'BIB' AND to_doc_number = ?1 AND z00_parent = ?1)
         SELECT * FROM item WHERE administrative = ?1
           AND NOT EXISTS (SELECT 1 FROM link WHERE kind = 'ADM' AND number = ?1)
           AND NOT EXISTS (SELECT 1 FROM link WHERE kind = 'HOL' AND number = holdings)
         UNION ALL
         SELECT item.* FROM child CROSS JOIN item ON holdings = child.number AND holdings <> '000000000'
         WHERE child.kind = 'HOL'
           AND NOT EXISTS (SELECT 1 FROM link WHERE kind = 'ADM' AND number = administrative)
         UNION ALL
         SELECT item.* FROM child CROSS JOIN item ON administrative = child.number
         WHERE child.kind = 'ADM'",
    )?;
    let locations = items.query_map([doc.number.as_str()], |row| {
        Ok([0, 1, 2, 3].map(|column| db::text(row, column)))
    })?;
    for (position, location) in (1..).zip(locations) {
        let [sub_library, collection, material, words] = location?;
        insert.execute((
            doc.number.as_str(),
            position,
            &*sub_library,
            &*collection,
            &*material,
            without_subfield_codes(&words),
        ))?;
    }
    Ok(())
}

fn index_words(connection: &Connection, number: &str) -> Result<()> {
    let words =
        db::texts(connection, "SELECT words FROM index_entry WHERE doc_number = ?", [number])?
            .iter()
            .join("\n");
    let mut replace =
        connection.prepare_cached("REPLACE INTO word_index (rowid, words) VALUES (?, ?)")?;
    replace.execute((number.parse::<i64>().unwrap_or(0), words::indexed(&words))).map(drop)
}

fn run_second_stage(connection: &Connection, most: u64, bases: &Bases) -> Result<u64, DbError> {
    let mut take = connection.prepare(
        "SELECT z07a_sequence, z07a_level, z07a_library, z07a_doc_number FROM z07a
         ORDER BY 1 LIMIT ?",
    )?;
    let rows: Vec<_> = take
        .query_map([most], |row| Ok([0, 1, 2, 3].map(|column| db::text(row, column))))?
        .try_collect()?;
    let is_bibliographic = |[_, _, library, _]: &&[_; 4]| *library == Library::Bibliographic.code();
    // SQLite's word index is much faster when it receives the records in order.
    for [_, level, _, number] in
        rows.iter().filter(is_bibliographic).sorted_by_key(|[.., number]| number)
    {
        if level == WORDS_DUE {
            index_words(connection, number)?;
        }
        assign_bases(connection, number, bases)?;
    }
    if let Some([last, ..]) = rows.last() {
        connection.execute("DELETE FROM z07a WHERE z07a_sequence <= ?", [last.as_str()])?;
    }
    Ok(rows.len() as u64)
}

fn assign_bases(connection: &Connection, number: &str, bases: &Bases) -> Result<()> {
    connection.prepare_cached("DELETE FROM z0102 WHERE z0102_doc_number = ?")?.execute([number])?;
    let mut entries = connection.prepare_cached(
        "SELECT sub_library, collection, material FROM index_entry WHERE doc_number = ?",
    )?;
    let mut insert = connection.prepare_cached("INSERT OR IGNORE INTO z0102 VALUES (?, ?)")?;
    for location in
        entries.query_map([number], |row| Ok([0, 1, 2].map(|column| db::text(row, column))))?
    {
        for base in bases.of(location?.each_ref().map(|code| code.as_str())) {
            insert.execute([number, &base])?;
        }
    }
    Ok(())
}

/// Assigns all records to their bases again, if the definitions have changed since the last run.
fn apply_changed_bases(connection: &Connection, bases: &Bases) -> Result<()> {
    let definitions = escape::json(bases);
    if db::state(connection, BASES_IN_USE)?.as_ref() == Some(&definitions) {
        return Ok(());
    }
    connection.execute("DELETE FROM z0102", [])?;
    if bases.names().next().is_some() {
        db::each_text(connection, "SELECT DISTINCT doc_number FROM index_entry", [], |number| {
            assign_bases(connection, &number, bases)
        })?;
    }
    db::set_state(connection, BASES_IN_USE, definitions)
}
