//! Opening, locking and migrating the SQLite file.

mod access;
mod additions;
mod copies;
mod early_sync;
mod error;
mod header;
mod log;
mod migrations;
mod pairing;
mod rebuild;
mod rows;
mod serving;
mod sql;
mod writing;

pub use access::SIDE_FILES;
pub use error::DbError;
pub use header::Header;
pub use rows::{ByOwner, TableStore, add_capitals, each_row, select};
pub use serving::Served;
pub use sql::{each_text, set_state, state, text, texts};
pub use writing::Writing;

use crate::files::InUse;
use crate::output;
use access::Access;
use early_sync::EarlySync;
use header::APPLICATION_ID;
use rusqlite::{Connection, OpenFlags, Transaction};
use std::cell::Cell;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tempfile::TempDir;

const LOCK_WAIT: Duration = Duration::from_secs(5);

/// How much of the database is kept in memory.
#[derive(Clone, Copy)]
pub enum Cache {
    /// SQLite sorts in batches of the cache's size, one for each thread.
    Sorting = 4,
    /// For rows that are written in order, or read a few at a time.
    Small = 16,
    /// For a command that has two databases open.
    Half = 52,
    Large = 88,
}

pub fn set_cache(connection: &Connection, cache: Cache) -> rusqlite::Result<()> {
    connection.pragma_update(None, "cache_size", -1024 * cache as i32)
}

/// Runs a `CREATE INDEX` on several threads and in little memory.
pub fn build_index(connection: &Connection, sql: &str) -> rusqlite::Result<()> {
    let size: i64 = connection.pragma_query_value(None, "cache_size", |row| row.get(0))?;
    set_cache(connection, Cache::Sorting)?;
    connection.execute_batch(&format!("PRAGMA threads = 2; {sql}"))?;
    connection.pragma_update(None, "cache_size", size)
}

pub struct Db {
    connection: Connection,
    path: PathBuf,
    access: Access,
    /// Holds the copy that `connection` is to, if the file itself would not do.
    copy: Option<TempDir>,
    is_new: bool,
    is_rehearsal: bool,
    /// It must come after `connection`, to be dropped after it.
    early_sync: Option<EarlySync>,
    /// `None` for a scratch database.
    file: Option<InUse>,
}

impl Drop for Db {
    fn drop(&mut self) {
        if self.check_in_place().is_err() {
            // SQLite would leave the log behind, for the next file of this name to be mixed with.
            self.empty_log();
        } else if self.is_new {
            // If someone is in the way, the next load does it.
            let _ = self.connection.execute_batch("PRAGMA journal_mode = WAL");
        }
    }
}

impl Db {
    /// Opens a database that exists.
    pub fn open(path: &Path) -> Result<Self, DbError> {
        if !path.try_exists().map_err(DbError::Io)? {
            return Err(DbError::Missing);
        }
        pairing::settle(path)?;
        let mut db = Self::connect(path)?;
        match (version(&db.connection)?, &db.access) {
            (0, _) => return Err(DbError::Missing),
            (migrations::LATEST, _) | (_, Access::Write) => {}
            _ => db.migrate_a_copy()?,
        }
        Ok(db)
    }

    /// Opens a database, making an empty one if there is none. It is for the library's callers, who
    /// may have connections of their own, and so it opens no file but through SQLite.
    pub fn create(path: &Path) -> Result<Self, DbError> {
        let db = Self::create_without_log(path)?;
        db.use_log()?;
        Ok(db)
    }

    /// A new database goes without its log until it is closed, since the log would only make the
    /// run write every page twice. The rollback journal is as safe, and has nothing to copy.
    pub fn create_for_one_run(path: &Path) -> Result<Self, DbError> {
        pairing::settle(path)?;
        let is_alone = !crate::files::is_in_use(path);
        let mut db = Self::create_without_log(path)?;
        // A connection with a log always holds a lock.
        if is_alone && db.is_new && !db.has_log() {
            db.early_sync = EarlySync::start(path);
        }
        Ok(db)
    }

