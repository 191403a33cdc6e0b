//! This module works out which of Aleph's patrons is which of file20's.
//!
//! The two loaders may give the same generated ID to different people. So patrons are paired first
//! by the IDs that came from feeds, and only then by system ID or by name.

use crate::layout::tables::{z303, z308};
use crate::patron::counters::{Counter, Counters};
use crate::patron::rows::{SYSTEM_ID, same_id};
use crate::patron::store;
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;
use rusqlite::{Connection, Result};
use std::cmp::Reverse;
use std::hash::{DefaultHasher, Hash, Hasher};

/// An ID that more patrons than this share is a placeholder, and is not used for pairing.
const MAX_HOLDERS: usize = 8;

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// The facts about one patron that pairing needs. Names are kept as hashes.
#[derive(Default)]
struct PatronKeys {
    id: Value,
    name: Option<u64>,
    birth_date: u64,
    /// True if the patron has an ID that no loader generated.
    has_own_ids: bool,
    is_unseen: bool,
    partner: Option<usize>,
}

impl PatronKeys {
    fn name_and_birth(&self) -> Option<(u64, u64)> {
        Some((self.name?, self.birth_date))
    }
}

/// An ID that is neither a patron's system ID nor a copy of it.
struct OwnId {
    digest: u64,
    patron: usize,
    /// The number for which file20's barcode counter would generate this ID, if there is one.
    serial: Option<u64>,
}

/// The patrons of one side, in the order of their system IDs.
pub struct Side {
    patrons: Vec<PatronKeys>,
    ids: Vec<OwnId>,
}

impl Side {
    pub fn read(connection: &Connection, site: &Site) -> Result<Self> {
        let patron = |id| PatronKeys { id, ..PatronKeys::default() };
        let mut side = Self {
            patrons: store::owners(connection)?.into_iter().map(patron).collect(),
            ids: Vec::new(),
        };
        let person = [z303::ID, z303::NAME, z303::BIRTH_DATE, z303::USER_LIBRARY];
        store::scan(connection, person, |[id, name, birth_date, library]| {
            if let Some(patron) = side.position(&id).map(|index| &mut side.patrons[index]) {
                patron.name = (!name.is_empty()).then(|| digest(&name));
                patron.birth_date = digest(birth_date);
                patron.is_unseen = !site.sees(&library);
            }
        })?;
        store::scan(
            connection,
            [z308::ID, z308::KEY_TYPE, z308::KEY_DATA],
            |[id, key_type, data]| {
                let is_generated =
                    key_type == SYSTEM_ID || (key_type == "01" && same_id(&data, &id));
                if let Some(patron) =
                    side.position(&id).filter(|_| !is_generated && !data.is_empty())
                {
                    let serial = Counter::Barcode.number_of(&data);
                    side.ids.push(OwnId {
                        digest: digest((key_type, data.to_uppercase())),
                        patron,
                        serial,
                    });
                }
            },
        )?;
        Ok(side)
    }

    fn position(&self, id: &str) -> Option<usize> {
        self.patrons.binary_search_by(|patron| patron.id.as_str().cmp(id)).ok()
    }

    /// Removes the IDs that file20's barcode counter may have generated, and sorts the rest.
    fn remove_generated_ids(&mut self, counters: Counters) {
        self.ids.retain(|id| id.serial.is_none_or(|serial| serial > counters[Counter::Barcode]));
        self.ids.sort_unstable_by_key(|id| (id.digest, id.patron));
        for id in &self.ids {
            self.patrons[id.patron].has_own_ids = true;
        }
    }

    fn unpaired(&self) -> impl Iterator<Item = (usize, &PatronKeys)> {
        self.patrons
            .iter()
            .enumerate()
            .filter(|(_, patron)| patron.partner.is_none() && !patron.is_unseen)
    }
}

/// The patrons of both sides, each with their partner on the other side.
pub struct Pairing {
    aleph: Side,
    ours: Side,
}

impl Pairing {
    pub fn of(mut aleph: Side, mut ours: Side, counters: Counters) -> Self {
        aleph.remove_generated_ids(counters);
        ours.remove_generated_ids(counters);
        let mut pairing = Self { aleph, ours };
        pairing.by_shared_ids();
        pairing.by_system_id(|theirs, own| {
            theirs.name.is_some() && theirs.name_and_birth() == own.name_and_birth()
        });
        pairing.by_name();
        let knows_ids = !pairing.aleph.ids.is_empty();
        pairing.by_system_id(|theirs, own| {
            let is_generated = Counter::Patron.number_of(&own.id).is_some();
            // With another name, one more sign shows that these are two people. Aleph's may be a
            // walk-in, who has no ID from a feed.
            let has_second_sign = theirs.birth_date != own.birth_date
                || (knows_ids && theirs.has_own_ids != own.has_own_ids);
            let is_contradicted = (theirs.has_own_ids && own.has_own_ids)
                || (theirs.name.is_some() && own.name.is_some() && has_second_sign);
            !(is_generated && is_contradicted) || (theirs.name.is_some() && theirs.name == own.name)
        });
        pairing
    }

