//! This module reads and writes catalogue records, and the links between them, in the database.

use super::marc::{Marc, system_number};
use crate::catalog::{Doc, Library};
use crate::db::{self, DbError, TableStore};
use crate::layout::tables::z00;
use crate::layout::{Change, Row};
use crate::stored::Stored;
use crate::text::Value;
use rusqlite::{Connection, Result};

const ASSIGNED_AFTER: u32 = 900_000_000;

/// Reads and writes catalogue records within the caller's transaction.
pub struct DocStore<'c> {
    connection: &'c Connection,
    rows: TableStore<'c>,
}

impl<'c> DocStore<'c> {
    pub fn new(connection: &'c Connection) -> Result<Self> {
        Ok(Self { connection, rows: TableStore::new(connection, &z00::TABLE)? })
    }

    pub fn row(&mut self, doc: &Doc) -> Result<Option<Row>> {
        self.rows.get(doc.key())
    }

    pub fn marc(&mut self, doc: &Doc) -> Result<Option<Marc>> {
        match self.row(doc)? {
            Some(row) => Ok(Some(Marc::decode(&row[z00::DATA], &doc.number)?)),
            None => Ok(None),
        }
    }

    /// Returns the system number that was assigned to the record with this 001 field.
    pub fn number_of(&self, library: Library, control_number: &str) -> Result<Option<Value>> {
        let sql = "SELECT doc_number FROM doc_key WHERE library = ? AND control_number = ?";
        Ok(db::texts(self.connection, sql, [library.code(), control_number.trim()])?.pop())
    }

    /// Returns the next free number in a range that the site's own records will not reach. Returns
    /// `None` if the range is used up.
    pub fn free_number(&self, library: Library) -> Result<Option<Value>> {
        let sql = "SELECT max(z00_doc_number) FROM z00 WHERE z00_library = ?";
        let last = db::texts(self.connection, sql, [library.code()])?
            .pop()
            .and_then(|last| last.parse::<u32>().ok());
        Ok(system_number(&(last.unwrap_or(0).max(ASSIGNED_AFTER) + 1).to_string()))
    }

    pub fn remember_number(&self, doc: &Doc, control_number: &str) -> Result<()> {
        let mut insert =
            self.connection.prepare_cached("INSERT OR IGNORE INTO doc_key VALUES (?, ?, ?)")?;
        insert.execute([doc.library.code(), control_number.trim(), &doc.number]).map(drop)
    }

    /// Stores a record with its links. Returns the records that it used to link to and no longer
    /// does.
    pub fn save(&mut self, doc: &Doc, change: &Change, links: &[Doc]) -> Result<Vec<Doc>, DbError> {
        self.rows.apply(change)?;
        // One DELETE with RETURNING would build a temporary table for each record, and make a load
        // three times slower.
        let select =
            "SELECT to_library, to_doc_number FROM doc_link WHERE library = ? AND doc_number = ?";
        let mut dropped = self.docs(select, doc)?;
        if !dropped.is_empty() {
            let delete = "DELETE FROM doc_link WHERE library = ? AND doc_number = ?";
            self.connection.prepare_cached(delete)?.execute(doc.key())?;
        }
        let mut insert =
            self.connection.prepare_cached("INSERT OR IGNORE INTO doc_link VALUES (?, ?, ?, ?)")?;
        for link in links {
            insert.execute([doc.library.code(), &doc.number, link.library.code(), &link.number])?;
        }
        dropped.retain(|old| !links.contains(old));
        dropped.sort();
        Ok(dropped)
    }

    /// Returns the stored records that link to `doc`, or that `doc` links to.
    pub fn linked(&self, doc: &Doc) -> Result<Vec<Doc>> {
        self.docs(
            "SELECT to_library, to_doc_number
             FROM doc_link JOIN z00 ON z00_library = to_library AND z00_doc_number = to_doc_number
             WHERE library = ?1 AND doc_number = ?2
             UNION ALL SELECT library, doc_number FROM doc_link
             WHERE to_library = ?1 AND to_doc_number = ?2",
            doc,
        )
    }

    fn docs(&self, sql: &str, doc: &Doc) -> Result<Vec<Doc>> {
        self.connection
            .prepare_cached(sql)?
            .query_map(doc.key(), |row| Ok(Doc::stored(&db::text(row, 0), &db::text(row, 1))))?
            .collect()
    }
}
