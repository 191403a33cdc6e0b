//! `--source-order`: what higher sources hold of a patron, as a lower one meets it.

use super::Rules;
use crate::layout::tables::{z304, z305, z308};
use crate::layout::{Field, Row};
use crate::order::Order;
use crate::patron::claims::{Claim, Claims, Listing, Part};

impl Rules {
    /// The lower the higher. Sources that the order leaves out share the last place.
    pub(super) fn rank(&self, source: &str) -> usize {
        self.source_order.iter().position(|ranked| ranked == source).unwrap_or(usize::MAX)
    }
}

pub struct Outranked {
    /// The highest source first.
    above: Vec<Claim>,
    own: Listing,
}

impl Outranked {
    /// `None` unless a source above the speaker lists the patron.
    pub fn new(claims: &Claims, rules: &Rules) -> Option<Self> {
        let source = rules.speaker.source()?;
        let is_above = |claim: &&Claim| rules.rank(&claim.source) < rules.rank(source);
        let mut above: Vec<_> = claims.held().filter(is_above).cloned().collect();
        above.order_by_key(|claim| rules.rank(&claim.source));
        (!above.is_empty()).then(|| Self { above, own: claims.listing(source) })
    }

    pub fn by(&self) -> &str {
        self.above.first().map_or("", |claim| &claim.source)
    }

    pub fn covers(&self, row: &Row, field: &Field) -> bool {
        let table = row.table();
        if *table == z304::TABLE {
            let address = Part::Address(&row[z304::SEQUENCE]);
            self.is_theirs(address) || !self.own.has_sent(address)
        } else if *table == z305::TABLE {
            self.above.iter().any(|claim| claim.sub_library == row[z305::SUB_LIBRARY])
        } else if *table == z308::TABLE {
            field == z308::KEY_DATA || part_of_id(row, field).is_some_and(|it| self.is_theirs(it))
        } else {
            true
        }
    }

    /// A source whose listing is not known yet may have sent whatever this one has not.
    fn is_theirs(&self, part: Part) -> bool {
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
