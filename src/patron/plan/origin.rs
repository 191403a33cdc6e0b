//! This module defines where a change comes from. That decides whether claims, rank and protection
//! apply to it.

use crate::text::Value;

/// The origin of a run's records.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum ChangeOrigin {
    /// The feed of this source. Only a source claims patrons, and only a source has a rank.
    Source(Value),
    /// A file that is loaded without a source.
    #[default]
    Unnamed,
    /// A program that calls the server.
    Client,
    /// A person who corrects one patron with `file20 set`.
    Person,
}

impl ChangeOrigin {
    pub fn source(&self) -> Option<&str> {
        match self {
            Self::Source(name) => Some(name),
            _ => None,
        }
    }

    /// Returns true for a file, with or without a source. Any other change is a correction.
    pub fn is_feed(&self) -> bool {
        matches!(self, Self::Source(_) | Self::Unnamed)
    }

    /// Returns true if protection, `keep` and `extend-only` apply. They do not apply to a person's
    /// correction.
    pub fn is_subject_to_protection(&self) -> bool {
        *self != Self::Person
    }
}
