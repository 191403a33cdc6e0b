//! This module syncs a new database to disk while it is being filled, so that the commit has little
//! left to wait for.

use std::fs::{self, File};
use std::path::Path;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

const PACE: Duration = Duration::from_millis(250);

/// A thread that syncs the file several times a second.
///
/// Closing any handle to a file drops all the locks that the process has on it. So this must be
/// started while no lock is held, and dropped after the connection.
pub struct EarlySync(Option<(Sender<()>, JoinHandle<()>)>);

impl EarlySync {
    pub fn start(path: &Path) -> Option<Self> {
        let release = fs::read_to_string("/proc/sys/kernel/osrelease").ok()?;
        if !reports_errors_to_every_handle(&release) {
            return None;
        }
        let file = File::open(path).ok()?;
        let (stop, stopped) = channel();
        let work = move || {
            while stopped.recv_timeout(PACE) == Err(RecvTimeoutError::Timeout) {
                // A failure can be ignored here, because SQLite's own sync is told of it too.
                let _ = file.sync_data();
            }
        };
        Some(Self(Some((stop, thread::Builder::new().spawn(work).ok()?))))
    }
}

impl Drop for EarlySync {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// Returns true for Linux 4.13 or later. Earlier versions reported a failed write only to the first
/// handle that was synced.
fn reports_errors_to_every_handle(release: &str) -> bool {
    let numbers = release.split(['.', '-']).map_while(|part| part.parse::<u32>().ok());
    numbers.ge([4, 13])
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_kernel_that_hides_no_failure_syncs_early() {
        let releases = ["3.10.0-1160.el7", "4.9.0", "", "4.13-rc1", "4.18.0-553.el8", "10.1.0\n"];
        assert_eq!(
            releases.map(super::reports_errors_to_every_handle),
            [false, false, false, true, true, true]
        );
    }
}
