//! This module compares a run's files with those that its source sent before, so that an old file
//! is not loaded over a newer one. It also records the files as loaded.

use std::collections::BTreeSet;
use std::path::PathBuf;

use itertools::Itertools;
use jiff::civil::Date;
use rusqlite::Connection;

use crate::alert::RelatedFile;
use crate::clock::{Clock, Period};
use crate::error::Error;
use crate::files;
use crate::input::{Digest, Found, InputFile, Stamp};
use crate::message::{Message, message};
use crate::patron::job::alerts::FeedRole;
use crate::patron::job::alerts::unusual::Judgement;
use crate::patron::read::{Feed, Files};
use crate::patron::store::journal;
use crate::patron::store::sources::SourceStore;
use crate::report::{Reporter, Totals};
use crate::stored::source::{FileRecord, HeldRun, JoinedFile, LoadRecord, StoredPart};

/// The way in which a run's files were chosen.
pub enum Arrival {
    /// A person named the files. `is_feed` is false for a correction that is not one of the
    /// source's regular files.
    ByHand {
        is_feed: bool,
    },
    Chosen(ChosenFiles),
}

/// The files that a night has chosen for one run. There are several if the feed comes in parts.
#[derive(Clone)]
pub struct ChosenFiles {
    pub files: Vec<Found>,
    /// The hash of all their bytes.
    pub digest: Digest,
    /// The older files that are skipped, because these replace them.
    pub passed_over: Vec<Stamp>,
    pub is_in_parts: bool,
    /// The pattern of a part for which no new file has come.
    pub missing_part: Option<String>,
    /// The digest of the held files, if a person has approved them.
    pub approved: Option<String>,
}

impl ChosenFiles {
    pub fn new(files: Vec<Found>) -> Self {
        Self {
            is_in_parts: files.len() > 1,
            files,
            digest: Digest::default(),
            passed_over: Vec::new(),
            missing_part: None,
            approved: None,
        }
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.files.iter().map(|file| file.path.clone()).collect()
    }
}

/// How a run's files compare with those that its source has loaded.
pub enum FileAge {
    Current,
    /// A file repeats an earlier one, or is older than one that was loaded. The message says which.
    Stale(Message),
    /// The last good file has been sent again, after runs that all went wrong.
    Repair,
}

/// The files of one run, with the earlier files of their source.
pub struct RunFiles<'c> {
    store: SourceStore<'c>,
    /// The files that the source had sent before this run.
    known: Vec<FileRecord>,
    /// The numbers of the runs that have been undone.
    undone: BTreeSet<u64>,
    /// The files that the mapping joins to the feed, each with its own `late-after`.
    joined: Vec<(JoinedFile, Option<Period>)>,
    arrival: Arrival,
    files: Vec<(InputFile, Stamp)>,
    mapping_digest: Option<String>,
}

impl<'c> RunFiles<'c> {
    /// Prepares the feed to be read as one of this source's.
    pub fn new(
        connection: &'c Connection,
        source: &'c str,
        arrival: Arrival,
        feed: &mut Feed,
        clock: &Clock,
    ) -> Result<Self, Error> {
        feed.source = Some(source.into());
        let store = SourceStore::new(connection, source);
        let state = store.state()?;
        if let Some(last_line) = state.last_line {
            feed.usual_end = last_line;
        }
        let mut files = Vec::new();
        if let Arrival::Chosen(night) = &arrival {
            feed.missing_part.clone_from(&night.missing_part);
        }
        for (index, file) in feed.sources.iter_mut().enumerate() {
            let (digest, stamp) = match &arrival {
                Arrival::Chosen(night) => (night.digest.clone(), night.files[index].stamp.clone()),
                Arrival::ByHand { .. } if file.is_stream() => (Digest::default(), Stamp::default()),
                Arrival::ByHand { .. } => {
                    (Digest::default(), Stamp::of(&file.path).unwrap_or_default())
                }
            };
            file.digest = Some(digest);
            files.push((file.clone(), stamp));
        }
        let joined = joined_files(feed, &state.files, clock);
        Ok(Self {
            store,
            known: state.files,
            undone: journal::undone(connection)?,
            joined,
            arrival,
            files,
            mapping_digest: feed.mapping.as_ref().map(|mapping| mapping.digest()),
        })
    }

    pub fn is_nightly(&self) -> bool {
        matches!(self.arrival, Arrival::Chosen(_))
    }

    /// Whether a person has approved this run after it was held.
    pub fn is_approved(&self) -> bool {
        matches!(&self.arrival, Arrival::Chosen(night) if night.approved.is_some())
    }

