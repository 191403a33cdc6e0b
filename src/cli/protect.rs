use super::shared::Global;
use super::{Exit, Result};
use crate::patron::job::protect::protect;

/// Protect parts of a patron from feeds
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 protect U100 A E    Feeds no longer change this patron's addresses or e-mail
  file20 protect U100        Clear the codes")]
pub struct Args {
    /// A system ID, barcode or other ID
    id: String,
    /// A addresses, B bor-status, D expiry-date, E e-mail, 1 everything. They replace the stored codes
    #[arg(value_name = "CODE")]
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
        let state = if done.codes.is_empty() {
            "is not protected".to_owned()
        } else {
            format!("is protected by {}", done.codes)
        };
        global.say(&format!("{} {state}. Stored as run {}.", done.id, done.run));
        Ok(Exit::Done)
    }
}
