use super::shared::Setting;
use super::shared::{Global, terminal};
use super::{Exit, Result};
use crate::catalog::index::{self, IndexRun, Waiting};
use crate::text::escape::visible;

/// Work off the indexing queues (Z07, Z07A), and search the index
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Index the queued records, as UE_01 does: Z07, and then Z07A
    #[command(after_help = "Example:\n  file20 index run")]
    Run {
        /// Stop after this many records of Z07, and leave Z07A as it is
        #[arg(long, value_name = "N")]
        limit: Option<u64>,
        /// Index words at the Z07A stage, not at once
        #[arg(long, add = Setting::Value)]
        accumulative_word: bool,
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
        /// The words; a closing * stands for any ending
        #[arg(required = true)]
        words: Vec<String>,
        /// Only the records of this logical base
        #[arg(long, value_name = "NAME")]
        base: Option<String>,
    },
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let db = global.open()?;
        match self.command {
            Command::Run { limit, accumulative_word } => {
                let [z07, z07a] = index::run(
                    &db,
                    &IndexRun {
                        limit,
                        accumulative_word,
                        bases: &global.settings.bases,
                        clock: &global.clock(),
                    },
                )?;
                global.say(&format!("Records indexed: {z07} from Z07, {z07a} from Z07A."));
            }
            Command::Status => {
                let (mut out, mut counts) = (terminal::stdout()?, [0, 0]);
                index::each_waiting(&db, |Waiting { queue, sequence, library, number }| {
                    counts[usize::from(queue != "z07")] += 1;
                    Ok(out.line(&visible(&format!("{queue:4}  {sequence}  {library} {number}")))?)
                })?;
                out.publish()?;
                global
                    .say(&format!("Records waiting: {} in Z07, {} in Z07A.", counts[0], counts[1]));
            }
            Command::Search { words, base } => {
                let mut out = terminal::stdout()?;
                let hits = index::search(
                    &db,
                    &words.join(" "),
                    base.as_deref(),
                    &global.settings.bases,
                    |number, title| {
                        Ok(out.line(format!("{number}  {}", visible(title)).trim_end())?)
                    },
                )?;
                out.publish()?;
                global.say(&format!("Records found: {hits}."));
                return Ok(Exit::with_findings(hits == 0));
            }
        }
        Ok(Exit::Done)
    }
}
