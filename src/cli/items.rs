use super::Result;
use super::shared::{CataloguingArgs, TextOrJson, terminal};
use super::show::write_row;
use crate::catalog::items::{self, ItemFormat};
use crate::exit::Exit;
use crate::layout::Row;
use crate::layout::tables::{z30, z30h};
use crate::settings::{Config, Group, flags};
use crate::text::escape::json;
use serde_json::json as object;
use std::io::Write;
use std::path::PathBuf;

/// Load, show and export items (Z30) and their history (Z30H)
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Load items, or their history, from an Aleph dump, an SQL export or a spreadsheet
    ///
    /// A column named action may hold A (the default), I, U, D or BIND. A faulty row is rejected,
    /// and the others are stored. The database is created if it does not exist.
    #[command(after_help = "\
Examples:
  file20 items load items.csv --dry-run
  file20 items load z30.seqaa --cataloger CONV")]
    #[command(args = flags(&[Group::Brief, Group::Reports, Group::Catalog, Group::Items]))]
    #[command(args = flags(&[Group::Encoding, Group::Markers, Group::DateOrder]))]
    Load(CataloguingArgs),
    /// Show one item
    #[command(after_help = "Example:\n  file20 items show 39000000000011")]
    Show(Lookup),
    /// List an item's history rows, each with the item as it was before
    #[command(after_help = "Example:\n  file20 items history 39000000000011")]
    History(Lookup),
    /// Write out all items
    #[command(after_help = "Example:\n  file20 items export --output z30.seqaa")]
    Export {
        /// The form of the output
        #[arg(long, value_enum, default_value_t)]
        format: ItemFormat,
        /// Write to this file, which only its owner can read
        #[arg(long, short, value_name = "FILE", default_value = "-", hide_default_value = true)]
        output: PathBuf,
    },
}

#[derive(clap::Args)]
struct Lookup {
    /// The item's barcode
    barcode: String,
    /// The form of the output. JSON has every field
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        match self.command {
            Command::Load(cataloguing) => {
                let conventions = config.conventions()?;
                return cataloguing.run(config, items::probe, |db, source, job, reporter| {
                    items::load(db, source, conventions, config.options.item_barcode, job, reporter)
                });
            }
            Command::Show(Lookup { barcode, format }) => {
                let item = items::item(&config.open()?, &barcode)?;
                terminal::print(|out| match format {
                    TextOrJson::Text => write_row(&item, out),
                    TextOrJson::Json => writeln!(out, "{}", json(&item.as_object(false))),
                })?;
            }
            Command::History(Lookup { barcode, format }) => {
                print_history(&items::item_history(&config.open()?, &barcode)?, format)?;
            }
            Command::Export { format, output } => {
                let mut out = config.reserved_paths(&[]).output(&output)?;
                let count = items::export(&config.open()?, format, &mut out)?;
                out.publish()?;
                config.say(&format!("Items exported: {count}."));
            }
        }
        Ok(Exit::Done)
    }
}

fn print_history(history: &[(Row, Row)], format: TextOrJson) -> Result<()> {
    let own = [
        z30h::SEQUENCE,
        z30h::H_DATE,
        z30h::H_HOUR,
        z30h::H_CATALOGER,
        z30h::H_REASON_TYPE,
        z30h::H_REASON,
    ];
    let copied = [z30::BARCODE, z30::SUB_LIBRARY, z30::COLLECTION, z30::ITEM_STATUS, z30::CALL_NO];
    let heading: Vec<_> = own.iter().chain(&copied).map(|field| field.name.to_owned()).collect();
    let row = |(event, item): &(Row, Row)| {
        own.iter()
            .map(|field| &event[field])
            .chain(copied.iter().map(|field| &item[field]))
            .map(str::to_owned)
            .collect()
    };
    let object = |(event, item): &(Row, Row)| object!({"history": event.as_object(false), "item": item.as_object(false)});
    terminal::print(|out| match format {
        TextOrJson::Text => terminal::table(
            &[heading].into_iter().chain(history.iter().map(row)).collect::<Vec<_>>(),
            out,
        ),
        TextOrJson::Json => {
            writeln!(out, "{}", json(&history.iter().map(object).collect::<Vec<_>>()))
        }
    })
}
