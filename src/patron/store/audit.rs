//! This module finds faults in the stored rows, for `file20 check`. A load never causes them, but
//! an import or an edit with SQL can.

use crate::db;
use crate::layout::tables::z303;
use crate::message::{Message, message};
use crate::site::{Site, libraries_meet};
use rusqlite::Connection;

const SEVERAL_BARCODES: &str = "SELECT z308_id, group_concat(z308_key_data, ', ') FROM z308
    WHERE z308_key_type = '01' AND trim(z308_key_data) <> '' GROUP BY z308_id
    HAVING count(*) > count(DISTINCT nullif(z308_user_library, '')) AND count(DISTINCT z308_key_data) > 1";

/// Returns the patrons who have more than one barcode in the same library.
pub fn with_several_barcodes(connection: &Connection) -> rusqlite::Result<Vec<crate::text::Value>> {
    db::texts(connection, SEVERAL_BARCODES, [])
}

/// Calls `found` for each blank key, orphaned row and ID conflict.
pub fn audit<E: From<rusqlite::Error>>(
    connection: &Connection,
    site: &Site,
    mut found: impl FnMut(Message) -> Result<(), E>,
) -> Result<(), E> {
    let mut each = |sql: &str, finding: &dyn Fn([&str; 7]) -> Option<Message>| {
        let mut statement = connection.prepare(sql)?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            let columns: [_; 7] = std::array::from_fn(|index| db::text(row, index));
            finding(columns.each_ref().map(|column| column.as_str()))
                .map(&mut found)
                .transpose()?;
        }
        Ok::<(), E>(())
    };
    each(
        "SELECT 'z303', 'z303-id', z303_id FROM z303 WHERE trim(z303_id) = ''
         UNION ALL SELECT 'z305', 'z305-sub-library', z305_id FROM z305
         WHERE trim(z305_sub_library) = ''
         UNION ALL SELECT 'z308', 'z308-key-type', z308_id FROM z308 WHERE trim(z308_key_type) = ''
         UNION ALL SELECT 'z308', 'z308-key-data', z308_id FROM z308 WHERE trim(z308_key_data) = ''",
        &|[table, field, patron, ..]| Some(message!(FOUND_BLANK_KEY, table, field, patron)),
    )?;
    each(
        "SELECT * FROM (SELECT 'z304', z304_sequence, z304_id AS id FROM z304
           UNION ALL SELECT 'z305', z305_sub_library, z305_id FROM z305
           UNION ALL SELECT 'z308', z308_key_type || ' ' || z308_key_data, z308_id FROM z308)
         WHERE id NOT IN (SELECT z303_id FROM z303)",
        &|[table, key, patron, ..]| Some(message!(FOUND_ORPHAN, table, key, patron)),
    )?;
    each(&super::proxies::broken_links_sql(z303::PROXY_FOR_ID), &|[patron, sponsor, ..]| {
        Some(message!(FOUND_PROXY_FOR_NOBODY, patron, sponsor))
    })?;
    each(SEVERAL_BARCODES, &|[patron, barcodes, ..]| {
        Some(message!(FOUND_TWO_BARCODES, patron, barcodes))
    })?;
    // A system ID can conflict even if it has no z308 row, so z303 is included.
    db::add_capitals(connection)?;
    each(
        "WITH id (capitals, data, type, patron, library, is_implied) AS MATERIALIZED (
           SELECT capitals(z308_key_data), z308_key_data, z308_key_type, z308_id,
           z308_user_library, 0 FROM z308 WHERE trim(z308_key_data) <> ''
           UNION ALL
           SELECT capitals(z303_id), z303_id, '00', z303_id, z303_user_library, 1 FROM z303
           WHERE z303_id <> '' AND NOT EXISTS
             (SELECT 1 FROM z308 WHERE z308_id = z303_id AND z308_key_type = '00'
             AND capitals(z308_key_data) = capitals(z303_id)))
         SELECT a.data, a.type, a.patron, a.library, b.type, b.patron, b.library
         FROM id a JOIN id b ON a.capitals = b.capitals AND a.patron <> b.patron
         AND (a.is_implied, a.patron) < (b.is_implied, b.patron)
         ORDER BY b.is_implied, a.capitals, a.patron, b.patron",
        &|[data, type_a, a, library_a, type_b, b, library_b]| {
            let is_conflict =
                libraries_meet(library_a, library_b) && site.id_types.conflict(type_a, type_b);
            is_conflict.then(|| message!(FOUND_CONFLICT, data, type_a, a, type_b, b))
        },
    )
}
