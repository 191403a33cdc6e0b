//! This module does the work of `file20 export`. It writes all or some of the stored patrons in one
//! format.

use std::path::Path;

use itertools::Itertools;

use super::selection::{Selection, runs_after};
use crate::db::Db;
use crate::error::{Error, Refusal};
use crate::layout::Table;
use crate::layout::tables::z308;
use crate::message::{Message, message};
use crate::output::Output;
use crate::patron::job::patrons::query;
use crate::patron::lookup::Lookup;
use crate::patron::rows::Patron;
use crate::patron::store::{Store, journal, key};
use crate::patron::write::systems::{ExportSettings, System, UserFile};
use crate::patron::write::{Exported, csv, feed, plif};
use crate::site::Site;
use crate::text::escape;

/// The format of an export.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum ExportFormat {
    /// A PLIF feed that file20 can load
    #[default]
    Xml,
    /// One row for each patron. With --table, the rows of that table
    Csv,
    /// One JSON object for each patron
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

/// A request to export patrons.
pub struct Export<'a> {
    /// The IDs of the patrons to write. If this is empty, everyone is written.
    pub ids: &'a [String],
    /// If this is set, only the patrons whom later runs changed are written.
    pub since: Option<u64>,
    pub format: ExportFormat,
    pub table: Option<&'static Table>,
    /// The key file, if PINs are to be included.
    pub key_file: Option<&'a Path>,
    pub settings: &'a ExportSettings,
    pub library: Option<&'a str>,
    pub today: &'a str,
    pub is_zipped: bool,
}

/// The counts and notices of an export or a delivery.
#[derive(Default)]
pub struct Written {
    pub patrons: u64,
    pub left_out: u64,
    /// A message for each kind of value that the format has no place for.
    pub losses: Vec<Message>,
    /// Messages about things that someone must do by hand in the other system.
    pub notices: Vec<Message>,
    pub lacks_cities: bool,
    /// The number of the last run whose changes are included.
    pub last_run: u64,
}

/// Writes the export. It calls `leave_out` for each patron whom the other system would refuse, with
/// the reason.
pub fn export(
    db: &Db,
    export: &Export,
    site: &Site,
    out: &mut Output,
    mut leave_out: impl FnMut(&str, &Message),
) -> Result<Written, Error> {
    let transaction = db.read()?;
    let mut store = Store::new(&transaction)?;
    let cipher = export.key_file.map(|path| key::for_reading(path, &transaction)).transpose()?;
    let since = export
        .since
        .map(|run| runs_after(&transaction, run).map(|later| (run, later)))
        .transpose()?;
    let last_run = journal::last_run(&transaction)?;
    let later = since.iter().flat_map(|(_, later)| later);
    let erasures = later.filter(|run| run.command == journal::ERASE);
    let mut notices =
        erasures.map(|run| message!(ERASED_AND_NOT_TOLD, run.id, run.totals.deleted)).collect_vec();
    let named: Vec<_> =
        export.ids.iter().map(|id| query::resolve(&mut store, id, site)).try_collect()?;
    let with_pins = cipher.is_some();
    let is_replay = since.is_some();
    let is_partial = is_replay || !named.is_empty();
    let mut selection = Selection { connection: &transaction, store, site, cipher, named, since };
    if let Some(system) = export.format.system() {
        let settings = export
            .settings
            .of(Some(system), &toml::Table::new(), export.library)
            .map_err(|what| Refusal::new(format!("the settings: export.{what}")))?;
        let mut user_file = UserFile::new(system, &settings, export.today, out)?;
        let mut left_out = 0;
        if is_replay {
            user_file.use_every_column(with_pins);
        }
        selection.each(|patron, _| {
            if let Some(why) = user_file.add(&patron)? {
                left_out += 1;
                leave_out(&patron.id, &why);
            }
            Ok(())
        })?;
        user_file.write_export(out, export.is_zipped)?;
        notices.append(&mut user_file.notices);
        return Ok(Written {
            patrons: user_file.written,
            left_out,
            last_run,
            notices,
            lacks_cities: user_file.lacks_cities(),
            losses: user_file.take_losses(),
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

/// Writes the patrons as PLIF. An export of changes first frees the IDs that have moved to another
/// patron, because the new holder's record may come before the old holder's.
fn as_feed(selection: &mut Selection, style: feed::Style, out: &mut Output) -> Result<u64, Error> {
    if style.is_replay {
        selection.each(|mut patron, store| {
            Ok(out.push(&free_moved_ids(&mut patron, store, style)?)?)
        })?;
    }
    selection.each(|mut patron, store| {
        // This call only updates `patron.before`, so that the changes written above are not written
        // again.
        free_moved_ids(&mut patron, store, style)?;
        if !patron.is_deleted() {
            out.push(&feed::record(&patron, style))?;
        } else if patron.before.person().is_some() {
            out.push(&feed::deletion(&patron.id))?;
        }
        Ok(())
    })
}

/// Returns the record that frees this patron's IDs for others, or an empty text. It also applies
/// that record to `patron.before`.
fn free_moved_ids(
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
    let is_blocking = !patron.is_deleted() || !moved.is_empty() || is_anothers(&patron.id)?;
    if patron.has_lost(person) && is_blocking {
        patron.before = Patron::default();
        return Ok(feed::deletion(&patron.id));
    }
    for row in &moved {
        patron.before.put(row, None);
    }
    Ok(if moved.is_empty() { String::new() } else { feed::release(&patron.id, &moved, style) })
}
