//! This module does the work of `file20 set`. It turns the user's changes into a record and loads
//! that, so the same checks apply as for a feed.

use crate::db::Db;
use crate::error::{Error, Refusal};
use crate::internal::Clock;
use crate::layout::tables::{matching, z303, z304, z305, z308};
use crate::layout::value::{Given, ValueConventions, code};
use crate::layout::{DateOrder, Field, Row, Rule, Table};
use crate::message::{Message, Messages, Tally};
use crate::patron::claims::Claims;
use crate::patron::job::feeds::loader::Loader;
use crate::patron::job::patrons::query;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{ChangeOrigin, Rules, fields_named, is_protected};
use crate::patron::record::{Action, Record, Section};
use crate::patron::rows::{ALEPH_TABLES, BARCODE, Patron, SYSTEM_ID, same_id};
use crate::patron::store::RunTransaction;
use crate::report::{Origin, Outcome, Totals, Verdict};
use crate::run_mode::RunMode;
use crate::site::Site;
use crate::text::Value;
use itertools::Itertools;
use std::path::Path;

/// A field and its new value. If the field is a key, the value chooses the row instead.
pub type Assignment = (&'static Field, Value);

/// Parses `FIELD=VALUE`. No error quotes the value, because it may be a PIN.
pub fn assignment(text: &str) -> Result<Assignment, Error> {
    let Some((name, value)) = text.split_once('=') else {
        return Err(Error::refused(
            "a change has no = in it",
            "Write FIELD=VALUE. A PIN comes from standard input",
        ));
    };
    let refuse = |why: &str| Refusal::new(format!("{name}: {why}")).into();
    let field = match fields_named(name).map_err(|why| refuse(&why))?[..] {
        [only] => only,
        ref several => {
            let labels = several.iter().map(|field| field.label).join(" or ");
            return Err(refuse(&format!("several tables have this field. Write {labels}")));
        }
    };
    if field == z308::VERIFICATION {
        Err(refuse("a PIN is never taken from the command line. Give --pin, and type it"))
    } else if field == z303::PLIF_MODIFICATION {
        Err(refuse("use file20 protect for this"))
    } else if matches!(field.rule, Rule::System | Rule::Once) {
        Err(refuse("file20 keeps this field, and it cannot be set"))
    } else if field == z303::ID {
        Err(refuse("a system ID never changes"))
    } else {
        Ok((field, value.into()))
    }
}

/// A request to correct one patron.
pub struct Set<'a> {
    pub patron: &'a str,
    pub assignments: &'a [Assignment],
    /// The IDs to take from the patron, so that someone else can have them.
    pub removed_ids: &'a [String],
    pub protects: bool,
    pub site: Site,
    pub clock: Clock,
    pub date_order: Option<DateOrder>,
    pub key_file: &'a Path,
    pub messages: &'a Messages,
    pub mode: RunMode,
}

/// The result of a correction.
pub struct Corrected {
    pub outcome: Outcome,
    pub warnings: Vec<Message>,
    /// The number of the run, or `None` if there was nothing to store.
    pub run: Option<u64>,
    /// The sources whose next feed may overwrite the change, because a changed field is not
    /// protected.
    pub may_overwrite: Vec<Value>,
    /// Those fields. A card is not among them, because no feed brings a lost card back.
    pub unprotected: Vec<&'static Field>,
}

/// Returns true if a value for this field only chooses a row, as a sub-library does.
fn chooses(field: &Field) -> bool {
    field.rule == Rule::Key && field != z308::KEY_DATA
}

