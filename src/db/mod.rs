//! This module opens, locks, migrates and copies the SQLite database. It knows nothing of patrons.
//!
//! Use [`Db::read`] for a consistent view, and [`Db::write`] for the write lock. In this module,
//! "the log" is SQLite's write-ahead log, which is the `-wal` file beside the database.

mod access;
mod additions;
mod copies;
mod early_sync;
mod error;
mod header;
mod log;
mod log_ownership;
mod migrations;
mod rebuild;
mod rows;
mod serving;
mod sql;
mod writing;

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};

use access::Access;
pub use access::{NIGHT_SUFFIX, SIDE_FILES};
pub use copies::check_integrity;
use early_sync::EarlySync;
pub use error::{DbError, UnreadableValue};
use header::APPLICATION_ID;
pub use header::Header;
pub use rows::{ByOwner, TableStore, add_capitals, each_row, select};
use rusqlite::{Connection, OpenFlags, Transaction};
pub use serving::ServerDb;
pub use sql::{each_text, quoted, set_state, state, text, texts};
use tempfile::TempDir;
pub use writing::WriteTransaction;

use crate::files::InUse;
use crate::output;
use crate::run_mode::RunMode;

const LOCK_WAIT: Duration = Duration::from_secs(5);

/// The size of SQLite's page cache, in MiB.
#[derive(Clone, Copy)]
pub enum Cache {
    /// This is for building an index. SQLite sorts in batches of this size, with one batch for each
    /// thread.
    Sorting = 4,
    /// This is enough for rows that are written in order, or read a few at a time.
    Small = 16,
    /// This is for a command that has two databases open.
    Half = 52,
    Large = 88,
}

pub fn set_cache(connection: &Connection, cache: Cache) -> rusqlite::Result<()> {
    connection.pragma_update(None, "cache_size", -1024 * cache as i32)
}

/// Runs a `CREATE INDEX` statement on several threads and with a small cache.
pub fn build_index(connection: &Connection, sql: &str) -> rusqlite::Result<()> {
    let size: i64 = connection.pragma_query_value(None, "cache_size", |row| row.get(0))?;
    set_cache(connection, Cache::Sorting)?;
    connection.execute_batch(&format!("PRAGMA threads = 2; {sql}"))?;
    connection.pragma_update(None, "cache_size", size)
}

/// An open file20 database.
pub struct Db {
    connection: Connection,
    path: PathBuf,
    access: Access,
    /// The folder of a temporary copy, if the connection is to a copy and not to the file itself.
    copy: Option<TempDir>,
    is_new: bool,

    /// This field comes after `connection`, because it must be dropped after it.
    early_sync: Option<EarlySync>,
    /// The mark that this process has the file open. It is `None` for a scratch database.
    file: Option<InUse>,
}

impl Drop for Db {
    fn drop(&mut self) {
        if self.check_in_place().is_err() {
            // The file has been moved or replaced. SQLite would leave its log behind, and apply it
            // to the next file that has this name.
            self.empty_log();
        } else if self.is_new {
            // This fails if another program has the database open. The next load then turns the log
            // on.
            let _ = self.connection.execute_batch("PRAGMA journal_mode = WAL");
        }
    }
}

impl Db {
    /// Opens a database that already exists.
    pub fn open(path: &Path) -> Result<Self, DbError> {
        if !path.try_exists().map_err(DbError::Io)? {
            return Err(DbError::Missing);
        }
        log_ownership::check_ownership(path)?;
        let mut db = Self::connect(path)?;
        match (version(&db.connection)?, &db.access) {
            (0, _) => return Err(DbError::Missing),
            (migrations::LATEST, _) | (_, Access::Write) => {}
            _ => db.migrate_a_copy()?,
        }
        Ok(db)
    }

    /// Returns true if there is no database at `path`, or only an empty file.
    pub fn is_missing(path: &Path) -> bool {
        match path.metadata() {
            Ok(found) if found.is_file() && found.len() < 64 << 10 => {
                matches!(Self::open(path), Err(DbError::Missing))
            }
            Ok(_) => false,
            Err(error) => error.kind() == io::ErrorKind::NotFound,
        }
    }

    /// Opens a database, and creates an empty one if there is none.
    ///
    /// This is for users of the library. They may have their own connections to the file, so it is
    /// opened only through SQLite: closing any other handle would drop their locks.
    pub fn create(path: &Path) -> Result<Self, DbError> {
        let db = Self::create_without_log(path)?;
        db.use_log()?;
        Ok(db)
    }

    /// Opens a database for one run, and creates it if there is none.
    ///
    /// A new database uses the rollback journal until it is closed. That is as safe as the log,
    /// which would make the first run write every page twice.
    pub fn create_for_one_run(path: &Path) -> Result<Self, DbError> {
        log_ownership::check_ownership(path)?;
        let is_alone = !crate::files::is_in_use(path);
        let mut db = Self::create_without_log(path)?;
        // The early sync must start while no lock is held, and a connection with a log always holds
        // one.
        if is_alone && db.is_new && !db.has_log() {
            db.early_sync = EarlySync::start(path);
        }
        Ok(db)
    }

