//! A database that stays open, beside the loads that come and go and whatever is done to its file.

use super::{Cache, Db, DbError, Header, access, pairing, set_cache};
use rusqlite::Connection;
use rusqlite::config::DbConfig;
use std::collections::HashMap;
use std::fs::{self, File};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};
use std::thread::{self, ThreadId};
use std::time::{Duration, SystemTime};

/// How long one try at a lock takes. The caller decides whether to try again.
const PATIENCE: Duration = Duration::from_millis(50);
const LONGEST_LOG: u64 = 8 << 20;

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Connections to whichever file has the database's name.
pub struct Served {
    path: PathBuf,
    /// They are closed all together, so that SQLite forgets all that it knew of the old file.
    open: RwLock<Option<Connections>>,
}

struct Connections {
    /// Those that are not in use. A thread keeps its own, which its core's cache still holds.
    readers: Mutex<HashMap<ThreadId, Db>>,
    writer: Mutex<Writer>,
    /// It comes last, since closing it drops the connections' locks.
    file: File,
    id: Option<crate::files::FileId>,
}

struct Writer {
    db: Db,
    /// When the file was last written to, as far as we know why.
    modified: Option<SystemTime>,
}

impl Served {
    /// The database must exist, and this user must be able to write to it: no other could follow a
    /// load.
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

    /// For the one thread that writes. It starts afresh after any write to the file but its own,
    /// since a load's checkpoint cannot be told from a copy over the file.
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

    /// SQLite starts its log afresh only when nobody is reading, which a busy server never is. An
    /// idle one keeps it empty, so that the database's own file is complete, and may be replaced.
    pub fn trim_log(&self, is_idle: bool) {
        let [log, _] = access::side_files(&self.path);
        let longest = if is_idle { 0 } else { LONGEST_LOG };
        // If a load is in the way, there will be another chance.
        let _ = self.write(|db| {
            let is_long = log.metadata().is_ok_and(|log| log.len() > longest);
            if is_long { db.empty_log_if_left_alone(PATIENCE) } else { Ok(()) }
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

impl Drop for Served {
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
        pairing::settle(path)?;
        let (id, file) = (crate::files::FileId::of(path), File::open(path).map_err(DbError::Io)?);
        let db = Db::for_serving(path)?;
        db.connection.busy_timeout(PATIENCE)?;
        let writer = Writer { db, modified: access::modified(path) };
        Ok(Self { readers: Mutex::default(), writer: writer.into(), file, id })
    }

    fn is_at(&self, path: &Path) -> bool {
        self.id.as_ref().is_some_and(|id| id.is_at(path)) && !self.is_overwritten()
    }

    /// Whether a backup, or anything else that has no log, has been copied into the file.
    fn is_overwritten(&self) -> bool {
        !Header::of(&self.file).is_some_and(|header| header.expects_log())
    }

    fn close(self, path: &Path) {
        locked(&self.readers).clear();
        if self.is_overwritten() && self.id.as_ref().is_some_and(|id| id.is_at(path)) {
            // The log is ours, and of content that is gone.
            let writer = locked(&self.writer);
            let _ = writer
                .db
                .connection
                .set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true);
            access::side_files(path).iter().for_each(|file| drop(fs::remove_file(file)));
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

    /// As [`read`](Self::read), without looking at the schema's version again.
    pub fn glance(&self) -> Result<Glance<'_>, DbError> {
        self.connection.prepare_cached("BEGIN")?.execute([])?;
        Ok(Glance(&self.connection))
    }
}

/// A read transaction whose own statements stay prepared, as rusqlite's do not.
pub struct Glance<'a>(&'a Connection);

impl Deref for Glance<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        self.0
    }
}

impl Drop for Glance<'_> {
    fn drop(&mut self) {
        let _ = self.0.prepare_cached("ROLLBACK").and_then(|mut end| end.execute([]));
    }
}
