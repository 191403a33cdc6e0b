//! This module writes patrons for Alma, FOLIO and Koha.
//!
//! `user` converts a patron to the terms that the three share, and `alma`, `folio` and `koha`
//! format it. `user_file` builds a whole file, in which no two users may have the same ID.

mod alma;
mod folio;
mod koha;
mod koha_columns;
mod queue;
mod settings;
mod user;
mod user_file;

use std::collections::BTreeMap;

pub use settings::{ExportSettings, Settings};
pub use user_file::{DeliveryFile, Entry, UserFile};

use crate::message::{Message, MessageId};

/// A library system that file20 writes users for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum System {
    Alma,
    Folio,
    Koha,
}

impl System {
    pub const ALL: [Self; 3] = [Self::Alma, Self::Folio, Self::Koha];

    pub fn name(self) -> &'static str {
        match self {
            Self::Alma => "alma",
            Self::Folio => "folio",
            Self::Koha => "koha",
        }
    }

    /// Returns true if the system finds a user by file20's system ID. The others use the main ID,
    /// so for them a new main ID creates a new user.
    pub fn finds_by_system_id(self) -> bool {
        self == Self::Folio
    }
}

/// The number of values that a format has no place for, under the message for each kind.
#[derive(Default)]
struct Losses(BTreeMap<MessageId, u64>);

impl Losses {
    fn add(&mut self, kind: MessageId, count: usize) {
        if count > 0 {
            *self.0.entry(kind).or_default() += count as u64;
        }
    }

    fn into_messages(self) -> Vec<Message> {
        let message = |(msg, count): (MessageId, u64)| Message {
            msg,
            values: vec![count.to_string().into()],
        };
        self.0.into_iter().map(message).collect()
    }
}
