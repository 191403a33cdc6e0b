//! Files that appear whole or not at all, readable by their owner alone.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

#[derive(Debug, thiserror::Error)]
#[error("cannot write {name}: {source}. Check that its folder exists, is writable and has space")]
pub struct OutputError {
    pub name: String,
    pub source: io::Error,
}

enum Target<'a> {
    File(PathBuf),
    Stream(Box<dyn Write + Send + 'a>),
}

/// Output that is held back until [`publish`](Self::publish).
///
/// It waits in a file that has no name, so a process that is killed leaves nothing behind that
/// could be taken for the report of a finished run.
pub struct Output<'a> {
    name: String,
    spool: BufWriter<File>,
    target: Target<'a>,
    /// Bytes since the disk was last given any.
    unsent: usize,
}

const WRITE_BEHIND: usize = 8 << 20;

impl<'a> Output<'a> {
    /// Fails at once if `path` cannot be written, so that no work is done in vain.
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

    pub fn stream(
        name: impl Into<String>,
        mut stream: impl Write + Send + 'a,
    ) -> Result<Self, OutputError> {
        let name = name.into();
        // Writing nothing is enough to hear from a device that takes no data.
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

    fn new(name: String, spool: File, target: Target<'a>) -> Self {
        Self { name, spool: BufWriter::with_capacity(256 << 10, spool), target, unsent: 0 }
    }

    /// A second spool on the same disk, which is never published.
    pub fn scratch(&self) -> Result<Output<'static>, OutputError> {
        let spool = match &self.target {
            Target::File(path) => tempfile::tempfile_in(folder_of(path)),
            Target::Stream(_) => tempfile::tempfile(),
        };
        let spool = spool.map_err(|source| OutputError { name: self.name.clone(), source })?;
        Ok(Output::new(self.name.clone(), spool, Target::Stream(Box::new(io::sink()))))
    }

    /// Adds all that was written to `other`.
    pub fn append(&mut self, other: &mut Output) -> Result<(), OutputError> {
        self.rework(other, |written, spool| io::copy(written, spool).map(drop))
    }

    /// Adds what `work` makes of all that was written to `other`.
    pub fn rework(
        &mut self,
        other: &mut Output,
        work: impl FnOnce(&mut File, &mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), OutputError> {
        other.write(|spool| spool.rewind())?;
        self.write(|spool| work(other.spool.get_mut(), spool))
    }

    pub fn is_file(&self) -> bool {
        matches!(self.target, Target::File(_))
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

    /// Reports a failure under the output's name.
    fn write(
        &mut self,
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), OutputError> {
        write(&mut self.spool).map_err(|source| OutputError { name: self.name.clone(), source })
    }

    /// Forgets what was written.
    pub fn restart(&mut self) -> Result<(), OutputError> {
        self.write(|spool| {
            spool.rewind()?;
            spool.get_ref().set_len(0)
        })
    }

    /// Gets it onto the disk. A full disk shows here, while the run can still be abandoned.
    pub fn prepare(&mut self) -> Result<(), OutputError> {
        let durable = self.is_file();
        self.write(|spool| {
            spool.flush()?;
            if durable { spool.get_ref().sync_data() } else { Ok(()) }
        })
    }

    /// Puts the file in place, or copies it to the stream. A reader that has left is no error.
    pub fn publish(mut self) -> Result<(), OutputError> {
        self.write(|spool| spool.rewind())?;
        let spool = self.spool.get_mut();
        let published = match &mut self.target {
            Target::File(path) => put_in_place(spool, path).and_then(|()| sync_folder_of(path)),
            Target::Stream(stream) => io::copy(spool, stream).and_then(|_| stream.flush()),
        };
        match published {
            Err(source) if source.kind() != io::ErrorKind::BrokenPipe => {
                Err(OutputError { name: self.name, source })
            }
            _ => Ok(()),
        }
    }
}

/// Has the disk work while we do, so that the closing sync finds little left. It does not wait.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
fn start_writing_back(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
}

fn put_in_place(spool: &mut File, path: &Path) -> io::Result<()> {
    // Linux can give the spool a name, which needs no more space.
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, linkat};
        use std::os::fd::AsRawFd;
        let unnamed = format!("/proc/self/fd/{}", spool.as_raw_fd());
        let link = |name: &Path| Ok(linkat(CWD, &unnamed, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        if let Ok(named) = tempfile::Builder::new().make_in(folder_of(path), link) {
            return Ok(named.persist(path)?);
        }
    }
    let mut named = NamedTempFile::new_in(folder_of(path))?;
    io::copy(spool, &mut named)?;
    named.persist(path)?.sync_data()
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a new name last through a power failure. A folder that we may write to but not list
/// cannot be synced, nor can one on some network disks.
pub fn sync_folder_of(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder_of(path)).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        synced => synced,
    }
}

/// `path`, and each path that it leads to as a link, with their folders resolved.
fn hops(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |path: &PathBuf| Some(folder_of(path).join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(33).map(|path| {
        match (folder_of(&path).canonicalize(), path.file_name()) {
            (Ok(folder), Some(name)) => folder.join(name),
            _ => path,
        }
    })
}

/// Where `path` really leads, whether or not a file is there yet.
pub fn resolve(path: &Path) -> PathBuf {
    hops(path).last().unwrap_or_else(|| path.to_owned())
}

/// Whether `path` is a name for a file that a process has open. That may be a log, and is never
/// ours to replace.
fn is_descriptor(path: &Path) -> bool {
    hops(path).any(|hop| {
        folder_of(&hop).ends_with("fd") && (hop.starts_with("/proc") || hop.starts_with("/dev"))
    })
}

/// Fails as creating `path` would, and creates nothing.
pub fn could_create(path: &Path) -> io::Result<()> {
    if path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    tempfile::tempfile_in(folder_of(&resolve(path))).map(drop)
}

/// Creates an empty file that nobody else could ever open, or makes an existing one private.
pub fn create_private(path: &Path) -> io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    // One that exists is not opened, as that could drop a lock on it.
    if !path.exists() {
        options.append(true).create(true).open(path)?;
    }
    #[cfg(unix)]
    fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
    Ok(())
}

/// A temporary folder that nobody else can enter.
pub fn private_folder() -> io::Result<tempfile::TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.tempdir()
}

/// The first of `name`, `name-2`, `name-3` and so on that nothing has.
pub fn unused_name(name: &Path) -> PathBuf {
    let numbered = (2..u32::MAX).map(|number| with_suffix(name, &format!("-{number}")));
    let mut names = [name.to_owned()].into_iter().chain(numbered);
    names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default()
}

/// `patrons.db` and `.key` give `patrons.db.key`.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

#[cfg(unix)]
fn make_private(file: &File) -> io::Result<()> {
    file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))
}

/// Elsewhere a new file takes its folder's access rules.
#[cfg(not(unix))]
fn make_private(_: &File) -> io::Result<()> {
    Ok(())
}
