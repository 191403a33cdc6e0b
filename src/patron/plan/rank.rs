//! This module works out which parts of a patron a source may not change, because a source of
//! higher rank lists them (rule 10).

use super::Rules;
use crate::layout::tables::{z304, z305, z308};
use crate::layout::{Field, Row};
use crate::patron::claims::{Claim, Claims, Listing, Part};

impl Rules {
    /// Returns the source's position in `source-order`, where 0 is the highest rank. Sources that
    /// are not listed there share the last place.
    pub fn rank(&self, source: &str) -> usize {
        self.source_order.iter().position(|ranked| ranked == source).unwrap_or(usize::MAX)
    }
}

/// The claims on one patron by sources that rank above the current one.
pub struct Outranked {
    /// Their claims, with the highest source first.
    above: Vec<Claim>,
    own: Listing,
}

impl Outranked {
    /// Returns `None` unless a source of higher rank than the run's own lists the patron.
    pub fn new(claims: &Claims, rules: &Rules) -> Option<Self> {
        let source = rules.origin.source()?;
        let is_above = |claim: &&Claim| rules.rank(&claim.source) < rules.rank(source);
        let mut above: Vec<_> = claims.held().filter(is_above).cloned().collect();
        above.sort_by_key(|claim| rules.rank(&claim.source));
        (!above.is_empty()).then(|| Self { above, own: claims.listing(source) })
    }

    pub fn by(&self) -> &str {
        self.above.first().map_or("", |claim| &claim.source)
    }

    pub fn covers(&self, row: &Row, field: &Field) -> bool {
        let table = row.table();
        if *table == z304::TABLE {
            let address = Part::Address(&row[z304::SEQUENCE]);
            self.was_sent_by_higher(address) || !self.own.has_sent(address)
        } else if *table == z305::TABLE {
            self.above.iter().any(|claim| claim.sub_library == row[z305::SUB_LIBRARY])
        } else if *table == z308::TABLE {
            field == z308::KEY_DATA
                || part_of_id(row, field).is_some_and(|part| self.was_sent_by_higher(part))
        } else {
            true
        }
    }

    /// Returns true if a higher source has sent this part. A claim from before schema 8 does not
    /// say what was sent, so it covers everything that the current source has not sent.
    fn was_sent_by_higher(&self, part: Part) -> bool {
        self.above.iter().any(|Claim { listing, .. }| {
            if listing.is_known() { listing.has_sent(part) } else { !self.own.has_sent(part) }
        })
    }
}

fn part_of_id<'a>(id: &'a Row, field: &Field) -> Option<Part<'a>> {
    if field == z308::STATUS {
        return Some(Part::Status(&id[z308::KEY_TYPE]));
    }
    let of_pin = [z308::VERIFICATION, z308::VERIFICATION_TYPE, z308::ENCRYPTION];
    of_pin.contains(&field).then(|| Part::Pin(&id[z308::KEY_TYPE]))
}
