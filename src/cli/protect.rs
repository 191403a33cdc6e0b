use super::Result;
use super::shared::terminal;
use crate::exit::Exit;
use crate::layout::Row;
use crate::patron::job::patrons::protect::{protect, protected_patrons};
use crate::patron::words;
use crate::settings::Config;
use itertools::Itertools;

/// Protect parts of a patron from feeds, or list who is protected
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 protect                         List the protected patrons
  file20 protect U100 A E                Feeds no longer change this patron's addresses or e-mail
  file20 protect U100 --add z303-name    Nor do they change the name
  file20 protect U100 z304               Feeds change no address and add none. The rest is lifted
  file20 protect U100                    Lift all protection")]
pub struct Args {
    /// A system ID, barcode or other ID. Without one, the protected patrons are listed
    id: Option<String>,
    /// What to protect: a field, a table, or one of the codes A (addresses), B (bor-status), D
    /// (expiry-date), E (e-mail) and 1 (everything). This replaces the patron's present protection,
    /// unless you give --add
    #[arg(value_name = "WHAT")]
    codes: Vec<String>,
    /// Keep the protection that the patron has, and add to it
    #[arg(long, requires = "codes")]
    add: bool,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let Some(id) = &self.id else { return list(config) };
        let done = protect(
            &config.open()?,
            id,
            &self.codes.join(" "),
            self.add,
            &config.site()?,
            &config.clock(),
        )?;
        let state = if done.protections.is_empty() {
            "is not protected".to_owned()
        } else {
            format!("is protected by {}", done.protections)
        };
        config.say(&format!("{} {state}. Stored as run {}.", done.id, done.run));
        if !done.lifted.is_empty() {
            let advice =
                if self.codes.is_empty() { "" } else { " To keep what was protected, use --add." };
            config.say(&format!("No longer protected: {}.{advice}", explained(&done.lifted)));
        }
        Ok(Exit::Done)
    }
}

fn list(config: &Config) -> Result {
    let mut rows = Vec::new();
    for patron in protected_patrons(&config.open()?, &config.site()?)? {
        let id = patron.person().map_or("", Row::owner).to_owned();
        let ids = [id].into_iter().chain(words::other_ids(&patron)).join(", ");
        rows.push([patron.name().to_owned(), ids, explained(&words::protections(&patron))]);
    }
    terminal::print(|out| terminal::table(&rows, out))?;
    config.say(&format!("Protected patrons: {}.", rows.len()));
    Ok(Exit::Done)
}

/// Lists protections in words, each followed by its code, as in `addresses (A)`.
fn explained(protections: &[String]) -> String {
    protections.iter().map(|name| format!("{} ({name})", words::protection(name))).join(", ")
}
