//! This module keeps the journal. The `run` table has a row for each run, and the `journal` table
//! has the old and new form of each row that a run changed. `history` and `undo` read them.

use super::expired::{Expired, ExpiryWatch};
use super::{Fingerprints, Store};
use crate::db::{self, DbError, UnreadableValue};
use crate::layout::{Change, Row, Table};
use crate::patron::lookup::Lookup;
use crate::patron::rows::{Patron, TABLES};
use crate::patron::store::Field;
use crate::report::{PastRun, Totals};
use crate::text::Value;
use rusqlite::{CachedStatement, Connection, Params, Result};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// The command of a run that the server made. The run's subject is the client's name.
pub const UPDATE_BOR: &str = "update-bor";
/// The command of a merge. The run's subject is the ID that was kept, followed by the other.
pub const MERGE: &str = "merge";
pub const ERASE: &str = "erase";

/// One row of the `run` table.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Run {
    #[serde(rename = "run")]
    pub id: u64,
    pub started: String,
    pub command: String,
    /// The files or the patron that the command was given.
    pub subject: String,
    pub source: Option<String>,
    pub undoes: Option<u64>,
    #[serde(flatten)]
    pub totals: Totals,
}

impl Run {
    pub fn is_from_server(&self) -> bool {
        self.command == UPDATE_BOR
    }

    /// The day on which the run started, as `YYYYMMDD`.
    pub fn day(&self) -> Value {
        self.started.chars().take(10).filter(|&c| c != '-').collect()
    }

    pub fn as_past(&self) -> PastRun {
        PastRun { started: self.started.clone(), totals: self.totals }
    }
}

/// Formats the run roughly as its command was typed, such as `load a.xml --source hr`.
impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", self.command, self.subject)?;
        self.source.iter().try_for_each(|source| write!(f, " --source {source}"))
    }
}

/// One thing that a run did to a patron.
#[derive(Debug)]
pub enum Entry {
    /// The run created the patron. A run from schema 3 has no fingerprints.
    Created(Option<Fingerprints>),
    Row(Change),
}

/// Applies changes to the tables and records them in the journal, within the caller's transaction.
pub struct Journal<'c> {
    connection: &'c Connection,
    pub store: Store<'c>,
    add: CachedStatement<'c>,
    run: u64,
    step: u64,
    expiry_watch: ExpiryWatch,
}

impl<'c> Journal<'c> {
    /// Starts the journal of the run that comes after the last one. The caller has the write lock.
    pub(super) fn for_next_run(connection: &'c Connection, today: &str) -> Result<Self> {
        let add = connection.prepare_cached(
            "INSERT INTO journal (run, patron, step, table_name, old, new, fingerprints)
         VALUES (?, ?, ?, ?, ?, ?, ?)",
        )?;
        let run = last_run(connection)? + 1;
        let expiry_watch = ExpiryWatch::new(today);
        Ok(Self { connection, store: Store::new(connection)?, add, run, step: 0, expiry_watch })
    }

    /// Stores a new patron. The journal gets only the fingerprints of their rows.
    pub fn create(&mut self, patron: &str, changes: &[Change]) -> Result<(), DbError> {
        let fingerprints = Fingerprints::of(changes.iter().map(Change::row));
        self.write(patron, None, [None, None, Some(fingerprints.encode())])?;
        changes.iter().try_for_each(|change| self.store.apply(change))
    }

    /// Takes the fingerprints of the patrons that this run created again. An import needs this,
    /// because it adds their rows one file at a time.
    pub fn fingerprint_again(&mut self) -> Result<(), DbError> {
        let sql = "UPDATE journal SET fingerprints = ?
            WHERE run = ? AND patron = ? AND table_name IS NULL";
        let mut update = self.connection.prepare(sql)?;
        let created = "SELECT patron FROM journal WHERE run = ? AND table_name IS NULL";
        db::each_text(self.connection, created, [self.run], |id| {
            let fingerprints = Fingerprints::of(self.store.patron(&id)?.rows());
            update.execute((fingerprints.encode(), self.run, id.as_str()))?;
            Ok(())
        })
    }

