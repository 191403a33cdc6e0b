use super::shared::{EncodingArgs, Global, MapArgs, Setting};
use super::{Exit, Result};
use crate::layout::DateOrder;
use crate::layout::value::Spelling;
use crate::message::note;
use crate::patron::job::inspect::inspect;
use std::path::PathBuf;

/// Show a feed segment by segment, or convert it to PLIF XML
///
/// It needs no database. The exit code is 1 if a record cannot be read.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 inspect patrons.plif
  file20 inspect patrons.plif --format xml --output patrons.xml")]
pub struct Args {
    /// The feed; - is standard input
    file: PathBuf,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Form,
    /// Write to this file, which only its owner can read
    #[arg(long, short, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
    /// How a mapping's date filter reads a date such as 03/04/2027
    #[arg(long, value_enum, value_name = "ORDER", help_heading = "Reading", add = Setting::Value)]
    date_order: Option<DateOrder>,
    #[command(flatten)]
    mapping: MapArgs,
    #[command(flatten)]
    encoding: EncodingArgs,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Form {
    /// The values as typed, with PINs masked
    #[default]
    Text,
    /// A feed that loads the same, with its PINs
    Xml,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (sources, messages) = (self.encoding.sources(&[self.file])?, global.messages()?);
        let feed = self.mapping.feed(
            sources,
            Spelling { date_order: self.date_order, ..Spelling::default() },
            &global.clock(),
        )?;
        let mut out = global.paths_with(&feed).output(&self.output)?;
        let inspected = inspect(feed, self.format == Form::Xml, &messages, &mut out)?;
        out.publish()?;
        global.warn_of(&inspected.warnings, &messages);
        if inspected.skipped > 0 {
            global.say(&messages.text(&note!(ROWS_SKIPPED, inspected.skipped)));
        }
        if inspected.faulty > 0 {
            global.say(&format!(
                "Records that could not be read in full: {}. The output gives each cause.",
                inspected.faulty
            ));
        }
        Ok(Exit::with_findings(inspected.faulty > 0))
    }
}
