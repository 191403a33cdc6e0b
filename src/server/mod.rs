//! The X-Server's patron services over HTTP. It calls jobs, and holds no patron rule and no SQL.

mod access;
mod config;
mod connections;
mod http;
mod log;
mod origin;
mod params;
mod reply;
mod services;
mod throttle;
mod writer;

pub use config::{Client, Config, Op};

use crate::clock::Clock;
use crate::db::Served;
use crate::error::Error;
use crate::input::Charset;
use crate::message::Messages;
use crate::patron::job::update::Updater;
use crate::patron::store::Keyring;
use crate::patron::translation::Translation;
use crate::site::Site;
use crate::text::Value;
use access::Access;
use log::Log;
use services::Services;
use std::io::Write;
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;
use writer::Writer;

/// Each has a connection to the database, with a cache of its own.
const MOST_THREADS: usize = 4;

pub struct Server {
    pub listen: String,
    pub config: Config,
    pub db: PathBuf,
    pub site: Site,
    /// Whose z305 row is meant, where a request does not say.
    pub library: Option<Value>,
    /// A fixed one.
    pub clock: Option<Clock>,
    pub charset: Option<Charset>,
    pub messages: Messages,
    pub translation: Translation,
    pub updater: Updater,
}

/// Serves until it is told to stop, and calls `ready` once requests can come.
pub fn serve(
    server: Server,
    log: impl Write + Send + 'static,
    ready: impl FnOnce(SocketAddr),
) -> Result<(), Error> {
    let Server {
        listen,
        config,
        db,
        site,
        library,
        clock,
        charset,
        messages,
        translation,
        updater,
    } = server;
    let failed = |error| {
        Error::refused(format!(
            "cannot listen on {listen}: {error}. Give another address with --listen"
        ))
    };
    let (messages, translation) = (Arc::new(messages), Arc::new(translation));
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
    let db = Arc::new(Served::open(&db)?);
    let keyring = Keyring::new(updater.key_file.clone(), db.read(|db| updater.sealer(db))?);
    let access = Access::new(config.clients)?;
    let listener = TcpListener::bind(&listen).map_err(failed)?;

    let writing = writer::Setup {
        db: db.clone(),
        updater,
        charset,
        clock: clock.clone(),
        messages: messages.clone(),
        translation: translation.clone(),
    };
    let (writer, writing) = Writer::start(writing);
    let (log, logging) = Log::start(log);
    let services = Services {
        db,
        site,
        library,
        clock,
        keyring,
        messages,
        translation,
        access,
        pins: Default::default(),
        writer,
        log,
    };
    let router = http::router(services, config.trusted_proxies);
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build();
    runtime
        .and_then(|runtime| runtime.block_on(connections::accept(listener, router, ready)))
        .map_err(failed)?;
    // With the runtime went the last senders, so both threads now come to an end.
    let _ = writing.join();
    logging.finish();
    Ok(())
}
