//! Writing stored patrons out.

use super::{history, query};
use crate::db::Db;
use crate::error::Error;
use crate::layout::Table;
use crate::layout::tables::{z303, z308};
use crate::message::Note;
use crate::output::Output;
use crate::patron::lookup::Lookup;
use crate::patron::rows::Patron;
use crate::patron::seal::Sealer;
use crate::patron::store::key;
use crate::patron::store::{self, Store, journal, restoring};
use crate::patron::write::systems::{ExportSettings, Roster, System};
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
    /// Alma's users as XML, zipped if the output's name ends in .zip
    Alma,
    /// JSON Lines for FOLIO's folio-data-import
    Folio,
    /// CSV for Koha's import_patrons
    Koha,
}

impl ExportFormat {
    pub fn system(self) -> Option<System> {
        match self {
            Self::Alma => Some(System::Alma),
            Self::Folio => Some(System::Folio),
            Self::Koha => Some(System::Koha),
            Self::Xml | Self::Csv | Self::Jsonl => None,
        }
    }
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
    pub settings: &'a ExportSettings,
    pub library: Option<&'a str>,
    pub today: &'a str,
    pub is_zipped: bool,
}

#[derive(Default)]
pub struct Written {
    pub patrons: u64,
    pub left_out: u64,
    /// What the format could not carry, by kind.
    pub losses: Vec<Note>,
}

/// Tells `leave_out` of each patron whom another system would refuse, and why.
pub fn export(
    db: &Db,
    export: &Export,
    site: &Site,
    out: &mut Output,
    mut leave_out: impl FnMut(&str, &Note),
) -> Result<Written, Error> {
    let transaction = db.read()?;
    let mut store = Store::new(&transaction)?;
    let sealer = export.key_file.map(|path| key::for_reading(path, &transaction)).transpose()?;
    let later = export.since.map(|run| runs_after(&transaction, run)).transpose()?;
    let named: Vec<_> =
        export.ids.iter().map(|id| query::resolve(&mut store, id, site)).try_collect()?;
    let (with_pins, is_replay) = (sealer.is_some(), later.is_some());
    let is_partial = is_replay || !named.is_empty();
    let mut selection = Selection {
        connection: &transaction,
        store,
        site,
        sealer,
        named,
        since: export.since,
        later,
    };
    if let Some(system) = export.format.system() {
        let settings = export
            .settings
            .of(system, export.library)
            .map_err(|what| Error::refused(format!("the settings: export.{what}")))?;
        let (mut roster, mut left_out) = (Roster::new(system, &settings, export.today, out)?, 0);
        selection.each(|patron, _| {
            if let Some(why) = roster.add(&patron)? {
                left_out += 1;
                leave_out(&patron.id, &why);
            }
            Ok(())
        })?;
        return Ok(Written {
            patrons: roster.written,
            left_out,
            losses: roster.finish(out, export.is_zipped)?,
        });
    }
    let patrons = match export.format {
        ExportFormat::Xml => {
            out.push(&plif::head(is_partial))?;
            let count = as_feed(&mut selection, feed::Style { with_pins, is_replay }, out)?;
            out.push(plif::FOOT)?;
            Ok(count)
        }
        ExportFormat::Csv => {
            let sheet = csv::Sheet { table: export.table, with_pins, marks_deleted: is_replay };
            out.push(&sheet.header())?;
            selection.each(|patron, _| Ok(out.push(&sheet.rows(&patron))?))
        }
        _ => selection.each(|patron, _| {
            let line = if patron.is_deleted() {
                escape::json(&serde_json::json!({"id": patron.id, "deleted": true}))
            } else {
                escape::json(&patron.now.as_object(with_pins))
            };
            Ok(out.line(&line)?)
        }),
    }?;
    Ok(Written { patrons, ..Written::default() })
}

/// A replay opens by freeing the IDs that have moved, since their new holders may come first.
fn as_feed(selection: &mut Selection, style: feed::Style, out: &mut Output) -> Result<u64, Error> {
    if style.is_replay {
        selection.each(|mut patron, store| {
            Ok(out.push(&clear_the_way(&mut patron, store, style)?)?)
        })?;
    }
    selection.each(|mut patron, store| {
        // What was written above is not to be done twice.
        clear_the_way(&mut patron, store, style)?;
        match patron.before.person() {
            _ if !patron.is_deleted() => out.push(&feed::record(&patron, style))?,
            Some(_) => out.push(&feed::deletion(&patron.id))?,
            None => {}
        }
        Ok(())
    })
}

