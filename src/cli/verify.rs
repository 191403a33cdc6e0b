use super::shared::Global;
use super::{Exit, Result};
use crate::error::Error;
use crate::patron::job::query;
use std::io::{self, BufRead, IsTerminal, Read};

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
    pub fn run(self, global: &Global) -> Result {
        let db = global.open()?;
        let pin = read_pin().map_err(|error| {
            Error::refused(format!("cannot read the PIN from standard input: {error}"))
        })?;
        let is_right = query::verify(&db, &self.id, &pin, &global.key_file(), &global.site()?)?;
        global.say(if is_right {
            "The PIN is right."
        } else {
            "The PIN is wrong, or this ID has none."
        });
        Ok(Exit::with_findings(!is_right))
    }
}

/// A PIN that is typed is not shown.
fn read_pin() -> io::Result<String> {
    let terminal = console::Term::stderr();
    if io::stdin().is_terminal() && terminal.is_term() {
        terminal.write_str("PIN: ")?;
        return terminal.read_secure_line();
    }
    let mut line = Vec::new();
    io::stdin().lock().take(4096).read_until(b'\n', &mut line)?;
    Ok(String::from_utf8_lossy(&line).into_owned())
}
