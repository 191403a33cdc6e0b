//! This module finds the key that a database's PINs are encrypted with, and creates and replaces
//! key files.
//!
//! A key file and a database cannot be changed in one step. So a new key is first saved as
//! `NAME.next`, and is renamed once the database uses it. Until then, both keys are tried.

use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use itertools::Itertools;
use rusqlite::Connection;

use crate::error::{Error, KeyProblem};
use crate::output::{could_create, folder_of, resolve, sync_folder_of, unused_name, with_suffix};
use crate::patron::cipher::{Key, PinCipher};
use crate::text::Value;
use crate::{db, files};

/// The key in the state table for a known text in encrypted form. Only the right key gives the same
/// result.
const KEY_CHECK: &str = "key-check";
const NEXT: &str = ".next";
const EARLIER: &str = ".until-";

/// Returns the default key file, such as `patrons.db.key`. If the database is a link, the key is
/// beside the file that it leads to.
pub fn default_key_file(db: &Path) -> PathBuf {
    with_suffix(&if db.is_symlink() { resolve(db) } else { db.to_owned() }, ".key")
}

fn next_of(path: &Path) -> PathBuf {
    with_suffix(&resolve(path), NEXT)
}

/// Returns the earlier keys that are kept beside a key, and its `.next` file.
pub fn others(path: &Path) -> Vec<PathBuf> {
    let earlier = with_suffix(&resolve(path), EARLIER);
    let next = next_of(path);
    let is_other = |file: &PathBuf| {
        *file == next
            || file
                .as_os_str()
                .as_encoded_bytes()
                .starts_with(earlier.as_os_str().as_encoded_bytes())
    };
    let files = folder_of(&next).read_dir().into_iter().flatten().flatten();
    files.map(|entry| entry.path()).filter(is_other).sorted().collect()
}

/// Returns the present key and the earlier ones, as far as they can be read.
pub fn present_and_earlier(path: &Path) -> Vec<PinCipher> {
    let files = [path.to_owned()].into_iter().chain(others(path));
    files.filter_map(|file| read_key_file(&file).ok().flatten()).collect()
}

/// Returns the key for a run that stores PINs. A new key is saved if the database has none and
/// holds no PINs.
pub fn for_writing(path: &Path, connection: &Connection) -> Result<PinCipher, Error> {
    let cipher = open(path, connection, |key| save(key, path, None))?;
    if cipher.path() != path {
        // The rename fails if this user cannot write to the folder. The key works under either
        // name.
        let _ = name_next(path);
    }
    adopt(&cipher, connection)?;
    Ok(cipher)
}

/// Returns the key for a command that stores nothing. If the database needs no key yet, a temporary
/// one is returned.
pub fn for_reading(path: &Path, connection: &Connection) -> Result<PinCipher, Error> {
    open(path, connection, |_| Ok(()))
}

/// Returns the key for a dry run. It fails if the real run would need a new key and could not save
/// it.
pub fn for_dry_run(path: &Path, connection: &Connection) -> Result<PinCipher, Error> {
    open(path, connection, |_| could_create(path))
}

