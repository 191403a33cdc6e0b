//! A claim records that a source's feed lists one of a patron's z305 rows. Claims decide whom a
//! feed may expire, and which source may change what.
//!
//! Each method of [`Claims`] that changes them is one event in the table of rule 9 in
//! `docs/rules.md`.

use super::rows::{Patron, same_id};
use crate::layout::Row;
use crate::layout::tables::{claim, z305};
use crate::text::Value;

/// Whether a source still lists a row.
#[derive(Clone, Debug, PartialEq)]
pub enum State {
    /// The source's last feed listed the row.
    Held,
    /// The source stopped listing the row, and no other source listed it. `on` is the day on which
    /// that happened, or else the end of the grace period. `former` is the expiry-date that the row
    /// had until then.
    Lapsed { on: Value, former: Value },
}

/// One source's claim on one z305 row.
#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    /// The row's sub-library. It is empty if the source lists the patron without any z305 row.
    pub sub_library: Value,
    pub source: Value,
    pub state: State,
    pub listing: Listing,
    /// The expiry-date that the source sent. It is kept only for a row that several sources have
    /// listed, and it is empty if the source sent none.
    pub until: Value,
}

/// What one source has sent about one patron. A source has a claim for each of the patron's z305
/// rows that it loads, and each of those claims stores a copy of this.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Listing {
    /// The type and data of the match-id that the source uses, such as `02 U100`. It is empty in a
    /// claim from before schema 8.
    finds_by: Value,
    /// The parts that the source has sent, such as `address:01 pin:01`.
    sent: Value,
}

/// A part of a patron that a lower source may not change if a higher source has sent it (rule
/// 10.1).
#[derive(Clone, Copy)]
pub enum Part<'a> {
    /// The address with this sequence.
    Address(&'a str),
    /// The PIN of the ID of this type. `Status` is the status of that ID.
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
            if !self.sent.is_empty() {
                self.sent.push(' ');
            }
            let (kind, key) = part.words();
            self.sent.extend([kind, key]);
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
            until: value(claim::UNTIL),
        }
    }

    fn row(&self, id: &str) -> Row {
        let (on, former) = match &self.state {
            State::Held => (claim::EXPIRED_ON.blank(), claim::FORMER_EXPIRY.blank()),
            State::Lapsed { on, former } => (on.as_str(), former.as_str()),
        };
        let Listing { finds_by, sent } = &self.listing;
        let values = [id, &self.sub_library, &self.source, on, former, finds_by, sent, &self.until];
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

    /// Returns the expiry-date that a z305 row had before it lapsed. Returns `None` if it has not
    /// lapsed, or has been given another date since.
    pub fn former_expiry(&self, rights: &Row) -> Option<&Value> {
        self.on(&rights[z305::SUB_LIBRARY]).find_map(|claim| match &claim.state {
            State::Lapsed { on, former } if *on == rights[z305::EXPIRY_DATE] => Some(former),
            _ => None,
        })
    }

    /// Records that a source lists this row.
    pub fn hold(&mut self, sub_library: &str, source: &str) {
        self.end_lapse(sub_library);
        if !self.iter().any(|claim| claim.is(sub_library, source)) {
            self.put(sub_library, source, State::Held);
        }
    }

    /// Records the expiry-date that a source has `sent` for a stored row, if others list it too.
    pub fn note_date(&mut self, sub_library: &str, source: &str, stored: &str, sent: Option<&str>) {
        let holders = || self.on(sub_library).filter(|claim| claim.is_held());
        let is_shared = holders().any(|claim| claim.source != source);
        let was_one_others = is_shared && holders().count() == 1;
        if is_shared {
            self.hold(sub_library, source);
        }
        for claim in
            self.0.iter_mut().filter(|claim| claim.sub_library == sub_library && claim.is_held())
        {
            if claim.source == source && (is_shared || !claim.until.is_empty()) {
                claim.until = sent.unwrap_or_default().into();
            } else if claim.source != source && was_one_others && claim.until.is_empty() {
                // Until now the row had one source, so its date is the one that this source sent.
                claim.until = stored.into();
            }
        }
    }

    /// Records that a source has sent a record of the patron, with this listing.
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

    /// Records that the last source has stopped listing a row.
    pub fn lapse(&mut self, sub_library: &str, source: &str, on: &str, former: &str) {
        self.put(sub_library, source, State::Lapsed { on: on.into(), former: former.into() });
    }

    /// Removes a source's claim on a row without expiring it, because another source lists it too.
    pub fn release(&mut self, sub_library: &str, source: &str) {
        self.0.retain(|claim| !claim.is(sub_library, source));
    }

    /// Removes a lapsed claim, because someone has given the row a new date.
    pub fn end_lapse(&mut self, sub_library: &str) {
        self.0.retain(|claim| claim.is_held() || claim.sub_library != sub_library);
    }

    /// Removes the claims on z305 rows that the patron no longer has. A source that loses its last
    /// claim in this way still lists the patron.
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

    /// Records that an address or ID was deleted. If another takes its place, no source has sent
    /// that one yet.
    pub fn forget(&mut self, part: Part) {
        for claim in &mut self.0 {
            claim.listing.forget(part);
        }
    }

    /// Removes the claims that a retired source holds.
    pub fn give_up(&mut self, source: &str) {
        self.0.retain(|claim| claim.source != source || !claim.is_held());
    }

    pub fn rename(&mut self, old: &str, new: &str) {
        for claim in self.0.extract_if(.., |claim| claim.source == old).collect::<Vec<_>>() {
            self.adopt(Claim { source: new.into(), ..claim });
        }
    }

    /// Takes over the claims on a patron who is merged into this one. `sequences` has the old and
    /// new sequence of each address that was moved.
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

    /// Adds a claim from another patron or under another name. If it is held, any lapsed claim on
    /// its row is removed.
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
            until: Value::default(),
        });
    }
}
