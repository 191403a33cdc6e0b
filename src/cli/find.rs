use super::Result;
use super::shared::{TextOrJson, terminal};
use crate::error::{Error, Refusal};
use crate::exit::Exit;
use crate::patron::job::patrons::search::{self, FoundAnywhere};
use crate::settings::Config;
use crate::text::escape::{json, visible};
use std::io::Write;

/// List patrons by name, e-mail address or ID
///
/// Without --anywhere, it looks only at the start of the name. Letter case, accents and punctuation
/// do not matter.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 find Example, Ada
  file20 find --anywhere ada
  file20 find --anywhere ada@example.org")]
pub struct Args {
    /// The start of the name. With --anywhere, words of the name in any order, an e-mail address or
    /// the start of an ID
    #[arg(required = true)]
    text: Vec<String>,
    /// Search more widely, and show each patron's IDs, bor-status and expiry date, and whether they
    /// can borrow
    #[arg(long)]
    anywhere: bool,
    /// The form of the list
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let text = self.text.join(" ");
        if self.anywhere {
            self.find_anywhere(&text, config)
        } else {
            self.find_by_start(&text, config)
        }
    }

    fn find_by_start(&self, text: &str, config: &Config) -> Result {
        let (found, others) = search::by_start_of_name(&config.open()?, text, &config.site()?)?;
        let hint = (others > 0).then(|| format!("With --anywhere, find would list {others} more."));
        if found.is_empty() {
            let refusal = Refusal::new(format!("no patron's name starts with {text:?}"));
            return Err(Error::NotFound(refusal.details(hint)));
        }
        terminal::print(|out| match self.format {
            TextOrJson::Text => found.iter().try_for_each(|found| {
                writeln!(out, "{:12}  {}", visible(&found.id), visible(&found.name))
            }),
            TextOrJson::Json => writeln!(out, "{}", json(&found)),
        })?;
        if let Some(hint) = hint {
            config.say(&hint);
        }
        Ok(Exit::Done)
    }

    fn find_anywhere(&self, text: &str, config: &Config) -> Result {
        let found =
            search::anywhere(&config.open()?, text, &config.site()?, config.clock().today())?;
        if found.is_empty() {
            let message = format!(
                "no patron has {text:?} in their name, as their e-mail address or as the start of an ID"
            );
            return Err(Error::NotFound(Refusal::new(message)));
        }
        terminal::print(|out| match self.format {
            TextOrJson::Text => terminal::table(&found.iter().map(cells).collect::<Vec<_>>(), out),
            TextOrJson::Json => writeln!(out, "{}", json(&found)),
        })?;
        Ok(Exit::Done)
    }
}

fn cells(found: &FoundAnywhere) -> [String; 5] {
    let status = if found.status.is_empty() {
        "no status".to_owned()
    } else {
        format!("status {}", found.status)
    };
    let expiry = match &found.expiry_date {
        Some(date) => format!("until {date}"),
        None => "no end date".to_owned(),
    };
    [
        found.name.to_string(),
        itertools::join([&found.id].into_iter().chain(&found.ids), ", "),
        status,
        expiry,
        if found.can_borrow { "can borrow" } else { "cannot borrow" }.to_owned(),
    ]
}
