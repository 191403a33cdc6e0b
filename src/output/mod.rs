//! This module writes output files. A file appears only when it is complete, and only its owner can
//! read it.

mod name;
mod owner;
mod paths;
mod stdout;

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

pub use name::Name;
pub use owner::{create_folders, give_to_owner, work_for_owner_of};
pub use paths::{
    could_create, create_private, folder_of, is_zip, private_folder, resolve, sync_folder_of,
    unused_name, with_suffix,
};
use paths::{is_descriptor, make_private};
pub use stdout::{STDOUT, standard_stream_at, unbuffered_stdout};
use tempfile::{NamedTempFile, TempPath};

/// The error for a file that cannot be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {name}: {source}. Check that its folder exists, is writable and has space")]
pub struct OutputError {
    pub name: String,
    pub source: io::Error,
}

/// The place where an output goes when it is published.
enum Target<'a> {
    File(PathBuf),
    /// A new file. If its name is taken, it gets a numbered one.
    Fresh(Name),
    Stream(Box<dyn Write + Send + 'a>),
}

/// An output that is held back until [`publish`](Self::publish) is called.
///
/// Meanwhile it is kept in a temporary file without a name, called the spool. A process that is
/// killed therefore leaves nothing that could be mistaken for the report of a finished run.
pub struct Output<'a> {
    name: String,
    spool: BufWriter<File>,
    target: Target<'a>,
    /// The number of bytes written since the system was last asked to send them to the disk.
    unsent: usize,
    /// A sync that is running on another thread. Its result must be checked, because a failed write
    /// is reported only to the first sync.
    syncing: Option<JoinHandle<io::Result<()>>>,
}

const WRITE_BEHIND: usize = 8 << 20;

/// The start of the name that a file has while it is being put in place. The process that writes it
/// keeps it locked, so that `erase` can tell it from one that a killed process has left.
pub const TEMPORARY_PREFIX: &str = ".file20-";

/// Creates a temporary file in `folder`, and locks it.
pub fn temporary_file_in(folder: &Path) -> io::Result<NamedTempFile> {
    let file = tempfile::Builder::new().prefix(TEMPORARY_PREFIX).tempfile_in(folder)?;
    // Not every file system has locks, and the file can be used without one.
    let _ = file.as_file().try_lock();
    give_to_owner(file.as_file(), folder);
    Ok(file)
}

impl<'a> Output<'a> {
    /// Opens an output that will replace the file at `path`. It fails at once if that cannot be
    /// written, so that no work is wasted.
    pub fn file(path: &Path) -> Result<Self, OutputError> {
        let name = path.display().to_string();
        let failed = |source| OutputError { name: name.clone(), source };
        if let Ok(metadata) = path.metadata() {
            let existing = OpenOptions::new().append(true).open(path).map_err(failed)?;
            if !metadata.is_file() || is_descriptor(path) {
                return Self::stream(name, existing);
            }
        } else if let Err(error) = path.metadata()
            && (error.kind() != io::ErrorKind::NotFound || name.ends_with(std::path::is_separator))
        {
            return Err(failed(error));
        }
        let path = resolve(path);
        let spool = tempfile::tempfile_in(folder_of(&path)).map_err(failed)?;
        make_private(&spool).map_err(failed)?;
        Ok(Self::new(name, spool, Target::File(path)))
    }

    /// Opens an output that never replaces an existing file, such as one night's report. Its
    /// folders are created.
    pub fn fresh(name: Name) -> Result<Self, OutputError> {
        let shown = name.path().display().to_string();
        let open = |folder| {
            create_folders(folder)?;
            let spool = tempfile::tempfile_in(folder)?;
            make_private(&spool).map(|()| spool)
        };
        match open(name.settled_folder()) {
            Ok(spool) => Ok(Self::new(shown, spool, Target::Fresh(name))),
            Err(source) => Err(OutputError { name: shown, source }),
        }
    }

    /// Fills in `{run}` in the file's name. A held run has no number, and gets the word `held`.
    pub fn number(&mut self, run: Option<u64>) {
        if let Target::Fresh(name) = &mut self.target {
            *name = name.with_run(run);
        }
    }

    /// Returns the full path that the file will get if it is published now, as the output of `run`.
    /// A stream has none.
    pub fn destination(&self, run: Option<u64>) -> Option<PathBuf> {
        let path = match &self.target {
            Target::File(path) => path.clone(),
            Target::Fresh(name) => name.with_run(run).variants().find(|path| !path.exists())?,
            Target::Stream(_) => return None,
        };
        std::path::absolute(path).ok()
    }

    pub fn stream(
        name: impl Into<String>,
        mut stream: impl Write + Send + 'a,
    ) -> Result<Self, OutputError> {
        let name = name.into();
        // An empty write is enough to get an error from a device that accepts no data.
        if let Err(source) = stream.write(&[])
            && source.kind() != io::ErrorKind::BrokenPipe
        {
            return Err(OutputError { name, source });
        }
        let spool = tempfile::tempfile().map_err(|source| OutputError {
            name: format!("a temporary file in {}", std::env::temp_dir().display()),
            source,
        })?;
        Ok(Self::new(name, spool, Target::Stream(Box::new(stream))))
    }

    /// Opens an output that is thrown away, for a dry run.
    pub fn nowhere() -> Result<Self, OutputError> {
        Self::stream("a temporary file", io::sink())
    }

    fn new(name: String, spool: File, target: Target<'a>) -> Self {
        Self {
            name,
            spool: BufWriter::with_capacity(256 << 10, spool),
            target,
            unsent: 0,
            syncing: None,
        }
    }

