//! Patrons who may be one person: they have the same name, and the same birth date or e-mail address.

use crate::db;
use crate::layout::Row;
use crate::layout::tables::{z303, z304};
use crate::order::Ordered;
use crate::site::Site;
use crate::text::capitals;
use itertools::Itertools;
use rusqlite::functions::FunctionFlags;
use rusqlite::{Connection, Params, Result};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

/// Looking one patron up by index costs about as much as passing over this many.
const LOOKUP_COST: u64 = 400;
/// Up to this size, passing over everyone takes no time worth an index.
const SMALL: u64 = 20_000;
const EMAIL_INDEX: &str =
    "CREATE INDEX IF NOT EXISTS z304_by_email ON z304 (z304_email_address COLLATE NOCASE)";

#[derive(Clone, Copy, PartialEq)]
pub enum Likeness {
    BirthDate,
    Email,
}

fn digest(text: &str, seed: u64) -> u64 {
    xxh3_64_with_seed(capitals(text.trim()).as_bytes(), seed)
}

fn person_digest(name: &str, birth_date: &str) -> u64 {
    digest(name, digest(birth_date, 0))
}

/// An address in ASCII is like no other but by SQLite's `NOCASE`, so that an index can find it.
fn email_digest(email: &str) -> u64 {
    if email.is_ascii() {
        xxh3_64(email.to_ascii_uppercase().as_bytes())
    } else {
        !xxh3_64(email.to_uppercase().as_bytes())
    }
}

/// Lets SQL tell likeness by the same rule. To do so twice would have SQLite prepare every
/// statement again.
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

/// Patrons' IDs under hashes, in little enough memory for millions.
#[derive(Default)]
struct Register {
    /// Each is followed by a NUL.
    ids: String,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    hash: [u8; 8],
    /// Where the ID starts.
    at: u32,
}

impl Register {
    fn add(&mut self, hash: u64, id: &str) {
        let hash = hash.to_le_bytes();
        let is_repeated =
            self.entries.last().is_some_and(|&last| last.hash == hash && self.id(last) == id);
        if let (false, Ok(at)) = (is_repeated, self.ids.len().try_into()) {
            self.entries.push(Entry { hash, at });
            self.ids.extend([id, "\0"]);
        }
    }

    fn id(&self, entry: Entry) -> &str {
        self.ids[entry.at as usize..].split('\0').next().unwrap_or_default()
    }

    /// Visits the patrons who share a hash.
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
            .map(|group| group.iter().map(|&entry| self.id(entry)).ordered().dedup().collect_vec());
        ids.filter(|ids| ids.len() > 1).try_for_each(&mut visit)
    }
}

#[derive(Default)]
pub struct Registers {
    by_birth: Register,
    by_email: Register,
}

impl Registers {
    pub fn add(&mut self, row: &Row) {
        match row.table() {
            table if *table == z303::TABLE => {
                self.add_person(row.owner(), &row[z303::NAME], &row[z303::BIRTH_DATE])
            }
            table if *table == z304::TABLE => {
                self.add_email(row.owner(), &row[z304::EMAIL_ADDRESS])
            }
            _ => {}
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
        Self::read(connection, site, ["1", "1"], [])
    }

    /// Of those who may be like one of a run's `new` patrons. Only a site that adds a few patrons
    /// to many pays for indexes, and only if `may_index`.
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
        // The inner query needs only the index, so few of those born that day are fetched.
        let people = format!(
            "z303_id IN (SELECT z303_id FROM z303 WHERE {} AND {})",
            shared("z303", "z303_birth_date"),
            shared("z303", "person_digest(z303_name, z303_birth_date)")
        );
        let beyond_ascii = "SELECT 1 FROM journal CROSS JOIN z304 ON z304_id = patron WHERE run = ?
    AND table_name IS NULL AND length(z304_email_address) < octet_length(z304_email_address)";
        let email = match connection.prepare_cached(beyond_ascii)?.exists([run])? {
            true => "email_digest(z304_email_address)",
            false => "z304_email_address COLLATE NOCASE",
        };
        Self::read(connection, site, [&people, &shared("z304", email)], [run])
    }

    /// `people` and `emails` are conditions on the rows of z303 and z304.
    fn read(
        connection: &Connection,
        site: &Site,
        [people, emails]: [&str; 2],
        params: impl Params + Copy,
    ) -> Result<Self> {
        let mut registers = Self::default();
        let fields = [z303::ID, z303::NAME, z303::BIRTH_DATE, z303::USER_LIBRARY];
        super::scan_where(
            connection,
            fields,
            people,
            params,
            |[id, name, birth_date, library]| {
                if site.sees(&library) {
                    registers.add_person(&id, &name, &birth_date);
                }
            },
        )?;
        super::scan_where(
            connection,
            [z304::ID, z304::EMAIL_ADDRESS],
            emails,
            params,
            |[id, email]| registers.add_email(&id, &email),
        )?;
        Ok(registers)
    }

    /// Visits each group of patrons who are alike, with their IDs in order.
    pub fn each_group<E: From<rusqlite::Error>>(
        self,
        connection: &Connection,
        site: &Site,
        mut visit: impl FnMut(Likeness, Vec<&str>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.by_birth.each_group(|ids| visit(Likeness::BirthDate, ids))?;
        let mut person = connection
            .prepare_cached("SELECT z303_name, z303_user_library FROM z303 WHERE z303_id = ?")?;
        self.by_email.each_group(|ids| {
            let mut by_name = Register::default();
            for id in ids {
                for found in
                    person.query_map([id], |row| Ok([db::text(row, 0), db::text(row, 1)]))?
                {
                    let [name, library] = found?;
                    if !name.trim().is_empty() && site.sees(&library) {
                        by_name.add(digest(&name, 0), id);
                    }
                }
            }
            by_name.each_group(|ids| visit(Likeness::Email, ids))
        })
    }
}