    pub fn change(&mut self, patron: &str, changes: &[Change]) -> Result<(), DbError> {
        self.expiry_watch.add(patron, changes);
        for change in changes {
            let (old, new) = change.sides();
            self.write(
                patron,
                Some(change.row().table().name),
                [old.map(encode), new.map(encode), None],
            )?;
            self.store.apply(change)?;
        }
        Ok(())
    }

    fn write(
        &mut self,
        patron: &str,
        table: Option<&str>,
        [old, new, fingerprints]: [Option<String>; 3],
    ) -> Result<()> {
        self.step += 1;
        self.add.execute((self.run, patron, self.step, table, old, new, fingerprints)).map(drop)
    }

    pub fn run(&self) -> u64 {
        self.run
    }

    /// Returns the patrons who could borrow before this run, and cannot now.
    pub fn expired(&mut self) -> Result<&Expired, DbError> {
        self.expiry_watch.expired(self.connection, &mut self.store, self.run)
    }

    pub fn has_created(&self, patron: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM journal WHERE run = ? AND patron = ? AND table_name IS NULL";
        self.connection.prepare_cached(sql)?.exists((self.run, patron))
    }

    /// Returns the number of patrons that the run has created, and the number of others that it has
    /// changed.
    pub fn patrons(&self) -> Result<(u64, u64)> {
        let sql = "SELECT count(*) FILTER (WHERE created), count(*) FILTER (WHERE NOT created)
                   FROM (SELECT max(table_name IS NULL) AS created FROM journal WHERE run = ?
                   GROUP BY patron)";
        self.connection.query_row(sql, [self.run], |row| row.try_into())
    }

    /// Adds the run to the `run` table.
    pub(super) fn close(mut self, run: &Run) -> Result<()> {
        self.store.end_first_run()?;
        let Run { id, started, command, subject, source, undoes, totals } = run;
        let Totals { read, new, changed, unchanged, deleted, rejected, warnings, expired } = totals;
        let mut insert = self.connection.prepare_cached(
            "INSERT INTO run (id, started, command, subject, source, undoes,
                          read, new, changed, unchanged, deleted, rejected, warnings, expired)
         VALUES (?, ?,  ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        )?;
        insert.execute((
            id, started, command, subject, source, undoes, read, new, changed, unchanged, deleted,
            rejected, warnings, expired,
        ))?;
        Ok(())
    }
}

fn encode(row: &Row) -> String {
    let fields: BTreeMap<_, _> = row
        .iter()
        .filter(|(field, value)| *value != field.blank())
        .map(|(field, value)| (field.name, value))
        .collect();
    crate::text::escape::json(&fields)
}

fn decode(table: &'static Table, json: Option<&str>, patron: &str) -> Result<Option<Row>> {
    let Some(json) = json else { return Ok(None) };
    let mut fields: BTreeMap<&str, Value> = serde_json::from_str(json)
        .map_err(|error| UnreadableValue::new("journal", patron, error))?;
    let value = |field: &Field| fields.remove(field.name).unwrap_or_else(|| field.blank().into());
    Ok(Some(Row::from_fn(table, value)))
}

fn optional_text<'r>(row: &'r rusqlite::Row, column: usize) -> Result<Option<&'r str>> {
    Ok(row.get_ref(column)?.as_str_or_null()?)
}

/// Decodes a journal row that starts with the columns `table_name, old, new, fingerprints`.
fn decode_entry(row: &rusqlite::Row, patron: &str) -> Result<Option<Entry>> {
    let Some(name) = optional_text(row, 0)? else {
        let fingerprints = optional_text(row, 3)?.map(|text| Fingerprints::decode(text, patron));
        return Ok(Some(Entry::Created(fingerprints.transpose()?)));
    };
    let Some(table) = TABLES.iter().find(|table| table.name == name) else {
        return Err(UnreadableValue::new("journal", patron, "it names an unknown table").into());
    };
    let old = decode(table, optional_text(row, 1)?, patron)?;
    let new = decode(table, optional_text(row, 2)?, patron)?;
    Ok(Change::between(old, new).map(Entry::Row))
}

/// Decodes the whole journal, and returns the entries that cannot be read.
pub fn unreadable_entries(connection: &Connection) -> Result<Vec<UnreadableValue>> {
    let mut select =
        connection.prepare("SELECT table_name, old, new, fingerprints, patron FROM journal")?;
    let mut rows = select.query([])?;
    let mut failures = Vec::new();
    while let Some(row) = rows.next()? {
        if let Err(error) = decode_entry(row, &db::text(row, 4)) {
            failures.push(UnreadableValue::behind(&error).cloned().ok_or(error)?);
        }
    }
    Ok(failures)
}

