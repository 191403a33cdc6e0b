//! A line for each request. A thread of its own writes them, so that a stuck log stops nobody.

use crate::text::escape::visible;
use std::io::{BufWriter, Write};
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::thread;
use std::time::Duration;

const MOST_WAITING: usize = 20_000;

/// Nothing in it is the caller's own text.
#[derive(Default)]
pub struct Entry<'a> {
    pub client: Option<&'a str>,
    pub op: Option<&'static str>,
    pub patron: String,
    pub result: String,
}

pub struct Log {
    lines: SyncSender<String>,
    dropped: Arc<AtomicU64>,
}

/// Hears when the last line is written.
pub struct Logging(Receiver<()>);

impl Log {
    pub fn start(out: impl Write + Send + 'static) -> (Self, Logging) {
        let ((lines, waiting), (done, ended)) = (sync_channel::<String>(MOST_WAITING), channel());
        let dropped = Arc::new(AtomicU64::new(0));
        let log = Self { lines, dropped: dropped.clone() };
        thread::spawn(move || {
            let mut out = BufWriter::with_capacity(64 << 10, out);
            while let Ok(first) = waiting.recv() {
                let mut batch: String =
                    [first].into_iter().chain(waiting.try_iter().take(MOST_WAITING)).collect();
                if let lost @ 1.. = dropped.swap(0, Ordering::Relaxed) {
                    batch += &format!("Lines that the log could not take in time: {lost}.\n");
                }
                let _ = out.write_all(batch.as_bytes()).and_then(|()| out.flush());
                // A busy server's lines gather meanwhile, and need not each wake this thread.
                thread::sleep(Duration::from_millis(2));
            }
            drop(done);
        });
        (log, Logging(ended))
    }

    pub fn write(&self, time: &str, address: IpAddr, entry: &Entry) {
        let patron = if entry.patron.is_empty() { "-" } else { &entry.patron };
        let (client, op) = (entry.client.unwrap_or("-"), entry.op.unwrap_or("-"));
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
