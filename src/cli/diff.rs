use super::shared::Setting;
use super::shared::{EncodingArgs, Global, TextOrJson, terminal};
use super::{Exit, Result};
use crate::diff::{Comparison, Transcript};
use std::path::PathBuf;
use std::{panic, thread};

/// Compare two reports, patron by patron
///
/// Either may be Aleph's, or ours in text, XML or JSON Lines. The exit code is 0 if they agree, 1 if
/// they differ, and 2 if one cannot be read.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 diff p_file_20_report report.xml
  file20 diff p_file_20_report report.xml --messages error_eng/p_file_20 --strict")]
pub struct Args {
    /// The report to compare with; - is standard input
    legacy: PathBuf,
    /// The new report
    new: PathBuf,
    /// Count the harmless differences too: closing DELETEs, line order, generated IDs, message numbers
    #[arg(long, add = Setting::Value)]
    strict: bool,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let (sources, messages) =
            (EncodingArgs::default().sources(&[self.legacy, self.new])?, global.messages()?);
        let (legacy, new) = thread::scope(|scope| {
            let legacy = scope.spawn(|| Transcript::read(&sources[0], &messages));
            let new = Transcript::read(&sources[1], &messages);
            (legacy.join().unwrap_or_else(|panic| panic::resume_unwind(panic)), new)
        });
        let (legacy, new) = (legacy?, new?);
        let comparison = Comparison::new(&legacy, &new, self.strict);
        terminal::print(|out| match self.format {
            TextOrJson::Text => comparison.write_text(&messages, terminal::has_colour(), out),
            TextOrJson::Json => comparison.write_json(out),
        })?;
        Ok(Exit::with_findings(comparison.differing() > 0))
    }
}
