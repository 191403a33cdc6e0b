//! Gets a delivery's file and the memory of it to agree, whenever the process is killed.
//!
//! A copy of the file is put beside the database before the memory is stored, and removed once the
//! file is in place. So a copy that has the last stored number is a delivery that may be missing,
//! and any other was never made.

use super::Target;
use crate::clock::Clock;
use crate::error::Error;
use crate::output::{Name, Output, OutputError, resolve, with_suffix};
use crate::patron::store::targets::State;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use std::fs;
use std::path::{Path, PathBuf};

pub struct Handing {
    pub number: u64,
    pub path: PathBuf,
    /// How the names of the target's copies start.
    stem: PathBuf,
    /// The number and file of the last delivery.
    last: Option<(u64, PathBuf)>,
}

impl Handing {
    pub fn new(db: &Path, target: &Target, clock: &Clock, state: &State) -> Self {
        let dated = target.output.with("date", &clock.now().date().to_string());
        let place = |number: u64| {
            let padded = format!("{number:06}");
            let path = dated.with("number", &padded).path().to_owned();
            if dated.has("number") || !path.exists() {
                return path;
            }
            // The day's second file, which must sort after its first.
            let stem = with_suffix(&path.with_extension(""), &format!("_{padded}"));
            stem.with_added_extension(path.extension().unwrap_or_default())
        };
        // After a restore, files may have numbers that the database has never heard of.
        let number = (state.number() + 1..u64::MAX).find(|&it| !place(it).exists()).unwrap_or(0);
        let name = utf8_percent_encode(&target.name, NON_ALPHANUMERIC);
        Self {
            number,
            path: std::path::absolute(place(number)).unwrap_or_else(|_| place(number)),
            stem: with_suffix(&resolve(db), &format!(".delivery.{name}.")),
            last: state.last.as_ref().map(|last| (last.number, PathBuf::from(&last.file))),
        }
    }

    pub fn name(&self) -> Name {
        Name::new(&self.path)
    }

    fn copy_of(&self, number: u64) -> PathBuf {
        with_suffix(&self.stem, &number.to_string())
    }

    /// Puts the last delivery in place, if it may not have got there.
    pub fn finish_last(&self) -> Result<Option<PathBuf>, Error> {
        let _ = fs::remove_file(self.copy_of(self.number));
        let Some((number, path)) = &self.last else { return Ok(None) };
        let (copy, mut published) = (self.copy_of(*number), None);
        if !copy.exists() {
            return Ok(None);
        }
        if !path.exists() {
            // The folder may have been the fault, and the settings may now name another.
            let path = self.path.with_file_name(path.file_name().unwrap_or_default());
            let mut out = Output::fresh(Name::new(&path))?;
            out.copy_from(&copy)?;
            out.prepare()?;
            published = Some(out.publish_as()?);
        }
        remove(&copy)?;
        Ok(published)
    }

    pub fn hand_over(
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
        commit().inspect_err(|_| drop(remove(&copy)))?;
        let path = out.publish_as()?;
        remove(&copy)?;
        Ok(path)
    }
}

/// Another delivery may have been quicker.
fn remove(copy: &Path) -> Result<(), OutputError> {
    match fs::remove_file(copy) {
        Err(source) if copy.exists() => {
            Err(OutputError { name: copy.display().to_string(), source })
        }
        _ => Ok(()),
    }
}
