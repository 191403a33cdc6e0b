use super::Result;
use super::shared::terminal;
use crate::exit::Exit;
use crate::server::{Op, serve};
use crate::settings::{Config, Group, flags};
use std::io::{self, Write};

/// Answer bor-auth, bor-info, bor-by-key and update-bor, as Aleph's X-Server does
///
/// Nobody may call until --allow or a client in the settings says so. A line for each request goes
/// to standard error. SIGHUP rereads the settings and password files. SIGTERM ends it once the
/// requests in hand are answered.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 serve --allow bor-auth,bor-info")]
#[command(args = flags(&[Group::Server, Group::Rules, Group::Markers, Group::DateOrder, Group::Encoding]))]
pub struct Args {
    /// Let any program on this machine use these ops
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