    /// A database that was there already keeps its log.
    fn create_without_log(path: &Path) -> Result<Self, DbError> {
        if path.metadata().map_or(true, |metadata| metadata.is_file() && metadata.len() == 0) {
            output::create_private(path).map_err(DbError::Io)?;
        }
        let mut db = Self::connect(path)?;
        db.is_new = version(&db.connection)? == 0;
        db.check_writable()?;
        if !db.is_new {
            db.use_log()?;
        } else {
            db.connection.execute_batch("PRAGMA page_size = 8192")?;
            db.write()?.commit()?;
            // The cache was measured out in pages of the default size.
            set_cache(&db.connection, Cache::Large)?;
        }
        Ok(db)
    }

    /// In WAL mode readers are never blocked by a load. SQLite does not wait for the lock that
    /// switching takes, so two first loads would fail each other.
    fn use_log(&self) -> Result<(), DbError> {
        let started = Instant::now();
        loop {
            match self.connection.execute_batch("PRAGMA journal_mode = WAL").map_err(DbError::from)
            {
                Err(DbError::Locked) if started.elapsed() < LOCK_WAIT => {
                    std::thread::sleep(Duration::from_millis(5));
                }
                done => return done,
            }
        }
    }

    fn has_log(&self) -> bool {
        let mode = self.connection.pragma_query_value(None, "journal_mode", |row| Ok(text(row, 0)));
        mode.is_ok_and(|mode| mode == "wal")
    }

    /// For a dry run: the database if it exists, else a temporary one that stands in for it.
    pub fn open_or_scratch(path: &Path) -> Result<Self, DbError> {
        match Self::open(path) {
            Err(DbError::Missing) => {
                output::could_create(path).map_err(DbError::Io)?;
                Self::scratch(path)
            }
            opened => opened,
        }
    }

