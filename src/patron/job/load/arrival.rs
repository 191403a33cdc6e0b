//! A source's files beside those that it has loaded before.

use crate::clock::Clock;
use crate::error::Error;
use crate::input::{Digest, Found, Source, Stamp};
use crate::message::{Msg, Note, note};
use crate::patron::read::{Feed, Files, LastLine};
use crate::patron::store::journal;
use crate::patron::store::sources::{self, File, Loaded};
use crate::report::Reporter;
use crate::{db, files};
use rusqlite::Connection;

/// How a run's files came to be loaded.
pub enum Arrival {
    /// `is_feed` is false for a file that is not where the source's feeds arrive.
    ByHand {
        is_feed: bool,
    },
    Nightly(Nightly),
}

#[derive(Clone)]
pub struct Nightly {
    pub file: Found,
    pub digest: Digest,
    /// The older files that this one takes the place of.
    pub passed_over: Vec<Stamp>,
    /// The digest of the held file that a person has approved.
    pub approved: Option<String>,
}

pub struct Arrived<'c> {
    connection: &'c Connection,
    source: &'c str,
    arrival: Arrival,
    files: Vec<(Source, Stamp)>,
}

impl<'c> Arrived<'c> {
    /// Prepares the feed to be read as one of this source's.
    pub fn new(
        connection: &'c Connection,
        source: &'c str,
        arrival: Arrival,
        feed: &mut Feed,
    ) -> Result<Self, Error> {
        feed.source = Some(source.into());
        if let Some(number) = db::state(connection, &habit_of(source))? {
            feed.usual_end = LastLine::numbered(number);
        }
        let mut files = Vec::new();
        for file in &mut feed.sources {
            let (digest, stamp) = match &arrival {
                Arrival::Nightly(night) => (night.digest.clone(), night.file.stamp.clone()),
                _ if file.is_stream() => Default::default(),
                _ => (Digest::default(), Stamp::of(&file.path).unwrap_or_default()),
            };
            file.digest = Some(digest);
            files.push((file.clone(), stamp));
        }
        Ok(Self { connection, source, arrival, files })
    }

    pub fn is_nightly(&self) -> bool {
        matches!(self.arrival, Arrival::Nightly(_))
    }

    /// Fails if a night's file is not the one that was chosen, or approved.
    pub fn check_unchanged(&self) -> Result<(), Error> {
        let Arrival::Nightly(Nightly { file, digest, approved, .. }) = &self.arrival else {
            return Ok(());
        };
        let name = file.path.display();
        if Stamp::of(&file.path).ok().as_ref() != Some(&file.stamp) || files::is_locked(&file.path)
        {
            return Err(Error::refused(format!(
                "{name} changed while it was read, so nothing was stored. The next night tries again"
            )));
        }
        if approved.as_ref().is_some_and(|approved| *approved != digest.hex()) {
            return Err(changed_since_hold(file));
        }
        Ok(())
    }

    /// Why the files would take patrons back in time. Runs that were undone do not count.
    pub fn staleness(&self) -> Result<Option<Note>, Error> {
        if matches!(&self.arrival, Arrival::Nightly(night) if night.approved.is_some()) {
            return Ok(None);
        }
        let (known, undone) =
            (sources::files(self.connection, self.source)?, journal::undone(self.connection)?);
        let loaded = known.iter().filter_map(|file| Some((&file.stamp, file.loaded.as_ref()?)));
        let earlier: Vec<_> = loaded
            .filter(|(_, it)| !undone.contains(&it.run) && (it.is_feed || !self.is_nightly()))
            .collect();
        let last_run = earlier.last().map(|(_, last)| last.run);
        for (file, stamp) in &self.files {
            let digest = digest_of(file);
            match earlier.iter().rfind(|(_, it)| it.digest == digest) {
                Some((_, it)) if Some(it.run) == last_run => continue,
                Some((same, it)) => {
                    return Ok(Some(note!(FEED_REPEATS, file.name(), same.name, it.run)));
                }
                None => {}
            }
            let newer = earlier.iter().rfind(|(_, it)| it.is_feed && it.dated > stamp.modified);
            if let Some((newer, it)) = newer
                && !file.is_stream()
            {
                return Ok(Some(note!(FEED_IS_OLDER, file.name(), newer.name, it.run)));
            }
        }
        Ok(None)
    }

    /// Records the files as loaded, in the run's own transaction.
    pub fn remember(
        &self,
        run: u64,
        read: &Files,
        clock: &Clock,
        reporter: &Reporter,
    ) -> Result<(), Error> {
        let (connection, source) = (self.connection, self.source);
        let (is_feed, passed_over) = match &self.arrival {
            Arrival::ByHand { .. } if read.wholeness.is_marked_partial() => return Ok(()),
            Arrival::ByHand { is_feed } => (*is_feed, &[][..]),
            Arrival::Nightly(night) => (true, &night.passed_over[..]),
        };
        for stamp in passed_over {
            sources::add_file(connection, source, &File { stamp: stamp.clone(), loaded: None })?;
        }
        let left_undone =
            reporter.notes().iter().filter(|note| Msg::LEFT_UNDONE.contains(&note.msg));
        for (file, stamp) in &self.files {
            let loaded = Loaded {
                run,
                started: clock.iso(),
                digest: digest_of(file),
                dated: clock.not_ahead(stamp.modified),
                is_feed,
                counts: reporter.totals().into(),
                left_undone: left_undone
                    .clone()
                    .map(|note| reporter.messages().text(note))
                    .collect(),
            };
            sources::add_file(
                connection,
                source,
                &File { stamp: stamp.clone(), loaded: Some(loaded) },
            )?;
        }
        if is_feed {
            sources::set_attempt(connection, source, None)?;
            if let Some(line) = read.last_line {
                db::set_state(connection, &habit_of(source), line.number())?;
            }
        }
        Ok(())
    }
}

pub fn changed_since_hold(file: &Found) -> Error {
    Error::refused(format!(
        "{} has changed or gone since it was held, and was not loaded. Run the night without \
         --approve, to judge it anew",
        file.path.display()
    ))
}

fn digest_of(file: &Source) -> String {
    file.digest.as_ref().map(Digest::hex).unwrap_or_default()
}

/// The name under which the state has how a source's text ends.
fn habit_of(source: &str) -> String {
    format!("ending of {source}")
}
