use super::Result;
use crate::catalog::index::{self, IndexRun, Waiting};
use crate::exit::Exit;
use crate::output::Output;
use crate::settings::{Config, Group, flags};
use crate::text::escape::visible;

/// Index catalogue records, and search the index
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Index the records in the queues Z07 and Z07A, as Aleph's UE_01 does
    #[command(after_help = "Example:\n  file20 index run")]
    #[command(args = flags(&[Group::Index]))]
    Run {
        /// Stop after this many records of Z07, and leave Z07A as it is
        #[arg(long, value_name = "N")]
        limit: Option<u64>,
    },
    /// List the queued records, in the order that they will run
    #[command(after_help = "Example:\n  file20 index status | head")]
    Status,
    /// List the records that have all the words, in their own fields or their items' locations
    ///
    /// The exit code is 1 if there are none.
    #[command(after_help = "\
Examples:
  file20 index search QA76.73
  file20 index search 'catalog*' --base LAW")]
    Search {
        /// The words to look for. A * at the end of a word stands for any ending
        #[arg(required = true)]
        words: Vec<String>,
        /// List only the records of this logical base
        #[arg(long, value_name = "NAME")]
        base: Option<String>,
    },
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let db = config.open()?;
        match self.command {
            Command::Run { limit } => {
                let [z07, z07a] = index::run(
                    &db,
                    &IndexRun {
                        limit,
                        accumulative_word: config.options.accumulative_word,
                        bases: &config.file.bases,
                        clock: &config.clock(),
                    },
                )?;
                config.say(&format!("Records indexed: {z07} from Z07, {z07a} from Z07A."));
            }
            Command::Status => {
                let mut out = Output::stdout()?;
                let mut in_z07 = 0;
                let mut in_z07a = 0;
                index::each_waiting(&db, |Waiting { queue, sequence, library, number }| {
                    if queue == "z07" {
                        in_z07 += 1;
                    } else {
                        in_z07a += 1;
                    }
                    Ok(out.line(&visible(&format!("{queue:4}  {sequence}  {library} {number}")))?)
                })?;
                out.publish()?;
                config.say(&format!("Records waiting: {in_z07} in Z07, {in_z07a} in Z07A."));
            }
            Command::Search { words, base } => {
                let mut out = Output::stdout()?;
                let hits = index::search(
                    &db,
                    &words.join(" "),
                    base.as_deref(),
                    &config.file.bases,
                    |number, title| {
                        Ok(out.line(format!("{number}  {}", visible(title)).trim_end())?)
                    },
                )?;
                out.publish()?;
                config.say(&format!("Records found: {hits}."));
                return Ok(Exit::with_findings(hits == 0));
            }
        }
        Ok(Exit::Done)
    }
}
