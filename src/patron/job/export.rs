//! Writing stored patrons out.

use super::query;
use super::selection::{Selection, runs_after};
use crate::db::Db;
use crate::error::Error;
use crate::layout::Table;
use crate::layout::tables::z308;
use crate::message::{Note, note};
use crate::output::Output;
use crate::patron::lookup::Lookup;
use crate::patron::rows::Patron;

use crate::patron::store::key;
use crate::patron::store::{Store, journal};
use crate::patron::write::systems::{ExportSettings, Roster, System};
use crate::patron::write::{Exported, csv, feed, plif};
use crate::site::Site;
use crate::text::escape;
use itertools::Itertools;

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
    /// What somebody has to see to in the other system.
    pub notices: Vec<Note>,
    pub lacks_cities: bool,
    /// The last run that it takes in.
    pub last_run: u64,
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
    let since = export
        .since
        .map(|run| runs_after(&transaction, run).map(|later| (run, later)))
        .transpose()?;
    let last_run = journal::last_run(&transaction)?;
    let later = since.iter().flat_map(|(_, later)| later);
    let erasures = later.filter(|run| run.command == journal::ERASE);
    let mut notices =
        erasures.map(|run| note!(ERASED_AND_NOT_TOLD, run.id, run.totals.deleted)).collect_vec();
    let named: Vec<_> =
        export.ids.iter().map(|id| query::resolve(&mut store, id, site)).try_collect()?;
    let (with_pins, is_replay) = (sealer.is_some(), since.is_some());
    let is_partial = is_replay || !named.is_empty();
    let mut selection = Selection { connection: &transaction, store, site, sealer, named, since };
    if let Some(system) = export.format.system() {
        let settings = export
            .settings
            .of(Some(system), &toml::Table::new(), export.library)
            .map_err(|what| Error::refused(format!("the settings: export.{what}")))?;
        let (mut roster, mut left_out) = (Roster::new(system, &settings, export.today, out)?, 0);
        if is_replay {
            roster.use_every_column(with_pins);
        }
        selection.each(|patron, _| {
            if let Some(why) = roster.add(&patron)? {
                left_out += 1;
                leave_out(&patron.id, &why);
            }
            Ok(())
        })?;
        notices.append(&mut roster.notices);
        return Ok(Written {
            patrons: roster.written,
            left_out,
            last_run,
            notices,
            lacks_cities: roster.lacks_cities(),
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
    Ok(Written { patrons, last_run, notices, ..Written::default() })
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
