use super::shared::{EncodingArgs, Global, RuleArgs, Setting, ValueArgs, terminal};
use super::{Cli, Command, Exit, Result, parsing};
use crate::error::Error;
use crate::patron::job::update::Updater;
use crate::patron::plan::{IdReplace, Rules, Speaker};
use crate::patron::translation::{Translation, formatted};
use crate::server::{Client, Op, Server, serve};
use std::io::{self, Write};

/// Answer bor-auth, bor-info, bor-by-key and update-bor, as Aleph's X-Server does
///
/// Nobody may call until --allow or a client in the settings says so. A line for each request goes
/// to standard error. SIGHUP rereads the settings and password files. SIGTERM ends it once the
/// requests in hand are answered.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  file20 serve --allow bor-auth,bor-info")]
pub struct Args {
    /// The address and port; port 0 picks a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8991", add = Setting::Value)]
    listen: String,
    /// Let any program on this machine use these ops
    #[arg(long, value_enum, value_name = "OPS", value_delimiter = ',', ignore_case = true)]
    allow: Vec<Op>,
    /// How replies show dates
    #[arg(long, value_name = "FORMAT", default_value = "%d/%m/%Y", value_parser = date_format, add = Setting::Value)]
    date_format: String,
    /// Show bor-status and bor-type by their names in pc_tab_exp_field_extended.eng
    #[arg(long, add = Setting::Value)]
    translate_status: bool,
    #[command(flatten)]
    rules: RuleArgs,
    #[command(flatten)]
    values: ValueArgs,
    #[command(flatten)]
    encoding: EncodingArgs,
}

fn date_format(format: &str) -> std::result::Result<String, &'static str> {
    let shown = formatted(jiff::civil::date(2001, 2, 3), format);
    shown
        .filter(|shown| shown != format)
        .map(|_| format.to_owned())
        .ok_or("expected a format such as %d/%m/%Y")
}

impl Args {
    fn server(self, global: &Global) -> Result<Server> {
        let mut config = global.settings.server.clone();
        config.clients.extend((!self.allow.is_empty()).then(|| Client::local(self.allow)));
        let mut rules = Rules { speaker: Speaker::Client, ..self.rules.rules(global)? };
        if !global.is_given("id-replace") {
            // A client adds an ID with action I, and does not mean it as the patron's whole list.
            rules.id_replace = IdReplace::Type;
        }
        let updater =
            Updater { rules, spelling: self.values.spelling()?, key_file: global.key_file() };
        Ok(Server {
            listen: self.listen,
            config,
            db: global.db.clone(),

            library: global.library.as_deref().map(Into::into),
            clock: global.now.clone(),
            charset: self.encoding.encoding,
            messages: global.messages()?,
            translation: Translation::read(
                global.tab_dir.as_deref(),
                self.date_format,
                self.translate_status,
            )?,
            updater,
        })
    }

    pub fn run(self, global: &Global) -> Result {
        let server = self.server(global)?;
        let has_clients = !server.config.clients.is_empty();
        let reread = || match parsing::parse()? {
            Cli { command: Command::Serve(args), global: new }
                if new.config.is_some() || global.config.is_none() =>
            {
                args.server(&new)
            }
            _ => Err(Error::refused("the settings file is gone")),
        };
        let log: Box<dyn Write + Send> =
            if global.quiet { Box::new(io::sink()) } else { Box::new(io::stderr()) };
        serve(server, reread, log, |address| {
            terminal::say(&format!("Listening on http://{address}/X"));
            global.warn(
                (!has_clients).then(|| {
                    "nobody may call. Give --allow, or set up [[server.clients]]".to_owned()
                }),
            );
        })?;
        Ok(Exit::Done)
    }
}
