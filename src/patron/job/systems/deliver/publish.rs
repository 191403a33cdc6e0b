//! This module publishes the files of a delivery so that they agree with the database, even if the
//! process is killed.
//!
//! A copy of each file is saved beside the database before the delivery is committed, and is
//! removed once the file is in place. So a copy with a committed number is a delivery whose file
//! may be missing. A copy with a higher number was never committed.

use std::fs;
use std::path::{Path, PathBuf};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::outbox::Outbox;
use crate::clock::Clock;
use crate::error::Error;
use crate::output::{Name, Output, OutputError, resolve, with_suffix};
use crate::stored::target::{TargetState, WaitingFile};

/// Numbers and publishes the files of a target's next delivery.
pub struct DeliveryPublisher<'a> {
    outbox: &'a Outbox,
    /// The number of the first file.
    pub number: u64,
    /// The start of the names of this target's copies.
    stem: PathBuf,
}

impl<'a> DeliveryPublisher<'a> {
    pub fn new(db: &Path, target: &str, outbox: &'a Outbox, state: &TargetState) -> Self {
        let name = utf8_percent_encode(target, NON_ALPHANUMERIC);
        let stem = with_suffix(&resolve(db), &format!(".delivery.{name}."));
        let mut publisher = Self { outbox, number: 0, stem };
        publisher.number = publisher.free_number_after(state.last_number().max(state.skipped_to));
        publisher
    }

    /// After a restore, there may be files with numbers that the database does not know.
    fn free_number_after(&self, last: u64) -> u64 {
        (last + 1..u64::MAX).find(|&number| !self.outbox.path(number, false).exists()).unwrap_or(0)
    }

    pub fn name(&self) -> Name {
        Name::new(&self.outbox.path(self.number, true))
    }

    /// Returns the numbers and paths for a delivery of this many files.
    pub fn places(&self, count: usize, clock: &Clock) -> Vec<WaitingFile> {
        let numbers =
            std::iter::successors(Some(self.number), |&last| Some(self.free_number_after(last)));
        let place = |number| WaitingFile {
            number,
            at: clock.iso(),
            file: self.outbox.path(number, number == self.number),
        };
        numbers.take(count).map(place).collect()
    }

    fn copy_of(&self, number: u64) -> PathBuf {
        with_suffix(&self.stem, &number.to_string())
    }

    /// Publishes the files of the last delivery if it was interrupted, and returns their paths.
    pub fn finish_last(&self, state: &mut TargetState) -> Result<Vec<PathBuf>, Error> {
        let mut uncommitted = self.number;
        while fs::remove_file(self.copy_of(uncommitted)).is_ok() {
            uncommitted = self.free_number_after(uncommitted);
        }
        // Before schema 10, only the last delivery was known.
        if let Some(last) = &state.last_delivery
            && state.waiting.iter().all(|known| known.number != last.number)
        {
            state.waiting.push(WaitingFile {
                number: last.number,
                at: last.at.clone(),
                file: last.file.clone().into(),
            });
        }
        let mut published = Vec::new();
        for owed in &mut state.waiting {
            let copy = self.copy_of(owed.number);
            if copy.exists() && !owed.file.exists() {
                // The file goes to the present folder, because the old one may have caused the failure.
                let path =
                    self.name().path().with_file_name(owed.file.file_name().unwrap_or_default());
                owed.file = publish(&copy, &path)?;
                published.push(owed.file.clone());
            }
            remove(&copy)?;
        }
        Ok(published)
    }

    pub fn commit_and_publish(
        &self,
        contents: Vec<Output>,
        places: &[WaitingFile],
        commit: impl FnOnce() -> Result<(), Error>,
    ) -> Result<Vec<PathBuf>, Error> {
        let save_copies = || {
            for (mut content, place) in contents.into_iter().zip(places) {
                let mut copy = Output::file(&self.copy_of(place.number))?;
                copy.append(&mut content)?;
                copy.prepare()?;
                copy.publish()?;
            }
            Ok::<(), Error>(())
        };
        if let Err(error) = save_copies().and_then(|()| commit()) {
            for place in places {
                // The next delivery removes the copy if this cannot.
                let _ = remove(&self.copy_of(place.number));
            }
            return Err(error);
        }
        let mut paths = Vec::new();
        for place in places {
            let copy = self.copy_of(place.number);
            match publish(&copy, &place.file) {
                // Another delivery has published the file in the meantime.
                Err(_) if !copy.exists() => paths.push(place.file.clone()),
                path => paths.push(path?),
            }
            remove(&copy)?;
        }
        Ok(paths)
    }
}

/// Puts a copy's content at `path`, unless another delivery has just done so.
fn publish(copy: &Path, path: &Path) -> Result<PathBuf, OutputError> {
    let mut out = Output::fresh(Name::new(path))?;
    out.copy_from(copy)?;
    out.prepare()?;
    if path.exists() || !copy.exists() { Ok(path.to_owned()) } else { out.publish_as() }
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
