//! The IDs of two records, so that whatever found either finds the one.

use super::Merger;
use crate::error::Error;
use crate::layout::Row;
use crate::layout::tables::z303;
use crate::layout::tables::z308::{self, KEY_DATA, KEY_TYPE, TABLE, VERIFICATION};
use crate::message::note;
use crate::patron::claims::Claims;
use crate::patron::counters::{Counter, Counters};
use crate::patron::rows::{BARCODE, Patron, SYSTEM_ID, same_id};
use crate::patron::seal::Sealer;
use crate::patron::standing::is_barred;

/// How much speaks for a barcode, the weightiest first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Worth {
    is_a_match_key: bool,
    is_real: bool,
    is_in_force: bool,
}

fn worth(patron: &Patron, counters: &Counters) -> Option<Worth> {
    let row = &patron[&TABLE][patron.first_id(BARCODE)?];
    let barcode = &row[KEY_DATA];
    Some(Worth {
        is_a_match_key: Claims::of(patron)
            .held()
            .any(|claim| claim.listing.is_by(BARCODE, barcode)),
        is_real: !same_id(barcode, row.owner()) && !counters.has_passed(Counter::Barcode, barcode),
        is_in_force: !is_barred(row),
    })
}

impl Merger<'_> {
    pub(super) fn ids(&mut self, counters: &Counters, sealer: &Sealer) -> Result<(), Error> {
        let (own, others) = (worth(&self.merged.patron, counters), worth(self.other, counters));
        if [&own, &others].iter().all(|worth| worth.as_ref().is_some_and(|it| it.is_a_match_key)) {
            self.merged.obstacles.push(note!(BOTH_FOUND_BY_BARCODE, self.id, self.other_id));
        }
        if others > own {
            let barcodes =
                self.merged.patron[&TABLE].extract_if(.., |row| row[KEY_TYPE] == *BARCODE);
            barcodes.collect::<Vec<_>>().iter().for_each(|row| self.lose_id(row));
        }
        for id in self.other[&TABLE].iter().filter(|row| !row.is_blank(KEY_DATA)) {
            let mut row = self.adopted(id);
            row.set(VERIFICATION, sealer.seal(&sealer.unseal(id)?, self.id, &id[KEY_TYPE]));
            match self.merged.patron.find_id(&id[KEY_TYPE], &id[KEY_DATA]) {
                Some(same)
                    if id.is_blank(VERIFICATION)
                        || self.merged.patron[&TABLE][same].agrees(&row, VERIFICATION) => {}
                Some(_) => self.lose(id, VERIFICATION),
                None if id[KEY_TYPE] == *BARCODE && self.merged.patron.barcode().is_some() => {
                    self.lose_id(id)
                }
                None => self.merged.patron[&TABLE].push(row),
            }
        }
        if self.merged.patron.find_id(SYSTEM_ID, self.other_id).is_none() {
            let mut alias = self.adopted(&Row::new(&TABLE, self.clock));
            alias.set(KEY_TYPE, SYSTEM_ID);
            alias.set(KEY_DATA, self.other_id);
            alias.set(
                z308::USER_LIBRARY,
                self.other.person().map_or("", |it| &it[z303::USER_LIBRARY]),
            );
            self.merged.patron[&TABLE].push(alias);
        }
        for id in self.merged.patron[&TABLE].clone() {
            if ![SYSTEM_ID, BARCODE].contains(&&id[KEY_TYPE]) {
                self.merged.patron.make_lasting(&id);
            }
        }
        Ok(())
    }

    fn lose_id(&mut self, id: &Row) {
        self.lose(id, KEY_DATA);
        if !id.is_blank(VERIFICATION) {
            self.lose(id, VERIFICATION);
        }
    }
}
