//! Patrons who may be one person: they have the same name, and the same birth date or e-mail address.

use crate::db;
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;
use rusqlite::{Connection, Result, Row};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Looking one patron up by index costs about as much as reading this many in order.
const LOOKUP_COST: u64 = 400;
/// Up to this size, reading everyone takes no time worth an index.
const SMALL: u64 = 20_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Likeness {
    BirthDate,
    Email,
}

/// Whose lookalikes are wanted. Others may be found too.
#[derive(Clone, Copy)]
pub enum Of {
    Everyone,
    /// Those whom this run created, which needs the indexes.
    Run(u64),
}

impl Of {
    /// The cheaper way to the lookalikes of a run's `new` patrons. Only a site that adds a few
    /// patrons to many pays for the indexes.
    pub fn new_patrons(
        connection: &Connection,
        run: u64,
        new: u64,
        may_index: bool,
    ) -> Result<Self> {
        let many = SMALL.max(new.saturating_mul(LOOKUP_COST));
        let has_indexes = connection
            .prepare("SELECT 1 FROM sqlite_schema WHERE name = 'z304_by_email'")?
            .exists([])?;
        let is_large = || connection.prepare("SELECT 1 FROM z303 LIMIT 1 OFFSET ?")?.exists([many]);
        if !(has_indexes && new < 50) && !((has_indexes || may_index) && is_large()?) {
            return Ok(Self::Everyone);
        }
        connection.execute_batch(super::BIRTH_INDEX)?;
        connection.execute_batch(
            "CREATE INDEX IF NOT EXISTS z304_by_email ON z304 (z304_email_address COLLATE NOCASE)",
        )?;
        Ok(Self::Run(run))
    }

    /// The condition that `column` has a value which one of these patrons has in it.
    fn share(self, table: &str, column: &str) -> String {
        match self {
            Self::Everyone => "1".to_owned(),
            Self::Run(run) => format!(
                "{column} IN (SELECT {column} FROM journal JOIN {table} ON {table}_id = patron
                              WHERE run = {run} AND table_name IS NULL AND {column} NOT IN ('', '00000000'))"
            ),
        }
    }
}

fn text<'r>(row: &'r Row, column: usize) -> &'r str {
    row.get_ref(column).ok().and_then(|value| value.as_str().ok()).unwrap_or_default()
}

fn digest(text: &str, seed: u64) -> u64 {
    let mut lower = Value::from(text.trim());
    if lower.is_ascii() {
        lower.make_ascii_lowercase();
    } else {
        lower = lower.to_uppercase().to_lowercase();
    }
    xxh3_64_with_seed(lower.as_bytes(), seed)
}

/// Patrons' IDs under hashes, in little enough memory for millions.
#[derive(Default)]
struct Register {
    /// Each is followed by a NUL.
    ids: String,
    entries: Vec<(u64, usize)>,
}

impl Register {
    fn add(&mut self, hash: u64, id: &str) {
        if self.entries.last().is_none_or(|&(last, at)| last != hash || self.id_at(at) != id) {
            self.entries.push((hash, self.ids.len()));
            self.ids.extend([id, "\0"]);
        }
    }

    fn id_at(&self, at: usize) -> &str {
        self.ids[at..].split('\0').next().unwrap_or_default()
    }

    /// Visits the patrons who share a hash.
    fn each_group<E>(mut self, mut visit: impl FnMut(Vec<&str>) -> Result<(), E>) -> Result<(), E> {
        self.entries.sort_unstable();
        let mut groups =
            self.entries.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1).collect_vec();
        groups.sort_unstable_by_key(|group| group[0].1);
        let ids = groups.into_iter().map(|group| {
            group.iter().map(|&(_, at)| self.id_at(at)).sorted().dedup().collect_vec()
        });
        ids.filter(|ids| ids.len() > 1).try_for_each(&mut visit)
    }
}

/// Visits each group of patrons who are alike, with their IDs in order.
pub fn each_group<E: From<rusqlite::Error>>(
    connection: &Connection,
    of: Of,
    site: &Site,
    mut visit: impl FnMut(Likeness, Vec<&str>) -> Result<(), E>,
) -> Result<(), E> {
    let register = |sql: String, hash: &dyn Fn(&Row) -> Option<u64>| {
        let (mut register, mut select) = (Register::default(), connection.prepare(&sql)?);
        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            hash(row).into_iter().for_each(|hash| register.add(hash, text(row, 0)));
        }
        Ok::<_, rusqlite::Error>(register)
    };
    let is_named = |name: &str, library: &str| !name.trim().is_empty() && site.sees(library);

    let born = format!(
        "SELECT z303_id, z303_name, z303_birth_date, z303_user_library FROM z303 WHERE +z303_birth_date > '00000000' AND {}",
        of.share("z303", "z303_birth_date")
    );
    let by_birth = |row: &Row| {
        is_named(text(row, 1), text(row, 3)).then(|| digest(text(row, 1), digest(text(row, 2), 0)))
    };
    register(born, &by_birth)?.each_group(|ids| visit(Likeness::BirthDate, ids))?;

    let addressed = format!(
        "SELECT z304_id, z304_email_address FROM z304 WHERE z304_email_address <> '' AND {}",
        of.share("z304", "z304_email_address COLLATE NOCASE")
    );
    let mut person =
        connection.prepare("SELECT z303_name, z303_user_library FROM z303 WHERE z303_id = ?")?;
    register(addressed, &|row| Some(digest(text(row, 1), 0)))?.each_group(|ids| {
        let mut by_name = Register::default();
        for id in ids {
            for found in person.query_map([id], |row| Ok([db::text(row, 0), db::text(row, 1)]))? {
                let [name, library] = found?;
                if is_named(&name, &library) {
                    by_name.add(digest(&name, 0), id);
                }
            }
        }
        by_name.each_group(|ids| visit(Likeness::Email, ids))
    })
}
