//! This module waits for files that are still being written, so that half a feed is never taken for
//! a whole one.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

/// A file counts as complete when it has not changed for this long.
const QUIET: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_secs(12);
/// An upload that has stalled for longer than this is taken to have ended.
const RECENT: Duration = Duration::from_secs(15 * 60);

/// Waits until the files have stopped changing. Returns one that has not, after a few seconds.
pub fn wait_until_written(paths: &[PathBuf]) -> Option<&Path> {
    let start = Instant::now();
    paths.iter().map(PathBuf::as_path).find(|path| !settles(path, start))
}

fn settles(path: &Path, start: Instant) -> bool {
    let look =
        || path.metadata().ok().and_then(|found| Some((found.len(), found.modified().ok()?)));
    let mut last = look();
    let age = match last.map(|(_, modified)| SystemTime::now().duration_since(modified)) {
        Some(Ok(age)) if age < RECENT => age,
        // The clock of a file server may be a little ahead.
        Some(Err(ahead)) if ahead.duration() < RECENT => Duration::ZERO,
        _ => return true,
    };
    let mut quiet_at = Instant::now() + QUIET.saturating_sub(age);
    while Instant::now() < quiet_at || is_open_for_writing(path) {
        if start.elapsed() > LONGEST_WAIT {
            return false;
        }
        std::thread::sleep(Duration::from_millis(100));
        if std::mem::replace(&mut last, look()) != last {
            quiet_at = Instant::now() + QUIET;
        }
    }
    true
}

/// Returns true if a process that this user may look at has the file open for writing. Only Linux
/// can tell. It shows the open files as links whose permissions say how each was opened.
fn is_open_for_writing(path: &Path) -> bool {
    let Ok(path) = path.canonicalize() else { return false };
    let entries = |folder: PathBuf| {
        folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
    };
    let mut links = entries("/proc".into()).flat_map(|process| entries(process.join("fd")));
    links.any(|link| {
        link.read_link().is_ok_and(|target| target == path)
            && link.symlink_metadata().is_ok_and(|found| !found.permissions().readonly())
    })
}