/// Returns the runs that have not been pruned, oldest first.
pub fn runs(connection: &Connection) -> Result<Vec<Run>> {
    select_runs(connection, "ORDER BY id", [])
}

pub fn run(connection: &Connection, id: u64) -> Result<Option<Run>> {
    // SQLite cannot take a larger number, and no run has one.
    let id = i64::try_from(id).unwrap_or(i64::MAX);
    Ok(select_runs(connection, "WHERE id = ?", [id])?.pop())
}

/// Filters a list of runs, latest first, to those that no later run in the list has undone.
pub fn in_effect<'a>(last_first: impl Iterator<Item = &'a Run>) -> impl Iterator<Item = &'a Run> {
    let mut undone = BTreeSet::new();
    last_first.filter(move |run| {
        let stands = !undone.contains(&run.id);
        if stands {
            undone.extend(run.undoes);
        }
        stands
    })
}

/// Returns the numbers of the runs that have been undone, in whole or in part.
pub fn undone(connection: &Connection) -> Result<BTreeSet<u64>> {
    let undos = select_runs(connection, "WHERE undoes NOTNULL ORDER BY id DESC", [])?;
    Ok(in_effect(undos.iter()).filter_map(|run| run.undoes).collect())
}

/// Returns the last `count` loads of `source`, oldest first. With `None`, it returns loads that had
/// no source.
pub fn last_loads(connection: &Connection, source: Option<&str>, count: usize) -> Result<Vec<Run>> {
    let clauses = "WHERE command = 'load' AND source IS ? ORDER BY id DESC LIMIT ?";
    Ok(select_runs(connection, clauses, (source, count))?.into_iter().rev().collect())
}

fn select_runs(connection: &Connection, clauses: &str, params: impl Params) -> Result<Vec<Run>> {
    let sql = format!(
        "SELECT id, started, command, subject, source, undoes, read, new, changed, unchanged,
         deleted, rejected, warnings, expired FROM run {clauses}"
    );
    let run = |row: &rusqlite::Row| {
        let (
            id,
            started,
            command,
            subject,
            source,
            undoes,
            read,
            new,
            changed,
            unchanged,
            deleted,
            rejected,
            warnings,
            expired,
        ) = row.try_into()?;
        let totals = Totals { read, new, changed, unchanged, deleted, rejected, warnings, expired };
        Ok(Run { id, started, command, subject, source, undoes, totals })
    };
    connection.prepare(&sql)?.query_map(params, run)?.collect()
}

/// Returns the number of the latest run, even if it has been pruned.
pub fn last_run(connection: &Connection) -> Result<u64> {
    let sql = "SELECT max((SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'run'),
                          (SELECT coalesce(max(id), 0) FROM run))";
    connection.prepare_cached(sql)?.query_row([], |row| row.get(0))
}

/// Returns what one run did to one patron, in order.
pub fn entries(connection: &Connection, run: u64, patron: &str) -> Result<Vec<Entry>> {
    let entry = |row: &rusqlite::Row| decode_entry(row, patron);
    let mut select = connection.prepare_cached(
        "SELECT table_name, old, new, fingerprints FROM journal WHERE run = ? AND patron = ?
         ORDER BY step",
    )?;
    select.query_map((run, patron), entry)?.filter_map(Result::transpose).collect()
}

/// Returns the patron as they were before one run's `entries`. `patron` is how that run left them.
pub fn reversed(mut patron: Patron, entries: &[Entry]) -> Patron {
    for entry in entries.iter().rev() {
        match entry {
            Entry::Created(_) => patron = Patron::default(),
            Entry::Row(change) => patron.put(change.row(), change.sides().0.cloned()),
        }
    }
    patron
}

/// Calls `visit` for each patron that a run changed, in order of ID. `visit` may write a later run
/// to the journal.
pub fn each_patron_of<E: From<rusqlite::Error>>(
    connection: &Connection,
    run: u64,
    visit: impl FnMut(Value) -> Result<(), E>,
) -> Result<(), E> {
    db::each_text(
        connection,
        "SELECT DISTINCT patron FROM journal WHERE run = ? ORDER BY patron",
        [run],
        visit,
    )
}