    pub fn role(&self, read: &Files) -> FeedRole {
        match self.arrival {
            Arrival::Chosen(_) => FeedRole::NightlyFeed,
            Arrival::ByHand { .. } if read.completeness.is_marked_partial() => FeedRole::Rejects,
            Arrival::ByHand { is_feed: true } => FeedRole::FeedByHand,
            Arrival::ByHand { is_feed: false } => FeedRole::Correction,
        }
    }

    /// The source's earlier files whose runs were not undone, oldest first.
    fn in_effect(&self) -> impl Iterator<Item = (&Stamp, &LoadRecord)> {
        let loaded =
            self.known.iter().filter_map(|file| Some((&file.stamp, file.loaded.as_ref()?)));
        loaded.filter(|(_, load)| !self.undone.contains(&load.run))
    }

    /// The source's earlier feeds whose runs were not undone, oldest first.
    pub fn earlier_feeds(&self) -> Vec<&LoadRecord> {
        let feeds = self.in_effect().map(|(_, load)| load).filter(|load| load.is_feed);
        feeds.dedup_by(|a, b| a.run == b.run).collect()
    }

    /// The joined files that have not changed for longer than their `late-after`, or else the
    /// source's.
    pub fn late_joins(&self, late_after: Option<Period>, clock: &Clock) -> Vec<&JoinedFile> {
        let is_late = |file: &JoinedFile, own: Option<Period>| {
            own.or(late_after)
                .is_some_and(|period| period.has_passed_since(&file.first_loaded, clock))
        };
        self.joined.iter().filter(|(file, own)| is_late(file, *own)).map(|(file, _)| file).collect()
    }

    /// Returns what a night must store about its stopped run. A load by hand is never held.
    pub fn held_run(
        &self,
        reasons: Vec<String>,
        unusual: Vec<String>,
        totals: Totals,
        outputs: Vec<RelatedFile>,
    ) -> Option<HeldRun> {
        let Arrival::Chosen(night) = &self.arrival else { return None };
        let (first, others) = night.files.split_first()?;
        Some(HeldRun {
            file: first.clone(),
            other_parts: others.iter().map(|file| StoredPart(file.stamp.clone())).collect(),
            digest: night.digest.hex(),
            reasons,
            unusual,
            outputs,
            totals,
        })
    }

    /// Fails if a night's file has changed since it was chosen or approved.
    pub fn check_unchanged(&self) -> Result<(), Error> {
        let Arrival::Chosen(ChosenFiles { files, digest, approved, .. }) = &self.arrival else {
            return Ok(());
        };
        for file in files {
            if Stamp::of(&file.path).ok().as_ref() != Some(&file.stamp)
                || files::is_locked(&file.path)
            {
                return Err(Error::refused(
                    format!(
                        "{} changed while it was read, so nothing was stored",
                        file.path.display()
                    ),
                    "The next night tries again",
                ));
            }
            if approved.as_ref().is_some_and(|approved| *approved != digest.hex()) {
                return Err(changed_since_hold(file));
            }
        }
        Ok(())
    }

    /// Returns the names of the files that were passed over although they came on the same night as
    /// a loaded one. They may have been other parts of the feed.
    pub fn passed_over_tonight(&self) -> Vec<&str> {
        let Arrival::Chosen(night) = &self.arrival else { return Vec::new() };
        let is_of_tonight =
            |stamp: &&Stamp| night.files.iter().any(|file| file.stamp.is_of_same_night(stamp));
        night.passed_over.iter().filter(is_of_tonight).map(|stamp| stamp.name.as_str()).collect()
    }

    /// Returns true if `file` is older than a feed that has been loaded.
    fn is_older(&self, file: &Stamp, loaded: &Stamp, load: &LoadRecord) -> bool {
        let is_in_parts = matches!(&self.arrival, Arrival::Chosen(night) if night.is_in_parts);
        if is_in_parts && file.is_of_same_night(loaded) {
            return false;
        }
        // A name with a date after its own load is a mistake, and must not make later files stale.
        let is_plausible = |(date, _): &(Date, String)| {
            date.yesterday().is_ok_and(|day| day.to_string() <= load.started)
        };
        match file.date_in_name().zip(loaded.date_in_name().filter(is_plausible)) {
            Some((own, theirs)) if own != theirs => own < theirs,
            _ => file.modified < load.modified,
        }
    }

