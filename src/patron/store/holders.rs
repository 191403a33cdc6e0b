//! Who has an ID. A feed's are upper-cased, and a table's need not be.

use crate::db::{self, ByOwner};
use crate::layout::Table;
use crate::patron::lookup::Holder;
use crate::patron::rows::{ALEPH_TABLES, Patron, TABLES, position};
use crate::text::capitals;
use rusqlite::{Connection, Result, Row, Statement};
use std::sync::LazyLock;

pub const IN_CAPITALS: &str =
    "SELECT z308_id, z308_key_type, z308_user_library FROM z308 WHERE z308_key_data = ?1
    UNION ALL SELECT z303_id, '00', z303_user_library FROM z303 WHERE z303_id = ?1";

// The condition is that of the two indexes, which hold only the IDs that may be in lower case.
const ANY_IN_OTHER_CASE: &str =
    "SELECT 1 FROM z308 INDEXED BY z308_by_upper WHERE (z308_key_data <> upper(z308_key_data) OR length(z308_key_data) <> length(CAST(z308_key_data AS BLOB)))
    UNION ALL SELECT 1 FROM z303 INDEXED BY z303_by_upper WHERE (z303_id <> upper(z303_id) OR length(z303_id) <> length(CAST(z303_id AS BLOB)))";
const IN_OTHER_CASE: &str =
    "SELECT z308_id, z308_key_type, z308_user_library FROM z308 INDEXED BY z308_by_upper
    WHERE (z308_key_data <> upper(z308_key_data) OR length(z308_key_data) <> length(CAST(z308_key_data AS BLOB))) AND upper(z308_key_data) = upper(?2) AND z308_key_data <> ?1
    UNION ALL SELECT z303_id, '00', z303_user_library FROM z303 INDEXED BY z303_by_upper
    WHERE (z303_id <> upper(z303_id) OR length(z303_id) <> length(CAST(z303_id AS BLOB))) AND upper(z303_id) = upper(?2) AND z303_id <> ?1";

fn holder(row: &Row) -> Result<Holder> {
    Ok(Holder { patron: db::text(row, 0), key_type: db::text(row, 1), library: db::text(row, 2) })
}

pub fn any_in_other_case(connection: &Connection) -> Result<bool> {
    connection.prepare_cached(ANY_IN_OTHER_CASE)?.exists([])
}

/// `statement` is [`IN_CAPITALS`].
pub fn in_capitals(statement: &mut Statement, data: &str) -> Result<Vec<Holder>> {
    statement.query_map([capitals(data).as_str()], holder)?.collect()
}

pub fn in_other_case(connection: &Connection, data: &str) -> Result<Vec<Holder>> {
    // SQLite changes the case of ASCII only, so other letters are tried in the likely cases.
    let (capitals, lower) = (data.to_uppercase(), data.to_lowercase());
    let capitalised: String = capitals.chars().take(1).chain(lower.chars().skip(1)).collect();
    let mut spellings =
        [&capitals, &lower, &capitalised].map(|text| text.to_ascii_uppercase()).to_vec();
    spellings.sort();
    spellings.dedup();
    let (mut statement, mut found) = (connection.prepare_cached(IN_OTHER_CASE)?, Vec::new());
    for spelling in &spellings {
        found.extend(
            statement.query_map([&capitals, spelling], holder)?.collect::<Result<Vec<_>>>()?,
        );
    }
    Ok(found)
}

/// For a single question, which is not worth a whole [`Store`](super::Store).
pub fn all_holders(connection: &Connection, data: &str) -> Result<Vec<Holder>> {
    let mut found = in_capitals(&mut *connection.prepare_cached(IN_CAPITALS)?, data)?;
    found.extend(in_other_case(connection, data)?);
    Ok(found)
}

/// The same for a patron's rows in some of the tables.
pub fn rows_in(connection: &Connection, tables: &[&'static Table], id: &str) -> Result<Patron> {
    static QUERIES: LazyLock<[ByOwner; TABLES.len()]> = LazyLock::new(|| TABLES.map(ByOwner::new));
    let mut patron = Patron::default();
    for table in tables {
        patron[table] = QUERIES[position(table)].rows(connection, id)?;
    }
    Ok(patron)
}

pub fn patron(connection: &Connection, id: &str) -> Result<Patron> {
    rows_in(connection, &ALEPH_TABLES, id)
}
