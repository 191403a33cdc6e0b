//! This module handles the links from one patron to another. A z303 row can name the patron that it
//! is a proxy for, and a primary record.

use crate::db;
use crate::layout::tables::z303;
use crate::layout::{Field, Row};
use crate::text::Value;
use rusqlite::{Connection, Result};

pub const LINK_FIELDS: [&Field; 2] = [z303::PROXY_FOR_ID, z303::PRIMARY_ID];

/// A link from a proxy, or a secondary record, to the patron that it names.
pub struct Link {
    pub from: Value,
    pub to: Value,
}

pub fn links(connection: &Connection) -> Result<Vec<Link>> {
    let mut links = Vec::new();
    let fields = [z303::ID, z303::PROXY_FOR_ID, z303::PRIMARY_ID];
    let any = "z303_proxy_for_id || z303_primary_id <> ''";
    super::scan_where(connection, fields, any, [], |[from, sponsor, primary]| {
        let named = [sponsor, primary].into_iter().filter(|to| !to.is_empty());
        links.extend(named.map(|to| Link { from: from.clone(), to }));
    })?;
    Ok(links)
}

/// Changes each link in a z303 row to `new`, if `is_meant` accepts the patron that it names.
pub fn repoint(person: &mut Row, is_meant: impl Fn(&str) -> bool, new: &str) {
    for field in LINK_FIELDS {
        if is_meant(&person[field]) {
            person.set(field, new);
        }
    }
}

/// Returns the query for each link in `field` that names no stored patron. The system ID of a record
/// that was merged into another still names that patron.
pub(super) fn broken_links_sql(field: &Field) -> String {
    let link = field.column();
    format!(
        "SELECT z303_id, {link} FROM z303 WHERE trim({link}) <> ''
         AND {link} NOT IN (SELECT z303_id FROM z303)
         AND NOT EXISTS (SELECT 1 FROM z308 WHERE z308_key_data = {link} AND z308_key_type = '00')"
    )
}

pub fn broken_links(connection: &Connection, field: &Field) -> Result<Vec<Link>> {
    let link = |row: &rusqlite::Row| Ok(Link { from: db::text(row, 0), to: db::text(row, 1) });
    connection.prepare(&broken_links_sql(field))?.query_map([], link)?.collect()
}

/// Returns the patrons that a run has deleted and that still have a proxy.
pub fn deleted_sponsors(connection: &Connection, run: u64) -> Result<Vec<Value>> {
    let sql = "SELECT DISTINCT z303_proxy_for_id FROM z303 WHERE z303_proxy_for_id <> ''
        AND z303_proxy_for_id NOT IN (SELECT z303_id FROM z303)
        AND EXISTS (SELECT 1 FROM journal WHERE run = ? AND patron = z303_proxy_for_id) ORDER BY 1";
    db::texts(connection, sql, [run])
}
