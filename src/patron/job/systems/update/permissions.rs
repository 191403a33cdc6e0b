//! This module checks an update against what its client may change. It looks at the real changes,
//! and not at the fields that were sent, so a client may send back everything that it was shown.

use crate::clock::Clock;
use crate::layout::tables::{z303, z308};
use crate::layout::{Change, Field, Row, Rule, Table};
use crate::message::{Message, MessageId, message};
use crate::patron::plan::fields_named;
use crate::patron::record::{Action, Record};
use crate::patron::rows::{ALEPH_TABLES, BARCODE};
use crate::report::{Outcome, Verdict};
use itertools::Itertools;

/// A set of tables and fields that the settings name.
#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
#[serde(try_from = "Vec<String>")]
pub struct Parts {
    tables: Vec<&'static Table>,
    /// The fields that are named, and all the fields of the tables that are named.
    pub fields: Vec<&'static Field>,
}

impl TryFrom<Vec<String>> for Parts {
    type Error = String;

    fn try_from(names: Vec<String>) -> Result<Self, String> {
        let mut tables = Vec::new();
        let mut fields = Vec::new();
        for name in names {
            match ALEPH_TABLES
                .into_iter()
                .find(|table| table.name.eq_ignore_ascii_case(name.trim()))
            {
                Some(table) => {
                    tables.push(table);
                    fields.extend(table.fields);
                }
                None => {
                    fields.extend(fields_named(&name).map_err(|why| format!("{name:?}: {why}"))?);
                }
            }
        }
        Ok(Self { tables, fields })
    }
}

/// The changes that one client may make.
#[derive(Clone, Copy)]
pub struct Permissions<'a> {
    /// The parts that the client may change. `None` means all of them.
    pub changes: Option<&'a Parts>,
    pub may_create: bool,
    pub may_delete: bool,
}

/// The messages that reveal which patron has an ID.
const REVEALS_PATRON: [MessageId; 9] = [
    MessageId::ID_CONFLICT,
    MessageId::ID_CONFLICT_OF_NEW,
    MessageId::HOLDER_EXPIRED,
    MessageId::HOLDER_OF_SYSTEM_ID_EXPIRED,
    MessageId::MATCH_OF_OTHER_TYPE,
    MessageId::SEVERAL_MATCHES,
    MessageId::ALREADY_STORED,
    MessageId::NAMESAKE,
    MessageId::WRONG_SYSTEM_ID,
];

impl Permissions<'_> {
    pub fn is_restricted(self) -> bool {
        self.changes.is_some() || !self.may_create || !self.may_delete
    }

    /// Returns the reason for refusing the update, if it does more than the client may.
    pub fn objection(
        self,
        record: &Record,
        verdict: Verdict,
        changes: &[Change],
        clock: &Clock,
    ) -> Option<Message> {
        if verdict == Verdict::New && !self.may_create {
            return Some(message!(X_MAY_NOT_CREATE));
        }
        if record.person.action == Some(Action::Delete) && !self.may_delete {
            return Some(message!(X_MAY_NOT_DELETE));
        }
        let parts = self.changes?;
        let mut beyond = Vec::new();
        // A PIN counts as a change even if it is the stored one. Otherwise the reply would confirm
        // a guess.
        let mut ids = record.sections_of(&z308::TABLE).filter(|section| !section.is_skipped());
        let has_ids = ids.clone().next().is_some();
        if ids.any(|section| section.get(z308::VERIFICATION).is_some()) {
            beyond.extend(parts.lacking([z308::VERIFICATION]));
        }
        let new_card = new_card(changes);
        for change in changes.iter().filter(|change| ALEPH_TABLES.contains(&change.row().table())) {
            let table = change.row().table();
            if parts.tables.contains(&table) {
                continue;
            }
            match (change, new_card) {
                (Change::Update { old, new }, _) => {
                    beyond.extend(parts.lacking(old.differences(new)));
                }
                (_, Some((old, new))) if [old, new].contains(&change.row()) => {
                    beyond.extend(parts.lacking(old.differences(new)));
                }
                // The record has no z308 sections, so file20 generated these IDs itself.
                (Change::Insert(_), _)
                    if verdict == Verdict::New && *table == z308::TABLE && !has_ids => {}
                (Change::Insert(row), _) if *table == z303::TABLE => {
                    let given = row.iter().filter(|(field, value)| {
                        *field != z303::ID && *value != field.initial(clock)
                    });
                    beyond.extend(parts.lacking(given.map(|(field, _)| field)));
                }
                _ => beyond.push(table.name),
            }
        }
        (!beyond.is_empty())
            .then(|| message!(X_MAY_NOT_CHANGE, beyond.into_iter().unique().join(", ")))
    }

    /// Removes everything that names a patron from a rejection.
    pub fn remove_patron_names(self, outcome: &mut Outcome) {
        outcome.id.clone_from(&outcome.match_id);
        for line in &mut outcome.lines {
            if line
                .details
                .extract_if(.., |detail| REVEALS_PATRON.contains(&detail.message.msg))
                .count()
                > 0
            {
                line.details.push(message!(X_CLASH).at(line.at));
            }
        }
    }
}

impl Parts {
    fn lacking(
        &self,
        fields: impl IntoIterator<Item = &'static Field>,
    ) -> impl Iterator<Item = &'static str> {
        let own = fields.into_iter().filter(|field| field.rule != Rule::System);
        own.filter(|field| !self.fields.contains(field)).map(|field| field.label)
    }
}

/// Returns the old and the new row if the changes replace a barcode. That is a delete and an
/// insert, but it counts as a change to one row.
fn new_card(changes: &[Change]) -> Option<(&Row, &Row)> {
    let is_barcode = |row: &Row| *row.table() == z308::TABLE && row[z308::KEY_TYPE] == *BARCODE;
    match changes.iter().filter(|change| is_barcode(change.row())).collect_tuple()? {
        (Change::Delete(old), Change::Insert(new)) => Some((old, new)),
        _ => None,
    }
}
