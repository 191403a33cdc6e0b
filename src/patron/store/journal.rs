//! The journal: each run, and the rows that it really changed.

use super::{Fingerprints, Store};
use crate::clock::Clock;
use crate::db::{self, DbError};
use crate::layout::{Change, Row, Table};
use crate::patron::lookup::Lookup;
use crate::patron::rows::TABLES;
use crate::report::{PastRun, Totals};
use crate::text::Value;
use rusqlite::types::Type;
use rusqlite::{CachedStatement, Connection, Params, Result};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// The command of a run that the server made. Its subject is the client.
pub const UPDATE_BOR: &str = "update-bor";
/// Its subject is the ID that was kept, and the other.
pub const MERGE: &str = "merge";
pub const ERASE: &str = "erase";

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
    pub fn new(command: &str, subject: String, clock: &Clock) -> Self {
        Self { started: clock.iso(), command: command.to_owned(), subject, ..Self::default() }
    }

    pub fn is_servers(&self) -> bool {
        self.command == UPDATE_BOR
    }

    pub fn as_past(&self) -> PastRun {
        PastRun { started: self.started.clone(), totals: self.totals }
    }
}

/// Roughly as it was typed.
impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", self.command, self.subject)?;
        self.source.iter().try_for_each(|source| write!(f, " --source {source}"))
    }
}

#[derive(Debug)]
pub enum Entry {
    /// The run created the patron. Runs that were journalled under schema 3 left no fingerprints.
    Created(Option<Fingerprints>),
    Row(Change),
}

/// Writes to the tables and to the journal together, in the caller's transaction.
pub struct Journal<'c> {
    connection: &'c Connection,
    pub store: Store<'c>,
    add: CachedStatement<'c>,
    run: u64,
    step: u64,
}

impl<'c> Journal<'c> {
    pub fn begin(connection: &'c Connection, run: &Run) -> Result<Self> {
        let sql = "INSERT INTO run (started, command, subject, source, undoes)
            VALUES (?, ?, ?, ?, ?) RETURNING id";
        let run = connection.query_row(
            sql,
            (&run.started, &run.command, &run.subject, &run.source, run.undoes),
            |row| row.get(0),
        )?;
        let add = connection.prepare_cached(
            "INSERT INTO journal (run, patron, step, table_name, old, new, fingerprints)
             VALUES (?, ?, ?, ?, ?, ?, ?)",
        )?;
        Ok(Self { connection, store: Store::new(connection)?, add, run, step: 0 })
    }

    /// Stores a patron who had no rows. Only the fingerprints of their rows are journalled.
    pub fn create(&mut self, patron: &str, changes: &[Change]) -> Result<(), DbError> {
        let fingerprints = Fingerprints::of(changes.iter().map(Change::row));
        self.write(patron, None, [None, None, Some(fingerprints.encode())])?;
        changes.iter().try_for_each(|change| self.store.apply(change))
    }

    /// For a run that adds rows to the patrons whom it has created, without journalling each.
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

    pub fn has_created(&self, patron: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM journal WHERE run = ? AND patron = ? AND table_name IS NULL";
        self.connection.prepare_cached(sql)?.exists((self.run, patron))
    }

    /// How many patrons the run has created, and how many others it has changed.
    pub fn patrons(&self) -> Result<(u64, u64)> {
        let sql = "SELECT count(*) FILTER (WHERE created), count(*) FILTER (WHERE NOT created)
                   FROM (SELECT max(table_name IS NULL) AS created FROM journal WHERE run = ?
                   GROUP BY patron)";
        self.connection.query_row(sql, [self.run], |row| row.try_into())
    }

