use super::shared::Global;
use super::{Exit, Result};
use crate::patron::job::protect::protect;

/// Protect parts of a patron from feeds
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 protect U100 A E          Feeds no longer change this patron's addresses or e-mail
  file20 protect U100 z303-name    Or their name
  file20 protect U100 z304         Or their addresses, and add none
  file20 protect U100              Clear all protection")]
pub struct Args {
    /// A system ID, barcode or other ID
    id: String,
    /// A addresses, B bor-status, D expiry-date, E e-mail, 1 everything; or a field or table. They replace all that is stored
    #[arg(value_name = "WHAT")]
    codes: Vec<String>,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let done = protect(
            &global.open()?,
            &self.id,
            &self.codes.join(" "),
            &global.site()?,
            &global.clock(),
        )?;
        let state = if done.protections.is_empty() {
            "is not protected".to_owned()
        } else {
            format!("is protected by {}", done.protections)
        };
        global.say(&format!("{} {state}. Stored as run {}.", done.id, done.run));
        Ok(Exit::Done)
    }
}