    /// Compares the run's files with those that the source has loaded. Runs that were undone do not
    /// count.
    pub fn age(&self) -> FileAge {
        if self.is_approved() {
            return FileAge::Current;
        }
        let earlier: Vec<_> =
            self.in_effect().filter(|(_, load)| load.is_feed || !self.is_nightly()).collect();
        let last_run = earlier.last().map(|(_, last)| last.run);
        let mut age = FileAge::Current;
        for (file, stamp) in &self.files {
            let digest = digest_of(file);
            if let Some(position) = earlier.iter().rposition(|(_, load)| load.digest == digest) {
                let (same, load) = earlier[position];
                if Some(load.run) == last_run {
                    continue;
                }
                if !all_went_wrong(&earlier[position..], load.run) {
                    return FileAge::Stale(message!(
                        FEED_REPEATS,
                        file.name(),
                        same.name,
                        load.run
                    ));
                }
                age = FileAge::Repair;
                continue;
            }
            let newer = earlier
                .iter()
                .rfind(|(loaded, load)| load.is_feed && self.is_older(stamp, loaded, load));
            if let Some((newer, load)) = newer
                && !file.is_stream()
            {
                return FileAge::Stale(message!(FEED_IS_OLDER, file.name(), newer.name, load.run));
            }
        }
        age
    }

    /// Records the files as loaded, in the run's own transaction.
    pub fn remember(
        &self,
        run: u64,
        read: &Files,
        clock: &Clock,
        reporter: &Reporter,
        judgement: &Judgement,
    ) -> Result<(), Error> {
        let (is_feed, passed_over) = match &self.arrival {
            Arrival::ByHand { .. } if read.completeness.is_marked_partial() => return Ok(()),
            Arrival::ByHand { is_feed } => (*is_feed, &[][..]),
            Arrival::Chosen(night) => (true, &night.passed_over[..]),
        };
        for stamp in passed_over {
            self.store.add_file(&FileRecord { stamp: stamp.clone(), loaded: None })?;
        }
        let left_undone: Vec<_> = reporter
            .summary()
            .left_undone()
            .map(|message| reporter.messages().text(message))
            .collect();
        for (file, stamp) in &self.files {
            let loaded = LoadRecord {
                run,
                started: clock.iso(),
                digest: digest_of(file),
                modified: clock.not_ahead(stamp.modified),
                is_feed,
                totals: reporter.totals(),
                left_undone: left_undone.clone(),
                mapping_digest: self.mapping_digest.clone(),
                is_unusual: !judgement.findings.is_empty(),
                widely_changed: judgement.widely_changed.clone(),
                joined: self.joined.iter().map(|(file, _)| file.clone()).collect(),
            };
            self.store.add_file(&FileRecord { stamp: stamp.clone(), loaded: Some(loaded) })?;
        }
        if is_feed {
            self.store.set_attempt(None)?;
            if let Some(line) = read.last_line {
                self.store.set_last_line(line)?;
            }
        }
        Ok(())
    }
}

pub fn changed_since_hold(file: &Found) -> Error {
    Error::refused(
        format!(
            "{} has changed or gone since it was held, and was not loaded",
            file.path.display()
        ),
        "Run the night without --approve, to judge it anew",
    )
}

fn digest_of(file: &InputFile) -> String {
    file.digest.as_ref().map(Digest::hex).unwrap_or_default()
}

/// Whether every load after `run` went wrong. That means that it was unusual, that it repeated the
/// file of an unusual one, or that it rejected records and changed nothing.
fn all_went_wrong(loads: &[(&Stamp, &LoadRecord)], run: u64) -> bool {
    let later = || loads.iter().map(|(_, load)| load).filter(|load| load.run > run);
    later().all(|load| {
        let Totals { new, changed, deleted, rejected, .. } = load.totals;
        let has_only_rejected = rejected > 0 && new + changed + deleted == 0;
        has_only_rejected || later().any(|other| other.is_unusual && other.digest == load.digest)
    })
}

/// Returns the files that the feed's mapping joins, each with the time at which the source first
/// loaded that version of it.
fn joined_files(
    feed: &Feed,
    known: &[FileRecord],
    clock: &Clock,
) -> Vec<(JoinedFile, Option<Period>)> {
    let last_feed = known.iter().filter_map(|file| file.loaded.as_ref()).rfind(|load| load.is_feed);
    let mut files = Vec::new();
    for join in feed.mapping.iter().flat_map(|mapping| mapping.joined_files()) {
        let mut earlier = last_feed.into_iter().flat_map(|load| &load.joined);
        let first_loaded = match earlier
            .find(|file| file.stamp == join.stamp && !clock.is_far_behind(&file.first_loaded))
        {
            Some(same) => same.first_loaded.clone(),
            None => clock.iso(),
        };
        let file = JoinedFile { join: join.name.to_owned(), stamp: join.stamp, first_loaded };
        files.push((file, join.late_after));
    }
    files
}