/// Calls `visit` for each patron whose rows in Aleph's tables were changed by any run after `run`.
pub fn each_patron_since<E: From<rusqlite::Error>>(
    connection: &Connection,
    run: u64,
    visit: impl FnMut(Value) -> Result<(), E>,
) -> Result<(), E> {
    let sql = "SELECT DISTINCT patron FROM journal
        WHERE run > ? AND coalesce(table_name, 'z303') GLOB 'z30?' ORDER BY patron";
    db::each_text(connection, sql, [run], visit)
}

/// For each patron whom `run` changed, returns the later runs that changed them, oldest first.
pub fn later_runs_of_patrons(
    connection: &Connection,
    run: u64,
) -> Result<BTreeMap<Value, Vec<u64>>> {
    let sql = "SELECT DISTINCT run, patron FROM journal
        WHERE run > ?1 AND +patron IN (SELECT patron FROM journal WHERE run = ?1) ORDER BY run";
    let mut later: BTreeMap<Value, Vec<u64>> = BTreeMap::new();
    let mut select = connection.prepare(sql)?;
    let mut rows = select.query([run])?;
    while let Some(row) = rows.next()? {
        later.entry(db::text(row, 1)).or_default().push(row.get(0)?);
    }
    Ok(later)
}

/// Returns the patrons in the journal who have, or once had, this ID. It reads the whole journal.
pub fn former_holders(connection: &Connection, data: &str) -> Result<Vec<Value>> {
    let sql = "SELECT DISTINCT patron FROM journal
        WHERE upper(patron) = ?1 OR (table_name = 'z308' AND capitals(coalesce(old ->> 'key-data', '')) = ?1) ORDER BY patron";
    db::add_capitals(connection)?;
    db::texts(connection, sql, [data])
}

/// Drops the runs before `first_kept`, and returns their number.
pub fn drop_runs_before(connection: &Connection, first_kept: u64) -> Result<usize> {
    connection.execute("DELETE FROM journal WHERE run < ?", [first_kept])?;
    super::rejections::drop_before(connection, first_kept)?;
    connection.execute("DELETE FROM run WHERE id < ?", [first_kept])
}

/// Applies `rewrite` to the rows of `table` in the journal entries that meet an SQL `condition`.
pub fn rewrite_rows(
    connection: &Connection,
    table: &'static Table,
    condition: &str,
    rewrite: &mut dyn FnMut(&Row) -> Row,
) -> Result<()> {
    let mut select = connection.prepare(&format!(
        "SELECT run, patron, step, old, new FROM journal WHERE table_name = ? AND {condition}"
    ))?;
    let mut update = connection
        .prepare("UPDATE journal SET old = ?, new = ? WHERE (run, patron, step) = (?, ?, ?)")?;
    let mut entries = select.query([table.name])?;
    while let Some(entry) = entries.next()? {
        let (run, patron, step) = <(u64, String, u64)>::try_from(entry)?;
        let sides = [
            decode(table, optional_text(entry, 3)?, &patron)?,
            decode(table, optional_text(entry, 4)?, &patron)?,
        ];
        let rewritten = sides.each_ref().map(|side| side.as_ref().map(&mut *rewrite));
        if rewritten != sides {
            let [old, new] = rewritten.map(|side| side.as_ref().map(encode));
            update.execute((old, new, run, patron, step))?;
        }
    }
    Ok(())
}

pub fn rewrite_fingerprints(
    connection: &Connection,
    condition: &str,
    rewrite: impl Fn(Fingerprints) -> Fingerprints,
) -> Result<()> {
    let mut select = connection.prepare(
        &format!("SELECT run, patron, step, fingerprints FROM journal WHERE fingerprints NOTNULL AND {condition}"),
    )?;
    let mut update = connection
        .prepare("UPDATE journal SET fingerprints = ? WHERE (run, patron, step) = (?, ?, ?)")?;
    for entry in select.query_map([], |row| <(u64, String, u64, String)>::try_from(row))? {
        let (run, patron, step, old) = entry?;
        let new = rewrite(Fingerprints::decode(&old, &patron)?);
        update.execute((new.encode(), run, patron, step))?;
    }
    Ok(())
}
