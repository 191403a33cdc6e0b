//! This module publishes a delivery's file so that it agrees with the database, even if the process
//! is killed.
//!
//! A copy of the file is saved beside the database before the delivery is committed, and is removed
//! once the file is in place. So a copy with the last committed number is a delivery whose file may
//! be missing. A copy with any other number was never committed.

use super::Target;
use crate::clock::Clock;
use crate::error::Error;
use crate::output::{Name, Output, OutputError, resolve, with_suffix};
use crate::stored::target::TargetState;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use std::fs;
use std::path::{Path, PathBuf};

/// The number and path of a target's next delivery.
pub struct DeliveryPublisher {
    pub number: u64,
    pub path: PathBuf,
    /// The start of the names of this target's copies.
    stem: PathBuf,
    /// The number and file of the last delivery.
    last: Option<(u64, PathBuf)>,
}

impl DeliveryPublisher {
    pub fn new(db: &Path, target: &Target, clock: &Clock, state: &TargetState) -> Self {
        let dated = target.output.with("date", &clock.now().date().to_string());
        let place = |number: u64| {
            let padded = format!("{number:06}");
            let path = dated.with("number", &padded).path().to_owned();
            if dated.has("number") || !path.exists() {
                return path;
            }
            // This is the second file of the day, and its name must sort after the first.
            let stem = with_suffix(&path.with_extension(""), &format!("_{padded}"));
            stem.with_added_extension(path.extension().unwrap_or_default())
        };
        // After a restore, there may be files with numbers that the database does not know.
        let number =
            (state.last_number() + 1..u64::MAX).find(|&it| !place(it).exists()).unwrap_or(0);
        let name = utf8_percent_encode(&target.name, NON_ALPHANUMERIC);
        Self {
            number,
            path: std::path::absolute(place(number)).unwrap_or_else(|_| place(number)),
            stem: with_suffix(&resolve(db), &format!(".delivery.{name}.")),
            last: state.last_delivery.as_ref().map(|last| (last.number, PathBuf::from(&last.file))),
        }
    }

    pub fn name(&self) -> Name {
        Name::new(&self.path)
    }

    fn copy_of(&self, number: u64) -> PathBuf {
        with_suffix(&self.stem, &number.to_string())
    }

    /// Publishes the last delivery if it was interrupted. Returns its path if it was.
    pub fn finish_last(&self) -> Result<Option<PathBuf>, Error> {
        let _ = fs::remove_file(self.copy_of(self.number));
        let Some((number, path)) = &self.last else { return Ok(None) };
        let copy = self.copy_of(*number);
        let mut published = None;
        if !copy.exists() {
            return Ok(None);
        }
        if !path.exists() {
            // The file goes to the present folder, because the old one may have caused the failure.
            let path = self.path.with_file_name(path.file_name().unwrap_or_default());
            let mut out = Output::fresh(Name::new(&path))?;
            out.copy_from(&copy)?;
            out.prepare()?;
            published = Some(out.publish_as()?);
        }
        remove(&copy)?;
        Ok(published)
    }

    pub fn commit_and_publish(
        &self,
        mut out: Output,
        commit: impl FnOnce() -> Result<(), Error>,
    ) -> Result<PathBuf, Error> {
        let copy = self.copy_of(self.number);
        out.prepare()?;
        let mut kept = Output::file(&copy)?;
        kept.append(&mut out)?;
        kept.prepare()?;
        kept.publish()?;
        if let Err(error) = commit() {
            // The next delivery removes the copy if this cannot.
            let _ = remove(&copy);
            return Err(error);
        }
        let path = out.publish_as()?;
        remove(&copy)?;
        Ok(path)
    }
}

/// Removes a copy. It is not an error if another delivery has removed it already.
fn remove(copy: &Path) -> Result<(), OutputError> {
    match fs::remove_file(copy) {
        Err(source) if copy.exists() => {
            Err(OutputError { name: copy.display().to_string(), source })
        }
        _ => Ok(()),
    }
}
