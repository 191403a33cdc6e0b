//! Which of Aleph's patrons is which of ours. The two loaders may give one generated ID to different
//! people, so the IDs that came from outside speak first.

use crate::layout::tables::{z303, z308};
use crate::order::Order;
use crate::patron::counters::{Counter, Counters};
use crate::patron::rows::{SYSTEM_ID, same_id};
use crate::patron::store;
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;
use rusqlite::{Connection, Result};
use std::cmp::Reverse;
use std::hash::{DefaultHasher, Hash, Hasher};

/// An ID that more patrons share is a placeholder, and pairs nobody.
const MOST_HOLDERS: usize = 8;

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

#[derive(Default)]
struct Card {
    id: Value,
    name: Option<u64>,
    name_and_birth: Option<u64>,
    /// Whether they have an ID that no loader generated.
    has_own_ids: bool,
    is_unseen: bool,
    partner: Option<usize>,
}

/// An ID that is neither a patron's system ID nor a copy of it.
struct OwnId {
    digest: u64,
    card: usize,
    /// The number at which our barcode counter would give it.
    serial: Option<u64>,
}

/// One side's patrons, in the order of their IDs.
pub struct Roll {
    cards: Vec<Card>,
    ids: Vec<OwnId>,
}

impl Roll {
    pub fn read(connection: &Connection, site: &Site) -> Result<Self> {
        let card = |id| Card { id, ..Card::default() };
        let mut roll = Self {
            cards: store::owners(connection)?.into_iter().map(card).collect(),
            ids: Vec::new(),
        };
        let person = [z303::ID, z303::NAME, z303::BIRTH_DATE, z303::USER_LIBRARY];
        store::scan(connection, person, |[id, name, birth_date, library]| {
            if let Some(card) = roll.position(&id).map(|index| &mut roll.cards[index]) {
                card.name = (!name.is_empty()).then(|| digest(&name));
                card.name_and_birth = card.name.map(|name| digest((name, birth_date)));
                card.is_unseen = !site.sees(&library);
            }
        })?;
        store::scan(
            connection,
            [z308::ID, z308::KEY_TYPE, z308::KEY_DATA],
            |[id, key_type, data]| {
                let is_generated =
                    key_type == SYSTEM_ID || (key_type == "01" && same_id(&data, &id));
                if let Some(card) = roll.position(&id).filter(|_| !is_generated && !data.is_empty())
                {
                    let serial = Counter::Barcode.number_of(&data);
                    roll.ids.push(OwnId {
                        digest: digest((key_type, data.to_uppercase())),
                        card,
                        serial,
                    });
                }
            },
        )?;
        Ok(roll)
    }

    fn position(&self, id: &str) -> Option<usize> {
        self.cards.binary_search_by(|card| card.id.as_str().cmp(id)).ok()
    }

    /// Leaves only the IDs that our barcode counter cannot have given, sorted.
    fn settle_ids(&mut self, counters: Counters) {
        self.ids.retain(|id| id.serial.is_none_or(|serial| serial > counters[Counter::Barcode]));
        self.ids.sort_unstable_by_key(|id| (id.digest, id.card));
        self.ids.iter().for_each(|id| self.cards[id.card].has_own_ids = true);
    }

    fn unpaired(&self) -> impl Iterator<Item = (usize, &Card)> {
        self.cards.iter().enumerate().filter(|(_, card)| card.partner.is_none() && !card.is_unseen)
    }
}

pub struct Pairing {
    aleph: Roll,
    ours: Roll,
}

impl Pairing {
    pub fn of(mut aleph: Roll, mut ours: Roll, counters: Counters) -> Self {
        aleph.settle_ids(counters);
        ours.settle_ids(counters);
        let mut pairing = Self { aleph, ours };
        pairing.by_shared_ids();
        pairing.by_system_id(|theirs, own| {
            theirs.name.is_some()
                && theirs.name == own.name
                && theirs.name_and_birth == own.name_and_birth
        });
        pairing.by_name();
        pairing.by_system_id(|theirs, own| {
            let is_generated = Counter::Patron.number_of(&own.id).is_some();
            let is_contradicted = theirs.has_own_ids && own.has_own_ids;
            !(is_generated && is_contradicted) || (theirs.name.is_some() && theirs.name == own.name)
        });
        pairing
    }

