//! This module combines two records of the same person into one. Any value that cannot be kept is
//! reported.

mod fields;
mod ids;

use crate::clock::Clock;
use crate::error::Error;
use crate::layout::tables::{protection, z303, z304, z305};
use crate::layout::{Row, Rule};
use crate::message::{Message, message};
use crate::patron::cipher::PinCipher;
use crate::patron::claims::Claims;
use crate::patron::counters::Counters;
use crate::patron::rows::Patron;
use crate::text::Value;
use compact_str::format_compact;
use itertools::Itertools;

/// The patron that a merge gives, and what it could not keep.
pub struct Merged {
    pub patron: Patron,
    /// A message for each value that could not be kept.
    pub lost: Vec<Message>,
    /// The reasons why the two cannot be merged. If there are any, nothing is stored.
    pub obstacles: Vec<Message>,
}

/// The state while the patron `other` is merged into the patron `id`.
struct Merger<'a> {
    id: &'a str,
    other: &'a Patron,
    other_id: &'a str,
    clock: &'a Clock,
    merged: Merged,
}

pub fn merge(
    keep: &Patron,
    other: &Patron,
    counters: &Counters,
    cipher: &PinCipher,
    clock: &Clock,
) -> Result<Merged, Error> {
    let [id, other_id] = [keep, other].map(|patron| patron.person().map_or("", Row::owner));
    let merged = Merged { patron: keep.clone(), lost: Vec::new(), obstacles: Vec::new() };
    let mut merger = Merger { id, other, other_id, clock, merged };
    merger.person();
    let sequences = merger.addresses();
    merger.rights();
    merger.ids(counters, cipher)?;
    merger.claims(&sequences);
    for row in &other[&protection::TABLE] {
        merger.merged.patron.protect(&row[protection::NAME]);
    }
    merger.merged.patron.remember_corrections(keep, clock);
    merger.merged.patron.remember_merge(keep, other);
    Ok(merger.merged)
}

impl Merger<'_> {
    /// Returns one of the other record's rows with the ID of the patron who is kept.
    fn adopted(&self, row: &Row) -> Row {
        let mut row = row.clone();
        row.set(row.table().key[0], self.id);
        row
    }

    fn person(&mut self) {
        let (Some(own), Some(other)) = (self.merged.patron.person(), self.other.person()) else {
            return;
        };
        let mut own = own.clone();
        let mut other = other.clone();
        // A link from one of the two records to the other would make the patron their own proxy.
        for row in [&mut own, &mut other] {
            for link in [z303::PROXY_FOR_ID, z303::PRIMARY_ID] {
                if [self.id, self.other_id].contains(&&row[link]) {
                    self.lose(row, link);
                    row.set(link, "");
                }
            }
        }
        let codes = [&own, &other].into_iter().flat_map(|row| row[z303::PLIF_MODIFICATION].chars());
        let codes = codes.filter(|code| !code.is_whitespace()).unique().join(" ");
        if !other.is_blank(z303::PLIF_MODIFICATION) {
            own.set(z303::PLIF_MODIFICATION, codes);
        }
        self.join_people(&mut own, &other);
        self.merged.patron[&z303::TABLE] = vec![own];
    }

    /// Adds the other record's addresses of the types that the patron lacks. Returns the old and
    /// new sequence of each.
    fn addresses(&mut self) -> Vec<(Value, Value)> {
        let had = self.merged.patron[&z304::TABLE].clone();
        let mut sequences = Vec::new();
        for address in &self.other[&z304::TABLE] {
            let own = &self.merged.patron[&z304::TABLE];
            let mut free = (1..=99).map(|number| format_compact!("{number:02}"));
            let free =
                free.find(|sequence| own.iter().all(|row| row[z304::SEQUENCE] != **sequence));
            let alike =
                had.iter().filter(|row| row.agrees(address, z304::ADDRESS_TYPE)).collect_vec();
            if let (Some(sequence), []) = (free, &alike[..]) {
                let mut row = self.adopted(address);
                row.set(z304::SEQUENCE, &sequence);
                self.merged.patron[&z304::TABLE].push(row);
                sequences.push((address[z304::SEQUENCE].into(), sequence));
                continue;
            }
            for (field, _) in address.filled().filter(|(field, _)| field.rule == Rule::Clear) {
                if !alike.iter().any(|row| row.agrees(address, field)) {
                    self.lose(address, field);
                }
            }
        }
        sequences
    }

    fn rights(&mut self) {
        for other in &self.other[&z305::TABLE] {
            match self.merged.patron.find_rights(&other[z305::SUB_LIBRARY]) {
                Some(index) => {
                    let mut own = self.merged.patron[&z305::TABLE][index].clone();
                    self.join_rights(&mut own, other);
                    self.merged.patron[&z305::TABLE][index] = own;
                }
                None => {
                    let row = self.adopted(other);
                    self.merged.patron[&z305::TABLE].push(row);
                }
            }
        }
    }

    fn claims(&mut self, sequences: &[(Value, Value)]) {
        let own = Claims::of(&self.merged.patron);
        let others = Claims::of(self.other);
        let mut both = own.clone();
        both.absorb(&others, sequences);
        for claim in own.iter().chain(others.iter()) {
            if both.on(&claim.sub_library).all(|kept| kept.source != claim.source) {
                self.merged.lost.push(message!(MERGE_LOSES_CLAIM, claim.source, claim.sub_library));
            }
        }
        both.store(self.id, &mut self.merged.patron);
    }
}
