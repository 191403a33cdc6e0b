//! A mapping bound to one sheet's columns: rows to records.

use super::columns::{Columns, MASK};
use super::filters::Unfit;
use super::formula::Formula;
use super::scope::{RowView, Scope};
use super::{Mapping, SectionPlan, variable};
use crate::input::rows::number::{is_scientific, plain_id};
use crate::input::rows::{Dialect, Flaw, Opened, Sheet, SheetRow, may_be_heading};
use crate::input::{Content, InputError, Problem, Source};
use crate::layout::tables::{matching, z303, z308};
use crate::layout::value::Given;
use crate::layout::{Field, Kind};
use crate::message::{Msg, Note, Remark, Tally, flawed_row, note};
use crate::patron::record::{Action, Record, Section, SentRow};
use crate::patron::write::rejects::{CAUSE, UNMENDED};
use crate::report::Origin;
use crate::text::{Value, excerpt};
use itertools::Itertools;
use minijinja::ErrorKind;
use std::error::Error;
use std::ops::Range;
use std::sync::Arc;

pub struct Mapper<'m> {
    mapping: &'m Mapping,
    columns: Arc<Columns>,
    /// The columns from which the match-id comes, and the name.
    id_columns: Vec<usize>,
    name_columns: Vec<usize>,
    /// In a workbook, the columns between the gaps on either side of those that are used.
    table: Range<usize>,
}

/// Why a formula gave nothing.
enum Failure {
    Row(Note),
    /// No row would fare better.
    Run(String),
}

/// A row, and the same as the templates see it.
struct Cells<'r> {
    row: &'r SheetRow,
    scope: minijinja::Value,
}

fn table_around(columns: &Columns) -> Range<usize> {
    let mut used = columns.uses.iter().positions(|column| column.is_used);
    let first = used.next().unwrap_or(0);
    let (last, headings) = (used.next_back().unwrap_or(first), &columns.headings);
    let start = headings[..first].iter().rposition(Value::is_empty).map_or(0, |gap| gap + 1);
    start..headings.iter().skip(last).position(Value::is_empty).map_or(usize::MAX, |gap| last + gap)
}

impl<'m> Mapper<'m> {
    /// Finds the header, and in it every column that the mapping uses.
    pub fn open(
        mapping: &'m Mapping,
        source: &Source,
        content: Content,
    ) -> Result<(Self, Sheet), InputError> {
        // A rejects file has a header and commas, whatever the export had.
        let is_rejects_file = match &content {
            Content::Text(text) => {
                text.rest().lines().next().is_some_and(|line| line.contains(CAUSE))
            }
            Content::Binary(_) => false,
        };
        let dialect = if is_rejects_file { &Dialect::default() } else { &mapping.dialect };
        let references = mapping.formulas().flat_map(|formula| &formula.columns);
        let wanted = references.map(|column| variable(column.name())).unique().collect_vec();
        let score = |cells: &[Value]| {
            let offered = cells.iter().map(|cell| variable(cell)).collect_vec();
            match wanted.iter().filter(|name| offered.contains(name)).count() {
                0 => cells.iter().filter(|cell| may_be_heading(cell)).count().min(999),
                found => 1000 * found,
            }
        };
        let Opened::Sheet(sheet) = Sheet::of(source, content, dialect, &score)? else {
            let what =
                "it has no header row. Add one, or list its columns under [input] in the mapping";
            return Err(source.error(Problem::Content(what.to_owned())));
        };
        let columns = Columns::bind(mapping, &sheet.header.cells).map_err(|what| {
            let what = format!("{}: {what}", mapping.files[0].display());
            sheet.error_at(sheet.header.line.max(1), what)
        })?;
        let feeding = |fields: &[&Field]| {
            let formulas = mapping.fields().filter(|(field, _)| fields.contains(field));
            formulas.flat_map(|(_, formula)| columns.of(formula)).collect()
        };
        let mapper = Self {
            mapping,
            id_columns: feeding(&[matching::ID]),
            name_columns: feeding(&[z303::NAME, z303::LAST_NAME, z303::FIRST_NAME]),
            table: if sheet.is_grid { table_around(&columns) } else { 0..usize::MAX },
            columns: columns.into(),
        };
        Ok((mapper, *sheet))
    }

    pub fn headings(&self) -> Arc<[Value]> {
        self.columns.headings.clone()
    }

    pub fn holds_rejects(&self) -> bool {
        self.columns.holds_rejects
    }

    pub(super) fn may_have_footers(&self) -> bool {
        !self.holds_rejects() && !self.id_columns.is_empty()
    }

