//! This module applies a mapping to the rows of one export. It turns the rows of each person into a
//! record.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use minijinja::Expression;
use minijinja::value::ValueKind;

use super::binding::Bound;
use super::columns::{Columns, MASK};
use super::evaluation::{Failure, cited};
use super::joins::{Join, JoinWarning};
use super::scope::{RowView, Scope};
use super::{Mapping, SectionPlan};
use crate::input::rows::yes_no::is_always_no;
use crate::input::rows::{Form, KeyColumns, RowFault, SheetRow};
use crate::input::{Content, InputError, InputFile, limit};
use crate::layout::tables::{matching, z303};
use crate::layout::value::Given;
use crate::layout::{Field, Kind};
use crate::message::{LocatedMessage, Message, MessageId, Tally, faulty_row, message};
use crate::patron::markup::{JOINED, UNMENDED};
use crate::patron::record::{Action, Record, Section, SheetRows};
use crate::report::Origin;
use crate::text::Value;

/// A mapping whose names have been matched with the columns of one export.
pub struct Mapper<'m> {
    pub(super) mapping: &'m Mapping,
    pub(super) columns: Arc<Columns>,
    joins: Vec<Join<'m>>,
    /// For each section of the mapping, its compiled `each` expression.
    lists: Vec<Option<Expression<'m, 'm>>>,
    /// The headings for a rejects file: those of the feed, and one for each join whose rows that
    /// file must keep.
    headings: Arc<[Value]>,
    /// The columns from which the match-id is taken.
    pub(super) id_columns: Vec<usize>,
    /// For each column, the rows that `where` has skipped while it had a word such as `No`.
    skipped_words: RefCell<BTreeMap<usize, SkippedWord>>,
}

struct SkippedWord {
    word: Value,
    first_line: u64,
    count: u64,
}

/// Returns the columns that belong to a workbook's table. Cells beyond an empty heading on either
/// side are remarks.
fn table_around(columns: &Columns) -> Range<usize> {
    let mut used = columns.uses.iter().positions(|column| column.is_used);
    let first = used.next().unwrap_or(0);
    let last = used.next_back().unwrap_or(first);
    let headings = &columns.headings;
    let start = headings[..first].iter().rposition(Value::is_empty).map_or(0, |gap| gap + 1);
    start..headings.iter().skip(last).position(Value::is_empty).map_or(usize::MAX, |gap| last + gap)
}

/// Compares two ranks. Numbers come first in numeric order, then words, and then empty ranks.
fn order(one: &str, other: &str) -> std::cmp::Ordering {
    let number = |rank: &str| rank.parse::<f64>().unwrap_or(f64::INFINITY);
    let by_number = number(one).total_cmp(&number(other));
    if by_number.is_ne() || number(one).is_finite() {
        return by_number;
    }
    (one.is_empty(), one).cmp(&(other.is_empty(), other))
}

