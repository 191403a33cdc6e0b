//! This module finds patrons who may be the same person. They have the same name, and either the
//! same birth date or the same e-mail address.

use crate::db;
use crate::layout::Row;
use crate::layout::tables::{z303, z304};
use crate::site::Site;
use crate::text::capitals;
use itertools::Itertools;
use rusqlite::functions::FunctionFlags;
use rusqlite::{Connection, Params, Result};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

/// Looking up one patron in an index takes about as long as scanning this many patrons.
const LOOKUP_COST: u64 = 400;
/// Up to this number of patrons, a scan is so quick that an index is not worth having.
const SMALL: u64 = 20_000;
const EMAIL_INDEX: &str =
    "CREATE INDEX IF NOT EXISTS z304_by_email ON z304 (z304_email_address COLLATE NOCASE)";

/// What two patrons share besides their name.
#[derive(Clone, Copy, PartialEq)]
pub enum Resemblance {
    BirthDate,
    Email,
    /// They share both a birth date and an e-mail address, whatever their names.
    BirthDateAndEmail,
}

fn digest(text: &str, seed: u64) -> u64 {
    xxh3_64_with_seed(capitals(text.trim()).as_bytes(), seed)
}

fn person_digest(name: &str, birth_date: &str) -> u64 {
    digest(name, digest(birth_date, 0))
}

/// Returns a hash of an e-mail address that ignores letter case. An ASCII address never has the
/// same hash as another kind, so an index with SQLite's `NOCASE` finds all its matches.
fn email_digest(email: &str) -> u64 {
    if email.is_ascii() {
        xxh3_64(email.to_ascii_uppercase().as_bytes())
    } else {
        !xxh3_64(email.to_uppercase().as_bytes())
    }
}

/// Adds the hash functions to SQL. They are added only once, because adding one makes SQLite
/// prepare every statement again.
fn add_digests(connection: &Connection) -> Result<()> {
    if connection.prepare_cached("SELECT person_digest('', '')").is_ok() {
        return Ok(());
    }
    let flags = FunctionFlags::SQLITE_DETERMINISTIC;
    connection.create_scalar_function("email_digest", 1, flags, |call| {
        Ok(email_digest(&String::from_utf8_lossy(call.get_raw(0).as_bytes().unwrap_or_default()))
            .cast_signed())
    })?;
    connection.create_scalar_function("person_digest", 2, flags, |call| {
        let [name, birth_date] = [0, 1]
            .map(|at| String::from_utf8_lossy(call.get_raw(at).as_bytes().unwrap_or_default()));
        Ok(person_digest(&name, &birth_date).cast_signed())
    })
}

fn index_if_worthwhile(connection: &Connection, new: u64) -> Result<()> {
    let has_both = "SELECT 1 FROM sqlite_schema WHERE name IN ('z303_by_birth', 'z304_by_email')
        LIMIT 1 OFFSET 1";
    let many = SMALL.max(new.saturating_mul(LOOKUP_COST));
    if connection.prepare_cached(has_both)?.exists([])?
        || !connection.prepare_cached("SELECT 1 FROM z303 LIMIT 1 OFFSET ?")?.exists([many])?
    {
        return Ok(());
    }
    [super::BIRTH_INDEX, EMAIL_INDEX].iter().try_for_each(|sql| db::build_index(connection, sql))
}

/// A list of patrons' IDs, each under a hash. It is compact enough for millions of patrons.
#[derive(Default)]
struct IdsByHash {
    /// The IDs, each followed by a NUL.
    ids: String,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    hash: [u8; 8],
    /// The position of the ID in `ids`.
    at: u32,
}

impl IdsByHash {
    fn add(&mut self, hash: u64, id: &str) {
        let hash = hash.to_le_bytes();
        let is_repeated =
            self.entries.last().is_some_and(|&last| last.hash == hash && self.id(last) == id);
        if !is_repeated && let Ok(at) = self.ids.len().try_into() {
            self.entries.push(Entry { hash, at });
            self.ids.extend([id, "\0"]);
        }
    }

    fn id(&self, entry: Entry) -> &str {
        self.ids[entry.at as usize..].split('\0').next().unwrap_or_default()
    }

    /// Calls `visit` for each group of patrons who have the same hash.
    fn each_group<E>(mut self, mut visit: impl FnMut(Vec<&str>) -> Result<(), E>) -> Result<(), E> {
        self.entries.sort_unstable_by_key(|entry| (u64::from_le_bytes(entry.hash), entry.at));
        let mut groups = self
            .entries
            .chunk_by(|a, b| a.hash == b.hash)
            .filter(|group| group.len() > 1)
            .collect_vec();
        groups.sort_unstable_by_key(|group| group[0].at);
        let ids = groups
            .into_iter()
            .map(|group| group.iter().map(|&entry| self.id(entry)).sorted().dedup().collect_vec());
        ids.filter(|ids| ids.len() > 1).try_for_each(&mut visit)
    }
}