    /// Creates the database if it is missing. A new one gets no log yet, and an existing one keeps
    /// its log.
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
            // The cache's size was converted to pages of the default size, so it is set again.
            set_cache(&db.connection, Cache::Large)?;
        }
        Ok(db)
    }

    /// Turns on the log, so that a load never blocks readers. SQLite does not wait for the lock
    /// that this needs, so it is retried here. Two first loads would otherwise make each other
    /// fail.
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

    /// Opens the database for a dry run. If it does not exist, a temporary empty one is used.
    pub fn open_or_scratch(path: &Path) -> Result<Self, DbError> {
        match Self::open(path) {
            Err(DbError::Missing) => {
                output::could_create(path).map_err(DbError::Io)?;
                Self::scratch(path)
            }
            opened => opened,
        }
    }

    /// Opens the database that a load in this mode writes to. Only a real run creates one.
    pub fn open_for_load(path: &Path, mode: RunMode) -> Result<Self, DbError> {
        match mode {
            RunMode::Real => Self::create_for_one_run(path),
            RunMode::DryRun => Self::open_or_scratch(path),
            RunMode::DryRunOnCopy => Self::open_or_scratch(path)?.temporary_copy(),
        }
    }

    /// Creates an empty database that leaves no file behind. `path` is only its name in messages.
    pub fn scratch(path: &Path) -> Result<Self, DbError> {
        let connection = connection("", OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        connection.execute_batch("PRAGMA page_size = 8192")?;
        let db = Self::new(connection, path, Access::Write, None, None);
        db.reduce_cache()?;
        Ok(db)
    }

    /// Reduces the cache, for a command that has several databases open.
    pub fn reduce_cache(&self) -> Result<(), DbError> {
        Ok(set_cache(&self.connection, Cache::Half)?)
    }

    fn connect(path: &Path) -> Result<Self, DbError> {
        if path.is_dir() {
            return Err(DbError::Foreign);
        }
        // SQLite cannot mistake an absolute path for `:memory:` or a `file:` URI.
        let file = std::path::absolute(path).map_err(DbError::Io)?;
        let access = Access::to(path)?;
        let in_use = InUse::mark(path);
        let mut copy = None;
        let reading = |option| {
            connection(
                access::uri(&file, option),
                OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI,
            )
        };
        let connection = match access {
            Access::Write => connection(&file, OpenFlags::SQLITE_OPEN_READ_WRITE)?,
            Access::ReadBesideWriter | Access::ReadOnlyLog => reading("readonly_shm=1")?,
            Access::ReadWithoutLock(_) => reading("immutable=1")?,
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
        Self { connection, path, access, copy, is_new: false, early_sync: None, file }
    }

    pub fn check_writable(&self) -> Result<(), DbError> {
        match self.access {
            Access::Write => Ok(()),
            Access::ReadOnlyLog => Err(DbError::LogOfAnotherUser),
            _ => Err(DbError::ReadOnly),
        }
    }

    /// Fails if the open file has been moved or replaced, so that it is no longer at the database's
    /// path.
    fn check_in_place(&self) -> Result<(), DbError> {
        match &self.file {
            Some(file) if !file.is_at(&self.path) => Err(DbError::Replaced),
            _ => Ok(()),
        }
    }

    /// Fails if the file has changed since it was opened. A user who cannot write to it may read it
    /// without a lock, so call this at the end of a long read.
    pub fn check_unchanged(&self) -> Result<(), DbError> {
        match self.access {
            Access::ReadWithoutLock(then) if then != access::modified(&self.path) => {
                Err(DbError::ChangedMeanwhile)
            }
            _ => Ok(()),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Starts a read transaction, whose view stays the same while a load commits. An older database
    /// is migrated first.
    pub fn read(&self) -> Result<Transaction<'_>, DbError> {
        if version(&self.connection)? < migrations::LATEST {
            self.write()?.commit()?;
        }
        Ok(self.connection.unchecked_transaction()?)
    }

    /// Starts a read transaction that leaves an older database as it is. The migration happens
    /// inside the transaction, and is rolled back with it.
    pub fn read_without_migrating(&self) -> Result<Transaction<'_>, DbError> {
        let transaction = self.connection.unchecked_transaction()?;
        migrations::apply(&transaction, version(&transaction)?..migrations::LATEST)?;
        Ok(transaction)
    }

    /// Opens a second connection that sees the database as it was when the caller took the write
    /// lock.
    ///
    /// Returns `None` if there is no log, because the connection would then block the writer. It
    /// also returns `None` if the caller's transaction has had to migrate the database.
    pub fn as_last_committed(&self) -> Option<Connection> {
        let file = self.connection.path().filter(|file| !file.is_empty() && self.has_log())?;
        let view = connection(file, OpenFlags::SQLITE_OPEN_READ_ONLY).ok()?;
        set_cache(&view, Cache::Small).and_then(|()| view.execute_batch("BEGIN")).ok()?;
        (version(&view).ok()? == migrations::LATEST).then_some(view)
    }
}

/// Waits a millisecond before SQLite tries a lock again, and returns false once it has waited too
/// long. SQLite's own handler tries too seldom to find the gaps between a server's updates.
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

/// Returns the version of the schema, or zero for an empty file.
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
