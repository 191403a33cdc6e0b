//! Who a record comes from. Each restraint says here whom it binds.

use crate::text::Value;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Speaker {
    /// A feed that claims what it loads. Rank binds it alone.
    Source(Value),
    /// A file that is loaded under no name.
    #[default]
    Unnamed,
    /// A program that calls the server.
    Client,
    /// Someone who corrects one patron.
    Person,
}

impl Speaker {
    pub fn source(&self) -> Option<&str> {
        match self {
            Self::Source(name) => Some(name),
            _ => None,
        }
    }

    /// Whether protection, `keep` and `extend-only` bind it.
    pub fn is_restrained(&self) -> bool {
        *self != Self::Person
    }
}
