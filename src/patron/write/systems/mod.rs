//! Patrons for the library systems that Aleph's sites move to.

mod alma;
mod folio;
mod koha;
mod queue;
mod roster;
mod settings;
mod user;

pub use roster::Roster;
pub use settings::{ExportSettings, Settings};

use crate::message::{Msg, Note};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum System {
    Alma,
    Folio,
    Koha,
}

impl System {
    pub const ALL: [Self; 3] = [Self::Alma, Self::Folio, Self::Koha];

    pub fn name(self) -> &'static str {
        ["alma", "folio", "koha"][self as usize]
    }

    /// The others find a user by the main ID, so a new one makes a new user.
    fn finds_by_system_id(self) -> bool {
        self == Self::Folio
    }
}

/// What could not be carried, counted under the message for its kind.
#[derive(Default)]
struct Losses(BTreeMap<Msg, u64>);

impl Losses {
    fn add(&mut self, kind: Msg, count: usize) {
        if count > 0 {
            *self.0.entry(kind).or_default() += count as u64;
        }
    }

    fn into_notes(self) -> Vec<Note> {
        let note = |(msg, count): (Msg, u64)| Note { msg, values: vec![count.to_string().into()] };
        self.0.into_iter().map(note).collect()
    }
}