fn open(
    path: &Path,
    connection: &Connection,
    keep: impl FnOnce(&Key) -> io::Result<()>,
) -> Result<PinCipher, Error> {
    // The `.next` file is read first, because another process may rename it at any moment.
    let next = read_key_file(&next_of(path)).ok().flatten();
    let found = read_key_file(path);
    for cipher in found.iter().flatten().chain(&next) {
        if fits(cipher, connection)? {
            return Ok(cipher.clone());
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

/// Returns the one among a key's [`others`] that the database's PINs are encrypted with.
pub fn earlier(path: &Path, connection: &Connection) -> rusqlite::Result<Option<PinCipher>> {
    for cipher in others(path).iter().filter_map(|file| read_key_file(file).ok()?) {
        if fits(&cipher, connection)? {
            return Ok(Some(cipher));
        }
    }
    Ok(None)
}

pub fn fits(cipher: &PinCipher, connection: &Connection) -> rusqlite::Result<bool> {
    Ok(db::state::<String>(connection, KEY_CHECK)?.as_deref() == Some(&check_value(cipher)))
}

/// Records in the database that its PINs are encrypted with this key.
pub fn adopt(cipher: &PinCipher, connection: &Connection) -> rusqlite::Result<()> {
    if fits(cipher, connection)? {
        return Ok(());
    }
    db::set_state(connection, KEY_CHECK, check_value(cipher).as_str())
}

/// Returns a new key that is never saved, for a temporary database.
pub fn temporary() -> Result<PinCipher, Error> {
    make(Path::new("(in memory)"), |_| Ok(()))
}

/// A new key that is about to replace the present one.
pub struct Next {
    pub cipher: PinCipher,
    /// The file in which the present key is kept, if there is one.
    pub earlier: Option<PathBuf>,
}

/// Saves a new key as `NAME.next`, and copies the present key to a name with `today` in it.
///
/// The caller must hold the write lock, and must have called [`settle_next`].
pub fn make_next(path: &Path, today: &str) -> Result<Next, Error> {
    let file = resolve(path);
    let next = next_of(path);
    let dated = || unused_name(&with_suffix(&file, &format!("{EARLIER}{today}")));
    let mut earlier = None;
    let cipher = make(path, |key| {
        let former = file.metadata().ok();
        if next.exists() {
            fs::rename(&next, dated())?;
        }
        if former.is_some() {
            put(&fs::read(&file)?, earlier.insert(dated()), former.as_ref())?;
        }
        save(key, &next, former.as_ref())
    })?;
    Ok(Next { cipher, earlier })
}

/// Renames the `.next` key to the key's own name, if the database uses it. The caller must hold the
/// write lock.
pub fn settle_next(path: &Path, connection: &Connection) -> Result<(), Error> {
    match read_key_file(&next_of(path))? {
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

fn make(path: &Path, keep: impl FnOnce(&Key) -> io::Result<()>) -> Result<PinCipher, Error> {
    let mut key = Key::default();
    let made = getrandom::fill(&mut key).map_err(io::Error::from).and_then(|()| keep(&key));
    made.map_err(failed_at(path))?;
    Ok(PinCipher::new(key, path))
}

fn check_value(cipher: &PinCipher) -> Value {
    cipher.encrypt(KEY_CHECK, "", "")
}

/// Returns true if the tables or the journal hold any encrypted PIN.
pub fn holds_pins(connection: &Connection) -> rusqlite::Result<bool> {
    connection
        .prepare(
            "SELECT 1 FROM z308 WHERE z308_verification <> '' UNION ALL
             SELECT 1 FROM journal WHERE table_name = 'z308'
               AND coalesce(old ->> 'verification', new ->> 'verification') NOTNULL",
        )?
        .exists([])
}

/// Reads a key file without checking it against a database. Returns `None` if the file does not
/// exist.
pub fn read_key_file(path: &Path) -> Result<Option<PinCipher>, Error> {
    let mut text = Vec::new();
    match files::open(path).and_then(|file| file.take(1024).read_to_end(&mut text)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        read => read.map_err(failed_at(path))?,
    };
    let bytes =
        BASE64.decode(text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text).trim_ascii());
    match bytes.ok().and_then(|bytes| bytes.try_into().ok()) {
        Some(key) => Ok(Some(PinCipher::new(key, path))),
        None => Err(Error::Key { path: path.to_owned(), problem: KeyProblem::Malformed }),
    }
}

fn save(key: &Key, path: &Path, like: Option<&fs::Metadata>) -> io::Result<()> {
    put(format!("{}\n", BASE64.encode(key)).as_bytes(), path, like)
}

/// Writes a key file and syncs it. The key must be safely on the disk before anything is encrypted
/// with it.
fn put(bytes: &[u8], path: &Path, like: Option<&fs::Metadata>) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(folder_of(path))?;
    file.write_all(bytes)?;
    crate::output::give_to_owner(file.as_file(), folder_of(path));
    if let Some(like) = like {
        files::copy_rights(like, file.as_file())?;
    }
    file.as_file().sync_all()?;
    file.persist_noclobber(path)?;
    sync_folder_of(path)
}
