//! This module passes records between threads in batches. A load reads on one thread, stores on a
//! second and reports on a third, so that the three overlap.

use std::sync::mpsc::{Receiver, Sender, SyncSender, TrySendError, channel, sync_channel};
use std::{mem, panic, thread};

/// A batch is sent when its records add up to this many bytes of the file. With [`BATCHES`], this
/// limits the memory in use, whatever the size of the records.
const BATCH_BYTES: usize = 256 << 10;
const BATCH_RECORDS: usize = 256;
const BATCHES: usize = 8;

/// The sending end of a pipeline.
pub struct BatchSender<T> {
    batch: Vec<T>,
    bytes: usize,
    full: SyncSender<Vec<T>>,
    used: Receiver<Vec<T>>,
}

/// The receiving end of a pipeline.
struct BatchReceiver<T> {
    full: Receiver<Vec<T>>,
    used: Sender<Vec<T>>,
}

fn ends<T>() -> (BatchSender<T>, BatchReceiver<T>) {
    let (send_full, receive_full) = sync_channel(BATCHES);
    let (send_used, receive_used) = channel();
    let sender = BatchSender { batch: Vec::new(), bytes: 0, full: send_full, used: receive_used };
    (sender, BatchReceiver { full: receive_full, used: send_used })
}

impl<T> BatchSender<T> {
    /// Queues a record of about `bytes` bytes. Returns false if the receiver has stopped.
    #[must_use]
    pub fn send(&mut self, record: T, bytes: usize) -> bool {
        self.send_or_help(record, bytes, |_| {})
    }

    /// Queues a record like [`send`](Self::send). While the receiver is behind, it calls `help` on
    /// the queued records instead of waiting.
    #[must_use]
    pub fn send_or_help(&mut self, record: T, bytes: usize, help: impl FnMut(&mut T)) -> bool {
        self.batch.push(record);
        self.bytes += bytes;
        (self.bytes < BATCH_BYTES && self.batch.len() < BATCH_RECORDS) || self.flush(help)
    }

    fn flush(&mut self, mut help: impl FnMut(&mut T)) -> bool {
        // The receiver sends used batches back, because memory is freed fastest by the thread that
        // allocated it.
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

impl<T> BatchReceiver<T> {
    fn drain<E>(self, mut take: impl FnMut(&T) -> Result<(), E>) -> Result<(), E> {
        for batch in self.full {
            batch.iter().try_for_each(&mut take)?;
            let _ = self.used.send(batch);
        }
        Ok(())
    }
}

/// Runs `read` on a new thread, and calls `take` on this thread for each record that it sends.
///
/// If `take` fails, this returns without waiting for the other thread, which may be blocked on a
/// pipe.
pub fn read_ahead<T: Send + 'static, R: Send + 'static, F: Send + 'static, E: From<F>>(
    read: impl FnOnce(&mut BatchSender<T>) -> Result<R, F> + Send + 'static,
    take: impl FnMut(&T) -> Result<(), E>,
) -> Result<R, E> {
    let (sender, taker) = ends();
    let reader = thread::spawn(move || sender.feed(read));
    taker.drain(take)?;
    Ok(reader.join().unwrap_or_else(|panic| panic::resume_unwind(panic))?)
}

/// Runs `work` on this thread, and calls `write` on a new thread for each record that it sends. If
/// `write` fails, its error is returned in place of any error from `work`.
pub fn write_behind<T: Send, R, F: Send, E: From<F>>(
    work: impl FnOnce(&mut BatchSender<T>) -> Result<R, E>,
    write: impl FnMut(&T) -> Result<(), F> + Send,
) -> Result<R, E> {
    let (sender, taker) = ends();
    thread::scope(|scope| {
        let writer = scope.spawn(move || taker.drain(write));
        let result = sender.feed(work);
        writer.join().unwrap_or_else(|panic| panic::resume_unwind(panic))?;
        result
    })
}
