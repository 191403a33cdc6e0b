//! This module runs the one thread that applies updates, in the order in which they arrive.

use super::config::Client;
use super::params::XML;
use super::setup::Setup;
use crate::db::{DbError, ServerDb};
use crate::error::Error;
use crate::patron::job::systems::update::{Update, Updated};
use crate::patron::read::one_record;
use crate::run_mode::RunMode;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use tokio::sync::oneshot;

/// The longest time that an update waits for a load to finish.
const TIMEOUT: Duration = Duration::from_secs(30);
/// The greatest number of waiting updates. It is below the number of connections, so that readers
/// can still connect.
const MAX_WAITING: usize = 400;
/// After updates have taken this long, the writer pauses for `GAP`, so that a load can take the
/// lock.
const STRETCH: Duration = Duration::from_millis(40);
const GAP: Duration = Duration::from_millis(4);
/// After this long without an update, the writer empties the log and checks whether the file was
/// replaced.
const IDLE: Duration = Duration::from_millis(100);

/// One update, as the client sent it.
pub struct Request {
    pub xml: Vec<u8>,
    pub setup: Arc<Setup>,
    pub client: Arc<Client>,
    pub mode: RunMode,
}

/// A waiting update, with the channel for its answer.
struct Job {
    request: Request,
    deadline: Instant,
    answer: oneshot::Sender<Result<Updated, Error>>,
}

/// The handle through which updates are sent to the writer thread.
pub struct Writer(SyncSender<Job>);

impl Writer {
    pub fn start(db: Arc<ServerDb>) -> (Self, JoinHandle<()>) {
        let (sender, jobs) = sync_channel(MAX_WAITING);
        (Self(sender), thread::spawn(move || work(&db, &jobs)))
    }

    /// Applies an update, and returns once the change is on the disk.
    pub async fn update(&self, request: Request) -> Result<Updated, Error> {
        let (answer, answered) = oneshot::channel();
        let job = Job { request, deadline: Instant::now() + TIMEOUT, answer };
        self.0.try_send(job).map_err(|_| DbError::Locked)?;
        answered.await.unwrap_or(Err(DbError::Locked.into()))
    }
}

fn work(db: &ServerDb, jobs: &Receiver<Job>) {
    let mut busy = Duration::ZERO;
    loop {
        match jobs.recv_timeout(IDLE) {
            Ok(Job { request, deadline, answer }) => {
                let started = Instant::now();
                let _ = answer.send(update(db, request, deadline));
                busy += started.elapsed();
            }
            Err(RecvTimeoutError::Timeout) => db.trim_log(true),
            Err(RecvTimeoutError::Disconnected) => return,
        }
        if busy >= STRETCH {
            db.trim_log(false);
            thread::sleep(GAP);
            busy = Duration::ZERO;
        }
    }
}

fn update(db: &ServerDb, request: Request, deadline: Instant) -> Result<Updated, Error> {
    let Request { xml, setup, client, mode } = request;
    let mut record = Some(one_record(&XML.replace('-', "_"), xml, setup.charset)?);
    let mut updater = setup.updater.lock().unwrap_or_else(PoisonError::into_inner);
    updater.rules.keep.clone_from(client.keep.as_ref().map_or(&setup.keep, |own| &own.fields));
    updater.rules.extend_only = client.extend_only.unwrap_or(setup.extend_only);
    while Instant::now() < deadline {
        // Each attempt takes the connection again, so that the file can be replaced between two
        // attempts.
        let tried = db.write(|db| {
            updater.rules.clock = setup.clock();
            let run = updater.begin(db, mode)?;
            let record = record.take().ok_or(DbError::Locked)?;
            let update = Update { record, client: &client.name, permissions: client.permissions() };
            updater.apply(run, update, &setup.translation, &setup.messages)
        });
        if record.is_none() || !matches!(tried, Err(Error::Db(DbError::Locked))) {
            return tried;
        }
    }
    Err(DbError::Locked.into())
}