impl Set<'_> {
    pub fn run(&self, db: &Db) -> Result<Corrected, Error> {
        let rules = Rules {
            origin: ChangeOrigin::Person,
            preview: true,
            ..Rules::new(self.site.clone(), self.clock.clone())
        };
        let mut run = RunTransaction::begin(db, "set", &self.clock, self.mode)?;
        let id = query::one_person(run.store(), self.patron, &self.site)?;
        run.set_subject(id.as_str());
        let record = self.record(&id, &run.store().patron(&id)?)?;
        let cipher = run.key(self.key_file)?;

        let mut loader = Loader::new(run, &rules, &cipher, self.messages)?;
        let outcome = loader.record(&record, None)?;
        let warnings = loader.warnings(0)?;
        let patron = loader.run.store().patron(&id)?;
        let mut unprotected = self.changed_fields().collect_vec();
        // A feed's name would otherwise replace the one that a protected first name is part of.
        if unprotected.iter().any(|field| [z303::LAST_NAME, z303::FIRST_NAME].contains(field)) {
            unprotected.push(z303::NAME);
        }
        unprotected.retain(|field| !is_protected(&patron, field, &rules));
        let mut verdict = outcome.verdict;
        let mut may_overwrite = Vec::new();
        if verdict != Verdict::Rejected && !unprotected.is_empty() {
            if self.protects {
                let mut protected = patron.clone();
                for field in &unprotected {
                    protected.protect(field.label);
                }
                loader.run.journal.change(&id, &patron.changes_to(protected))?;
                verdict = Verdict::Changed;
            } else {
                let claims = Claims::of(&patron);
                may_overwrite.extend(claims.held().map(|claim| claim.source.clone()).unique());
            }
        }

        // A correction that changes nothing is not stored, so it takes no run number.
        let mut run = None;
        if verdict == Verdict::Changed {
            let totals = Totals::of_one_record(verdict, warnings.len() + outcome.warnings.len());
            run = Some(loader.finish(totals)?);
        }
        let is_about_card = self
            .given(z308::KEY_TYPE)
            .is_none_or(|key_type| code(key_type).trim_start_matches('0') == "1");
        if is_about_card && unprotected.contains(&z308::KEY_DATA) {
            unprotected.retain(|field| field.table != z308::TABLE.name);
        } else if is_about_card
            && self.given(z308::STATUS).is_some_and(|status| code(status) == "NA")
        {
            unprotected.retain(|field| *field != z308::STATUS);
        }
        Ok(Corrected { outcome, warnings, run, may_overwrite, unprotected })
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
            return Err(Error::refused(format!("{twice} is given twice"), "Remove one"));
        }
        if self.changed_fields().next().is_none() && self.removed_ids.is_empty() {
            return Err(Error::refused(
                "nothing is to be set",
                "Give FIELD=VALUE, --barcode or --pin",
            ));
        }
        let mut sections = Vec::new();
        for table in ALEPH_TABLES {
            let is_changed = self.changed_fields().any(|field| field.table == table.name);
            let (action, keys) = if *table == z303::TABLE {
                let action = if is_changed { Action::Update } else { Action::Skip };
                (action, vec![(matching::TYPE, SYSTEM_ID.into()), (matching::ID, id.into())])
            } else if is_changed {
                (Action::Add, self.keys_of_row(table, patron)?)
            } else {
                continue;
            };
            let own = self.assignments.iter().filter(|(field, _)| field.table == table.name);
            let all = own.cloned().chain(keys).unique_by(|(field, _)| field.label);
            // A typed value is taken literally, so `%` is not a marker. Most keys are read as in a
            // feed, so that a blank one counts as not given.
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
        for typed in self.removed_ids {
            sections.extend(removals(id, patron, typed)?);
        }
        let mut record = Record::new(Origin { record: 1, line: 1, ..Origin::default() }, sections);
        let conventions = ValueConventions {
            ignore_char: None,
            date_order: self.date_order,
            ..ValueConventions::default()
        };
        record.check(&conventions, &mut Tally::default());
        let loses_its_id =
            |section: &Section| section.faults.is_empty() && section.get(z308::KEY_DATA).is_none();
        if record.sections_of(&z308::TABLE).any(loses_its_id) {
            return Err(Error::refused(
                format!("{id} has no such ID yet, or the one that is given is blank"),
                "Give it with --barcode",
            ));
        }
        Ok(record)
    }

    /// Returns the key of the row that the user means. If no row fits, it returns no key, and the
    /// section adds a row.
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
            [] if is_of_ids => Ok(vec![(z308::KEY_TYPE, BARCODE.into())]),
            [] => Ok(Vec::new()),
            [row] => Ok(keys().map(|field| (field, row[field].into())).collect()),
            ref several => {
                let (by, option) = if is_of_ids {
                    (z308::KEY_DATA, "z308-key-data=")
                } else if *table == z305::TABLE {
                    (z305::SUB_LIBRARY, "--sub-library ")
                } else if several.iter().map(|row| &row[z304::ADDRESS_TYPE]).all_equal() {
                    (z304::SEQUENCE, "z304-sequence=")
                } else {
                    (z304::ADDRESS_TYPE, "--address-type ")
                };
                let choices =
                    several.iter().map(|row| format!("{option}{}", &row[by])).unique().join(" or ");
                Err(Error::refused(
                    format!("the patron has several {} rows", table.name),
                    format!("Choose with {choices}"),
                ))
            }
        }
    }
}

/// Returns a section that deletes each of the patron's IDs that has the value `typed`.
fn removals(id: &str, patron: &Patron, typed: &str) -> Result<Vec<Section>, Error> {
    let data = code(typed);
    let is_own_system_id =
        |row: &Row| row[z308::KEY_TYPE] == *SYSTEM_ID && same_id(&row[z308::KEY_DATA], id);
    let mut sections = Vec::new();
    for row in patron[&z308::TABLE]
        .iter()
        .filter(|row| same_id(&row[z308::KEY_DATA], &data) && !is_own_system_id(row))
    {
        let given = |field: &'static Field| Given {
            field,
            text: row[field].into(),
            line: 1,
            is_exact: true,
        };
        let values = [z308::KEY_TYPE, z308::KEY_DATA].map(given).into();
        sections.push(Section {
            action: Some(Action::Delete),
            values,
            ..Section::new(&z308::TABLE, 1)
        });
    }
    if !sections.is_empty() {
        return Ok(sections);
    }
    Err(if same_id(&data, id) {
        Error::refused(
            format!("{id} is the patron's system ID, which never changes"),
            "To free it, delete or erase the patron",
        )
    } else {
        Error::refused(format!("{id} has no ID {typed:?}"), format!("See file20 show {id}"))
    })
}
