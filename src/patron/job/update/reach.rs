//! How far a client's updates may go. It is judged by what an update would really change, so that
//! a client may send back all that it was shown.

use crate::clock::Clock;
use crate::layout::tables::{z303, z308};
use crate::layout::{Change, Field, Row, Rule, Table};
use crate::message::{Msg, Note, note};
use crate::patron::plan::fields_named;
use crate::patron::record::{Action, Record};
use crate::patron::rows::{ALEPH_TABLES, BARCODE};
use crate::report::{Outcome, Verdict};
use itertools::Itertools;

/// Tables and fields, by name.
#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
#[serde(try_from = "Vec<String>")]
pub struct Parts {
    tables: Vec<&'static Table>,
    /// Those of the tables too.
    pub fields: Vec<&'static Field>,
}

impl TryFrom<Vec<String>> for Parts {
    type Error = String;

    fn try_from(names: Vec<String>) -> Result<Self, String> {
        let (mut tables, mut fields) = (Vec::new(), Vec::new());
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
                    fields.extend(fields_named(&name).map_err(|why| format!("{name:?}: {why}"))?)
                }
            }
        }
        Ok(Self { tables, fields })
    }
}

#[derive(Clone, Copy)]
pub struct Reach<'a> {
    /// `None` for all.
    pub changes: Option<&'a Parts>,
    pub may_create: bool,
    pub may_delete: bool,
}

/// The details that say whose an ID is.
const TELLING: [Msg; 9] = [
    Msg::ID_CONFLICT,
    Msg::ID_CONFLICT_OF_NEW,
    Msg::HOLDER_EXPIRED,
    Msg::HOLDER_OF_SYSTEM_ID_EXPIRED,
    Msg::MATCH_OF_OTHER_TYPE,
    Msg::SEVERAL_MATCHES,
    Msg::ALREADY_STORED,
    Msg::NAMESAKE,
    Msg::WRONG_SYSTEM_ID,
];

impl Reach<'_> {
    pub fn is_narrow(self) -> bool {
        self.changes.is_some() || !self.may_create || !self.may_delete
    }

    /// Why the update is refused, if it goes too far.
    pub fn objection(
        self,
        record: &Record,
        verdict: Verdict,
        changes: &[Change],
        clock: &Clock,
    ) -> Option<Note> {
        if verdict == Verdict::New && !self.may_create {
            return Some(note!(X_MAY_NOT_CREATE));
        }
        if record.person.action == Some(Action::Delete) && !self.may_delete {
            return Some(note!(X_MAY_NOT_DELETE));
        }
        let parts = self.changes?;
        let mut beyond = Vec::new();
        // Were a PIN judged by whether it differs, the reply would confirm a guess.
        let mut ids = record.sections_of(&z308::TABLE).filter(|section| !section.is_skipped());
        let has_ids = ids.clone().next().is_some();
        if ids.any(|section| section.get(z308::VERIFICATION).is_some()) {
            beyond.extend(parts.lacking([z308::VERIFICATION]));
        }
        let new_card = new_card(changes);
        for change in changes.iter().filter(|change| ALEPH_TABLES.contains(&change.row().table())) {
            let table = change.row().table();
            match (change, new_card) {
                _ if parts.tables.contains(&table) => {}
                (Change::Update { old, new }, _) => {
                    beyond.extend(parts.lacking(old.differences(new)))
                }
                (_, Some((old, new))) if [old, new].contains(&change.row()) => {
                    beyond.extend(parts.lacking(old.differences(new)));
                }
                // A new patron's IDs are generated, unless the record has any.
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
            .then(|| note!(X_MAY_NOT_CHANGE, beyond.into_iter().unique().join(", ")))
    }

    /// Takes out of a rejection whatever names a patron.
    pub fn censor(self, outcome: &mut Outcome) {
        outcome.id.clone_from(&outcome.match_id);
        for line in &mut outcome.lines {
            if line.details.extract_if(.., |detail| TELLING.contains(&detail.note.msg)).count() > 0
            {
                line.details.push(note!(X_CLASH).at(line.at));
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

/// A barcode that takes another's place changes the row's key, and is still that row.
fn new_card(changes: &[Change]) -> Option<(&Row, &Row)> {
    let is_barcode = |row: &Row| *row.table() == z308::TABLE && row[z308::KEY_TYPE] == *BARCODE;
    match changes.iter().filter(|change| is_barcode(change.row())).collect_tuple()? {
        (Change::Delete(old), Change::Insert(new)) => Some((old, new)),
        _ => None,
    }
}
