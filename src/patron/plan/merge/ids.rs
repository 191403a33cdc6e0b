//! This module combines the IDs of two records, so that any ID that found either of them finds the
//! merged patron. Only one barcode can be kept.

use super::Merger;
use crate::error::Error;
use crate::layout::Row;
use crate::layout::tables::z303;
use crate::layout::tables::z308::{self, KEY_DATA, KEY_TYPE, TABLE, VERIFICATION};
use crate::message::message;
use crate::patron::cipher::PinCipher;
use crate::patron::claims::Claims;
use crate::patron::counters::{Counter, Counters};
use crate::patron::rows::{BARCODE, Patron, SYSTEM_ID, same_id};
use crate::patron::standing::is_barred;

/// The reasons for keeping a barcode. They are compared in this order, and the better barcode is
/// kept.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BarcodeRating {
    is_a_match_key: bool,
    is_real: bool,
    is_in_force: bool,
}

fn rate_barcode(patron: &Patron, counters: &Counters) -> Option<BarcodeRating> {
    let row = &patron[&TABLE][patron.first_id(BARCODE)?];
    let barcode = &row[KEY_DATA];
    Some(BarcodeRating {
        is_a_match_key: Claims::of(patron)
            .held()
            .any(|claim| claim.listing.is_by(BARCODE, barcode)),
        is_real: !same_id(barcode, row.owner()) && !counters.has_passed(Counter::Barcode, barcode),
        is_in_force: !is_barred(row),
    })
}

impl Merger<'_> {
    pub(super) fn ids(&mut self, counters: &Counters, cipher: &PinCipher) -> Result<(), Error> {
        let own = rate_barcode(&self.merged.patron, counters);
        let others = rate_barcode(self.other, counters);
        if [&own, &others]
            .iter()
            .all(|worth| worth.as_ref().is_some_and(|rating| rating.is_a_match_key))
        {
            self.merged.obstacles.push(message!(BOTH_FOUND_BY_BARCODE, self.id, self.other_id));
        }
        if others > own {
            let barcodes =
                self.merged.patron[&TABLE].extract_if(.., |row| row[KEY_TYPE] == *BARCODE);
            for row in &barcodes.collect::<Vec<_>>() {
                self.lose_id(row);
            }
        }
        for id in self.other[&TABLE].iter().filter(|row| !row.is_blank(KEY_DATA)) {
            let mut row = self.adopted(id);
            row.set(VERIFICATION, cipher.encrypt(&cipher.decrypt(id)?, self.id, &id[KEY_TYPE]));
            match self.merged.patron.find_id(&id[KEY_TYPE], &id[KEY_DATA]) {
                Some(same)
                    if id.is_blank(VERIFICATION)
                        || self.merged.patron[&TABLE][same].agrees(&row, VERIFICATION) => {}
                Some(_) => self.lose(id, VERIFICATION),
                None if id[KEY_TYPE] == *BARCODE && self.merged.patron.barcode().is_some() => {
                    self.lose_id(id);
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
                self.other.person().map_or("", |person| &person[z303::USER_LIBRARY]),
            );
            self.merged.patron[&TABLE].push(alias);
        }
        for id in self.merged.patron[&TABLE].clone() {
            if ![SYSTEM_ID, BARCODE].contains(&&id[KEY_TYPE]) {
                self.merged.patron.keep_from_replacement(&id);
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
