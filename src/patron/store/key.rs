//! Which key belongs to this database, and the file that holds it.

use crate::db;
use crate::error::{Error, KeyProblem};
use crate::output::{could_create, folder_of, resolve, sync_folder_of, with_suffix};
use crate::patron::seal::{Key, Sealer};
use crate::text::Value;
use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use rusqlite::Connection;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// The name of a value that only the right key seals to.
const KEY_CHECK: &str = "key-check";

/// `patrons.db.key`, beside the database's real file.
pub fn default_key_file(db: &Path) -> PathBuf {
    with_suffix(&if db.is_symlink() { resolve(db) } else { db.to_owned() }, ".key")
}

/// The key for a run that stores PINs. One is made if nothing has been sealed yet.
pub fn for_writing(path: &Path, connection: &Connection) -> Result<Sealer, Error> {
    let sealer = open(path, connection, |key| save(key, path))?;
    let check = check_value(&sealer);
    if db::state::<String>(connection, KEY_CHECK)?.as_deref() != Some(&check) {
        db::set_state(connection, KEY_CHECK, check.as_str())?;
    }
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
    let failed = |problem| Error::Key { path: path.to_owned(), problem };
    let found = read(path).map_err(failed)?.map(|key| Sealer::new(key, path));
    let check = db::state::<String>(connection, KEY_CHECK)?;
    let is_right =
        found.as_ref().is_some_and(|sealer| check.as_deref() == Some(&check_value(sealer)));
    if !is_right && holds_pins(connection)? {
        return Err(failed(if found.is_some() { KeyProblem::Wrong } else { KeyProblem::Missing }));
    }
    found.map_or_else(|| make(path, keep), Ok)
}

/// A key for a scratch database, which lasts as long as the process.
pub fn passing() -> Result<Sealer, Error> {
    make(Path::new("(in memory)"), |_| Ok(()))
}

fn make(path: &Path, keep: impl FnOnce(&Key) -> io::Result<()>) -> Result<Sealer, Error> {
    let mut key = Key::default();
    let made = getrandom::fill(&mut key).map_err(io::Error::from).and_then(|()| keep(&key));
    made.map_err(|error| Error::Key { path: path.to_owned(), problem: KeyProblem::Io(error) })?;
    Ok(Sealer::new(key, path))
}

fn check_value(sealer: &Sealer) -> Value {
    sealer.seal(KEY_CHECK, "", "")
}

/// Whether anything sealed is stored, in the tables or in their history.
fn holds_pins(connection: &Connection) -> rusqlite::Result<bool> {
    connection
        .prepare(
            "SELECT 1 FROM z308 WHERE z308_verification <> '' UNION ALL
             SELECT 1 FROM journal WHERE table_name = 'z308'
             AND coalesce(old ->> 'verification', new ->> 'verification') NOTNULL",
        )?
        .exists([])
}

fn read(path: &Path) -> Result<Option<Key>, KeyProblem> {
    let mut text = Vec::new();
    match std::fs::File::open(path).and_then(|file| file.take(1024).read_to_end(&mut text)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        read => read.map_err(KeyProblem::Io)?,
    };
    let bytes =
        BASE64.decode(text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text).trim_ascii());
    bytes.ok().and_then(|bytes| bytes.try_into().ok()).map(Some).ok_or(KeyProblem::Malformed)
}

/// The key is on the disk, whole, before anything sealed with it is.
fn save(key: &Key, path: &Path) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(folder_of(path))?;
    writeln!(file, "{}", BASE64.encode(key))?;
    file.as_file().sync_all()?;
    file.persist_noclobber(path)?;
    sync_folder_of(path)
}
