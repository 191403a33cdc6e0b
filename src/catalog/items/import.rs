//! This module imports Z30H, the history that Aleph has kept of a site's items.

use super::read::Item;
use super::store::history_columns;
use crate::db;
use crate::error::Error;
use crate::layout::Field;
use crate::layout::tables::{z30, z30h};
use crate::message::{MessageId, message};
use crate::report::{Line, Op, Outcome, Verdict};
use crate::text::Value;
use itertools::Itertools;
use rusqlite::{Connection, Result, params_from_iter};
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

const KEY: [&Field; 3] = [z30::DOC_NUMBER, z30::ITEM_SEQUENCE, z30h::SEQUENCE];

/// Stores the rows of Z30H that one file gives.
pub struct History<'c> {
    connection: &'c Connection,
    insert: String,
    find: String,
    /// The hashes of the keys that have been imported from this file.
    imported: FxHashSet<u64>,
}

fn hash(key: [&str; 3]) -> u64 {
    xxh3_64(key.concat().as_bytes())
}

impl<'c> History<'c> {
    pub fn new(connection: &'c Connection) -> Self {
        let columns = history_columns();
        let marks = columns.split(',').map(|_| "?").join(", ");
        let insert = format!("INSERT OR IGNORE INTO z30h ({columns}) VALUES ({marks})");
        let find = format!("SELECT 1 FROM z30h WHERE ({columns}) = ({marks})");
        Self { connection, insert, find, imported: FxHashSet::default() }
    }

    pub fn add(&mut self, row: &Item) -> Result<Outcome, Error> {
        let at = row.origin.line;
        let key = KEY.map(|field| row.get(field).unwrap_or_default());
        let missing =
            KEY.iter().zip(key).filter(|(_, part)| part.is_empty() && row.faults.is_empty());
        let mut faults = row
            .faults
            .iter()
            .cloned()
            .chain(missing.map(|(field, _)| message!(MANDATORY, field.label)))
            .collect_vec();
        let verdict = if faults.is_empty() { self.store(row, key)? } else { Verdict::Rejected };
        if verdict == Verdict::Rejected && faults.is_empty() {
            faults.push(message!(HISTORY_KEY_TWICE));
        }
        let table = z30h::TABLE.name;
        let failure =
            if row.is_unreadable { MessageId::UNREADABLE_RECORD } else { MessageId::CHECK_FAILED };
        let line = match verdict {
            Verdict::New => Line::success(table, Op::Write, at),
            Verdict::Rejected => Line::failure(
                failure,
                table,
                None,
                at,
                faults.into_iter().map(|fault| fault.at(at)).collect(),
            ),
            _ => Line::success(table, Op::Rewrite, at),
        };
        let id = Value::from(
            row.get(z30::BARCODE).filter(|barcode| !barcode.is_empty()).unwrap_or(key[0]),
        );
        Ok(Outcome {
            origin: Some(row.origin.clone()),
            match_id: id.clone(),
            person: None,
            id,
            verdict,
            lines: vec![line],
            warnings: Vec::new(),
        })
    }

    fn store(&mut self, row: &Item, key: [&str; 3]) -> Result<Verdict> {
        let values = || {
            params_from_iter(
                z30::TABLE
                    .fields
                    .iter()
                    .chain(z30h::TABLE.fields)
                    .map(|field| row.get(field).unwrap_or(field.blank())),
            )
        };
        let is_first = self.imported.insert(hash(key));
        let mut insert = self.connection.prepare_cached(&self.insert)?;
        if insert.execute(values())? > 0 {
            return Ok(Verdict::New);
        } else if self.connection.prepare_cached(&self.find)?.exists(values())? {
            return Ok(Verdict::Unchanged);
        } else if !is_first {
            return Ok(Verdict::Rejected);
        }
        self.make_room(key)?;
        insert.execute(values()).map(|_| Verdict::New)
    }

    /// Frees a sequence number for one of Aleph's rows. Aleph's rows keep their numbers. The rows
    /// that file20 wrote are later in time, so they get higher numbers.
    fn make_room(&self, [doc_number, item, wanted]: [&str; 3]) -> Result<()> {
        let sql = "SELECT z30h_sequence FROM z30h
            WHERE z30h_doc_number = ? AND z30h_item_sequence = ? AND z30h_sequence >= ? ORDER BY 1";
        let following = db::texts(self.connection, sql, [doc_number, item, wanted])?;
        let is_from_aleph = |sequence: &&Value| {
            *sequence != wanted && self.imported.contains(&hash([doc_number, item, sequence]))
        };
        let (alephs, ours): (Vec<_>, Vec<_>) = following.iter().partition(is_from_aleph);
        let number = |sequence: &str| sequence.parse::<u64>().unwrap_or(0);
        let mut last = number(alephs.last().map_or(wanted, |last| last));
        let moves = ours.into_iter().map(|sequence| {
            last = number(sequence).max(last + 1);
            (sequence.as_str(), format!("{last:06}"))
        });
        for (from, to) in moves.collect_vec().into_iter().rev() {
            for sql in [
                "UPDATE z30h SET z30h_sequence = ?
                 WHERE (z30h_doc_number, z30h_item_sequence, z30h_sequence) = (?, ?, ?)",
                "UPDATE z30h_long_reason SET sequence = ?
                 WHERE (doc_number, item_sequence, sequence) = (?, ?, ?)",
            ] {
                self.connection.prepare_cached(sql)?.execute([&to, doc_number, item, from])?;
            }
        }
        Ok(())
    }
}
