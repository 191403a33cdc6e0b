//! This module keeps a database open for the server. Loads run beside it, and its file may be
//! restored or replaced at any time. Each use first checks that the open file is still the right
//! one.

use super::{Cache, Db, DbError, Header, access, log_ownership, set_cache};
use rusqlite::Connection;
use rusqlite::config::DbConfig;
use std::collections::HashMap;
use std::fs::{self, File};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};
use std::thread::{self, ThreadId};
use std::time::{Duration, SystemTime};

/// The time that one attempt at a lock may take. The caller decides whether to try again.
const TIMEOUT: Duration = Duration::from_millis(50);
const LONGEST_LOG: u64 = 8 << 20;

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The server's connections to whichever file is at the database's path.
pub struct ServerDb {
    path: PathBuf,
    /// The connections are closed all together when the file changes, so that SQLite forgets the
    /// old file.
    open: RwLock<Option<Connections>>,
}

/// All the server's connections to one file.
struct Connections {
    /// The read connections that are not in use. Each thread reuses its own, which is still in its
    /// processor's cache.
    readers: Mutex<HashMap<ThreadId, Db>>,
    writer: Mutex<Writer>,
    /// A handle for reading the header. It is the last field that holds one, because closing it
    /// drops the connections' locks.
    file: File,
    id: Option<crate::files::FileId>,
}

/// The connection that writes.
struct Writer {
    db: Db,
    /// The file's modification time after this connection's last write.
    modified: Option<SystemTime>,
}

impl ServerDb {
    /// Opens the database. It must exist, and this user must be able to write to it, because a
    /// read-only connection could not see later loads.
    pub fn open(path: &Path) -> Result<Self, DbError> {
        Ok(Self { path: path.to_owned(), open: RwLock::new(Some(Connections::to(path)?)) })
    }

    pub fn read<T, E: From<DbError>>(
        &self,
        read: impl FnOnce(&Db) -> Result<T, E>,
    ) -> Result<T, E> {
        self.with(
            |open| open.is_at(&self.path),
            |open| {
                let thread = thread::current().id();
                let idle = locked(&open.readers).remove(&thread);
                let db = idle.map_or_else(|| Db::for_serving(&self.path), Ok)?;
                let result = read(&db);
                locked(&open.readers).insert(thread, db);
                result
            },
        )
    }

    /// Calls `write` with the write connection. Only one thread may do this.
    ///
    /// The connections are opened again if anyone else has written to the file. A load's checkpoint
    /// looks the same as a backup being copied over the file.
    pub fn write<T, E: From<DbError>>(
        &self,
        write: impl FnOnce(&Db) -> Result<T, E>,
    ) -> Result<T, E> {
        let modified = || access::modified(&self.path);
        self.with(
            |open| open.is_at(&self.path) && locked(&open.writer).modified == modified(),
            |open| {
                let mut writer = locked(&open.writer);
                let result = write(&writer.db);
                writer.modified = modified();
                if open.is_at(&self.path) { result } else { Err(DbError::Replaced.into()) }
            },
        )
    }

    /// Empties the log if it has grown too long. SQLite does that only when nobody is reading,
    /// which never happens on a busy server.
    ///
    /// An idle server always empties it, so that the database file is complete by itself and can be
    /// replaced.
    pub fn trim_log(&self, is_idle: bool) {
        let [log, _] = access::side_files(&self.path);
        let longest = if is_idle { 0 } else { LONGEST_LOG };
        // This fails while a load is running. It is tried again later.
        let _ = self.write(|db| {
            let is_long = log.metadata().is_ok_and(|log| log.len() > longest);
            if is_long { db.empty_log_unless_busy(TIMEOUT) } else { Ok(()) }
        });
    }

    fn with<T, E: From<DbError>>(
        &self,
        is_current: impl Fn(&Connections) -> bool,
        work: impl FnOnce(&Connections) -> Result<T, E>,
    ) -> Result<T, E> {
        let open = self.open.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(connections) = open.as_ref().filter(|open| is_current(open)) {
            return work(connections);
        }
        drop(open);
        let mut open = self.open.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(stale) = open.take_if(|open| !is_current(open)) {
            stale.close(&self.path);
        }
        if open.is_none() {
            *open = Some(Connections::to(&self.path)?);
        }
        let open = std::sync::RwLockWriteGuard::downgrade(open);
        open.as_ref().map_or_else(|| Err(DbError::Missing.into()), work)
    }
}

impl Drop for ServerDb {
    fn drop(&mut self) {
        if let Some(open) = self.open.get_mut().unwrap_or_else(PoisonError::into_inner).take() {
            open.close(&self.path);
        }
    }
}

impl Connections {
    fn to(path: &Path) -> Result<Self, DbError> {
        if !path.exists() {
            return Err(DbError::Missing);
        }
        log_ownership::check_ownership(path)?;
        let id = crate::files::FileId::of(path);
        let file = File::open(path).map_err(DbError::Io)?;
        let db = Db::for_serving(path)?;
        db.connection.busy_timeout(TIMEOUT)?;
        let writer = Writer { db, modified: access::modified(path) };
        Ok(Self { readers: Mutex::default(), writer: writer.into(), file, id })
    }

    fn is_at(&self, path: &Path) -> bool {
        self.id.as_ref().is_some_and(|id| id.is_at(path)) && !self.is_overwritten()
    }

    /// Returns true if a backup, or any other file without a log, has been copied over the
    /// database.
    fn is_overwritten(&self) -> bool {
        !Header::of(&self.file).is_some_and(|header| header.expects_log())
    }

    fn close(self, path: &Path) {
        locked(&self.readers).clear();
        if self.is_overwritten() && self.id.as_ref().is_some_and(|id| id.is_at(path)) {
            // The log belongs to the content that was overwritten, so it must not be applied to the
            // new content.
            let writer = locked(&self.writer);
            let _ = writer
                .db
                .connection
                .set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true);
            for file in access::side_files(path) {
                let _ = fs::remove_file(file);
            }
        }
    }
}

impl Db {
    fn for_serving(path: &Path) -> Result<Self, DbError> {
        let db = Self::open(path)?;
        db.check_writable()?;
        db.use_log()?;
        db.read()?;
        set_cache(&db.connection, Cache::Small)?;
        Ok(db)
    }

    /// Starts a read transaction like [`read`](Self::read), but without checking the schema's
    /// version again.
    pub fn read_cached(&self) -> Result<CachedRead<'_>, DbError> {
        self.connection.prepare_cached("BEGIN")?.execute([])?;
        Ok(CachedRead(&self.connection))
    }
}

/// A read transaction whose BEGIN and ROLLBACK stay prepared. rusqlite's own transactions prepare
/// them each time.
pub struct CachedRead<'a>(&'a Connection);

impl Deref for CachedRead<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        self.0
    }
}

impl Drop for CachedRead<'_> {
    fn drop(&mut self) {
        let _ = self.0.prepare_cached("ROLLBACK").and_then(|mut end| end.execute([]));
    }
}
