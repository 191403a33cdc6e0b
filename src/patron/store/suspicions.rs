//! What a run has done that may be wrong. It waits in a temporary table until the run's end, since
//! a later record may put it right.

use crate::db;
use crate::message::{Messages, Msg, Note};
use crate::patron::suspicion::Suspicion;
use crate::text::Value;
use compact_str::ToCompactString;
use itertools::Itertools;
use rusqlite::{Connection, Result};

const EXAMPLES: usize = 5;

/// How many patrons a warning is about, and the first few.
#[derive(Default)]
pub struct Examples {
    count: u64,
    first: Vec<String>,
}

impl Examples {
    pub fn add(&mut self, example: impl FnOnce() -> String) {
        self.count += 1;
        if self.first.len() < EXAMPLES {
            self.first.push(example());
        }
    }

    /// `$1` is the count, and `$2` the examples.
    pub fn warning(&self, msg: Msg) -> Option<Note> {
        (self.count > 0).then(|| Note {
            msg,
            values: vec![self.count.to_compact_string(), self.first.join("; ").into()],
        })
    }
}

pub struct Suspicions<'c> {
    connection: &'c Connection,
    messages: &'c Messages,
    /// The table has each one's position here.
    kinds: Vec<Msg>,
}

impl<'c> Suspicions<'c> {
    pub fn new(connection: &'c Connection, messages: &'c Messages) -> Result<Self> {
        // To make it anew would have SQLite prepare every statement again.
        connection.execute_batch(
            "CREATE TEMP TABLE IF NOT EXISTS suspicion
               (kind INTEGER, patron TEXT, sub_library TEXT, expiry_date TEXT, example TEXT);
             DELETE FROM suspicion",
        )?;
        Ok(Self { connection, messages, kinds: Vec::new() })
    }

    pub fn add(&mut self, patron: &str, suspicion: &Suspicion) -> Result<()> {
        let kind =
            self.kinds.iter().position(|&known| known == suspicion.warning).unwrap_or_else(|| {
                self.kinds.push(suspicion.warning);
                self.kinds.len() - 1
            });
        let row = suspicion.unless_mended.as_ref();
        let (sub_library, date) =
            row.map(|row| (row.sub_library.as_str(), row.date.as_str())).unzip();
        let mut add =
            self.connection.prepare_cached("INSERT INTO suspicion VALUES (?, ?, ?, ?, ?)")?;
        add.execute((kind, patron, sub_library, date, self.messages.text(&suspicion.example)))
            .map(drop)
    }

    /// A warning for each kind that still stands. It starts afresh after that.
    pub fn warnings(&mut self) -> Result<Vec<Note>> {
        let sql = "SELECT example, min(rowid) FROM suspicion
            WHERE kind = ? AND (sub_library IS NULL OR EXISTS (
              SELECT 1 FROM z305 WHERE (z305_id, z305_sub_library, z305_expiry_date)
                                     = (patron, sub_library, expiry_date)))
                   GROUP BY patron ORDER BY 2";
        let warning = |(kind, &msg): (usize, &Msg)| {
            let mut examples = Examples::default();
            db::each_text(self.connection, sql, [kind], |example: Value| -> Result<()> {
                examples.add(|| example.into());
                Ok(())
            })?;
            Ok(examples.warning(msg))
        };
        let warnings = self.kinds.iter().enumerate().map(warning).flatten_ok().collect();
        self.connection.execute("DELETE FROM suspicion", [])?;
        warnings
    }
}
