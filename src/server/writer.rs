//! The one thread that makes the updates, in the order that they come.

use super::config::Client;
use super::params::XML;
use super::setup::Setup;
use crate::db::{DbError, Served};
use crate::error::Error;
use crate::patron::job::update::{Update, Updated};
use crate::patron::read::one_record;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use tokio::sync::oneshot;

/// How long an update waits for a load.
const PATIENCE: Duration = Duration::from_secs(30);
/// Fewer than there may be connections, so that waiting updates never shut readers out.
const MOST_WAITING: usize = 400;
/// After each such stretch of updates, the lock is left alone long enough for a load to take it.
const STRETCH: Duration = Duration::from_millis(40);
const GAP: Duration = Duration::from_millis(4);
/// After this long without an update the log is emptied, and the file looked at.
const IDLE: Duration = Duration::from_millis(100);

pub struct Request {
    pub xml: Vec<u8>,
    pub setup: Arc<Setup>,
    pub client: Arc<Client>,
    pub is_dry: bool,
}

struct Job {
    request: Request,
    deadline: Instant,
    answer: oneshot::Sender<Result<Updated, Error>>,
}

pub struct Writer(SyncSender<Job>);

impl Writer {
    pub fn start(db: Arc<Served>) -> (Self, JoinHandle<()>) {
        let (sender, jobs) = sync_channel(MOST_WAITING);
        (Self(sender), thread::spawn(move || work(&db, &jobs)))
    }

    /// Answers once the change is on the disk.
    pub async fn update(&self, request: Request) -> Result<Updated, Error> {
        let (answer, answered) = oneshot::channel();
        let job = Job { request, deadline: Instant::now() + PATIENCE, answer };
        self.0.try_send(job).map_err(|_| DbError::Locked)?;
        answered.await.unwrap_or(Err(DbError::Locked.into()))
    }
}

fn work(db: &Served, jobs: &Receiver<Job>) {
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

fn update(db: &Served, request: Request, deadline: Instant) -> Result<Updated, Error> {
    let Request { xml, setup, client, is_dry } = request;
    let mut record = Some(one_record(&XML.replace('-', "_"), xml, setup.charset)?);
    let mut updater = setup.updater.lock().unwrap_or_else(PoisonError::into_inner);
    updater.rules.keep.clone_from(client.keep.as_ref().map_or(&setup.keep, |own| &own.fields));
    updater.rules.extend_only = client.extend_only.unwrap_or(setup.extend_only);
    while Instant::now() < deadline {
        // Each try is by itself, so that the file can be replaced between two.
        let tried = db.write(|db| {
            let transaction = db.write()?;
            let record = record.take().ok_or(DbError::Locked)?;
            updater.rules.clock = setup.clock();
            let update = Update { record, client: &client.name, reach: client.reach(), is_dry };
            updater.apply(transaction, update, &setup.translation, &setup.messages)
        });
        if record.is_none() || !matches!(tried, Err(Error::Db(DbError::Locked))) {
            return tried;
        }
    }
    Err(DbError::Locked.into())
}
