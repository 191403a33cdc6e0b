//! Passing records between threads, so that reading and reporting overlap the database's work.

use std::sync::mpsc::{Receiver, Sender, SyncSender, TrySendError, channel, sync_channel};
use std::{mem, panic, thread};

/// A batch is handed over when its records took this much of the file. With [`BATCHES`], that
/// bounds the memory in flight whatever the records' size.
const BATCH_BYTES: usize = 256 << 10;
const BATCH_RECORDS: usize = 256;
const BATCHES: usize = 8;

/// The sending end.
pub struct Feeder<T> {
    batch: Vec<T>,
    bytes: usize,
    full: SyncSender<Vec<T>>,
    used: Receiver<Vec<T>>,
}

struct Taker<T> {
    full: Receiver<Vec<T>>,
    used: Sender<Vec<T>>,
}

fn ends<T>() -> (Feeder<T>, Taker<T>) {
    let (full, used) = (sync_channel(BATCHES), channel());
    (
        Feeder { batch: Vec::new(), bytes: 0, full: full.0, used: used.1 },
        Taker { full: full.1, used: used.0 },
    )
}

impl<T> Feeder<T> {
    /// Queues a record of about `bytes`. False when nobody wants more.
    #[must_use]
    pub fn send(&mut self, record: T, bytes: usize) -> bool {
        self.send_or_help(record, bytes, |_| {})
    }

    /// The same, but rather than wait for a taker who is behind, it lets `help` work on the records.
    #[must_use]
    pub fn send_or_help(&mut self, record: T, bytes: usize, help: impl FnMut(&mut T)) -> bool {
        self.batch.push(record);
        self.bytes += bytes;
        (self.bytes < BATCH_BYTES && self.batch.len() < BATCH_RECORDS) || self.flush(help)
    }

    fn flush(&mut self, mut help: impl FnMut(&mut T)) -> bool {
        // Used batches come back, since memory is freed fastest by the thread that allocated it.
        let mut next = self.used.try_iter().last().unwrap_or_default();
        next.clear();
        self.bytes = 0;
        let mut batch = mem::replace(&mut self.batch, next);
        for index in 0..batch.len() {
            match self.full.try_send(batch) {
                Err(TrySendError::Full(back)) => batch = back,
                sent => return sent.is_ok(),
            }
            help(&mut batch[index]);
        }
        self.full.send(batch).is_ok()
    }

    fn feed<R, E>(mut self, produce: impl FnOnce(&mut Self) -> Result<R, E>) -> Result<R, E> {
        let result = produce(&mut self)?;
        self.flush(|_| {});
        Ok(result)
    }
}

impl<T> Taker<T> {
    fn drain<E>(self, mut take: impl FnMut(&T) -> Result<(), E>) -> Result<(), E> {
        for batch in self.full {
            batch.iter().try_for_each(&mut take)?;
            let _ = self.used.send(batch);
        }
        Ok(())
    }
}

/// Runs `read` on its own thread and hands each record that it sends to `take`, in order.
///
/// If `take` fails, the thread is left to notice by itself, as it may be waiting on a pipe.
pub fn read_ahead<T: Send + 'static, R: Send + 'static, F: Send + 'static, E: From<F>>(
    read: impl FnOnce(&mut Feeder<T>) -> Result<R, F> + Send + 'static,
    take: impl FnMut(&T) -> Result<(), E>,
) -> Result<R, E> {
    let (feeder, taker) = ends();
    let reader = thread::spawn(move || feeder.feed(read));
    taker.drain(take)?;
    Ok(reader.join().unwrap_or_else(|panic| panic::resume_unwind(panic))?)
}

/// Runs `work` here, and hands each record that it sends to `write` on another thread, in order.
/// If `write` fails, that is the error, whatever `work` made of not being wanted.
pub fn write_behind<T: Send, R, F: Send, E: From<F>>(
    work: impl FnOnce(&mut Feeder<T>) -> Result<R, E>,
    write: impl FnMut(&T) -> Result<(), F> + Send,
) -> Result<R, E> {
    let (feeder, taker) = ends();
    thread::scope(|scope| {
        let writer = scope.spawn(move || taker.drain(write));
        let result = feeder.feed(work);
        writer.join().unwrap_or_else(|panic| panic::resume_unwind(panic))?;
        result
    })
}
