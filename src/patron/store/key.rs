//! Which key belongs to this database, and the files that hold keys.
//!
//! A key and a database cannot change in one step. So a new key is saved as `NAME.next` first, and
//! gets its name once the database has been sealed with it. Until then both are tried.

use crate::db;
use crate::error::{Error, KeyProblem};
use crate::files;
use crate::order::Ordered;
use crate::output::{could_create, folder_of, resolve, sync_folder_of, unused_name, with_suffix};
use crate::patron::seal::{Key, Sealer};
use crate::text::Value;
use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use rusqlite::Connection;
use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// The name of a value that only the right key seals to.
const KEY_CHECK: &str = "key-check";
const NEXT: &str = ".next";
const EARLIER: &str = ".until-";

/// `patrons.db.key`, beside the database's real file.
pub fn default_key_file(db: &Path) -> PathBuf {
    with_suffix(&if db.is_symlink() { resolve(db) } else { db.to_owned() }, ".key")
}

fn next_of(path: &Path) -> PathBuf {
    with_suffix(&resolve(path), NEXT)
}

/// The earlier keys that lie beside a key, and its next one.
pub fn others(path: &Path) -> Vec<PathBuf> {
    let (earlier, next) = (with_suffix(&resolve(path), EARLIER), next_of(path));
    let is_other = |file: &PathBuf| {
        *file == next
            || file
                .as_os_str()
                .as_encoded_bytes()
                .starts_with(earlier.as_os_str().as_encoded_bytes())
    };
    let files = folder_of(&next).read_dir().into_iter().flatten().flatten();
    files.map(|entry| entry.path()).filter(is_other).ordered().collect()
}

/// The key for a run that stores PINs. One is made if nothing has been sealed yet.
pub fn for_writing(path: &Path, connection: &Connection) -> Result<Sealer, Error> {
    let sealer = open(path, connection, |key| save(key, path, None))?;
    if sealer.path() != path {
        // Whoever may not give it its name can use it all the same.
        let _ = name_next(path);
    }
    adopt(&sealer, connection)?;
    Ok(sealer)
}

/// The key for a command that stores nothing. If none is needed yet, a passing one stands in.
pub fn for_reading(path: &Path, connection: &Connection) -> Result<Sealer, Error> {
    open(path, connection, |_| Ok(()))
}

/// The same for a dry run, which fails where the real run could not save a new key.
pub fn for_rehearsing(path: &Path, connection: &Connection) -> Result<Sealer, Error> {
    open(path, connection, |_| could_create(path))
}

fn open(
    path: &Path,
    connection: &Connection,
    keep: impl FnOnce(&Key) -> io::Result<()>,
) -> Result<Sealer, Error> {
    // The next key is read first, since it may be given the other's name at any moment.
    let next = sealer_in(&next_of(path)).ok().flatten();
    let found = sealer_in(path);
    for sealer in found.iter().flatten().chain(&next) {
        if fits(sealer, connection)? {
            return Ok(sealer.clone());
        }
    }
    let found = found?;
    if !holds_pins(connection)? {
        return found.map_or_else(|| make(path, keep), Ok);
    }
    let problem = match (earlier(path, connection)?, found) {
        (Some(earlier), _) => KeyProblem::Earlier(earlier.path().to_owned()),
        (None, Some(_)) => KeyProblem::Wrong,
        (None, None) => KeyProblem::Missing,
    };
    Err(Error::Key { path: path.to_owned(), problem })
}

/// The one among a key's [`others`] that the database is sealed with.
pub fn earlier(path: &Path, connection: &Connection) -> rusqlite::Result<Option<Sealer>> {
    for sealer in others(path).iter().filter_map(|file| sealer_in(file).ok()?) {
        if fits(&sealer, connection)? {
            return Ok(Some(sealer));
        }
    }
    Ok(None)
}

pub fn fits(sealer: &Sealer, connection: &Connection) -> rusqlite::Result<bool> {
    Ok(db::state::<String>(connection, KEY_CHECK)?.as_deref() == Some(&check_value(sealer)))
}

