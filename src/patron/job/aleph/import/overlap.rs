//! This module handles an import into a database that already has patrons. It refuses an import
//! that would mix up two people, and removes barcodes that Aleph has replaced.

use crate::error::{Error, Refusal};
use crate::layout::tables::z303;
use crate::layout::tables::z308::{self, KEY_DATA, KEY_TYPE};
use crate::layout::{Change, Row};
use crate::patron::counters::{Counter, Counters};
use crate::patron::lookup::Lookup;
use crate::patron::rows::{BARCODE, Patron, SYSTEM_ID, same_id};
use crate::patron::standing::may_be_same_person;
use crate::patron::store::audit;
use crate::patron::store::journal::{self, Entry, Journal};
use crate::site::libraries_meet;
use rusqlite::Connection;
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

const MAX_NAMED: usize = 50;

/// What the imported rows have shown about patrons who were already stored.
pub struct Overlap {
    /// The counters as they were before the import.
    counters: Counters,
    /// The hashes of the patrons for whom the files repeat a stored ID, which confirms who they
    /// are.
    confirmed: FxHashSet<u64>,
    barcodes: FxHashSet<u64>,
    has_people: bool,
}

fn hash(parts: [&str; 2]) -> u64 {
    xxh3_64(parts.join("\0").as_bytes())
}

fn described(patron: &Patron) -> String {
    let ids = patron[&z308::TABLE].iter().filter(|id| !same_id(&id[KEY_DATA], id.owner()));
    itertools::join([patron.name()].into_iter().chain(ids.map(|id| &id[KEY_DATA])), " ")
}

impl Overlap {
    pub fn new(counters: Counters) -> Self {
        Self {
            counters,
            confirmed: FxHashSet::default(),
            barcodes: FxHashSet::default(),
            has_people: false,
        }
    }

    pub fn track(&mut self, row: &Row, was_stored: bool) {
        self.has_people |= *row.table() == z303::TABLE;
        if *row.table() != z308::TABLE {
            return;
        }
        let id = &row[KEY_DATA];
        if row[KEY_TYPE] == *BARCODE && !id.is_empty() {
            self.barcodes.insert(hash([row.owner(), id]));
        }
        let is_generated =
            same_id(id, row.owner()) || self.counters.has_passed(Counter::Barcode, id);
        if was_stored && !is_generated {
            self.confirmed.insert(hash([row.owner(), ""]));
        }
    }

    /// Fails if Aleph and file20 have generated the same system ID for different people.
    pub fn check(&self, connection: &Connection, journal: &mut Journal) -> Result<(), Error> {
        let run = journal.run();
        let mut clashes = Vec::new();
        let mut imports = journal::runs(connection)?;
        imports.retain(|earlier| earlier.command == "import");
        journal::each_patron_of(connection, run, |id| {
            if !self.counters.has_passed(Counter::Patron, &id)
                || self.confirmed.contains(&hash([&id, ""]))
            {
                return Ok(());
            }
            for import in &imports {
                if matches!(
                    journal::entries(connection, import.id, &id)?.first(),
                    Some(Entry::Created(_))
                ) {
                    return Ok(());
                }
            }
            let mut ours = journal.store.patron(&id)?;
            let mut theirs = Patron::default();
            for entry in journal::entries(connection, run, &id)?.iter().rev() {
                if let Entry::Row(change) = entry {
                    ours.put(change.row(), change.sides().0.cloned());
                    theirs.put(change.row(), Some(change.row().clone()));
                }
            }
            if self.are_two(&ours, &theirs) {
                clashes.push(format!(
                    "  {id} is {} here, and {} in the files",
                    described(&ours),
                    described(&theirs)
                ));
            }
            Ok::<(), Error>(())
        })?;
        if clashes.is_empty() {
            return Ok(());
        }
        let heading = format!(
            "both loaders have given the same ID to different people (count: {}), so nothing was imported:",
            clashes.len()
        );
        let advice = "Import into a new database, or erase these patrons first. If one is the same person, give them the files' name with file20 set";
        clashes.truncate(MAX_NAMED);
        Err(Refusal::new(heading).details(clashes).next_step(advice).into())
    }

    /// Returns true if these are two different people. `theirs` has only the rows that the files
    /// changed.
    fn are_two(&self, ours: &Patron, theirs: &Patron) -> bool {
        let is_rival = |id: &Row| {
            ![SYSTEM_ID, BARCODE].contains(&&id[KEY_TYPE])
                && ours.first_id(&id[KEY_TYPE]).is_some()
                && ours.find_id(&id[KEY_TYPE], &id[KEY_DATA]).is_none()
        };
        let has_rival_id = theirs[&z308::TABLE].iter().any(is_rival);
        let (Some(own), Some(other)) = (ours.person(), theirs.person()) else {
            return has_rival_id && !self.has_people;
        };
        let is_born_apart = [own, other].iter().all(|person| !person.is_blank(z303::BIRTH_DATE))
            && !own.agrees(other, z303::BIRTH_DATE);
        if own.agrees(other, z303::NAME) {
            has_rival_id && is_born_apart
        } else {
            has_rival_id || is_born_apart || !may_be_same_person(own, |field| Some(&other[field]))
        }
    }

    /// Deletes a patron's other barcodes if the files give them one, because those cards were
    /// replaced. Returns the number deleted.
    pub fn drop_old_cards(
        &self,
        connection: &Connection,
        journal: &mut Journal,
    ) -> Result<u64, Error> {
        let mut count = 0;
        for id in audit::with_several_barcodes(connection)? {
            let mut cards = journal.store.patron(&id)?[&z308::TABLE].clone();
            cards.retain(|row| row[KEY_TYPE] == *BARCODE);
            let (given, old): (Vec<_>, Vec<_>) = cards
                .into_iter()
                .partition(|row| self.barcodes.contains(&hash([&id, &row[KEY_DATA]])));
            for row in old.into_iter().filter(|old| {
                given
                    .iter()
                    .any(|new| libraries_meet(&new[z308::USER_LIBRARY], &old[z308::USER_LIBRARY]))
            }) {
                journal.change(&id, &[Change::Delete(row)])?;
                count += 1;
            }
        }
        Ok(count)
    }
}
