use super::shared::{Global, TextOrJson, terminal};
use super::{Exit, Result};
use crate::error::Error;
use crate::patron::job::query;
use crate::text::escape::{json, visible};
use std::io::Write;

/// List patrons by the start of their name
///
/// Letter case, accents and punctuation do not matter.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  file20 find exam\n  file20 find Example, Ada")]
pub struct Args {
    /// The start of the name
    #[arg(required = true)]
    text: Vec<String>,
    /// The form of the list
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let text = self.text.join(" ");
        let found = query::find(&global.open()?, &text, &global.site()?)?;
        if found.is_empty() {
            return Err(Error::NotFound(format!("no patron's name starts with {text:?}")));
        }
        terminal::print(|out| match self.format {
            TextOrJson::Text => found.iter().try_for_each(|found| {
                writeln!(out, "{:12}  {}", visible(&found.id), visible(&found.name))
            }),
            TextOrJson::Json => writeln!(out, "{}", json(&found)),
        })?;
        Ok(Exit::Done)
    }
}
