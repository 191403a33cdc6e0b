//! This module keeps the log of a parallel run. Each line is the JSON for one command on one night,
//! and has only counts and causes.

use super::{Command, Findings, Tonight};
use crate::error::Error;
use crate::input::{InputError, Problem, limit};
use crate::output::{OutputError, could_create, folder_of, give_to_owner, sync_folder_of};
use crate::text::escape;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

/// One line of the log.
#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub date: Date,
    pub command: Command,
    #[serde(default)]
    version: String,
    #[serde(default)]
    strict: bool,
    pub patrons: u64,
    /// The number of patrons with a difference that is not accepted.
    pub differing: u64,
    #[serde(default)]
    pub accepted: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    not_in_feed: Option<u64>,
    #[serde(default)]
    pub causes: Vec<LoggedCause>,
}

#[derive(Serialize, Deserialize)]
pub struct LoggedCause {
    pub cause: String,
    pub patrons: u64,
    pub accepted: bool,
}

impl Entry {
    fn of(tonight: &Tonight, date: Date) -> Self {
        let causes = tonight.findings.groups().into_iter().map(|group| LoggedCause {
            cause: group.cause.clone(),
            patrons: group.patrons,
            accepted: group.is_accepted(),
        });
        Self {
            date,
            command: tonight.command,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            strict: tonight.is_strict,
            patrons: tonight.patrons,
            differing: tonight.findings.differing,
            accepted: tonight.findings.accepted,
            not_in_feed: tonight.outside_feed.map(Findings::patrons),
            causes: causes.collect(),
        }
    }
}

/// A log that has been found to be sound, or that does not exist yet.
pub struct Log {
    path: PathBuf,
}

/// What a log holds.
struct Contents {
    entries: Vec<Entry>,
    lacks_line_ending: bool,
}

impl Log {
    /// Fails at once if the log is broken or cannot be written, so that no work is wasted.
    pub fn check(path: &Path) -> Result<Self, Error> {
        let log = Self { path: path.to_owned() };
        if path == Path::new("-") || path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(Error::refused(
                format!("the log {} is not an ordinary file", path.display()),
                "Name a file, because the log is read again on later nights",
            ));
        }
        if path.exists() {
            log.read(&log.open()?)?;
        } else {
            could_create(path).map_err(|source| log.cannot_write(source))?;
        }
        Ok(log)
    }

    /// Adds tonight's line, and returns all the entries in the order in which they were written.
    pub fn append(&self, tonight: &Tonight, date: Date) -> Result<Vec<Entry>, Error> {
        let mut file = self.open()?;
        let Contents { mut entries, lacks_line_ending } = self.read(&file)?;
        let entry = Entry::of(tonight, date);
        let line =
            format!("{}{}\n", if lacks_line_ending { "\n" } else { "" }, escape::json(&entry));
        let mut write = || {
            let length = file.metadata()?.len();
            file.write_all(line.as_bytes()).and_then(|()| file.sync_data()).inspect_err(|_| {
                // On a full disk, a part of the line may have been written.
                let _ = file.set_len(length);
            })?;
            sync_folder_of(&self.path)
        };
        write().map_err(|source| self.cannot_write(source))?;
        entries.push(entry);
        Ok(entries)
    }

    /// Opens or creates the file, and waits until no other command has it open.
    fn open(&self) -> Result<File, OutputError> {
        let is_new = !self.path.exists();
        let file = OpenOptions::new().read(true).append(true).create(true).open(&self.path);
        let file = file.map_err(|source| self.cannot_write(source))?;
        if is_new {
            give_to_owner(&file, folder_of(&self.path));
        }
        // Not every file system has locks. Without one, a line is still added in a single write.
        let _ = file.lock();
        Ok(file)
    }

    fn read(&self, file: &File) -> Result<Contents, InputError> {
        let error = |problem| InputError { name: self.path.display().to_string(), problem };
        let mut contents = Contents { entries: Vec::new(), lacks_line_ending: false };
        let mut reader = BufReader::new(file);
        let mut bytes = Vec::new();
        for line in 1.. {
            bytes.clear();
            let mut limited = reader.by_ref().take(MAX_LINE_BYTES);
            if limited.read_until(b'\n', &mut bytes).map_err(|why| error(Problem::Io(why)))? == 0 {
                break;
            }
            contents.lacks_line_ending = !bytes.ends_with(b"\n");
            let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii();
            if !json.is_empty() {
                let entry = serde_json::from_slice(json);
                let broken = |_| error(Problem::Line { line, what: BROKEN_LINE.to_owned() });
                contents.entries.push(entry.map_err(broken)?);
            }
        }
        Ok(contents)
    }

    fn cannot_write(&self, source: io::Error) -> OutputError {
        OutputError { name: self.path.display().to_string(), source }
    }
}

const MAX_LINE_BYTES: u64 = 16 * limit::RECORD_BYTES as u64;
const BROKEN_LINE: &str = "it is not a line of a log of diff or compare, so nothing was added. \
    Mend or remove the line, and keep the file in UTF-8. Or name another file with --log";
