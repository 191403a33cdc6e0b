//! This module defines the schema as a list of steps. A database at version N has had the first N
//! steps.
//!
//! A released step must never change, and a snapshot test checks the SQL of each. If you change a
//! field's declaration, keep the old SQL here and add a new step.

use std::ops::Range;

use itertools::Itertools;
use rusqlite::Connection;

use super::header::APPLICATION_ID;
use super::{DbError, rebuild};
use crate::layout::tables::{claim, protection, z00, z07, z07a, z30, z30h, z303, z304, z305, z308};
use crate::layout::{Field, Table};

const STEPS: &[fn() -> String] = &[
    patrons,
    journal,
    catalog,
    || include_str!("sql/4-fingerprints.sql").to_owned(),
    || include_str!("sql/5-letter-case.sql").to_owned(),
    claims_of_each_source,
    || include_str!("sql/7-catalog-keys.sql").to_owned(),
    || include_str!("sql/8-nights.sql").to_owned(),
    || include_str!("sql/9-alerts-and-corrections.sql").to_owned(),
    || include_str!("sql/10-deliveries-and-files.sql").to_owned(),
    || include_str!("sql/11-queue-order.sql").to_owned(),
];
pub const LATEST: usize = STEPS.len();

/// The version from which the next step adds the source to the key of `claim`.
const BEFORE_CLAIMS_OF_EACH_SOURCE: usize = 5;

const FIRST_CLAIM_FIELDS: [&Field; 5] =
    [claim::ID, claim::SUB_LIBRARY, claim::SOURCE, claim::EXPIRED_ON, claim::FORMER_EXPIRY];

/// Migrates the schema through a range of versions, inside the caller's transaction. Whatever a
/// site has added is kept.
pub fn apply(connection: &Connection, versions: Range<usize>) -> Result<(), DbError> {
    let is_new = versions.start == 0;
    for version in versions {
        let stepped = if version == BEFORE_CLAIMS_OF_EACH_SOURCE && !is_new {
            rebuild::with_key(connection, &claim::TABLE)
                .and_then(|()| Ok(connection.execute_batch(&create(&protection::TABLE))?))
        } else {
            connection.execute_batch(&STEPS[version]()).map_err(DbError::from)
        };
        stepped.map_err(|error| match error {
            DbError::Sql(rusqlite::Error::SqlInputError { msg, .. }) => DbError::Migration(msg),
            DbError::Sql(error) => DbError::Migration(error.to_string()),
            other => other,
        })?;
        connection.pragma_update(None, "application_id", APPLICATION_ID)?;
        connection.pragma_update(None, "user_version", version + 1)?;
    }
    Ok(())
}

fn create(table: &Table) -> String {
    create_with(table.name, table.fields.iter().copied(), table.key)
}

/// Returns a CREATE TABLE statement. Each column's name starts with `table`, even if its field was
/// declared for another table.
fn create_with<'a>(
    table: &str,
    fields: impl IntoIterator<Item = &'a Field>,
    key: &[&Field],
) -> String {
    let column = |field: &Field| format!("{table}_{}", field.name.replace('-', "_"));
    let columns = fields
        .into_iter()
        .map(|field| format!("  {} TEXT NOT NULL DEFAULT '{}',\n", column(field), field.blank()));
    let key = key.iter().map(|field| column(field)).join(", ");
    format!(
        "CREATE TABLE {table} (\n{}  PRIMARY KEY ({key})\n) WITHOUT ROWID;\n",
        columns.format("")
    )
}

fn patrons() -> String {
    [&z303::TABLE, &z304::TABLE, &z305::TABLE, &z308::TABLE].map(create).concat()
        + include_str!("sql/1-patrons.sql")
}

fn journal() -> String {
    let claims = create_with("claim", FIRST_CLAIM_FIELDS, &[claim::ID, claim::SUB_LIBRARY]);
    claims + include_str!("sql/2-journal.sql")
}

fn catalog() -> String {
    let fields = z30::TABLE.fields.iter().chain(z30h::TABLE.fields).copied();
    let history = create_with(
        z30h::TABLE.name,
        fields,
        &[z30::DOC_NUMBER, z30::ITEM_SEQUENCE, z30h::SEQUENCE],
    );
    [&z30::TABLE, &z00::TABLE, &z07::TABLE, &z07a::TABLE].map(create).concat()
        + &history
        + include_str!("sql/3-catalog.sql")
}

/// Returns this step's SQL for a new database. For an existing one, [`apply`] rebuilds the table
/// instead, to keep the site's additions.
fn claims_of_each_source() -> String {
    let columns = FIRST_CLAIM_FIELDS.map(Field::column).join(", ");
    format!(
        "CREATE TEMP TABLE former_claim AS SELECT {columns} FROM claim;\nDROP TABLE claim;\n{}\
         INSERT INTO claim SELECT * FROM former_claim;\nDROP TABLE former_claim;\n{}",
        create_with(claim::TABLE.name, FIRST_CLAIM_FIELDS, claim::TABLE.key),
        create(&protection::TABLE)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_never_change() {
        for (index, step) in STEPS.iter().enumerate() {
            insta::assert_snapshot!(format!("schema_{}", index + 1), step());
        }
    }
}