    /// Opens a temporary output on the same disk, which is never published.
    pub fn scratch(&self) -> Result<Output<'static>, OutputError> {
        let spool = match &self.target {
            Target::File(path) => tempfile::tempfile_in(folder_of(path)),
            Target::Fresh(name) => tempfile::tempfile_in(name.settled_folder()),
            Target::Stream(_) => tempfile::tempfile(),
        };
        let spool = spool.map_err(|source| OutputError { name: self.name.clone(), source })?;
        Ok(Output::new(self.name.clone(), spool, Target::Stream(Box::new(io::sink()))))
    }

    /// Appends everything that was written to `other`.
    pub fn append(&mut self, other: &mut Output) -> Result<(), OutputError> {
        self.rework(other, |written, spool| io::copy(written, spool).map(drop))
    }

    pub fn copy_from(&mut self, path: &Path) -> Result<(), OutputError> {
        self.write(|spool| io::copy(&mut File::open(path)?, spool).map(drop))
    }

    /// Appends the result of `work`, which reads everything that was written to `other`.
    pub fn rework(
        &mut self,
        other: &mut Output,
        work: impl FnOnce(&mut File, &mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), OutputError> {
        other.write(|spool| spool.rewind())?;
        self.write(|spool| work(other.spool.get_mut(), spool))
    }

    pub fn is_file(&self) -> bool {
        !matches!(self.target, Target::Stream(_))
    }

    pub fn push(&mut self, text: &str) -> Result<(), OutputError> {
        self.unsent += text.len();
        if self.unsent > WRITE_BEHIND && self.is_file() {
            start_writing_back(self.spool.get_ref());
            self.unsent = 0;
        }
        self.write(|spool| spool.write_all(text.as_bytes()))
    }

    pub fn line(&mut self, text: &str) -> Result<(), OutputError> {
        self.write(|spool| writeln!(spool, "{text}"))
    }

    /// Calls `write`, and puts the output's name on any error.
    pub fn write(
        &mut self,
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), OutputError> {
        write(&mut self.spool).map_err(|source| OutputError { name: self.name.clone(), source })
    }

    /// Discards everything that was written.
    pub fn restart(&mut self) -> Result<(), OutputError> {
        self.write(|spool| {
            spool.rewind()?;
            spool.get_ref().set_len(0)
        })
    }

    /// Starts a sync on another thread, so that [`prepare`](Self::prepare) has less to wait for.
    pub fn sync_ahead(&mut self) -> Result<(), OutputError> {
        if self.is_file() && self.syncing.is_none() {
            self.write(Write::flush)?;
            let file = self.spool.get_ref().try_clone();
            self.syncing =
                file.and_then(|file| thread::Builder::new().spawn(move || file.sync_data())).ok();
        }
        Ok(())
    }

    /// Writes the spool to the disk. A full disk is noticed here, while the run can still be
    /// abandoned.
    pub fn prepare(&mut self) -> Result<(), OutputError> {
        let durable = self.is_file();
        let syncing = self.syncing.take();
        self.write(|spool| {
            syncing.and_then(|thread| thread.join().ok()).transpose()?;
            spool.flush()?;
            if durable { spool.get_ref().sync_data() } else { Ok(()) }
        })
    }

    /// Gives the file its name, or copies it to the stream. It is not an error if the stream's
    /// reader has closed it.
    pub fn publish(self) -> Result<(), OutputError> {
        self.publish_as().map(drop)
    }

    /// Publishes the output, and returns the name that the file got.
    pub fn publish_as(mut self) -> Result<PathBuf, OutputError> {
        self.write(|spool| spool.rewind())?;
        let spool = self.spool.get_mut();
        let published = match &mut self.target {
            Target::File(path) => put_in_place(spool, path).map(|()| path.clone()),
            Target::Fresh(name) => put_beside(spool, name),
            Target::Stream(stream) => match io::copy(spool, stream).and_then(|_| stream.flush()) {
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
                _ => Ok("-".into()),
            },
        };
        published.map_err(|source| OutputError { name: self.name, source })
    }
}

/// Asks the system to start writing the file to the disk, without waiting. The final sync is then
/// quicker.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
fn start_writing_back(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
}

fn put_in_place(spool: &mut File, path: &Path) -> io::Result<()> {
    with_hidden_name(spool, folder_of(path))?.persist(path)?;
    sync_folder_of(path)
}

fn put_beside(spool: &mut File, name: &Name) -> io::Result<PathBuf> {
    let folder = folder_of(name.path());
    create_folders(folder)?;
    let mut hidden = with_hidden_name(spool, folder)?;
    for path in name.variants() {
        match hidden.persist_noclobber(&path) {
            Ok(()) => return sync_folder_of(&path).map(|()| path),
            Err(taken) if taken.error.kind() == io::ErrorKind::AlreadyExists => hidden = taken.path,
            Err(failed) => return Err(failed.error),
        }
    }
    Err(io::ErrorKind::AlreadyExists.into())
}

fn with_hidden_name(spool: &mut File, folder: &Path) -> io::Result<TempPath> {
    // Linux can give the spool a name, which avoids a copy.
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;

        use rustix::fs::{AtFlags, CWD, linkat};
        let unnamed = format!("/proc/self/fd/{}", spool.as_raw_fd());
        let link = |name: &Path| Ok(linkat(CWD, &unnamed, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        let _ = spool.try_lock();
        give_to_owner(spool, folder);
        if let Ok(named) = tempfile::Builder::new().prefix(TEMPORARY_PREFIX).make_in(folder, link) {
            return Ok(named.into_temp_path());
        }
    }
    let mut named = temporary_file_in(folder)?;
    io::copy(spool, &mut named)?;
    named.as_file().sync_data()?;
    Ok(named.into_temp_path())
}
