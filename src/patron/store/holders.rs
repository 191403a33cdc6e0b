//! This module finds the patrons who have an ID. A feed's IDs are stored in upper case, but
//! imported ones need not be, so there is a query for each kind.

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

/// Returns the condition of the two partial indexes, which hold only the IDs that may be in lower
/// case.
fn maybe_lower(column: &str) -> String {
    format!("({column} <> upper({column}) OR length({column}) <> length(CAST({column} AS BLOB)))")
}

/// Builds a query for the holders of such IDs. `condition` gives a further condition on the ID's
/// column.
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

/// Returns the holders of an ID that is stored in upper case. `statement` must be [`IN_CAPITALS`].
pub fn in_capitals(statement: &mut Statement, data: &str) -> Result<Vec<Holder>> {
    statement.query_map([capitals(data).as_str()], holder)?.collect()
}

pub fn in_other_case(connection: &Connection, data: &str) -> Result<Vec<Holder>> {
    // SQLite changes the case of ASCII letters only. Other letters are tried in upper case, in
    // lower case, and with a capital first.
    let capitals = data.to_uppercase();
    let lower = data.to_lowercase();
    let capitalised: String = capitals.chars().take(1).chain(lower.chars().skip(1)).collect();
    let mut spellings =
        [&capitals, &lower, &capitalised].map(|text| text.to_ascii_uppercase()).to_vec();
    spellings.sort();
    spellings.dedup();
    let mut statement = connection.prepare_cached(&IN_OTHER_CASE)?;
    let mut found = Vec::new();
    for spelling in &spellings {
        found.extend(
            statement.query_map([&capitals, spelling], holder)?.collect::<Result<Vec<_>>>()?,
        );
    }
    Ok(found)
}

/// Returns everyone who has an ID. Use this for a single lookup, for which a
/// [`Store`](super::Store) is not worth preparing.
pub fn all_holders(connection: &Connection, data: &str) -> Result<Vec<Holder>> {
    let mut found = in_capitals(&mut *connection.prepare_cached(IN_CAPITALS)?, data)?;
    found.extend(in_other_case(connection, data)?);
    Ok(found)
}

/// Returns everyone who has an ID that starts with `prefix`, which must be in upper case.
pub fn holders_of_prefix(connection: &Connection, prefix: &str) -> Result<Vec<Holder>> {
    let in_capitals = "SELECT z308_id, z308_key_type, z308_user_library FROM z308
        WHERE z308_key_data >= ?1 AND z308_key_data < ?2
        UNION ALL SELECT z303_id, '00', z303_user_library FROM z303
        WHERE z303_id >= ?1 AND z303_id < ?2";
    let in_other_case =
        other_case_query(|column| format!("upper({column}) >= ?1 AND upper({column}) < ?2"));
    let end = format!("{prefix}{}", char::MAX);
    let mut found = Vec::new();
    for sql in [in_capitals, &in_other_case] {
        for holder in connection.prepare(sql)?.query_map([prefix, &end], holder)? {
            found.push(holder?);
        }
    }
    Ok(found)
}

/// Returns a patron's rows in some of the tables, without a `Store`.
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
