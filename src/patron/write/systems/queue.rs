//! This module orders the records of a file so that the other system can apply them one by one. It
//! refuses a record that gives a user a barcode or user name that another user still has.

use crate::output::{Output, OutputError};
use rustc_hash::FxHashMap;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

/// The hashes of the unique values, such as a barcode, that a record gives up and that it takes.
pub struct Exchange {
    pub gives: Vec<u64>,
    pub takes: Vec<u64>,
}

impl Exchange {
    pub fn between(had: &[u64], has: &[u64]) -> Self {
        let but = |all: &[u64], others: &[u64]| {
            all.iter().copied().filter(|value| !others.contains(value)).collect()
        };
        Self { gives: but(had, has), takes: but(has, had) }
    }
}

/// A record that gives up a unique value, and its position in the temporary file.
struct Giver {
    exchange: Exchange,
    whole: Range<u64>,
    /// The position of a second version of the record, which takes no new values.
    bare: Range<u64>,
}

/// The records of one file. Withdrawals come first, then the records that give up a value, and then
/// the rest.
pub struct Queue {
    withdrawals: Output<'static>,
    giving: Output<'static>,
    givers: Vec<Giver>,
    others: Output<'static>,
}

impl Queue {
    pub fn new(out: &Output) -> Result<Self, OutputError> {
        let withdrawals = out.scratch()?;
        let giving = out.scratch()?;
        let others = out.scratch()?;
        Ok(Self { withdrawals, giving, givers: Vec::new(), others })
    }

    pub fn withdraw(&mut self, text: &str) -> Result<(), OutputError> {
        self.withdrawals.push(text)
    }

    pub fn add(&mut self, text: &str) -> Result<(), OutputError> {
        self.others.push(text)
    }

    pub fn add_giver(
        &mut self,
        exchange: Exchange,
        whole: &str,
        bare: &str,
    ) -> Result<(), OutputError> {
        let start = self.givers.last().map_or(0, |last| last.bare.end);
        let middle = start + whole.len() as u64;
        let end = middle + bare.len() as u64;
        self.givers.push(Giver { exchange, whole: start..middle, bare: middle..end });
        self.giving.push(whole)?;
        self.giving.push(bare)
    }

    /// Returns all the records in order.
    pub fn finish(self) -> Result<Output<'static>, OutputError> {
        let Self { withdrawals: mut all, mut giving, givers, mut others } = self;
        all.rework(&mut giving, |spool, out| {
            in_order(&givers).into_iter().try_for_each(|text| {
                spool.seek(SeekFrom::Start(text.start))?;
                io::copy(&mut spool.by_ref().take(text.end - text.start), out).map(drop)
            })
        })?;
        all.append(&mut others)?;
        Ok(all)
    }
}

/// Orders the records so that each comes after those whose values it takes. If they form a cycle,
/// as when two users swap cards, one is first sent without its new values.
fn in_order(givers: &[Giver]) -> Vec<Range<u64>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Turn {
        ToCome,
        Waiting,
        HasGiven,
    }
    let mut giver_of = FxHashMap::default();
    for (index, giver) in givers.iter().enumerate() {
        giver_of.extend(giver.exchange.gives.iter().map(|value| (value, index)));
    }
    let mut turns = vec![Turn::ToCome; givers.len()];
    let mut order = Vec::new();
    for first in 0..givers.len() {
        if turns[first] != Turn::ToCome {
            continue;
        }
        let mut waiting = vec![first];
        turns[first] = Turn::Waiting;
        while let Some(&taker) = waiting.last() {
            let mut holders = givers[taker].exchange.takes.iter().filter_map(|id| giver_of.get(id));
            match holders.find(|&&holder| turns[holder] != Turn::HasGiven) {
                Some(&holder) if turns[holder] == Turn::ToCome => {
                    turns[holder] = Turn::Waiting;
                    waiting.push(holder);
                }
                Some(&holder) => {
                    turns[holder] = Turn::HasGiven;
                    order.push(givers[holder].bare.clone());
                }
                None => {
                    turns[taker] = Turn::HasGiven;
                    order.push(givers[taker].whole.clone());
                    waiting.pop();
                }
            }
        }
    }
    order
}