    pub(super) fn is_beside_the_table(&self, row: &SheetRow) -> bool {
        let mut cells = row.cells.iter().take(self.table.end).skip(self.table.start);
        cells.all(|cell| cell.text().trim().is_empty())
    }

    /// The cells from which the match-id comes.
    pub(super) fn id_of(&self, row: &SheetRow) -> Value {
        self.id_columns.iter().map(|&column| self.columns.text(row, column)).collect()
    }

    pub(super) fn has_faulty_id(&self, row: &SheetRow) -> bool {
        self.id_columns.iter().any(|&column| self.columns.fault(row, column, true).is_some())
    }

    pub(super) fn has_name(&self, row: &SheetRow) -> bool {
        self.name_columns.is_empty()
            || self
                .name_columns
                .iter()
                .any(|&column| row.cell(column).contains(char::is_alphabetic))
    }

    pub fn like_a_footer(&self, row: &SheetRow) -> Note {
        let is_secret = self.id_columns.iter().any(|&column| self.columns.uses[column].feeds_pin);
        let id = if is_secret { MASK.into() } else { excerpt(&self.id_of(row)) };
        note!(LIKE_A_FOOTER, id, self.cited(self.id_columns.iter().copied()))
    }

    /// The row for a rejects file. One whose cells may have shifted is refused again until mended.
    pub fn as_sent(&self, row: &SheetRow, with_cells: bool) -> SentRow {
        let (headings, mut cells) = (self.headings(), Vec::new());
        if with_cells {
            cells.extend(row.cells.iter().map(|cell| Value::from(self.columns.unguarded(cell))));
            let has_surplus = cells.iter().skip(headings.len()).any(|cell| !cell.is_empty());
            if matches!(row.flaw, Some(Flaw::Split | Flaw::TooManyCells)) && !has_surplus {
                cells.resize(headings.len(), Value::default());
                cells.push(UNMENDED.into());
            }
        }
        SentRow { headings, cells }
    }

    /// The row's record, unless `where` skips it. An error is a fault of the mapping.
    pub fn record(
        &self,
        row: &Arc<SheetRow>,
        origin: Origin,
        tally: &mut Tally,
    ) -> Result<Option<Record>, String> {
        if let Some(flaw) = row.flaw {
            let unreadable = Some(flawed_row(flaw, self.columns.headings.len()).at(row.line));
            return Ok(Some(Record {
                unreadable,
                ..Record::new(origin, vec![Section::new(&z303::TABLE, row.line)])
            }));
        }
        let view = Arc::new(RowView { columns: self.columns.clone(), row: row.clone() });
        let cells = Cells { row, scope: minijinja::Value::from_object(Scope { row: view }) };
        let mut faults = Vec::new();
        for condition in &self.mapping.conditions {
            if self.is_false(condition, &cells, &mut faults)? {
                return Ok(None);
            }
        }
        for heading in self.columns.with_unread_zeros(row) {
            tally.add_about(Msg::ZEROS_NOT_READ, heading, row.line, || "");
        }
        let sections = self.mapping.sections.iter().map(|plan| self.section(plan, &cells));
        let mut record = Record::new(origin, sections.flatten_ok().try_collect()?);
        record.person.faults.extend(faults);
        Ok(Some(record))
    }

    /// A condition that cannot be worked out is not false, so that its fault is heard of.
    fn is_false(
        &self,
        condition: &Formula,
        cells: &Cells,
        faults: &mut Vec<Remark>,
    ) -> Result<bool, String> {
        Ok(self.text(condition, None, cells, faults)?.is_some_and(|truth| truth.is_empty()))
    }

    fn section(&self, plan: &SectionPlan, cells: &Cells) -> Result<Option<Section>, String> {
        let line = cells.row.line;
        let mut section = Section::new(plan.table, line);
        if let Some(when) = &plan.when
            && self.is_false(when, cells, &mut section.faults)?
        {
            return Ok(None);
        }
        section.action_text =
            self.text(&plan.action, None, cells, &mut section.faults)?.unwrap_or_default();
        section.action = Action::parse(&section.action_text);
        for (field, formula) in &plan.fields {
            if let Some(text) = self.text(formula, Some(field), cells, &mut section.faults)? {
                section.values.push(Given { field, text, line, is_exact: false });
            }
        }
        Ok(Some(section))
    }

