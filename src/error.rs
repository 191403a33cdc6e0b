//! This module defines the error that every job returns.

use crate::db::DbError;
use crate::input::InputError;
use crate::output::OutputError;
use std::fmt;
use std::path::{Path, PathBuf};

/// The reason why a command could not do its work.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error(transparent)]
    Db(#[from] DbError),
    #[error("key file {}: {problem}", path.display())]
    Key { path: PathBuf, problem: KeyProblem },
    /// The patron, item or other thing that was asked for does not exist.
    #[error("{0}")]
    NotFound(Refusal),
    /// The request cannot or must not be carried out.
    #[error("{0}")]
    Refused(Refusal),
}

/// The reason why the key to the PINs cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum KeyProblem {
    #[error(
        "it is missing, and the database holds PINs sealed with it. Restore it, or name it with \
         --key-file. If it is lost for good, file20 key reset drops the PINs and keeps all else"
    )]
    Missing,
    #[error(
        "the database's PINs are sealed with the earlier key {}. Name that with --key-file, or put \
         a backup back with file20 restore, which seals them anew",
        .0.display()
    )]
    Earlier(PathBuf),
    #[error(
        "it is not the key that this database's PINs are sealed with. Name the right one with \
         --key-file"
    )]
    Wrong,
    #[error(
        "it is not a file20 key, which is 32 bytes in Base64. Restore it, or name another with \
         --key-file"
    )]
    Malformed,
    #[error(
        "it does not open a PIN of patron {0}, which was altered outside file20. Load that PIN again"
    )]
    Damaged(String),
    #[error("{0}. Check its folder and permissions")]
    Io(std::io::Error),
}

/// The reason why a request was not carried out, and what the user can do about it.
#[derive(Debug)]
pub struct Refusal {
    pub message: String,
    /// Lines that list the particulars, such as each patron who is in the way of an undo.
    pub details: Vec<String>,
    pub next_steps: Vec<String>,
}

impl Refusal {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), details: Vec::new(), next_steps: Vec::new() }
    }

    pub fn details(mut self, details: impl IntoIterator<Item = String>) -> Self {
        self.details.extend(details);
        self
    }

    pub fn next_step(mut self, step: impl Into<String>) -> Self {
        self.next_steps.push(step.into());
        self
    }

    /// Without details, the message and the next steps share one line.
    fn lines(&self) -> Vec<String> {
        let parts = [std::slice::from_ref(&self.message), &self.details, &self.next_steps].concat();
        if self.details.is_empty() { vec![parts.join(". ")] } else { parts }
    }
}

/// This gives a single line, because it may become part of another message. Any line break in a
/// message then comes from a user's text, and is escaped. [`Error::lines`] keeps the lines apart.
impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.lines().join(" "))
    }
}

impl Error {
    /// A refusal that has one next step, which is the usual case.
    pub fn refused(message: impl Into<String>, next_step: impl Into<String>) -> Self {
        Refusal::new(message).next_step(next_step).into()
    }

    /// The lines to show to the user. A database error starts with the path `db`.
    pub fn lines(&self, db: &Path) -> Vec<String> {
        match self {
            Self::Db(error) => vec![format!("{}: {error}", db.display())],
            Self::NotFound(refusal) | Self::Refused(refusal) => refusal.lines(),
            _ => vec![self.to_string()],
        }
    }

    /// The same text as [`lines`](Self::lines), on one line.
    pub fn one_line(&self, db: &Path) -> String {
        self.lines(db).join(" ")
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::Db(error.into())
    }
}