    /// Records the totals, and gives the run's number.
    pub fn end(mut self, totals: Totals) -> Result<u64> {
        self.store.settle()?;
        let Totals { read, new, changed, unchanged, deleted, rejected, warnings } = totals;
        self.connection.execute(
            "UPDATE run SET (read, new, changed, unchanged, deleted, rejected, warnings)
             = (?, ?, ?, ?, ?, ?, ?) WHERE id = ?",
            (read, new, changed, unchanged, deleted, rejected, warnings, self.run),
        )?;
        Ok(self.run)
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

fn decode(table: &'static Table, entry: &rusqlite::Row, column: usize) -> Result<Option<Row>> {
    let Some(json) = entry.get_ref(column)?.as_str_or_null()? else {
        return Ok(None);
    };
    let mut fields: BTreeMap<&str, Value> = serde_json::from_str(json).map_err(|error| {
        rusqlite::Error::FromSqlConversionFailure(column, Type::Text, error.into())
    })?;
    Ok(Some(Row::from_fn(table, |field| {
        fields.remove(field.name).unwrap_or_else(|| field.blank().into())
    })))
}

/// The runs that have not been pruned, oldest first.
pub fn runs(connection: &Connection) -> Result<Vec<Run>> {
    select_runs(connection, "ORDER BY id", [])
}

/// Leaves out of `last_first` the runs that one of the others has undone.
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

/// The runs that are undone, in whole or in part.
pub fn undone(connection: &Connection) -> Result<BTreeSet<u64>> {
    let undos = select_runs(connection, "WHERE undoes NOTNULL ORDER BY id DESC", [])?;
    Ok(in_effect(undos.iter()).filter_map(|run| run.undoes).collect())
}

/// The last `count` loads of `source`, or of no source, oldest first.
pub fn last_loads(connection: &Connection, source: Option<&str>, count: usize) -> Result<Vec<Run>> {
    let clauses = "WHERE command = 'load' AND source IS ? ORDER BY id DESC LIMIT ?";
    Ok(select_runs(connection, clauses, (source, count))?.into_iter().rev().collect())
}

fn select_runs(connection: &Connection, clauses: &str, params: impl Params) -> Result<Vec<Run>> {
    let sql = format!(
        "SELECT id, started, command, subject, source, undoes, read, new, changed, unchanged,
         deleted, rejected, warnings FROM run {clauses}"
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
        ) = row.try_into()?;
        let totals = Totals { read, new, changed, unchanged, deleted, rejected, warnings };
        Ok(Run { id, started, command, subject, source, undoes, totals })
    };
    connection.prepare(&sql)?.query_map(params, run)?.collect()
}

/// The number of the last run there ever was, pruned or not.
pub fn last_run(connection: &Connection) -> Result<u64> {
    connection.query_row(
        "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'run'",
        [],
        |row| row.get(0),
    )
}

/// What one run did to one patron, in order.
pub fn entries(connection: &Connection, run: u64, patron: &str) -> Result<Vec<Entry>> {
    let entry = |row: &rusqlite::Row| {
        let name = db::text(row, 0);
        let Some(table) = TABLES.iter().find(|table| table.name == name) else {
            let fingerprints = row.get_ref(3)?.as_str_or_null()?.map(Fingerprints::decode);
            return Ok(Some(Entry::Created(fingerprints)));
        };
        Ok(Change::between(decode(table, row, 1)?, decode(table, row, 2)?).map(Entry::Row))
    };
    let mut select = connection.prepare_cached(
        "SELECT table_name, old, new, fingerprints FROM journal WHERE run = ? AND patron = ?
         ORDER BY step",
    )?;
    select.query_map((run, patron), entry)?.filter_map(Result::transpose).collect()
}

/// Visits the patrons that a run touched, in order. The caller may journal a later run meanwhile.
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

/// Visits the patrons whose Aleph rows any run after `run` changed, in order.
pub fn each_patron_since<E: From<rusqlite::Error>>(
    connection: &Connection,
    run: u64,
    visit: impl FnMut(Value) -> Result<(), E>,
) -> Result<(), E> {
    let sql = "SELECT DISTINCT patron FROM journal
        WHERE run > ? AND coalesce(table_name, 'z303') GLOB 'z30?' ORDER BY patron";
    db::each_text(connection, sql, [run], visit)
}

/// The patrons whose ID is, or who once had, this key data. It reads the whole journal.
pub fn former_holders(connection: &Connection, data: &str) -> Result<Vec<Value>> {
    let sql = "SELECT DISTINCT patron FROM journal
        WHERE upper(patron) = ?1 OR (table_name = 'z308' AND capitals(coalesce(old ->> 'key-data', '')) = ?1) ORDER BY patron";
    db::add_capitals(connection)?;
    db::texts(connection, sql, [data])
}

/// Drops the runs before `first_kept`, and counts them.
pub fn drop_runs_before(connection: &Connection, first_kept: u64) -> Result<usize> {
    connection.execute("DELETE FROM journal WHERE run < ?", [first_kept])?;
    connection.execute("DELETE FROM run WHERE id < ?", [first_kept])
}

/// Passes the journalled rows of `table` through `rewrite`, in the entries that meet a `condition`.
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
        let sides = [decode(table, entry, 3)?, decode(table, entry, 4)?];
        let rewritten = sides.each_ref().map(|side| side.as_ref().map(&mut *rewrite));
        if rewritten != sides {
            let [old, new] = rewritten.map(|side| side.as_ref().map(encode));
            let (run, patron, step) = <(u64, String, u64)>::try_from(entry)?;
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
        update.execute((rewrite(Fingerprints::decode(&old)).encode(), run, patron, step))?;
    }
    Ok(())
}
