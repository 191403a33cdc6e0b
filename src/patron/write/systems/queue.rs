//! Puts users' records in an order that a system can follow, which lets no two users have one
//! barcode or name at any moment.

use crate::output::{Output, OutputError};
use rustc_hash::FxHashMap;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

/// What a record changes of the values that only one user may have, as hashes.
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

/// A record that gives something up, and where it stands in the spool.
struct Giver {
    exchange: Exchange,
    whole: Range<u64>,
    /// The same record, without what it takes.
    bare: Range<u64>,
}

pub struct Queue {
    withdrawals: Output<'static>,
    giving: Output<'static>,
    givers: Vec<Giver>,
    others: Output<'static>,
}

impl Queue {
    pub fn new(out: &Output) -> Result<Self, OutputError> {
        let (withdrawals, giving, others) = (out.scratch()?, out.scratch()?, out.scratch()?);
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

    /// All the records, in order.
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

/// Each comes after those from whom it takes. In a circle, one goes first without what it takes.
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
    let (mut turns, mut order) = (vec![Turn::ToCome; givers.len()], Vec::new());
    for first in 0..givers.len() {
        if turns[first] != Turn::ToCome {
            continue;
        }
        let mut waiting = vec![first];
        turns[first] = Turn::Waiting;
        while let Some(&taker) = waiting.last() {
            let mut holders = givers[taker].exchange.takes.iter().filter_map(|it| giver_of.get(it));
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
