//! The X-Server's patron services over HTTP. It calls jobs, and holds no patron rule and no SQL.

mod access;
mod config;
mod connections;
mod http;
mod log;
mod origin;
mod params;
mod peer;
mod reply;
mod services;
mod setup;
mod throttle;
mod writer;

pub use config::{Client, Config, Op};
pub use setup::Server;

use crate::db::Served;
use crate::error::Error;
use crate::patron::store::Keyring;
use log::Log;
use services::Services;
use setup::Setup;
use std::io::Write;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use writer::Writer;

/// Each has a connection to the database, with a cache of its own.
const MOST_THREADS: usize = 4;

/// Serves until it is told to stop. It calls `ready` once requests can come, and `reread` on SIGHUP.
pub fn serve(
    server: Server,
    reread: impl Fn() -> Result<Server, Error>,
    log: impl Write + Send + 'static,
    ready: impl FnOnce(SocketAddr),
) -> Result<(), Error> {
    let footing = server.footing();
    let (listen, path, key_file) = &footing;
    let failed = |error| {
        Error::refused(format!(
            "cannot listen on {listen}: {error}. Give another address with --listen"
        ))
    };
    let db = Arc::new(Served::open(path)?);
    let keyring = Keyring::new(key_file.clone(), db.read(|db| server.updater.sealer(db))?);
    let setup = Arc::new(Setup::new(server)?).into();
    let listener = TcpListener::bind(listen).map_err(failed)?;
    let ((writer, writing), (log, logging)) = (Writer::start(db.clone()), Log::start(log));
    let services = Arc::new(Services { db, setup, keyring, pins: Default::default(), writer, log });

    let router = http::Router::new(services.clone());
    let footing = &footing;
    let reload = move || {
        let setup = reread().and_then(|server| match server.footing() == *footing {
            true => Setup::new(server),
            false => Err(Error::refused("listen, db and key-file change only with a restart")),
        });
        services.reload(setup.map_err(|error| error.about(path).join(" ")));
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build();
    runtime
        .and_then(|runtime| runtime.block_on(connections::accept(listener, router, reload, ready)))
        .map_err(failed)?;
    // With the runtime went the last senders, so both threads now come to an end.
    let _ = writing.join();
    logging.finish();
    Ok(())
}