/// Patrons listed by their name and birth date, and by their e-mail address.
#[derive(Default)]
pub struct DuplicateIndex {
    by_birth: IdsByHash,
    by_email: IdsByHash,
    /// Whether patrons with different names can resemble each other. A load does not warn of those,
    /// because twins may share an address.
    pairs_other_names: bool,
}

impl DuplicateIndex {
    pub fn add(&mut self, row: &Row) {
        if *row.table() == z303::TABLE {
            self.add_person(row.owner(), &row[z303::NAME], &row[z303::BIRTH_DATE]);
        } else if *row.table() == z304::TABLE {
            self.add_email(row.owner(), &row[z304::EMAIL_ADDRESS]);
        }
    }

    fn add_person(&mut self, id: &str, name: &str, birth_date: &str) {
        if birth_date > z303::BIRTH_DATE.blank() && !name.trim().is_empty() {
            self.by_birth.add(person_digest(name, birth_date), id);
        }
    }

    fn add_email(&mut self, id: &str, email: &str) {
        if !email.trim().is_empty() {
            self.by_email.add(email_digest(email), id);
        }
    }

    pub fn of_everyone(connection: &Connection, site: &Site) -> Result<Self> {
        Ok(Self { pairs_other_names: true, ..Self::read(connection, site, ["1", "1"], [])? })
    }

    /// Lists the patrons who may resemble one of the `new` patrons of a run. If `may_index` is
    /// true, and the run adds few patrons to many, it creates indexes first.
    pub fn of_new_patrons(
        connection: &Connection,
        run: u64,
        new: u64,
        may_index: bool,
        site: &Site,
    ) -> Result<Self> {
        if may_index {
            index_if_worthwhile(connection, new)?;
        }
        add_digests(connection)?;
        let shared = |table: &str, value: &str| {
            format!(
                "{value} IN (
                   SELECT {value} FROM journal CROSS JOIN {table} ON {table}_id = patron
                   WHERE run = ?1 AND table_name IS NULL AND {value} NOT IN ('', '00000000'))"
            )
        };
        // The inner query uses only the index, so few of the patrons who were born on that day are
        // fetched.
        let people = format!(
            "z303_id IN (SELECT z303_id FROM z303 WHERE {} AND {})",
            shared("z303", "z303_birth_date"),
            shared("z303", "person_digest(z303_name, z303_birth_date)")
        );
        let beyond_ascii = "SELECT 1 FROM journal CROSS JOIN z304 ON z304_id = patron WHERE run = ?
    AND table_name IS NULL AND length(z304_email_address) < octet_length(z304_email_address)";
        let email = if connection.prepare_cached(beyond_ascii)?.exists([run])? {
            "email_digest(z304_email_address)"
        } else {
            "z304_email_address COLLATE NOCASE"
        };
        Self::read(connection, site, [&people, &shared("z304", email)], [run])
    }

    /// Lists the patrons whose z303 rows meet the SQL condition `people`, or whose z304 rows meet
    /// `emails`.
    fn read(
        connection: &Connection,
        site: &Site,
        [people, emails]: [&str; 2],
        params: impl Params + Copy,
    ) -> Result<Self> {
        let mut duplicate_index = Self::default();
        let fields = [z303::ID, z303::NAME, z303::BIRTH_DATE, z303::USER_LIBRARY];
        super::scan_where(
            connection,
            fields,
            people,
            params,
            |[id, name, birth_date, library]| {
                if site.sees(&library) {
                    duplicate_index.add_person(&id, &name, &birth_date);
                }
            },
        )?;
        super::scan_where(
            connection,
            [z304::ID, z304::EMAIL_ADDRESS],
            emails,
            params,
            |[id, email]| duplicate_index.add_email(&id, &email),
        )?;
        Ok(duplicate_index)
    }

    /// Calls `visit` for each group of patrons who resemble each other, with their IDs in order.
    pub fn each_group<E: From<rusqlite::Error>>(
        self,
        connection: &Connection,
        site: &Site,
        mut visit: impl FnMut(Resemblance, Vec<&str>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.by_birth.each_group(|ids| visit(Resemblance::BirthDate, ids))?;
        let mut person = connection.prepare_cached(
            "SELECT z303_name, z303_birth_date, z303_user_library FROM z303 WHERE z303_id = ?",
        )?;
        self.by_email.each_group(|ids| {
            let mut by_name = IdsByHash::default();
            let mut by_birth_date = IdsByHash::default();
            for id in ids {
                for found in person
                    .query_map([id], |row| Ok([0, 1, 2].map(|column| db::text(row, column))))?
                {
                    let [name, birth_date, library] = found?;
                    if !site.sees(&library) {
                        continue;
                    }
                    if !name.trim().is_empty() {
                        by_name.add(digest(&name, 0), id);
                    }
                    if self.pairs_other_names && birth_date.as_str() > z303::BIRTH_DATE.blank() {
                        by_birth_date.add(digest(&birth_date, 0), id);
                    }
                }
            }
            by_name.each_group(|ids| visit(Resemblance::Email, ids))?;
            by_birth_date.each_group(|ids| visit(Resemblance::BirthDateAndEmail, ids))
        })
    }
}