impl<'m> Mapper<'m> {
    /// Opens an export, and finds every column that the mapping uses in it and in the joined files.
    pub fn open(
        mapping: &'m Mapping,
        source: &InputFile,
        content: Content,
    ) -> Result<(Self, Bound), InputError> {
        let mut bound =
            Bound::open(mapping, &mapping.reading, &mapping.purposes(), source, content)?;
        let columns = bound.columns.clone();
        let feeding = |fields: &[&Field]| {
            let formulas = mapping.fields().filter(|(field, _)| fields.contains(field));
            formulas.flat_map(|(_, formula)| columns.of(formula)).collect()
        };
        let list = |plan: &'m SectionPlan| {
            mapping.environment.compile_expression(&plan.each.as_ref()?.1).ok()
        };
        let carried = mapping
            .joins
            .iter()
            .filter(|join| join.file.is_none())
            .map(|join| Value::from(JOINED) + &join.name);
        let carried = carried.filter(|heading| !columns.headings.contains(heading));
        if !columns.holds_rejects {
            bound.sheet.set_keys(KeyColumns {
                id: feeding(&[matching::ID]),
                name: feeding(&[z303::NAME, z303::LAST_NAME, z303::FIRST_NAME]),
                table: if bound.sheet.form == Form::Grid {
                    table_around(&columns)
                } else {
                    0..usize::MAX
                },
                is_heading: super::usual_headings::is_usual,
            });
        }
        let mapper = Self {
            mapping,
            joins: mapping
                .joins
                .iter()
                .map(|plan| Join::open(mapping, plan, source, &columns))
                .try_collect()?,
            lists: mapping.sections.iter().map(list).collect(),
            headings: columns.headings.iter().cloned().chain(carried).collect(),
            id_columns: feeding(&[matching::ID]),
            skipped_words: RefCell::default(),
            columns,
        };
        Ok((mapper, bound))
    }

    pub fn probe_joins(&mut self) -> Result<(), InputError> {
        self.joins.iter_mut().try_for_each(Join::probe)
    }

    pub fn read_joins(&mut self) -> Result<Vec<JoinWarning>, InputError> {
        self.joins.iter_mut().map(Join::read).flatten_ok().collect()
    }

    pub fn headings(&self) -> Arc<[Value]> {
        self.headings.clone()
    }

    pub fn holds_rejects(&self) -> bool {
        self.columns.holds_rejects
    }

    pub fn groups_rows(&self) -> bool {
        self.mapping.person.is_some()
    }

    /// Counts a row's words for yes and no. Returns true if the meaning of one of them depends on
    /// the rows that are still to come.
    pub fn observe(&self, row: &SheetRow) -> bool {
        self.columns.observe(row)
    }

    /// Returns true if `where` skips the row, and notes any word for no that may have caused it.
    fn is_skipped(
        &self,
        scope: &Arc<Scope>,
        faults: &mut Vec<LocatedMessage>,
    ) -> Result<bool, String> {
        let Some(condition) = &self.mapping.reading.condition else { return Ok(false) };
        if !faults.is_empty() || !self.mapping.is_false(Some(condition), scope, faults)? {
            return Ok(false);
        }
        let row = scope.row();
        for column in self.columns.tested_by(condition) {
            let word = self.columns.text(row, column);
            if word.starts_with(char::is_alphabetic)
                && is_always_no(&word)
                && !self.columns.uses[column].feeds_pin
            {
                let first = || SkippedWord { word: word.into(), first_line: row.line, count: 0 };
                self.skipped_words.borrow_mut().entry(column).or_insert_with(first).count += 1;
            }
        }
        Ok(true)
    }

    /// Returns a warning for each column of free text in which a word such as the surname No made
    /// `where` skip a row.
    pub fn skipped_words(&self) -> Vec<Message> {
        let mut warnings = Vec::new();
        for (column, SkippedWord { word, first_line, count }) in self.skipped_words.take() {
            if self.columns.is_free_text(column) {
                warnings.push(message!(
                    NO_IN_FREE_TEXT,
                    count,
                    first_line,
                    self.columns.headings[column],
                    word
                ));
            }
        }
        warnings
    }

    /// Returns a person's rows for the rejects file. A row whose cells may have shifted gets an
    /// extra cell, so that it is rejected again until someone has corrected it.
    pub fn as_sent(&self, rows: &[Arc<SheetRow>]) -> Result<SheetRows, String> {
        let width = self.columns.headings.len();
        let mut sent = Vec::new();
        for row in rows {
            let mut cells = row.cells.iter().map(|cell| self.columns.as_sent(cell)).collect_vec();
            let has_surplus = cells.iter().skip(width).any(|cell| !cell.is_empty());
            if row.flaw.is_some_and(|flaw| flaw != RowFault::UnclosedQuote) && !has_surplus {
                cells.resize(width, Value::default());
                cells.push(UNMENDED.into());
            }
            if self.headings.len() > width {
                let mut carried = Vec::new();
                self.with_joins(row, &mut Vec::new(), |join, rows| {
                    carried.extend(join.plan.file.is_none().then(|| join.as_sent(rows)));
                })?;
                cells.resize(cells.len().max(width), Value::default());
                cells.splice(width..width, carried);
            }
            sent.push(cells);
        }
        Ok(SheetRows { headings: self.headings(), rows: sent })
    }

    pub(super) fn with_joins(
        &self,
        row: &Arc<SheetRow>,
        faults: &mut Vec<LocatedMessage>,
        mut see: impl FnMut(&Join, &[Arc<SheetRow>]),
    ) -> Result<Arc<Scope>, String> {
        let mut scope = Scope::new(&self.columns, row);
        for join in &self.joins {
            let found = join.find(&scope, faults)?;
            see(join, &found.rows);
            scope = scope.with(&join.plan.name, found.value);
        }
        Ok(scope)
    }

    /// Returns the names that `where`, `person` and `rank` can use for one row.
    fn scope_of_row(
        &self,
        row: &Arc<SheetRow>,
        faults: &mut Vec<LocatedMessage>,
    ) -> Result<Arc<Scope>, String> {
        let Mapping { reading, person, rank, .. } = self.mapping;
        let mut formulas = reading.condition.iter().chain(person).chain(rank);
        if formulas.any(|formula| !formula.joined.is_empty()) {
            self.with_joins(row, faults, |_, _| {})
        } else {
            Ok(Scope::new(&self.columns, row))
        }
    }

    /// Returns the value of `person` for a row, which may be empty. Returns `None` if `where` skips
    /// the row. Here and below, an error means that the mapping is at fault.
    pub fn person_of(&self, row: &Arc<SheetRow>) -> Result<Option<Value>, String> {
        let mapping = self.mapping;
        let mut faults = Vec::new();
        let scope = self.scope_of_row(row, &mut faults)?;
        if row.flaw.is_none() && self.is_skipped(&scope, &mut faults)? {
            return Ok(None);
        }
        let person = mapping
            .person
            .as_ref()
            .map(|person| mapping.text(person, Some(matching::ID), &scope, &mut faults));
        Ok(Some(person.transpose()?.flatten().unwrap_or_default()))
    }

    /// Sorts a person's rows by rank, and adds any faults in them to `faults`. Returns false if
    /// `where` skips them.
    fn rank(
        &self,
        rows: &mut Vec<Arc<SheetRow>>,
        faults: &mut Vec<LocatedMessage>,
    ) -> Result<bool, String> {
        let mapping = self.mapping;
        let mut ranked = Vec::new();
        for row in rows.iter() {
            let scope = self.scope_of_row(row, faults)?;
            if self.is_skipped(&scope, faults)? {
                return Ok(false);
            }
            let Some(person) = &mapping.person else { return Ok(true) };
            mapping.text(person, Some(matching::ID), &scope, faults)?;
            let rank = mapping.rank.as_ref().map(|rank| mapping.text(rank, None, &scope, faults));
            ranked.push((rank.transpose()?.flatten().unwrap_or_default(), row.clone()));
        }
        ranked.sort_by(|(one, _), (other, _)| order(one.trim(), other.trim()));
        *rows = ranked.into_iter().map(|(_, row)| row).collect();
        for row in &rows[1..] {
            let used = self.columns.uses.iter().positions(|column| column.is_used);
            faults.extend(
                used.filter_map(|column| self.columns.fault(row, column, false))
                    .map(|fault| fault.at(row.line)),
            );
        }
        Ok(true)
    }

    /// Builds the record for one person's rows. Returns `None` if the mapping skips them.
    pub fn record(
        &self,
        rows: &[Arc<SheetRow>],
        origin: impl FnOnce(&SheetRow) -> Origin,
        tally: &mut Tally,
    ) -> Result<Option<Record>, String> {
        if let Some((row, flaw)) = rows.iter().find_map(|row| Some((row, row.flaw?))) {
            let unreadable = Some(faulty_row(flaw, self.columns.headings.len()).at(row.line));
            return Ok(Some(Record {
                unreadable,
                ..Record::new(origin(row), vec![Section::new(&z303::TABLE, row.line)])
            }));
        }
        let mut rows = rows.to_vec();
        let mut faults = Vec::new();
        let mut unmatched = Vec::new();
        if !self.rank(&mut rows, &mut faults)? {
            return Ok(None);
        }
        let row = &rows[0];
        let mut scope = self.with_joins(row, &mut faults, |join, rows| {
            if rows.is_empty() && !join.plan.is_optional {
                unmatched.push(join.plan.name.clone());
            }
        })?;
        if self.groups_rows() {
            scope = scope.with(
                "rows",
                rows.iter().map(|row| RowView::of(&self.columns, row.clone())).collect(),
            );
        }
        let was_sound = faults.is_empty();
        if self.mapping.is_false(self.mapping.sections[0].when.as_ref(), &scope, &mut faults)?
            && was_sound
        {
            return Ok(None);
        }
        for join in &unmatched {
            tally.add_about(MessageId::NO_JOINED_ROW, join, row.line, || "");
        }
        for heading in self.columns.with_unread_zeros(row) {
            tally.add_about(MessageId::ZEROS_NOT_READ, heading, row.line, || "");
        }
        let mut sections = Vec::with_capacity(self.lists.len());
        for (plan, list) in self.mapping.sections.iter().zip(&self.lists) {
            let (Some((each, _)), Some(list)) = (&plan.each, list) else {
                sections.extend(self.section(plan, &scope)?);
                continue;
            };
            let items = items(list, &scope)
                .map_err(|error| self.mapping.failure(&error, each, None, &self.columns));
            let items = items.and_then(|items| {
                if items.len() > limit::SECTIONS {
                    Err(Failure::Row(message!(TOO_MANY_ITEMS, each.key, limit::SECTIONS)))
                } else {
                    Ok(items)
                }
            });
            for item in
                self.mapping.record_failure(items, each, &scope, &mut faults)?.unwrap_or_default()
            {
                sections.extend(self.section(plan, &scope.clone().with("item", item))?);
            }
        }
        let mut record = Record::new(origin(row), sections);
        record.person.faults.extend(
            faults
                .into_iter()
                .unique_by(|fault| (fault.line, fault.message.msg, fault.message.values.clone())),
        );
        self.check_record(&mut record, &scope)?;
        Ok(Some(record))
    }

    fn section(&self, plan: &SectionPlan, scope: &Arc<Scope>) -> Result<Option<Section>, String> {
        let mapping = self.mapping;
        let line = scope.row().line;
        let mut section = Section::new(plan.table, line);
        if *plan.table != z303::TABLE
            && mapping.is_false(plan.when.as_ref(), scope, &mut section.faults)?
        {
            return Ok(None);
        }
        section.action_text =
            mapping.text(&plan.action, None, scope, &mut section.faults)?.unwrap_or_default();
        section.action = Action::parse(&section.action_text);
        for (field, formula) in &plan.fields {
            if let Some(text) = mapping.text(formula, Some(field), scope, &mut section.faults)? {
                section.values.push(Given { field, text, line, is_exact: false });
            }
        }
        Ok(Some(section))
    }

    /// For each faulty value in a record, adds a message that names the column that it came from. A
    /// value from a column that also holds a PIN is masked.
    pub fn cite_columns(&self, record: &mut Record) {
        for section in [&mut record.person].into_iter().chain(&mut record.sections) {
            let mut citations = Vec::new();
            for LocatedMessage { line, message } in &mut section.faults {
                let label = message.values.first().cloned().unwrap_or_default();
                let formulas = || self.mapping.fields().filter(|(field, _)| field.label == label);
                if formulas().any(|(field, formula)| {
                    field.kind != Kind::Secret && self.mapping.is_secret(formula, &self.columns)
                }) && let Some(value) = message.values.get_mut(1)
                {
                    *value = MASK.into();
                }
                let cited = cited(&self.columns, formulas().map(|(_, formula)| formula));
                if !cited.is_empty() {
                    citations.push(message!(FROM_COLUMN, label, cited).at(*line));
                }
            }
            section.faults.extend(citations);
        }
    }
}

/// Evaluates an `each` expression. A value that is not a list counts as a list of one, or as an
/// empty list if it is empty.
fn items(list: &Expression, scope: &Arc<Scope>) -> Result<Vec<minijinja::Value>, minijinja::Error> {
    let value = list.eval(minijinja::Value::from_dyn_object(scope.clone()))?;
    Ok(match value.kind() {
        ValueKind::Seq | ValueKind::Iterable => {
            value.try_iter()?.take(limit::SECTIONS + 1).collect()
        }
        _ => Vec::from_iter(value.is_true().then_some(value)),
    })
}
