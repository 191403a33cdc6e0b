use super::Result;
use super::shared::terminal;
use crate::exit::Exit;
use crate::server::{Op, serve};
use crate::settings::{Config, Group, flags};
use std::io::{self, Write};

/// Let other programs check PINs and update patrons, as Aleph's X-Server does
///
/// It answers the operations bor-auth, bor-info, bor-by-key and update-bor. Nobody may call it
/// until you give --allow, or add a client to the settings. It writes a line for each request to
/// standard error. SIGHUP makes it read the settings and password files again. SIGTERM ends it
/// after the current requests.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 serve --allow bor-auth,bor-info")]
#[command(args = flags(&[Group::Server, Group::Rules, Group::Markers, Group::DateOrder, Group::Encoding]))]
pub struct Args {
    /// Let any program on this machine use these operations
    #[arg(long, value_enum, value_name = "OPS", value_delimiter = ',', ignore_case = true)]
    allow: Vec<Op>,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        let server = config.server(&self.allow)?;
        let has_clients = !server.config.clients.is_empty();
        let reread = || config.reread()?.server(&self.allow);
        let log: Box<dyn Write + Send> =
            if config.options.quiet { Box::new(io::sink()) } else { Box::new(io::stderr()) };
        serve(server, reread, log, |address| {
            terminal::say(&format!("Listening on http://{address}/X"));
            if !has_clients {
                config.warn([
                    "nobody may call. Give --allow, or set up [[server.clients]]".to_owned()
                ]);
            }
        })?;
        Ok(Exit::Done)
    }
}