    fn join(&mut self, theirs: usize, own: usize) {
        let their_patron = &mut self.aleph.patrons[theirs];
        let own_patron = &mut self.ours.patrons[own];
        if [&their_patron, &own_patron]
            .iter()
            .all(|patron| patron.partner.is_none() && !patron.is_unseen)
        {
            their_patron.partner = Some(own);
            own_patron.partner = Some(theirs);
        }
    }

    /// Pairs patrons who share IDs. An ID may have moved to someone else, so those who share the
    /// most are paired first.
    fn by_shared_ids(&mut self) {
        let mut votes = Vec::new();
        for theirs in self.aleph.ids.chunk_by(|a, b| a.digest == b.digest) {
            let from = self.ours.ids.partition_point(|id| id.digest < theirs[0].digest);
            let own = self.ours.ids[from..].iter().take_while(|id| id.digest == theirs[0].digest);
            if theirs.len().max(own.clone().count()) <= MAX_HOLDERS {
                votes.extend(
                    theirs.iter().cartesian_product(own).map(|(a, b)| (a.patron, b.patron)),
                );
            }
        }
        votes.sort_unstable();
        let mut candidates = votes.into_iter().dedup_with_count().collect_vec();
        candidates.sort_by_key(|&(count, (theirs, own))| {
            let theirs = &self.aleph.patrons[theirs];
            let own = &self.ours.patrons[own];
            let has_same_name = theirs.name == own.name;
            Reverse((count + usize::from(has_same_name), has_same_name, theirs.id == own.id))
        });
        for (_, (theirs, own)) in candidates {
            self.join(theirs, own);
        }
    }

    fn by_system_id(&mut self, is_same: impl Fn(&PatronKeys, &PatronKeys) -> bool) {
        let namesake = |(theirs, patron): (usize, &PatronKeys)| {
            let own = self.ours.position(&patron.id)?;
            is_same(patron, &self.ours.patrons[own]).then_some((theirs, own))
        };
        let pairs = self.aleph.unpaired().filter_map(namesake).collect_vec();
        for (theirs, own) in pairs {
            self.join(theirs, own);
        }
    }

    /// Pairs patrons by name and birth date, if at least one of the two has only generated IDs.
    fn by_name(&mut self) {
        let generated = self
            .ours
            .unpaired()
            .filter(|(_, patron)| Counter::Patron.number_of(&patron.id).is_some());
        let mut waiting = generated
            .filter_map(|(own, patron)| Some((patron.name_and_birth()?, own)))
            .into_group_map();
        for namesakes in waiting.values_mut() {
            namesakes.reverse();
        }
        let mut pairs = Vec::new();
        for (theirs, patron) in self.aleph.unpaired() {
            let namesakes = patron.name_and_birth().and_then(|key| waiting.get_mut(&key));
            let may_be =
                |own: &mut usize| !(patron.has_own_ids && self.ours.patrons[*own].has_own_ids);
            pairs.extend(
                namesakes.and_then(|namesakes| namesakes.pop_if(may_be)).map(|own| (theirs, own)),
            );
        }
        for (theirs, own) in pairs {
            self.join(theirs, own);
        }
    }

    /// Returns each person's system ID in Aleph and in file20.
    pub fn people(&self) -> impl Iterator<Item = (Option<&str>, Option<&str>)> {
        let ours = self.ours.patrons.iter().filter(|patron| !patron.is_unseen).map(|patron| {
            (
                patron.partner.map(|theirs| self.aleph.patrons[theirs].id.as_str()),
                Some(patron.id.as_str()),
            )
        });
        ours.chain(self.aleph.unpaired().map(|(_, patron)| (Some(patron.id.as_str()), None)))
    }

    pub fn aleph_has(&self, id: &str) -> bool {
        self.aleph.position(id).is_some()
    }

    /// Returns true if these two system IDs belong to the same person.
    pub fn are_paired(&self, theirs: &str, own: &str) -> bool {
        let partner =
            self.aleph.position(theirs).and_then(|patron| self.aleph.patrons[patron].partner);
        partner.is_some_and(|partner| self.ours.patrons[partner].id == own)
    }
}
