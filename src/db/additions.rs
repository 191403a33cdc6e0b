//! A site may add its own columns to file20's tables, or its own tables that refer to them. This
//! module finds out whether deleting a row would lose such data.

use super::sql::{equations, quoted, text};
use crate::layout::{Row, Table};
use itertools::Itertools;
use rusqlite::{Connection, Result, params_from_iter};

/// A query that finds the site's own data for one row.
struct Probe {
    /// The name of the column or table that the query looks at.
    name: String,
    /// The query. Its parameters are the row's key, and it returns a row if the site has data
    /// there.
    sql: String,
    forbids_deletion: bool,
}

/// The columns and foreign keys that a site has added for one table.
pub struct Additions(Vec<Probe>);

impl Additions {
    pub fn to(connection: &Connection, table: &Table) -> Result<Self> {
        let own_row = format!(
            "(SELECT * FROM {} WHERE {}) AS own",
            table.name,
            equations(table.key, " AND ")
        );
        let query = |sql: &str| -> Result<Vec<[_; 5]>> {
            let cells = |row: &rusqlite::Row| Ok(std::array::from_fn(|index| text(row, index)));
            connection.prepare(sql)?.query_map([table.name], cells)?.collect()
        };
        let mut probes = Vec::new();
        for [name, default, ..] in
            query("SELECT name, coalesce(dflt_value, 'NULL') FROM pragma_table_info(?)")?
        {
            if table.fields.iter().all(|field| !field.column().eq_ignore_ascii_case(&name)) {
                let sql =
                    format!("SELECT 1 FROM {own_row} WHERE {} IS NOT ({default})", quoted(&name));
                probes.push(Probe { name: format!("column {name}"), sql, forbids_deletion: false });
            }
        }
        let links = query(
            "SELECT child.name, CAST(link.id AS TEXT), link.on_delete, link.[from], link.[to]
             FROM sqlite_schema AS child, pragma_foreign_key_list(child.name) AS link
             WHERE child.type = 'table' AND link.[table] = ? COLLATE NOCASE
             ORDER BY 1, link.id, link.seq",
        )?;
        for link in links.chunk_by(|a, b| a[..2] == b[..2]) {
            let [child, _, on_delete, ..] = &link[0];
            // A foreign key that names no columns refers to the primary key.
            let mut keys = table.key.iter().map(|field| field.column());
            let mut pairs = link.iter().map(|[.., from, to]| {
                let to =
                    if to.is_empty() { keys.next().unwrap_or_default() } else { to.to_string() };
                format!("child.{} = own.{}", quoted(from), quoted(&to))
            });
            let sql = format!(
                "SELECT 1 FROM {own_row} JOIN {} AS child ON {}",
                quoted(child),
                pairs.join(" AND ")
            );
            probes.push(Probe {
                name: child.to_string(),
                sql,
                forbids_deletion: on_delete == "NO ACTION",
            });
        }
        Ok(Self(probes))
    }

    /// Returns the first added column that has a value for `row`, or the first added table that
    /// refers to it.
    pub fn data_lost_with(&self, connection: &Connection, row: &Row) -> Result<Option<String>> {
        first_found(connection, self.0.iter(), row)
    }

    /// Returns the first added table whose foreign key forbids deleting `row`.
    pub fn table_forbidding_deletion(
        &self,
        connection: &Connection,
        row: &Row,
    ) -> Result<Option<String>> {
        first_found(connection, self.0.iter().filter(|probe| probe.forbids_deletion), row)
    }
}

fn first_found<'a>(
    connection: &Connection,
    probes: impl Iterator<Item = &'a Probe>,
    row: &Row,
) -> Result<Option<String>> {
    for probe in probes {
        if connection.prepare_cached(&probe.sql)?.exists(params_from_iter(row.key()))? {
            return Ok(Some(probe.name.clone()));
        }
    }
    Ok(None)
}
