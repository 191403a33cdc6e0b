//! This module is `file20 serve`, which answers the patron requests of Aleph's X-Server over HTTP.
//! It calls jobs in `patron/`, and has no rules about patrons and no SQL of its own.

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

use std::io::Write;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

pub use config::{Client, Op, ServerSettings};
use log::Log;
use services::Services;
pub use setup::Server;
use setup::Setup;
use writer::Writer;

use crate::db::{DbError, ServerDb};
use crate::error::{Error, Refusal};
use crate::patron::store::Keyring;

/// The greatest number of threads that answer requests. Each has its own connection and cache.
const MAX_THREADS: usize = 4;

/// Serves requests until the process is told to stop. It calls `ready` once it is listening, and
/// `reread` on each SIGHUP.
pub fn serve(
    server: Server,
    reread: impl Fn() -> Result<Server, Error>,
    log: impl Write + Send + 'static,
    ready: impl FnOnce(SocketAddr),
) -> Result<(), Error> {
    let at_start = server.restart_only_settings();
    let setup::RestartOnlySettings { listen, db: path, key_file } = &at_start;
    let failed = |error| {
        Error::refused(
            format!("cannot listen on {listen}: {error}"),
            "Give another address with --listen",
        )
    };
    let db = Arc::new(ServerDb::open(path)?);
    let keyring = Keyring::new(key_file.clone(), db.read(|db| server.updater.cipher(db))?);
    let setup = Arc::new(Setup::new(server)?).into();
    let listener = TcpListener::bind(listen).map_err(failed)?;
    let ((writer, writing), (log, logging)) = (Writer::start(db.clone()), Log::start(log));
    let outdated = until_outdated(db.clone());
    let services = Arc::new(Services { db, setup, keyring, pins: Default::default(), writer, log });

    let router = http::Router::new(services.clone());
    let at_start = &at_start;
    let reload = move || {
        let setup = reread().and_then(|server| {
            if server.restart_only_settings() != *at_start {
                return Err(
                    Refusal::new("listen, db and key-file change only with a restart").into()
                );
            }
            Setup::new(server)
        });
        services.reload(setup.map_err(|error| error.one_line(path)));
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build();
    let serving = async {
        tokio::select! {
            stopped = connections::accept(listener, router, reload, ready) => stopped.map_err(failed),
            error = outdated => Err(error.into()),
        }
    };
    let result = runtime.map_err(failed)?.block_on(serving);
    // Dropping the runtime has dropped the last senders, so both threads now end.
    let _ = writing.join();
    logging.finish();
    result
}

/// Ends when a newer file20 has migrated the database. The server then exits, so that its service
/// manager starts the newer program.
async fn until_outdated(db: Arc<ServerDb>) -> DbError {
    loop {
        tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        let db = db.clone();
        let looked = tokio::task::spawn_blocking(move || db.read(|db| db.read().map(drop))).await;
        if let Ok(Err(error @ DbError::Newer(_))) = looked {
            return error;
        }
    }
}
