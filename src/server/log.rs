//! This module writes a log line for each request. A separate thread writes them, so that a blocked
//! log does not block any request.

use crate::text::escape::visible;
use std::io::{BufWriter, Write};
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::thread;
use std::time::Duration;

const MAX_WAITING: usize = 20_000;

/// The fields of one log line. None of them holds text that the caller sent.
#[derive(Default)]
pub struct Entry<'a> {
    pub client: Option<&'a str>,
    pub op: Option<&'static str>,
    pub patron: String,
    pub result: String,
}

/// The sending end of the log. It drops lines, and counts them, if the writer is too far behind.
pub struct Log {
    lines: SyncSender<String>,
    dropped: Arc<AtomicU64>,
}

/// A handle for waiting until the last line is written.
pub struct Logging(Receiver<()>);

impl Log {
    pub fn start(out: impl Write + Send + 'static) -> (Self, Logging) {
        let ((lines, waiting), (done, ended)) = (sync_channel::<String>(MAX_WAITING), channel());
        let dropped = Arc::new(AtomicU64::new(0));
        let log = Self { lines, dropped: dropped.clone() };
        thread::spawn(move || {
            let mut out = BufWriter::with_capacity(64 << 10, out);
            while let Ok(first) = waiting.recv() {
                let mut batch: String =
                    [first].into_iter().chain(waiting.try_iter().take(MAX_WAITING)).collect();
                if let lost @ 1.. = dropped.swap(0, Ordering::Relaxed) {
                    batch += &format!("Lines that the log could not take in time: {lost}.\n");
                }
                let _ = out.write_all(batch.as_bytes()).and_then(|()| out.flush());
                // During this pause a busy server's lines collect, so that each need not wake this
                // thread.
                thread::sleep(Duration::from_millis(2));
            }
            drop(done);
        });
        (log, Logging(ended))
    }

    pub fn write(&self, time: &str, address: IpAddr, entry: &Entry) {
        let patron = if entry.patron.is_empty() { "-" } else { &entry.patron };
        let client = entry.client.unwrap_or("-");
        let op = entry.op.unwrap_or("-");
        let line = format!(
            "{time} {address} client={client} op={op} patron={patron} result={}",
            entry.result
        );
        self.say(&line);
    }

    pub fn say(&self, line: &str) {
        if self.lines.try_send(visible(line).into_owned() + "\n").is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }
}

impl Logging {
    pub fn finish(self) {
        let _ = self.0.recv_timeout(Duration::from_secs(2));
    }
}