    fn join(&mut self, theirs: usize, own: usize) {
        let (their_card, own_card) = (&mut self.aleph.cards[theirs], &mut self.ours.cards[own]);
        if [&their_card, &own_card].iter().all(|card| card.partner.is_none() && !card.is_unseen) {
            (their_card.partner, own_card.partner) = (Some(own), Some(theirs));
        }
    }

    /// An ID may have moved to someone else, so those who share most are paired first.
    fn by_shared_ids(&mut self) {
        let mut votes = Vec::new();
        for theirs in self.aleph.ids.chunk_by(|a, b| a.digest == b.digest) {
            let from = self.ours.ids.partition_point(|id| id.digest < theirs[0].digest);
            let own = self.ours.ids[from..].iter().take_while(|id| id.digest == theirs[0].digest);
            if theirs.len().max(own.clone().count()) <= MOST_HOLDERS {
                votes.extend(theirs.iter().cartesian_product(own).map(|(a, b)| (a.card, b.card)));
            }
        }
        votes.sort_unstable();
        let mut candidates = votes.into_iter().dedup_with_count().collect_vec();
        candidates.order_by_key(|&(count, (theirs, own))| {
            let (theirs, own) = (&self.aleph.cards[theirs], &self.ours.cards[own]);
            let has_same_name = theirs.name == own.name;
            Reverse((count + usize::from(has_same_name), has_same_name, theirs.id == own.id))
        });
        candidates.into_iter().for_each(|(_, (theirs, own))| self.join(theirs, own));
    }

    fn by_system_id(&mut self, is_same: impl Fn(&Card, &Card) -> bool) {
        let namesake = |(theirs, card): (usize, &Card)| {
            let own = self.ours.position(&card.id)?;
            is_same(card, &self.ours.cards[own]).then_some((theirs, own))
        };
        let pairs = self.aleph.unpaired().filter_map(namesake).collect_vec();
        pairs.into_iter().for_each(|(theirs, own)| self.join(theirs, own));
    }

    /// For those who have nothing but generated IDs, on one side at least.
    fn by_name(&mut self) {
        let generated =
            self.ours.unpaired().filter(|(_, card)| Counter::Patron.number_of(&card.id).is_some());
        let mut waiting =
            generated.filter_map(|(own, card)| Some((card.name_and_birth?, own))).into_group_map();
        waiting.values_mut().for_each(|namesakes| namesakes.reverse());
        let mut pairs = Vec::new();
        for (theirs, card) in self.aleph.unpaired() {
            let namesakes = card.name_and_birth.and_then(|key| waiting.get_mut(&key));
            let may_be = |own: &mut usize| !(card.has_own_ids && self.ours.cards[*own].has_own_ids);
            pairs.extend(
                namesakes.and_then(|namesakes| namesakes.pop_if(may_be)).map(|own| (theirs, own)),
            );
        }
        pairs.into_iter().for_each(|(theirs, own)| self.join(theirs, own));
    }

    /// Each person's ID in Aleph, and with us.
    pub fn people(&self) -> impl Iterator<Item = (Option<&str>, Option<&str>)> {
        let ours = self.ours.cards.iter().filter(|card| !card.is_unseen).map(|card| {
            (
                card.partner.map(|theirs| self.aleph.cards[theirs].id.as_str()),
                Some(card.id.as_str()),
            )
        });
        ours.chain(self.aleph.unpaired().map(|(_, card)| (Some(card.id.as_str()), None)))
    }

    /// Whether these two system IDs are one person's.
    pub fn are_paired(&self, theirs: &str, own: &str) -> bool {
        let partner = self.aleph.position(theirs).and_then(|card| self.aleph.cards[card].partner);
        partner.is_some_and(|partner| self.ours.cards[partner].id == own)
    }
}
