use super::shared::{Global, TextOrJson, terminal};
use super::{Exit, Result};
use crate::layout::Row;
use crate::patron::job::query;
use crate::text::escape::{json, visible};
use std::io::{self, Write};

/// Show one patron, by any of their IDs
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  file20 show ID000001\n  file20 show 29000000000101 --format json"
)]
pub struct Args {
    /// A system ID, barcode or other ID
    id: String,
    /// Text leaves out blank fields; JSON has them all
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let patron = query::patron(&global.open()?, &self.id, &global.site()?)?;
        terminal::print(|out| match self.format {
            TextOrJson::Text => {
                patron.rows().try_for_each(|row| write_row(row, out))?;
                patron
                    .protected_names()
                    .iter()
                    .try_for_each(|name| writeln!(out, "protected: {}", visible(name)))
            }
            TextOrJson::Json => writeln!(out, "{}", json(&patron.as_object(false))),
        })?;
        Ok(Exit::Done)
    }
}

/// The fields that hold something, under the row's table and key.
pub fn write_row(row: &Row, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", visible(&row.title()))?;
    row.filled().try_for_each(|(field, value)| {
        writeln!(out, "  {:<24} {}", field.name, visible(field.masked(value)))
    })
}