/// The record that must come before all others for this patron, if any. It is taken off `before`.
fn clear_the_way(
    patron: &mut Exported,
    store: &mut Store,
    style: feed::Style,
) -> Result<String, Error> {
    let Some(person) = patron.before.person() else {
        return Ok(String::new());
    };
    let mut is_anothers = |data: &str| {
        Ok::<_, Error>(store.holders(data)?.iter().any(|holder| holder.patron != patron.id))
    };
    let mut moved = Vec::new();
    for row in patron.before[&z308::TABLE].iter().filter(|row| patron.has_lost(row)) {
        if is_anothers(&row[z308::KEY_DATA])? {
            moved.push(row.clone());
        }
    }
    let is_in_the_way = !patron.is_deleted() || !moved.is_empty() || is_anothers(&patron.id)?;
    if patron.has_lost(person) && is_in_the_way {
        patron.before = Patron::default();
        return Ok(feed::deletion(&patron.id));
    }
    moved.iter().for_each(|row| patron.before.put(row, None));
    Ok(if moved.is_empty() { String::new() } else { feed::release(&patron.id, &moved, style) })
}

/// The patrons that an export is of.
struct Selection<'c> {
    connection: &'c Connection,
    store: Store<'c>,
    site: &'c Site,
    sealer: Option<Sealer>,
    named: Vec<Value>,
    since: Option<u64>,
    /// The runs after that one.
    later: Option<Vec<journal::Run>>,
}

impl Selection<'_> {
    /// Visits each, with their PINs in clear or blank, and counts them.
    fn each(
        &mut self,
        mut visit: impl FnMut(Exported, &mut Store) -> Result<(), Error>,
    ) -> Result<u64, Error> {
        let (connection, named, since, mut count) =
            (self.connection, self.named.clone(), self.since, 0);
        let each = |id| {
            let Some(patron) = self.fetch(id)? else {
                return Ok(());
            };
            count += 1;
            visit(patron, &mut self.store)
        };
        match since {
            _ if !named.is_empty() => named.into_iter().unique().try_for_each(each)?,
            Some(run) => journal::each_patron_since(connection, run, each)?,
            None => store::each_id(connection, each)?,
        }
        Ok(count)
    }

    fn fetch(&mut self, id: Value) -> Result<Option<Exported>, Error> {
        let mut patron = Exported {
            now: self.store.patron(&id)?,
            before: Patron::default(),
            id,
            has_hidden_pins: false,
        };
        if let Some(later) = &self.later {
            patron.before = patron.now.clone();
            if history::rewind(self.connection, &patron.id, &mut patron.before, later)?.is_empty() {
                return Ok(None);
            }
        }
        let person = patron.now.person().or(patron.before.person());
        if !person.is_some_and(|person| self.site.sees(&person[z303::USER_LIBRARY])) {
            return Ok(None);
        }
        for row in &mut patron.now[&z308::TABLE] {
            patron.has_hidden_pins |= self.sealer.is_none() && !row.is_blank(z308::VERIFICATION);
            let pin = self.sealer.as_ref().map(|sealer| sealer.unseal(row)).transpose()?;
            row.set(z308::VERIFICATION, pin.unwrap_or_default());
        }
        Ok(Some(patron))
    }
}

fn runs_after(connection: &Connection, since: u64) -> Result<Vec<journal::Run>, Error> {
    let (last, mut runs) = (journal::last_run(connection)?, journal::runs(connection)?);
    runs.retain(|run| run.id > since);
    if since > last {
        Err(Error::refused(format!("there is no run {since}. See file20 runs")))
    } else if restoring::last_lost_run(connection)?.is_some_and(|lost| since <= lost) {
        Err(Error::refused(format!(
            "a backup was restored after run {since}, so what changed is not known. Export \
             everyone instead"
        )))
    } else if runs.len() as u64 != last - since {
        Err(Error::refused(format!(
            "some runs after run {since} were pruned, so what changed is not known. Export \
             everyone instead"
        )))
    } else {
        Ok(runs)
    }
}
