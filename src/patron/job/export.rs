//! Writing stored patrons out.

use super::{history, query};
use crate::db::Db;
use crate::error::Error;
use crate::layout::Table;
use crate::layout::tables::{z303, z308};
use crate::output::Output;
use crate::patron::lookup::Lookup;
use crate::patron::rows::Patron;
use crate::patron::store::key;
use crate::patron::store::{self, Store, journal};
use crate::patron::write::{Exported, csv, feed, plif};
use crate::site::Site;
use crate::text::{Value, escape};
use itertools::Itertools;
use rusqlite::Connection;
use std::path::Path;

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum ExportFormat {
    /// A PLIF feed that loads again
    #[default]
    Xml,
    /// A row a patron, or with --table a row for each row of that table
    Csv,
    /// A JSON object a patron
    Jsonl,
}

pub struct Export<'a> {
    /// Empty for everyone.
    pub ids: &'a [String],
    /// Only the patrons whom the runs after this one changed.
    pub since: Option<u64>,
    pub format: ExportFormat,
    pub table: Option<&'static Table>,
    /// The key, if PINs are wanted.
    pub key_file: Option<&'a Path>,
}

/// Gives the number of patrons written.
pub fn export(db: &Db, export: &Export, site: &Site, out: &mut Output) -> Result<u64, Error> {
    let transaction = db.read()?;
    let mut store = Store::new(&transaction)?;
    let sealer = export.key_file.map(|path| key::for_reading(path, &transaction)).transpose()?;
    let later = export.since.map(|run| runs_after(&transaction, run)).transpose()?;
    let named: Vec<_> =
        export.ids.iter().map(|id| query::resolve(&mut store, id, site)).try_collect()?;
    let sheet = csv::Sheet {
        table: export.table,
        with_pins: sealer.is_some(),
        marks_deleted: later.is_some(),
    };
    match export.format {
        ExportFormat::Xml => out.push(&plif::head(!named.is_empty() || later.is_some()))?,
        ExportFormat::Csv => out.push(&sheet.header())?,
        ExportFormat::Jsonl => {}
    }
    let mut count = 0;
    let mut write = |id: Value| {
        let mut patron = Exported { now: store.patron(&id)?, before: Patron::default(), id };
        if let Some(later) = &later {
            patron.before = patron.now.clone();
            if history::rewind(&transaction, &patron.id, &mut patron.before, later.clone())?
                .is_empty()
            {
                return Ok(());
            }
        }
        if !patron
            .now
            .person()
            .or(patron.before.person())
            .is_some_and(|person| site.sees(&person[z303::USER_LIBRARY]))
        {
            return Ok(());
        }
        for row in &mut patron.now[&z308::TABLE] {
            let pin = sealer.as_ref().map(|sealer| sealer.unseal(row)).transpose()?;
            row.set(z308::VERIFICATION, pin.unwrap_or_default());
        }
        count += 1;
        let text = match export.format {
            ExportFormat::Xml => feed::record(&patron, sheet.with_pins),
            ExportFormat::Csv => sheet.rows(&patron),
            ExportFormat::Jsonl if patron.is_deleted() => {
                escape::json(&serde_json::json!({"id": patron.id, "deleted": true})) + "\n"
            }
            ExportFormat::Jsonl => escape::json(&patron.now.as_object(sheet.with_pins)) + "\n",
        };
        Ok::<(), Error>(out.push(&text)?)
    };
    match export.since {
        _ if !named.is_empty() => named.into_iter().unique().try_for_each(&mut write)?,
        Some(run) => journal::each_patron_since(&transaction, run, &mut write)?,
        None => store::each_id(&transaction, &mut write)?,
    }
    if export.format == ExportFormat::Xml {
        out.push(plif::FOOT)?;
    }
    Ok(count)
}

fn runs_after(connection: &Connection, since: u64) -> Result<Vec<journal::Run>, Error> {
    let (last, mut runs) = (journal::last_run(connection)?, journal::runs(connection)?);
    runs.retain(|run| run.id > since);
    if since > last {
        Err(Error::refused(format!("there is no run {since}. See file20 runs")))
    } else if runs.len() as u64 != last - since {
        Err(Error::refused(format!(
            "some runs after run {since} were pruned, so what changed is not known. Export everyone instead"
        )))
    } else {
        Ok(runs)
    }
}
