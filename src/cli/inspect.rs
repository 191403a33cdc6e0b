use std::path::PathBuf;

use super::Result;
use crate::error::{Error, Refusal};
use crate::exit::Exit;
use crate::layout::value::ValueConventions;
use crate::message::message;
use crate::patron::job::feeds::follow::{extract, follow};
use crate::patron::job::feeds::inspect::inspect;
use crate::settings::{Config, Group, flag_id, flags};
use crate::text::escape::visible;

/// Show how a feed is read, or convert it to PLIF XML
///
/// Without --id it needs no database, and the exit code is 1 if a record cannot be read. With --id,
/// the exit code is 1 if that person would not be loaded, or with --format xml if the feed lacks them.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 inspect patrons.plif
  file20 inspect patrons.plif --format xml --output patrons.xml
  file20 inspect --source students --id S1412
  file20 inspect patrons.xml --id U100 --format xml --output one-record.xml")]
#[command(args = flags(&[Group::DateOrder, Group::Mapping, Group::Encoding]))]
#[command(mut_arg(flag_id("date-order"), |flag| {
    flag.help("How a mapping's date filter reads a date such as 03/04/2027")
}))]
pub struct Args {
    /// The feed. Give - to read standard input
    #[arg(required_unless_present = "source_name")]
    file: Option<PathBuf>,
    /// Use this source's settings. Without a file, its newest feed is read
    #[arg(long = "source", value_name = "NAME")]
    source_name: Option<String>,
    /// Follow the person with this ID through the feed: their rows, their record, and what a load
    /// would do with it. Nothing is stored. With --format xml, write only their record
    #[arg(long)]
    id: Option<String>,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Form,
    /// Write to this file, which only its owner can read
    #[arg(long, short, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Form {
    /// The values as the file has them, with PINs hidden
    #[default]
    Text,
    /// The same feed as PLIF XML, with its PINs
    Xml,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let (config, path) =
            &config.for_inspection(self.source_name.as_deref(), self.file.as_deref())?;
        let files = config.input_files(std::slice::from_ref(path))?;
        if let Some(id) = &self.id {
            let settings =
                config.load_settings(self.source_name.as_deref().or(config.source_name()))?;
            let mut reserved = settings.reserved_paths.clone();
            reserved.reserve_inputs(&files);
            let mut out = reserved.output(&self.output)?;
            if self.format == Form::Xml {
                let is_found = extract(&config.options.db, &settings, files, id, &mut out)?;
                if !is_found {
                    let refusal =
                        Refusal::new(format!("the feed has no record with the ID {id:?}"));
                    return Err(Error::NotFound(
                        refusal.next_step("Leave out --format to see why"),
                    ));
                }
                out.publish()?;
                return Ok(Exit::with_findings(false));
            }
            out.line(&format!("Feed: {}", visible(&files[0].name())))?;
            let followed = follow(&config.options.db, &settings, files, id)?;
            for paragraph in &followed.paragraphs {
                out.line(&format!("\n{paragraph}"))?;
            }
            out.publish()?;
            return Ok(Exit::with_findings(!followed.is_loaded));
        }
        let messages = config.messages()?;
        let conventions = ValueConventions {
            date_order: config.options.date_order,
            ..ValueConventions::default()
        };
        let feed = config.feed(files, conventions, &config.clock())?;
        let mut out = config.reserved_paths_for(&feed).output(&self.output)?;
        let inspected = inspect(feed, self.format == Form::Xml, &messages, &mut out)?;
        out.publish()?;
        config.warn_of(&inspected.warnings, &messages);
        let rows = &inspected.rows;
        if rows.skipped > 0 {
            config.say(&messages.text(&message!(ROWS_SKIPPED, rows.skipped)));
        }
        if !rows.passed_over.is_empty() {
            config.say(&messages.text(&rows.message()));
        }
        if inspected.faulty > 0 {
            config.say(&format!(
                "Records that could not be read in full: {}. The output gives each cause.",
                inspected.faulty
            ));
        }
        Ok(Exit::with_findings(inspected.faulty > 0))
    }
}
