//! The one thread that makes the updates, in the order that they come.

use super::params::XML;
use crate::clock::Clock;
use crate::db::{DbError, Served};
use crate::error::Error;
use crate::input::Charset;
use crate::message::Messages;
use crate::patron::job::update::{Update, Updated, Updater};
use crate::patron::read::one_record;
use crate::patron::translation::Translation;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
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

pub struct Setup {
    pub db: Arc<Served>,
    pub updater: Updater,
    pub charset: Option<Charset>,
    pub clock: Option<Clock>,
    pub messages: Arc<Messages>,
    pub translation: Arc<Translation>,
}

struct Job {
    xml: Vec<u8>,
    client: String,
    is_dry: bool,
    deadline: Instant,
    answer: oneshot::Sender<Result<Updated, Error>>,
}

pub struct Writer(SyncSender<Job>);

impl Writer {
    pub fn start(setup: Setup) -> (Self, JoinHandle<()>) {
        let (sender, jobs) = sync_channel(MOST_WAITING);
        (Self(sender), thread::spawn(move || setup.work(&jobs)))
    }

    /// Answers once the change is on the disk.
    pub async fn update(&self, xml: Vec<u8>, client: &str, is_dry: bool) -> Result<Updated, Error> {
        let (answer, answered) = oneshot::channel();
        let job = Job {
            xml,
            client: client.to_owned(),
            is_dry,
            deadline: Instant::now() + PATIENCE,
            answer,
        };
        self.0.try_send(job).map_err(|_| DbError::Locked)?;
        answered.await.unwrap_or(Err(DbError::Locked.into()))
    }
}

impl Setup {
    fn work(mut self, jobs: &Receiver<Job>) {
        let mut busy = Duration::ZERO;
        loop {
            match jobs.recv_timeout(IDLE) {
                Ok(mut job) => {
                    let started = Instant::now();
                    let outcome = self.update(&mut job);
                    let _ = job.answer.send(outcome);
                    busy += started.elapsed();
                }
                Err(RecvTimeoutError::Timeout) => self.db.trim_log(true),
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if busy >= STRETCH {
                self.db.trim_log(false);
                thread::sleep(GAP);
                busy = Duration::ZERO;
            }
        }
    }

    fn update(&mut self, job: &mut Job) -> Result<Updated, Error> {
        let record =
            one_record(&XML.replace('-', "_"), std::mem::take(&mut job.xml), self.charset)?;
        let mut record = Some(record);
        while Instant::now() < job.deadline {
            // Each try is by itself, so that the file can be replaced between two.
            let tried = self.db.write(|db| {
                let transaction = db.write()?;
                let record = record.take().ok_or(DbError::Locked)?;
                self.updater.rules.clock = self.clock.clone().unwrap_or_else(Clock::system);
                let update = Update { record, client: &job.client, is_dry: job.is_dry };
                self.updater.apply(transaction, update, &self.translation, &self.messages)
            });
            if record.is_none() || !matches!(tried, Err(Error::Db(DbError::Locked))) {
                return tried;
            }
        }
        Err(DbError::Locked.into())
    }
}
