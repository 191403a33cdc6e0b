use super::Result;
use super::shared::parallel::ParallelArgs;
use super::shared::terminal;
use crate::diff::{Comparison, ParsedReport};
use crate::input::InputFile;
use crate::parallel::Sources;
use crate::settings::{Config, Group, check_standard_input, flags};
use crate::text::escape::visible;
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
  file20 diff p_file_20_report report.xml --messages error_eng/p_file_20 --strict
  file20 diff p_file_20_report report.xml --accept accept.toml --log nights.jsonl --brief")]
#[command(args = flags(&[Group::Diff, Group::Parallel]))]
pub struct Args {
    /// The old report, which is usually Aleph's. Give - to read standard input
    legacy: PathBuf,
    /// The new report
    new: PathBuf,

    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Form,
    #[command(flatten)]
    parallel: ParallelArgs,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Form {
    /// A count for each kind of difference, and then the lines of each patron who differs
    #[default]
    Text,
    /// One JSON object with the counts, the causes and each patron who differs
    Json,
    /// A web page with the verdict, the nights of the log, and each cause
    Html,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let paths = [self.legacy, self.new];
        check_standard_input(&[&paths, config.options.accept.as_slice()].concat())?;
        let sources = InputFile::all(&paths, None);
        let messages = config.messages()?;
        let (accept, mut outputs) = self.parallel.open(config.reserved_paths(&sources), config)?;
        let (legacy, new) = thread::scope(|scope| {
            let legacy = scope.spawn(|| ParsedReport::read(&sources[0], &messages));
            let new = ParsedReport::read(&sources[1], &messages);
            (legacy.join().unwrap_or_else(|panic| panic::resume_unwind(panic)), new)
        });
        let legacy = legacy?;
        let new = new?;
        let comparison =
            Comparison::new([&legacy, &new], config.options.strict, &accept, &messages);
        let tonight = comparison.tonight();
        let in_colour = self.parallel.is_to_stdout() && terminal::has_colour();
        match self.format {
            Form::Text if self.parallel.brief => outputs.out.push(&tonight.brief(&messages))?,
            Form::Text => outputs.out.write(|out| comparison.write_text(in_colour, out))?,
            Form::Json => {
                outputs.out.write(|out| comparison.write_json(self.parallel.brief, out))?
            }
            Form::Html => {}
        }
        let files = ["The legacy report", "The new report"].iter().zip(&sources);
        let files = files.map(|(role, file)| format!("{role} was {}.", visible(&file.name())));
        let sources = Sources { files: files.collect(), warnings: Vec::new() };
        outputs.finish(&tonight, (self.format == Form::Html).then_some(&sources))
    }
}
