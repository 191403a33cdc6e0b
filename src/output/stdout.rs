//! Standard output and standard error as places to write a file to.

use super::{Output, OutputError};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

/// The name of standard output in error messages.
pub const STDOUT: &str = "standard output";

impl Output<'static> {
    /// An output that is copied to standard output when it is published.
    pub fn stdout() -> Result<Self, OutputError> {
        Self::stream(STDOUT, unbuffered_stdout())
    }
}

/// Standard output without Rust's buffer. A full device is then noticed before any work is done.
pub fn unbuffered_stdout() -> Box<dyn Write + Send> {
    #[cfg(unix)]
    if let Ok(descriptor) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return Box::new(File::from(descriptor));
    }
    Box::new(io::stdout())
}

/// Returns standard output or standard error if `path` is the file that it is redirected to.
/// If we opened that file a second time, the two handles would overwrite each other's text.
#[cfg(unix)]
pub fn standard_stream_at(path: &Path) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;
    let identity = |found: std::fs::Metadata| (found.dev(), found.ino());
    let wanted = identity(path.metadata().ok()?);
    let streams =
        [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    let mut streams = streams.into_iter().flatten().map(File::from);
    streams.find(|stream| stream.metadata().is_ok_and(|found| identity(found) == wanted))
}

#[cfg(not(unix))]
pub fn standard_stream_at(_: &Path) -> Option<File> {
    None
}
