//! Who has an ID. A feed's are upper-cased, and a table's need not be.

use crate::db::{self, ByOwner};
use crate::layout::Table;
use crate::order::Order;
use crate::patron::lookup::Holder;
use crate::patron::rows::{ALEPH_TABLES, Patron, TABLES, position};
use crate::text::capitals;
use rusqlite::{Connection, Result, Row, Statement};
use std::sync::LazyLock;

pub const IN_CAPITALS: &str =
    "SELECT z308_id, z308_key_type, z308_user_library FROM z308 WHERE z308_key_data = ?1
    UNION ALL SELECT z303_id, '00', z303_user_library FROM z303 WHERE z303_id = ?1";

/// The condition of the two indexes, which hold only the IDs that may be in lower case.
fn maybe_lower(column: &str) -> String {
    format!("({column} <> upper({column}) OR length({column}) <> length(CAST({column} AS BLOB)))")
}

/// Asks for the holders of such IDs, of those that the `condition` on their column picks.
fn other_case_query(condition: impl Fn(&str) -> String) -> String {
    let [data, id] = ["z308_key_data", "z303_id"]
        .map(|column| format!("{} AND {}", maybe_lower(column), condition(column)));
    format!(
        "SELECT z308_id, z308_key_type, z308_user_library FROM z308 INDEXED BY z308_by_upper
         WHERE {data} UNION ALL
         SELECT z303_id, '00', z303_user_library FROM z303 INDEXED BY z303_by_upper WHERE {id}"
    )
}

static IN_OTHER_CASE: LazyLock<String> = LazyLock::new(|| {
    other_case_query(|column| format!("upper({column}) = upper(?2) AND {column} <> ?1"))
});

fn holder(row: &Row) -> Result<Holder> {
    Ok(Holder { patron: db::text(row, 0), key_type: db::text(row, 1), library: db::text(row, 2) })
}

pub fn any_in_other_case(connection: &Connection) -> Result<bool> {
    connection.prepare_cached(&other_case_query(|_| "1".to_owned()))?.exists([])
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
    spellings.order();
    spellings.dedup();
    let (mut statement, mut found) = (connection.prepare_cached(&IN_OTHER_CASE)?, Vec::new());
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
