//! Which sources list a patron. Each event that changes a claim is a method here, and a row of the
//! table in `docs/rules.md`.

use super::rows::{Patron, same_id};
use crate::layout::Row;
use crate::layout::tables::{claim, z305};
use crate::text::Value;

#[derive(Clone, Debug, PartialEq)]
pub enum State {
    Held,
    /// The source was the last to let go of the row, which had the `former` expiry-date.
    Lapsed {
        on: Value,
        former: Value,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    /// Empty if the source lists the patron, and none of their z305 rows.
    pub sub_library: Value,
    pub source: Value,
    pub state: State,
    pub listing: Listing,
}

/// How a source knows a patron. All its claims on them have the same.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Listing {
    /// The match-id's type and data. It is empty in a claim from before schema 8.
    finds_by: Value,
    sent: Value,
}

/// Something of a patron's that rank shields for whoever sent it.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    /// By its sequence.
    Address(&'a str),
    /// Both by the ID's type.
    Pin(&'a str),
    Status(&'a str),
}

impl<'a> Part<'a> {
    fn words(self) -> (&'static str, &'a str) {
        match self {
            Self::Address(sequence) => ("address:", sequence),
            Self::Pin(key_type) => ("pin:", key_type),
            Self::Status(key_type) => ("status:", key_type),
        }
    }
}

impl Listing {
    pub fn is_known(&self) -> bool {
        !self.finds_by.is_empty()
    }

    pub fn finds_by(&self) -> Option<(&str, &str)> {
        self.finds_by.split_once(' ')
    }

    pub fn is_by(&self, key_type: &str, data: &str) -> bool {
        self.finds_by().is_some_and(|own| own.0 == key_type && same_id(own.1, data))
    }

    pub fn find_by(&mut self, key_type: &str, data: &str) {
        self.finds_by.clear();
        self.finds_by.extend([key_type, " ", data]);
    }

    pub fn has_sent(&self, part: Part) -> bool {
        let (kind, key) = part.words();
        self.sent.split(' ').any(|word| word.strip_prefix(kind) == Some(key))
    }

    pub fn send(&mut self, part: Part) {
        if !self.has_sent(part) {
            let (gap, (kind, key)) = (if self.sent.is_empty() { "" } else { " " }, part.words());
            self.sent.extend([gap, kind, key]);
        }
    }

    pub fn forget(&mut self, part: Part) {
        let (kind, key) = part.words();
        let kept = self.sent.split(' ').filter(|word| word.strip_prefix(kind) != Some(key));
        self.sent = itertools::join(kept, " ").into();
    }
}

impl Claim {
    fn of(row: &Row) -> Self {
        let value = |field| Value::from(&row[field]);
        let state = if row.is_blank(claim::EXPIRED_ON) {
            State::Held
        } else {
            State::Lapsed { on: value(claim::EXPIRED_ON), former: value(claim::FORMER_EXPIRY) }
        };
        let listing = Listing { finds_by: value(claim::FINDS_BY), sent: value(claim::SENT) };
        Self {
            sub_library: value(claim::SUB_LIBRARY),
            source: value(claim::SOURCE),
            state,
            listing,
        }
    }

    fn row(&self, id: &str) -> Row {
        let (on, former) = match &self.state {
            State::Held => (claim::EXPIRED_ON.blank(), claim::FORMER_EXPIRY.blank()),
            State::Lapsed { on, former } => (on.as_str(), former.as_str()),
        };
        let Listing { finds_by, sent } = &self.listing;
        let values = [id, &self.sub_library, &self.source, on, former, finds_by, sent];
        Row::from_fn(&claim::TABLE, |field| values[field.index])
    }

    pub fn is_held(&self) -> bool {
        self.state == State::Held
    }

    fn is(&self, sub_library: &str, source: &str) -> bool {
        self.sub_library == sub_library && self.source == source
    }
}

/// All the claims on one patron.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Claims(Vec<Claim>);

impl Claims {
    pub fn of(patron: &Patron) -> Self {
        Self(patron[&claim::TABLE].iter().map(Claim::of).collect())
    }

    pub fn store(&self, id: &str, patron: &mut Patron) {
        patron[&claim::TABLE] = self.iter().map(|claim| claim.row(id)).collect();
    }

    pub fn iter(&self) -> impl Iterator<Item = &Claim> + Clone {
        self.0.iter()
    }

    pub fn held(&self) -> impl Iterator<Item = &Claim> + Clone {
        self.iter().filter(|claim| claim.is_held())
    }

    pub fn on(&self, sub_library: &str) -> impl Iterator<Item = &Claim> {
        self.iter().filter(move |claim| claim.sub_library == sub_library)
    }

    pub fn by(&self, source: &str) -> impl Iterator<Item = &Claim> {
        self.iter().filter(move |claim| claim.source == source)
    }

    pub fn is_listed_by(&self, source: &str) -> bool {
        self.by(source).any(Claim::is_held)
    }

    pub fn listing(&self, source: &str) -> Listing {
        self.by(source).next().map(|claim| claim.listing.clone()).unwrap_or_default()
    }

    /// The date that a z305 row had before it lapsed, unless it has been given another since.
    pub fn former_expiry(&self, rights: &Row) -> Option<&Value> {
        self.on(&rights[z305::SUB_LIBRARY]).find_map(|claim| match &claim.state {
            State::Lapsed { on, former } if *on == rights[z305::EXPIRY_DATE] => Some(former),
            _ => None,
        })
    }

    /// A source speaks for a row.
    pub fn hold(&mut self, sub_library: &str, source: &str) {
        self.end_lapse(sub_library);
        if !self.iter().any(|claim| claim.is(sub_library, source)) {
            self.put(sub_library, source, State::Held);
        }
    }

    /// A source has sent a record of the patron.
    pub fn list(&mut self, source: &str, listing: &Listing) {
        if self.by(source).any(|claim| !claim.sub_library.is_empty()) {
            self.release("", source);
        } else if self.by(source).next().is_none() {
            self.put("", source, State::Held);
        }
        for claim in self.0.iter_mut().filter(|claim| claim.source == source) {
            claim.listing.clone_from(listing);
        }
    }

    /// The last source lets go of a row.
    pub fn lapse(&mut self, sub_library: &str, source: &str, on: &str, former: &str) {
        self.put(sub_library, source, State::Lapsed { on: on.into(), former: former.into() });
    }

    /// A source lets go of a row that is not its alone to end.
    pub fn release(&mut self, sub_library: &str, source: &str) {
        self.0.retain(|claim| !claim.is(sub_library, source));
    }

    /// Someone has given a row a date. The source that let go has no more say in it.
    pub fn end_lapse(&mut self, sub_library: &str) {
        self.0.retain(|claim| claim.is_held() || claim.sub_library != sub_library);
    }

    /// Drops the claims on z305 rows that the patron no longer has. A source that had no other
    /// still lists them.
    pub fn follow(&mut self, patron: &Patron) {
        let is_gone = |claim: &mut Claim| {
            !claim.sub_library.is_empty() && patron.find_rights(&claim.sub_library).is_none()
        };
        for claim in self.0.extract_if(.., is_gone).collect::<Vec<_>>() {
            if claim.is_held() && self.by(&claim.source).next().is_none() {
                self.0.push(Claim { sub_library: Value::default(), ..claim });
            }
        }
    }

    /// An address or ID is gone, and one that takes its place is nobody's yet.
    pub fn forget(&mut self, part: Part) {
        self.0.iter_mut().for_each(|claim| claim.listing.forget(part));
    }

    /// A source is retired.
    pub fn give_up(&mut self, source: &str) {
        self.0.retain(|claim| claim.source != source || !claim.is_held());
    }

    pub fn rename(&mut self, old: &str, new: &str) {
        for claim in self.0.extract_if(.., |claim| claim.source == old).collect::<Vec<_>>() {
            self.adopt(Claim { source: new.into(), ..claim });
        }
    }

    /// Takes over the claims on a record that is merged into this patron. `sequences` pairs the old
    /// and new sequence of each address that came along.
    pub fn absorb(&mut self, other: &Self, sequences: &[(Value, Value)]) {
        for claim in other.iter() {
            let mut listing =
                Listing { finds_by: claim.listing.finds_by.clone(), sent: Value::default() };
            let of_ids = claim.listing.sent.split(' ').filter(|word| !word.starts_with("address:"));
            listing.sent = itertools::join(of_ids, " ").into();
            for (_, new) in
                sequences.iter().filter(|(old, _)| claim.listing.has_sent(Part::Address(old)))
            {
                listing.send(Part::Address(new));
            }
            let own = self.by(&claim.source).next().map(|own| own.listing.clone());
            self.adopt(Claim { listing: own.unwrap_or(listing), ..claim.clone() });
        }
    }

    /// Adds a claim from elsewhere. A row that is held has not lapsed.
    pub fn adopt(&mut self, claim: Claim) {
        if claim.is_held() {
            self.end_lapse(&claim.sub_library);
        }
        let is_needless = |own: &Claim| own.source == claim.source || !claim.is_held();
        if !self.on(&claim.sub_library).any(is_needless) {
            self.0.push(claim);
        }
    }

    fn put(&mut self, sub_library: &str, source: &str, state: State) {
        let listing = self.listing(source);
        self.release(sub_library, source);
        self.0.push(Claim {
            sub_library: sub_library.into(),
            source: source.into(),
            state,
            listing,
        });
    }
}
