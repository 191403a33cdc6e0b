//! This module orders the records of a delivery so that the other system can apply them one by one,
//! and divides them into files.
//!
//! A system refuses a record that gives a user a barcode or user name that another user still has.
//! So each record gets a stage, and comes after all the records of earlier stages.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::output::{Output, OutputError};
use crate::patron::store::outbox::FileEntry;

/// The hashes of the unique values, such as a barcode, that a record gives up and that it takes.
pub struct Exchange {
    pub gives: Vec<u64>,
    pub takes: Vec<u64>,
}

impl Exchange {
    pub fn between(had: &[u64], has: &[u64]) -> Self {
        let except = |all: &[u64], others: &[u64]| {
            all.iter().copied().filter(|value| !others.contains(value)).collect()
        };
        Self { gives: except(had, has), takes: except(has, had) }
    }
}

/// Withdrawals come first, then the records that give up a value, and then the rest.
const WITHDRAWALS: u32 = 0;
const REST: u32 = u32::MAX;

/// One record, with the position of its text in the temporary file.
#[derive(Clone)]
pub struct Record {
    pub entry: FileEntry,
    text: Range<u64>,
    stage: u32,
}

impl Record {
    /// Sorting by this key undoes the grouping by columns.
    pub fn place_in_one_file(&self) -> (u32, u64) {
        (self.stage, self.text.start)
    }
}

/// A record that gives up a unique value.
struct Giver {
    exchange: Exchange,
    whole: Record,
    /// A second version of the record, which takes no new values.
    bare: Record,
}

/// The records of one export or delivery.
pub struct Queue {
    texts: Output<'static>,
    length: u64,
    records: Vec<Record>,
    givers: Vec<Giver>,
}

impl Queue {
    pub fn new(out: &Output) -> Result<Self, OutputError> {
        Ok(Self { texts: out.scratch()?, length: 0, records: Vec::new(), givers: Vec::new() })
    }

    fn store(&mut self, text: &str, entry: FileEntry, stage: u32) -> Result<Record, OutputError> {
        let start = self.length;
        self.length += text.len() as u64;
        self.texts.push(text)?;
        Ok(Record { entry, text: start..self.length, stage })
    }

    pub fn withdraw(&mut self, text: &str, entry: FileEntry) -> Result<(), OutputError> {
        let record = self.store(text, entry, WITHDRAWALS)?;
        self.records.push(record);
        Ok(())
    }

    pub fn add(&mut self, text: &str, entry: FileEntry) -> Result<(), OutputError> {
        let record = self.store(text, entry, REST)?;
        self.records.push(record);
        Ok(())
    }

    pub fn add_giver(
        &mut self,
        exchange: Exchange,
        [whole, bare]: [&str; 2],
        entry: FileEntry,
    ) -> Result<(), OutputError> {
        let whole = self.store(whole, entry.clone(), REST)?;
        let bare = self.store(bare, entry, REST)?;
        self.givers.push(Giver { exchange, whole, bare });
        Ok(())
    }

    /// Returns all the records in order. Within a stage, those with the same columns are together.
    pub fn take_in_order(&mut self) -> Vec<Record> {
        let mut records = std::mem::take(&mut self.records);
        records.extend(with_stages(&std::mem::take(&mut self.givers)));
        records.sort_by_key(|record| record.stage);
        let mut last_columns = None;
        for stage in records.chunk_by_mut(|one, other| one.stage == other.stage) {
            // Starting with the columns that the stage before ended with saves a file.
            stage.sort_by_key(|record| {
                (Some(record.entry.columns) != last_columns, record.entry.columns)
            });
            last_columns = stage.last().map(|record| record.entry.columns);
        }
        records
    }

    /// Returns a temporary output with the texts of these records.
    pub fn texts_of(&mut self, records: &[Record]) -> Result<Output<'static>, OutputError> {
        let mut all = self.texts.scratch()?;
        all.rework(&mut self.texts, |spool, out| {
            for run in records.chunk_by(|one, next| one.text.end == next.text.start) {
                let start = run[0].text.start;
                spool.seek(SeekFrom::Start(start))?;
                io::copy(&mut spool.by_ref().take(run[run.len() - 1].text.end - start), out)?;
            }
            Ok(())
        })?;
        Ok(all)
    }
}

/// Divides records that are in order into files. The rows of one file have the same columns. With
/// `each_user_once`, a user's second record starts a new file.
pub fn into_files(records: Vec<Record>, each_user_once: bool) -> Vec<Vec<Record>> {
    let mut files: Vec<Vec<Record>> = Vec::new();
    let mut users = FxHashSet::default();
    for record in records {
        let is_repeat = each_user_once && !users.insert(record.entry.main_id);
        match files.last_mut() {
            Some(file) if !is_repeat && file[0].entry.columns == record.entry.columns => {
                file.push(record)
            }
            _ => {
                users.retain(|user| *user == record.entry.main_id);
                files.push(vec![record]);
            }
        }
    }
    files
}

/// Gives each record a stage after those whose values it takes. If they form a cycle, as when two
/// users swap cards, one is first sent without its new values.
fn with_stages(givers: &[Giver]) -> Vec<Record> {
    #[derive(Clone, Copy, PartialEq)]
    enum Progress {
        Unseen,
        Waiting,
        GivesInStage(u32),
    }
    let mut giver_of = FxHashMap::default();
    for (index, giver) in givers.iter().enumerate() {
        giver_of.extend(giver.exchange.gives.iter().map(|value| (value, index)));
    }
    let mut progress = vec![Progress::Unseen; givers.len()];
    let mut records = Vec::new();
    for first in 0..givers.len() {
        if progress[first] != Progress::Unseen {
            continue;
        }
        let mut waiting = vec![first];
        progress[first] = Progress::Waiting;
        while let Some(&taker) = waiting.last() {
            let holders =
                || givers[taker].exchange.takes.iter().filter_map(|id| giver_of.get(id).copied());
            let stage_of = |holder: usize| match progress[holder] {
                Progress::GivesInStage(stage) => Some(stage),
                _ => None,
            };
            match holders().find(|&holder| stage_of(holder).is_none()) {
                Some(holder) if progress[holder] == Progress::Unseen => {
                    progress[holder] = Progress::Waiting;
                    waiting.push(holder);
                }
                Some(holder) => {
                    progress[holder] = Progress::GivesInStage(1);
                    records.push(Record { stage: 1, ..givers[holder].bare.clone() });
                }
                None => {
                    let stage = holders().filter_map(stage_of).max().unwrap_or(WITHDRAWALS) + 1;
                    if progress[taker] == Progress::Waiting {
                        progress[taker] = Progress::GivesInStage(stage);
                    }
                    records.push(Record { stage, ..givers[taker].whole.clone() });
                    waiting.pop();
                }
            }
        }
    }
    records
}
