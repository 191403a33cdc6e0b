use super::Result;
use super::shared::terminal;
use crate::exit::Exit;
use crate::patron::job::patrons::query;
use crate::settings::Config;

/// Check a PIN, which is read from standard input
///
/// The exit code is 0 if it is that ID's PIN, and 1 if not.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 verify 29000000000101 < pin.txt")]
pub struct Args {
    /// A system ID, barcode or other ID
    id: String,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let db = config.open()?;
        let pin = terminal::read_pin()?;
        let is_right = query::verify(&db, &self.id, &pin, &config.key_file(), &config.site()?)?;
        config.say(if is_right {
            "The PIN is right."
        } else {
            "The PIN is wrong, or this ID has none."
        });
        Ok(Exit::with_findings(!is_right))
    }
}
