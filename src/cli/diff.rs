use super::Result;
use super::shared::{TextOrJson, terminal};
use crate::diff::{Comparison, ParsedReport};
use crate::exit::Exit;
use crate::input::InputFile;
use crate::settings::Config;
use crate::settings::Group;
use crate::settings::{check_standard_input, flags};
use std::path::PathBuf;
use std::{panic, thread};

/// Compare two reports, patron by patron
///
/// Each report may be Aleph's, or file20's in text, XML or JSON Lines. The exit code is 0 if they
/// agree, 1 if they differ, and 2 if one cannot be read.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 diff p_file_20_report report.xml
  file20 diff p_file_20_report report.xml --messages error_eng/p_file_20 --strict")]
#[command(args = flags(&[Group::Diff]))]
pub struct Args {
    /// The old report, which is usually Aleph's. Give - to read standard input
    legacy: PathBuf,
    /// The new report
    new: PathBuf,

    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let paths = [self.legacy, self.new];
        check_standard_input(&paths)?;
        let sources = InputFile::all(&paths, None);
        let messages = config.messages()?;
        let (legacy, new) = thread::scope(|scope| {
            let legacy = scope.spawn(|| ParsedReport::read(&sources[0], &messages));
            let new = ParsedReport::read(&sources[1], &messages);
            (legacy.join().unwrap_or_else(|panic| panic::resume_unwind(panic)), new)
        });
        let legacy = legacy?;
        let new = new?;
        let comparison = Comparison::new(&legacy, &new, config.options.strict);
        terminal::print(|out| match self.format {
            TextOrJson::Text => comparison.write_text(&messages, terminal::has_colour(), out),
            TextOrJson::Json => comparison.write_json(out),
        })?;
        Ok(Exit::with_findings(comparison.differing() > 0))
    }
}
