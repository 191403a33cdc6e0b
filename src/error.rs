//! Why a command did nothing.

use crate::db::DbError;
use crate::input::InputError;
use crate::output::OutputError;
use std::path::{Path, PathBuf};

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
    /// What was asked for does not exist.
    #[error("{0}")]
    NotFound(String),
    /// The request cannot or must not be carried out. It may run to several lines.
    #[error("{}", .0.join("\n"))]
    Refused(Vec<String>),
}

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

impl Error {
    /// Its lines, with the name of the database if it is about that.
    pub fn about(&self, db: &Path) -> Vec<String> {
        match self {
            Self::Db(error) => vec![format!("{}: {error}", db.display())],
            Self::Refused(lines) => lines.clone(),
            _ => vec![self.to_string()],
        }
    }

    pub fn refused(reason: impl Into<String>) -> Self {
        Self::Refused(vec![reason.into()])
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::Db(error.into())
    }
}