/// Records that the database is sealed with this key.
pub fn adopt(sealer: &Sealer, connection: &Connection) -> rusqlite::Result<()> {
    if fits(sealer, connection)? {
        return Ok(());
    }
    db::set_state(connection, KEY_CHECK, check_value(sealer).as_str())
}

/// A key for a scratch database, which lasts as long as the process.
pub fn passing() -> Result<Sealer, Error> {
    make(Path::new("(in memory)"), |_| Ok(()))
}

/// A key that is to take another's place.
pub struct Next {
    pub sealer: Sealer,
    /// The name under which the other is kept, if there is one.
    pub earlier: Option<PathBuf>,
}

/// Saves a new key beside the one at `path`, and a copy of that under a name with `today` in it.
/// The caller holds the write lock, and the database is not sealed with an earlier next key.
pub fn make_next(path: &Path, today: &str) -> Result<Next, Error> {
    let (file, next) = (resolve(path), next_of(path));
    let dated = || unused_name(&with_suffix(&file, &format!("{EARLIER}{today}")));
    let mut earlier = None;
    let sealer = make(path, |key| {
        let former = file.metadata().ok();
        if next.exists() {
            fs::rename(&next, dated())?;
        }
        if former.is_some() {
            put(&fs::read(&file)?, earlier.insert(dated()), former.as_ref())?;
        }
        save(key, &next, former.as_ref())
    })?;
    Ok(Next { sealer, earlier })
}

/// Gives the next key its name, if the database is sealed with it. The caller holds the write lock.
pub fn settle_next(path: &Path, connection: &Connection) -> Result<(), Error> {
    match sealer_in(&next_of(path))? {
        Some(next) if fits(&next, connection)? => name_next(path).map_err(failed_at(path)),
        _ => Ok(()),
    }
}

fn name_next(path: &Path) -> io::Result<()> {
    fs::rename(next_of(path), resolve(path))?;
    sync_folder_of(&resolve(path))
}

fn failed_at(path: &Path) -> impl Fn(io::Error) -> Error {
    |error| Error::Key { path: path.to_owned(), problem: KeyProblem::Io(error) }
}

fn make(path: &Path, keep: impl FnOnce(&Key) -> io::Result<()>) -> Result<Sealer, Error> {
    let mut key = Key::default();
    let made = getrandom::fill(&mut key).map_err(io::Error::from).and_then(|()| keep(&key));
    made.map_err(failed_at(path))?;
    Ok(Sealer::new(key, path))
}

fn check_value(sealer: &Sealer) -> Value {
    sealer.seal(KEY_CHECK, "", "")
}

/// Whether anything sealed is stored, in the tables or in their history.
pub fn holds_pins(connection: &Connection) -> rusqlite::Result<bool> {
    connection
        .prepare(
            "SELECT 1 FROM z308 WHERE z308_verification <> '' UNION ALL
             SELECT 1 FROM journal WHERE table_name = 'z308'
               AND coalesce(old ->> 'verification', new ->> 'verification') NOTNULL",
        )?
        .exists([])
}

/// The key in a file, whichever database it is for.
pub fn sealer_in(path: &Path) -> Result<Option<Sealer>, Error> {
    let mut text = Vec::new();
    match files::open(path).and_then(|file| file.take(1024).read_to_end(&mut text)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        read => read.map_err(failed_at(path))?,
    };
    let bytes =
        BASE64.decode(text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text).trim_ascii());
    match bytes.ok().and_then(|bytes| bytes.try_into().ok()) {
        Some(key) => Ok(Some(Sealer::new(key, path))),
        None => Err(Error::Key { path: path.to_owned(), problem: KeyProblem::Malformed }),
    }
}

fn save(key: &Key, path: &Path, like: Option<&fs::Metadata>) -> io::Result<()> {
    put(format!("{}\n", BASE64.encode(key)).as_bytes(), path, like)
}

/// A key is on the disk, whole, before anything sealed with it is.
fn put(bytes: &[u8], path: &Path, like: Option<&fs::Metadata>) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(folder_of(path))?;
    file.write_all(bytes)?;
    if let Some(like) = like {
        files::copy_rights(like, file.as_file())?;
    }
    file.as_file().sync_all()?;
    file.persist_noclobber(path)?;
    sync_folder_of(path)
}