    /// An empty database that goes by the name `path`, and leaves no file.
    pub fn scratch(path: &Path) -> Result<Self, DbError> {
        let connection = connection("", OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        connection.execute_batch("PRAGMA page_size = 8192")?;
        let db = Self::new(connection, path, Access::Write, None, None);
        db.spare_memory()?;
        Ok(db)
    }

    /// Halves the cache, for a command that has several databases open.
    pub fn spare_memory(&self) -> Result<(), DbError> {
        Ok(set_cache(&self.connection, Cache::Half)?)
    }

    fn connect(path: &Path) -> Result<Self, DbError> {
        if path.is_dir() {
            return Err(DbError::Foreign);
        }
        // An absolute path cannot be mistaken for `:memory:` or a `file:` URI.
        let file = std::path::absolute(path).map_err(DbError::Io)?;
        let (access, in_use, mut copy) = (Access::to(path)?, InUse::mark(path), None);
        let reading = |option| {
            connection(
                access::uri(&file, option),
                OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI,
            )
        };
        let connection = match access {
            Access::Write => connection(&file, OpenFlags::SQLITE_OPEN_READ_WRITE)?,
            Access::ReadBesideWriter | Access::ShutOutOfLog => reading("readonly_shm=1")?,
            Access::ReadAtRest(_) => reading("immutable=1")?,
            Access::ReadCopy => {
                let folder = copy.insert(output::private_folder().map_err(DbError::Io)?).path();
                let [log, _] = access::side_files(path);
                for (from, name) in [(&file, "copy"), (&log, "copy-wal")] {
                    let copied = || {
                        io::copy(
                            &mut fs::File::open(from)?,
                            &mut fs::File::create(folder.join(name))?,
                        )
                    };
                    copied().map_err(DbError::Io)?;
                }
                connection(folder.join("copy"), OpenFlags::SQLITE_OPEN_READ_WRITE)?
            }
        };
        Ok(Self::new(connection, path, access, copy, in_use))
    }

    fn new(
        connection: Connection,
        path: &Path,
        access: Access,
        copy: Option<TempDir>,
        file: Option<InUse>,
    ) -> Self {
        let path = path.to_owned();
        Self {
            connection,
            path,
            access,
            copy,
            is_new: false,
            is_rehearsal: false,
            early_sync: None,
            file,
        }
    }

    pub fn check_writable(&self) -> Result<(), DbError> {
        match self.access {
            Access::Write => Ok(()),
            Access::ShutOutOfLog => Err(DbError::LogOfAnotherUser),
            _ => Err(DbError::ReadOnly),
        }
    }

    /// Whether the file that we have open still has the database's name.
    fn check_in_place(&self) -> Result<(), DbError> {
        match &self.file {
            Some(file) if !file.is_at(&self.path) => Err(DbError::Replaced),
            _ => Ok(()),
        }
    }

    /// For the end of a long read. A reader who cannot write takes no lock on a database at rest.
    pub fn check_unchanged(&self) -> Result<(), DbError> {
        match self.access {
            Access::ReadAtRest(then) if then != access::modified(&self.path) => {
                Err(DbError::ChangedMeanwhile)
            }
            _ => Ok(()),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A view that stays the same while a load commits.
    pub fn read(&self) -> Result<Transaction<'_>, DbError> {
        if version(&self.connection)? < migrations::LATEST {
            self.write()?.commit()?;
        }
        Ok(self.connection.unchecked_transaction()?)
    }

    /// The same, but it leaves an older file as it is.
    pub fn look(&self) -> Result<Transaction<'_>, DbError> {
        let transaction = self.connection.unchecked_transaction()?;
        migrations::apply(&transaction, version(&transaction)?..migrations::LATEST)?;
        Ok(transaction)
    }

    pub fn is_rehearsal(&self) -> bool {
        self.is_rehearsal
    }

    /// For whoever holds the write lock: another thread's view of what they began with. There is
    /// none without a log, where it would block them, or if they have had to migrate.
    pub fn as_last_committed(&self) -> Option<Connection> {
        let file = self.connection.path().filter(|file| !file.is_empty() && self.has_log())?;
        let view = connection(file, OpenFlags::SQLITE_OPEN_READ_ONLY).ok()?;
        set_cache(&view, Cache::Small).and_then(|()| view.execute_batch("BEGIN")).ok()?;
        (version(&view).ok()? == migrations::LATEST).then_some(view)
    }
}

/// SQLite's own waiting looks too seldom to find the gaps between a server's updates.
fn wait_for_lock(tries: i32) -> bool {
    thread_local!(static STARTED: Cell<Instant> = Cell::new(Instant::now()));
    if tries == 0 {
        STARTED.set(Instant::now());
    }
    std::thread::sleep(Duration::from_millis(1));
    STARTED.get().elapsed() < LOCK_WAIT
}

fn connection(file: impl AsRef<Path>, flags: OpenFlags) -> Result<Connection, DbError> {
    let mut connection =
        Connection::open_with_flags(file, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_handler(Some(wait_for_lock))?;
    connection.set_prepared_statement_cache_capacity(128);
    set_cache(&connection, Cache::Large)?;
    connection.pragma_update(None, "synchronous", "FULL")?;
    Ok(connection)
}

/// The schema version; zero for a file with nothing in it.
fn version(connection: &Connection) -> Result<usize, DbError> {
    let (id, version, objects): (i32, i64, i64) = connection.query_row(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
         FROM pragma_application_id, pragma_user_version",
        [],
        |row| row.try_into(),
    )?;
    match (id, usize::try_from(version), objects) {
        (0, Ok(0), 0) => Ok(0),
        (APPLICATION_ID, Ok(version @ 1..=migrations::LATEST), _) => Ok(version),
        (APPLICATION_ID, Ok(version @ 1..), _) => Err(DbError::Newer(version)),
        _ => Err(DbError::Foreign),
    }
}
