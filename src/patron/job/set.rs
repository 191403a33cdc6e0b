//! A person's correction to one patron. It is made into a record, and so meets the rules.

use super::loader::Loader;
use super::query;
use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{matching, z303, z304, z305, z308};
use crate::layout::value::{Given, Spelling, code};
use crate::layout::{Field, Row, Rule, Table};
use crate::message::{Messages, Note, Tally};
use crate::patron::claims::Claims;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{Rules, fields_named, is_protected};
use crate::patron::record::{Action, Record, Section};
use crate::patron::rows::{ALEPH_TABLES, BARCODE, Patron, SYSTEM_ID};
use crate::patron::store::journal::Run;
use crate::patron::store::{Store, key};
use crate::report::{Origin, Outcome, Totals, Verdict};
use crate::text::Value;
use itertools::Itertools;
use std::path::Path;

/// A field, and what it is to be. One that is a key chooses the row.
pub type Assignment = (&'static Field, Value);

/// Reads `FIELD=VALUE`. No fault quotes the value, which may be a PIN.
pub fn assignment(text: &str) -> Result<Assignment, Error> {
    let Some((name, value)) = text.split_once('=') else {
        return Err(Error::refused(
            "a change has no = in it. Write FIELD=VALUE. A PIN comes from standard input",
        ));
    };
    let refuse = |why: &str| Error::refused(format!("{name}: {why}"));
    let field = match fields_named(name).map_err(|why| refuse(&why))?[..] {
        [only] => only,
        ref several => {
            let labels = several.iter().map(|field| field.label).join(" or ");
            return Err(refuse(&format!("several tables have this field. Write {labels}")));
        }
    };
    match field.rule {
        _ if field == z308::VERIFICATION => {
            Err(refuse("a PIN is never taken from the command line. Give --pin, and type it"))
        }
        _ if field == z303::PLIF_MODIFICATION => Err(refuse("use file20 protect for this")),
        Rule::System | Rule::Once => Err(refuse("file20 keeps this field, and it cannot be set")),
        _ if field == z303::ID => Err(refuse("a system ID never changes")),
        _ => Ok((field, value.into())),
    }
}

pub struct Set<'a> {
    pub patron: &'a str,
    pub assignments: &'a [Assignment],
    pub protects: bool,
    pub rules: &'a Rules,
    pub spelling: &'a Spelling,
    pub key_file: &'a Path,
    pub messages: &'a Messages,
    pub is_dry: bool,
}

pub struct Corrected {
    pub outcome: Outcome,
    pub warnings: Vec<Note>,
    /// `None` if there was nothing to store.
    pub run: Option<u64>,
    /// The sources that list the patron, if any of the fields is not protected.
    pub may_overwrite: Vec<Value>,
}

/// Whether a field only chooses a row.
fn chooses(field: &Field) -> bool {
    field.rule == Rule::Key && field != z308::KEY_DATA
}

