//! This module loads items and their history, loads catalogue records, and keeps the queue of
//! records to index. It knows nothing of patrons.

mod doc_store;
pub mod docs;
pub mod index;
pub mod items;
mod job;
mod marc;
pub mod queue;

pub use job::{ItemBarcode, Job};

use crate::text::Value;
use std::fmt;

/// The kind of a catalogue record. Each kind has its own series of numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Library {
    Bibliographic,
    Holdings,
    /// The record that items belong to. It links to their bibliographic record.
    Administrative,
    Authority,
}

impl Library {
    pub fn code(self) -> &'static str {
        match self {
            Self::Bibliographic => "BIB",
            Self::Holdings => "HOL",
            Self::Administrative => "ADM",
            Self::Authority => "AUT",
        }
    }
}

/// The kind and number that identify one catalogue record.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Doc {
    pub library: Library,
    /// The system number, as nine digits.
    pub number: Value,
}

impl Doc {
    fn new(library: Library, number: &str) -> Self {
        Self { library, number: number.into() }
    }

    fn stored(library: &str, number: &str) -> Self {
        let others = [Library::Holdings, Library::Administrative, Library::Authority];
        Self::new(
            others
                .into_iter()
                .find(|other| other.code() == library)
                .unwrap_or(Library::Bibliographic),
            number,
        )
    }

    fn key(&self) -> [&str; 2] {
        [self.library.code(), &self.number]
    }
}

/// Formats the record as an entry of z07-history.
impl fmt::Display for Doc {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:5}{}", self.library.code(), self.number)
    }
}
