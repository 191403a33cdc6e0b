use super::shared::{EncodingArgs, Global};
use super::{Exit, Result};
use crate::patron::job::inspect::inspect;
use std::path::PathBuf;

/// Show a feed segment by segment, or convert it to PLIF XML
///
/// It needs no database. The exit code is 1 if a record cannot be read.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  file20 inspect patrons.plif\n  file20 inspect patrons.plif --format xml --output patrons.xml"
)]
pub struct Args {
    /// The feed; - is standard input
    file: PathBuf,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Form,
    /// Write to this file, which only its owner can read
    #[arg(long, short, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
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
        let mut out = global.paths(&sources).output(&self.output)?;
        let inspected = inspect(sources, self.format == Form::Xml, &messages, &mut out)?;
        out.publish()?;
        global.warn_of(&inspected.warnings, &messages);
        if inspected.faulty > 0 {
            global.say(&format!(
                "Records that could not be read in full: {}. The output gives each cause.",
                inspected.faulty
            ));
        }
        Ok(Exit::with_findings(inspected.faulty > 0))
    }
}
