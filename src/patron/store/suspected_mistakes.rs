//! This module collects the suspected mistakes of a run. They wait in a temporary table until the
//! run ends, because a later record may correct one.

use crate::db;
use crate::message::{Message, MessageId, Messages};
use crate::patron::suspected_mistake::SuspectedMistake;
use crate::text::Value;
use compact_str::ToCompactString;
use itertools::Itertools;
use rusqlite::{Connection, Result};

const EXAMPLES: usize = 5;

/// The number of patrons that a warning is about, and the first few as examples.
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

    /// Returns the warning, with the count as `$1` and the examples as `$2`. Returns `None` if the
    /// count is zero.
    pub fn warning(&self, msg: MessageId) -> Option<Message> {
        (self.count > 0).then(|| Message {
            msg,
            values: vec![self.count.to_compact_string(), self.first.join("; ").into()],
        })
    }
}

/// The suspected mistakes of one run so far.
pub struct SuspectedMistakes<'c> {
    connection: &'c Connection,
    messages: &'c Messages,
    /// The warnings that have occurred. The table refers to each by its index in this list.
    kinds: Vec<MessageId>,
}

impl<'c> SuspectedMistakes<'c> {
    pub fn new(connection: &'c Connection, messages: &'c Messages) -> Result<Self> {
        // The table is emptied and not dropped, because dropping it would make SQLite prepare every
        // statement again.
        connection.execute_batch(
            "CREATE TEMP TABLE IF NOT EXISTS suspicion
               (kind INTEGER, patron TEXT, sub_library TEXT, expiry_date TEXT, example TEXT);
             DELETE FROM suspicion",
        )?;
        Ok(Self { connection, messages, kinds: Vec::new() })
    }

    pub fn add(&mut self, patron: &str, mistake: &SuspectedMistake) -> Result<()> {
        let kind =
            self.kinds.iter().position(|&known| known == mistake.warning).unwrap_or_else(|| {
                self.kinds.push(mistake.warning);
                self.kinds.len() - 1
            });
        let row = mistake.only_if_row_has.as_ref();
        let (sub_library, date) =
            row.map(|row| (row.sub_library.as_str(), row.date.as_str())).unzip();
        let mut add =
            self.connection.prepare_cached("INSERT INTO suspicion VALUES (?, ?, ?, ?, ?)")?;
        add.execute((kind, patron, sub_library, date, self.messages.text(&mistake.example)))
            .map(drop)
    }

    /// Returns one warning for each kind of suspected mistake that no later record has corrected,
    /// and then forgets them all.
    pub fn warnings(&mut self) -> Result<Vec<Message>> {
        let sql = "SELECT example, min(rowid) FROM suspicion
            WHERE kind = ? AND (sub_library IS NULL OR EXISTS (
              SELECT 1 FROM z305 WHERE (z305_id, z305_sub_library, z305_expiry_date)
                                     = (patron, sub_library, expiry_date)))
                   GROUP BY patron ORDER BY 2";
        let warning = |(kind, &msg): (usize, &MessageId)| {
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