impl Set<'_> {
    pub fn run(&self, db: &Db) -> Result<Corrected, Error> {
        let transaction = db.write()?;
        let mut store = Store::new(&transaction)?;
        let id = query::one_person(&mut store, self.patron, &self.rules.site)?;
        let record = self.record(&id, &store.patron(&id)?)?;
        drop(store);

        let open_key = if self.is_dry { key::for_rehearsing } else { key::for_writing };
        let sealer = open_key(self.key_file, &transaction)?;
        let run = Run::new("set", id.to_string(), &self.rules.clock);
        let mut loader = Loader::begin(&transaction, &run, self.rules, &sealer, self.messages)?;
        let outcome = loader.record(&record, None)?;
        let warnings = loader.warnings(0)?;

        let patron = loader.journal.store.patron(&id)?;
        let is_open = |field: &&Field| !is_protected(&patron, field, self.rules);
        let open = self.changed_fields().filter(is_open).collect_vec();
        let (mut verdict, mut may_overwrite) = (outcome.verdict, Vec::new());
        if verdict != Verdict::Rejected && !open.is_empty() {
            if self.protects {
                let mut protected = patron.clone();
                open.iter().for_each(|field| protected.protect(field.label));
                loader.journal.change(&id, &patron.changes_to(protected))?;
                verdict = Verdict::Changed;
            } else {
                may_overwrite
                    .extend(Claims::of(&patron).held().map(|it| it.source.clone()).unique());
            }
        }
        let warning_count = (warnings.len() + outcome.warnings.len()) as u64;
        let mut totals = Totals { read: 1, warnings: warning_count, ..Totals::default() };
        totals.count(verdict);
        let run = loader.close(totals)?;
        let has_changed = verdict == Verdict::Changed;
        if has_changed && !self.is_dry {
            transaction.commit()?;
        }
        Ok(Corrected { outcome, warnings, run: has_changed.then_some(run), may_overwrite })
    }

    fn changed_fields(&self) -> impl Iterator<Item = &'static Field> {
        self.assignments.iter().map(|(field, _)| *field).filter(|field| !chooses(field))
    }

    fn given(&self, field: &Field) -> Option<&str> {
        self.assignments.iter().find(|(own, _)| *own == field).map(|(_, value)| value.as_str())
    }

    fn record(&self, id: &str, patron: &Patron) -> Result<Record, Error> {
        if let Some(twice) =
            self.assignments.iter().map(|(field, _)| field.label).duplicates().next()
        {
            return Err(Error::refused(format!("{twice} is given twice. Remove one")));
        }
        if self.changed_fields().next().is_none() {
            return Err(Error::refused(
                "nothing is to be set. Give FIELD=VALUE, --barcode or --pin",
            ));
        }
        let mut sections = Vec::new();
        for table in ALEPH_TABLES {
            let is_changed = self.changed_fields().any(|field| field.table == table.name);
            let (action, keys) = match is_changed {
                _ if *table == z303::TABLE => (
                    if is_changed { Action::Update } else { Action::Skip },
                    vec![(matching::TYPE, SYSTEM_ID.into()), (matching::ID, id.into())],
                ),
                true => (Action::Add, self.keys_of_row(table, patron)?),
                false => continue,
            };
            let own = self.assignments.iter().filter(|(field, _)| field.table == table.name);
            let all = own.cloned().chain(keys).unique_by(|(field, _)| field.label);
            // A person means what they type, and has no markers. A key still has to be one.
            let given = |(field, text): Assignment| {
                let is_exact =
                    field.rule != Rule::Key || field == z304::SEQUENCE || field == matching::ID;
                Given { field, text, line: 1, is_exact }
            };
            sections.push(Section {
                action: Some(action),
                values: all.map(given).collect(),
                ..Section::new(table, 1)
            });
        }
        let mut record = Record::new(Origin { record: 1, line: 1, ..Origin::default() }, sections);
        record.check(self.spelling, &mut Tally::default());
        let loses_its_id =
            |section: &Section| section.faults.is_empty() && section.get(z308::KEY_DATA).is_none();
        if record.sections_of(&z308::TABLE).any(loses_its_id) {
            return Err(Error::refused(format!(
                "{id} has no such ID yet, or the one that is given is blank. Give it with --barcode"
            )));
        }
        Ok(record)
    }

    /// The key of the one row that is meant. With none to be found, the section adds it.
    fn keys_of_row(
        &self,
        table: &'static Table,
        patron: &Patron,
    ) -> Result<Vec<Assignment>, Error> {
        let is_of_ids = *table == z308::TABLE;
        let wanted = |field: &Field| {
            let usual = (field == z308::KEY_TYPE).then_some(BARCODE);
            self.given(field).or(usual).map(code)
        };
        let keys = || table.fields.iter().copied().filter(|field| field.rule == Rule::Key);
        let fits = |row: &&Row| {
            let is_same =
                |field, typed: Value| [typed.as_str(), &format!("0{typed}")].contains(&&row[field]);
            keys().all(|field| wanted(field).is_none_or(|typed| is_same(field, typed)))
        };
        match patron[table].iter().filter(fits).collect_vec()[..] {
            [] => Ok(Vec::from_iter(is_of_ids.then(|| (z308::KEY_TYPE, BARCODE.into())))),
            [row] => Ok(keys().map(|field| (field, row[field].into())).collect()),
            ref several => {
                let (by, option) = match table {
                    _ if is_of_ids => (z308::KEY_DATA, "z308-key-data="),
                    _ if *table == z305::TABLE => (z305::SUB_LIBRARY, "--sub-library "),
                    _ if several.iter().map(|row| &row[z304::ADDRESS_TYPE]).all_equal() => {
                        (z304::SEQUENCE, "z304-sequence=")
                    }
                    _ => (z304::ADDRESS_TYPE, "--address-type "),
                };
                let choices =
                    several.iter().map(|row| format!("{option}{}", &row[by])).unique().join(" or ");
                Err(Error::refused(format!(
                    "the patron has several {} rows. Choose with {choices}",
                    table.name
                )))
            }
        }
    }
}
