//! What a site has added to one of our tables: columns, and tables of its own that refer to it.

use super::sql::{equations, quoted, text};
use crate::layout::{Row, Table};
use itertools::Itertools;
use rusqlite::{Connection, Result, params_from_iter};

/// A question about one of our rows.
struct Probe {
    /// The column or table that it looks at.
    name: String,
    /// Given the row's key, it returns a row if the site has something there.
    sql: String,
    forbids_deletion: bool,
}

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
            // A link that names no columns is to the primary key.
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

    /// The first added column that is filled in for `row`, or table that refers to it.
    pub fn lost_with(&self, connection: &Connection, row: &Row) -> Result<Option<String>> {
        first_found(connection, self.0.iter(), row)
    }

    /// The first table whose reference to `row` does not allow it to be deleted.
    pub fn holding_on_to(&self, connection: &Connection, row: &Row) -> Result<Option<String>> {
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