    /// What a formula gives; or nothing, and a fault.
    fn text(
        &self,
        formula: &Formula,
        field: Option<&Field>,
        cells: &Cells,
        faults: &mut Vec<Remark>,
    ) -> Result<Option<Value>, String> {
        match self.evaluate(formula, field, cells) {
            Ok(text) => Ok(Some(text)),
            Err(Failure::Run(what)) => {
                Err(format!("{}: {}: {what}", self.mapping.files[0].display(), formula.key))
            }
            Err(Failure::Row(note)) => {
                if faults.iter().all(|known| known.note != note) {
                    faults.push(note.at(cells.row.line));
                }
                Ok(None)
            }
        }
    }

    fn evaluate(
        &self,
        formula: &Formula,
        field: Option<&Field>,
        cells: &Cells,
    ) -> Result<Value, Failure> {
        if let Some(text) = formula.as_constant() {
            return Ok(text.into());
        }
        let is_id =
            field.is_some_and(|field| matches!(field.kind, Kind::Identifier | Kind::Secret));
        let fault = |column| self.columns.fault(cells.row, column, is_id);
        if let Some(fault) = self.columns.of(formula).find_map(fault) {
            return Err(Failure::Row(fault));
        }
        let template = self.mapping.environment.get_template(&formula.key);
        match template.and_then(|template| template.render(cells.scope.clone())) {
            // It came from one of the tables.
            Ok(text) if is_id && is_scientific(&text) => {
                let shown = if field == Some(z308::VERIFICATION) { MASK } else { &text };
                Err(Failure::Row(note!(DIGITS_LOST, shown, self.cited(self.columns.of(formula)))))
            }
            Ok(text) if is_id => Ok(plain_id(&text).into()),
            Ok(text) => Ok(text.into()),
            Err(error) => Err(self.failure(&error, formula, field)),
        }
    }

    fn is_secret(&self, formula: &Formula) -> bool {
        self.columns.of(formula).any(|column| self.columns.uses[column].feeds_pin)
    }

    fn cited(&self, columns: impl Iterator<Item = usize>) -> String {
        columns.map(|column| excerpt(&self.columns.headings[column])).join("\" or \"")
    }

    fn failure(
        &self,
        error: &minijinja::Error,
        formula: &Formula,
        field: Option<&Field>,
    ) -> Failure {
        use ErrorKind::{
            MissingArgument, OutOfFuel, TooManyArguments, UnknownFilter, UnknownFunction,
            UnknownMethod, UnknownTest,
        };
        let is_secret = self.is_secret(formula) || field == Some(z308::VERIFICATION);
        let (kind, cited) = (error.kind(), self.cited(self.columns.of(formula)));
        let what = error
            .detail()
            .filter(|_| !is_secret)
            .map_or(kind.to_string(), |detail| excerpt(detail).into());
        let is_misuse = matches!(
            kind,
            MissingArgument
                | TooManyArguments
                | UnknownFilter
                | UnknownFunction
                | UnknownMethod
                | UnknownTest
        );
        match error.source().and_then(|source| source.downcast_ref()) {
            _ if kind == OutOfFuel => {
                Failure::Run("the template runs too long, and was stopped. Simplify it".to_owned())
            }
            _ if formula.columns.is_empty() || is_misuse => {
                Failure::Run(format!("{what}. Mend the template"))
            }
            Some(Unfit(note)) => {
                let mut note = note.clone();
                if is_secret {
                    note.values[0] = MASK.into();
                }
                note.values.insert(1, cited.into());
                Failure::Row(note)
            }
            None => Failure::Row(note!(TEMPLATE_FAILED, what, cited, formula.key)),
        }
    }

    /// Adds the columns to the faults that the value rules found, and hides what feeds a PIN.
    pub fn cite_columns(&self, record: &mut Record) {
        for section in [&mut record.person].into_iter().chain(&mut record.sections) {
            let mut citations = Vec::new();
            for Remark { line, note } in &mut section.faults {
                let label = note.values.first().cloned().unwrap_or_default();
                let formulas = || {
                    let fields = self.mapping.fields();
                    fields.filter(|(field, formula)| {
                        field.label == label && !formula.columns.is_empty()
                    })
                };
                if formulas().any(|(field, it)| field.kind != Kind::Secret && self.is_secret(it))
                    && let Some(value) = note.values.get_mut(1)
                {
                    *value = MASK.into();
                }
                let cited = self.cited(formulas().flat_map(|(_, it)| self.columns.of(it)).unique());
                if !cited.is_empty() {
                    citations.push(note!(FROM_COLUMN, label, cited).at(*line));
                }
            }
            section.faults.extend(citations);
        }
    }
}
