//! A mapping bound to one sheet's columns: rows to records.

use super::file::unknown;
use super::filters::Unfit;
use super::formula::{Formula, Reference};
use super::{Mapping, SectionPlan, may_be_heading, variable};
use crate::input::sheet::number::{guarded, is_error, is_scientific};
use crate::input::sheet::{Dialect, Opened, Sheet, SheetRow, Typed};
use crate::input::{Content, InputError, Problem, Source};
use crate::layout::tables::{z303, z308};
use crate::layout::value::Given;
use crate::layout::{Field, Kind};
use crate::message::{Note, Remark, flawed_row, note};
use crate::patron::record::{Action, Record, Section};
use crate::patron::write::rejects::CAUSE;
use crate::report::Origin;
use crate::text::{Value, escape, excerpt};
use itertools::Itertools;
use minijinja::ErrorKind;
use minijinja::value::Object;
use rustc_hash::FxHashMap;
use std::error::Error;
use std::sync::Arc;

const MASK: &str = "********";

/// The column that each name in a template stands for.
#[derive(Debug, Default)]
struct Names {
    variables: FxHashMap<String, usize>,
    headings: FxHashMap<String, usize>,
}

/// What a template sees: the row's variables or, as `row`, its cells by heading.
#[derive(Debug)]
struct Scope {
    names: Arc<Names>,
    cells: Arc<[minijinja::Value]>,
    is_by_heading: bool,
}

impl Object for Scope {
    fn get_value(self: &Arc<Self>, key: &minijinja::Value) -> Option<minijinja::Value> {
        let name = key.as_str()?;
        if name == "row" && !self.is_by_heading {
            let (names, cells) = (self.names.clone(), self.cells.clone());
            return Some(minijinja::Value::from_object(Self { names, cells, is_by_heading: true }));
        }
        let names = if self.is_by_heading { &self.names.headings } else { &self.names.variables };
        self.cells.get(*names.get(name)?).cloned()
    }
}

pub struct Mapper<'m> {
    mapping: &'m Mapping,
    pub headings: Arc<[Value]>,
    /// Whether it is a rejects file of ours.
    pub holds_rejects: bool,
    names: Arc<Names>,
    /// The columns that feed a PIN.
    secret: Vec<usize>,
}

/// Why a formula gave nothing.
enum Failure {
    Row(Note),
    /// No row would fare better.
    Run(String),
}

/// A row as the templates see it.
struct Cells<'r> {
    row: &'r SheetRow,
    texts: Vec<&'r str>,
    scope: minijinja::Value,
}

fn positions(reference: &Reference, headings: &[Value]) -> Vec<usize> {
    let exact = headings
        .iter()
        .positions(|heading| matches!(reference, Reference::Heading(name) if name == heading));
    let exact = exact.collect_vec();
    let wanted = variable(reference.name());
    if exact.is_empty() {
        headings.iter().positions(|heading| variable(heading) == wanted).collect()
    } else {
        exact
    }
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
        let wanted = mapping
            .formulas()
            .flat_map(|formula| &formula.columns)
            .map(|column| variable(column.name()))
            .unique()
            .collect_vec();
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
        let headings: Arc<[Value]> = sheet.header.cells.as_slice().into();
        let names = Names::of(mapping, &headings).map_err(|what| {
            sheet.error_at(
                sheet.header.line.max(1),
                format!("{}: {what}", mapping.files[0].display()),
            )
        })?;
        let holds_rejects = headings.iter().any(|heading| heading == CAUSE);
        let mut mapper =
            Self { mapping, headings, holds_rejects, names: names.into(), secret: Vec::new() };
        let pins = mapper.fields().filter(|(field, _)| field.kind == Kind::Secret);
        mapper.secret = pins.flat_map(|(_, formula)| mapper.columns(formula)).collect();
        Ok((mapper, *sheet))
    }

    fn fields(&self) -> impl Iterator<Item = &'m (&'static Field, Formula)> + use<'m> {
        self.mapping.sections.iter().flat_map(|section| &section.fields)
    }

    fn columns(&self, formula: &Formula) -> impl Iterator<Item = usize> {
        formula.columns.iter().filter_map(|column| match column {
            Reference::Variable(name) => self.names.variables.get(name).copied(),
            Reference::Heading(name) => self.names.headings.get(name).copied(),
        })
    }

    /// A cell as it was before any spreadsheet or rejects file guarded it.
    pub fn unguarded<'r>(&self, cell: &'r str) -> &'r str {
        let cell = if self.holds_rejects { escape::uncell(cell.trim()) } else { cell.trim() };
        guarded(cell).unwrap_or(cell)
    }

    fn cells<'r>(&self, row: &'r SheetRow) -> Cells<'r> {
        let text = |column| {
            let cell = self.unguarded(row.cell(column));
            if self.mapping.blank.iter().any(|blank| blank.eq_ignore_ascii_case(cell)) {
                ""
            } else {
                cell
            }
        };
        let texts = (0..self.headings.len()).map(text).collect_vec();
        let value =
            |(column, &text): (usize, &&str)| match row.typed.contains(&(column, Typed::Date)) {
                true => minijinja::Value::from_safe_string(text.to_owned()),
                false => text.into(),
            };
        let scope = Scope {
            names: self.names.clone(),
            cells: texts.iter().enumerate().map(value).collect(),
            is_by_heading: false,
        };
        Cells { row, texts, scope: minijinja::Value::from_object(scope) }
    }

    /// The row's record, unless `where` skips it. An error is a fault of the mapping.
    pub fn record(&self, row: &SheetRow, origin: Origin) -> Result<Option<Record>, String> {
        if let Some(flaw) = row.flaw {
            let unreadable = Some(flawed_row(flaw, self.headings.len()).at(row.line));
            return Ok(Some(Record {
                unreadable,
                ..Record::new(origin, vec![Section::new(&z303::TABLE, row.line)])
            }));
        }
        let (cells, mut faults) = (self.cells(row), Vec::new());
        for condition in &self.mapping.conditions {
            if self
                .text(condition, None, &cells, &mut faults)?
                .is_some_and(|truth| truth.is_empty())
            {
                return Ok(None);
            }
        }
        let sections = self.mapping.sections.iter().map(|plan| self.section(plan, &cells));
        let mut record = Record::new(origin, sections.flatten_ok().try_collect()?);
        record.person.faults.extend(faults);
        Ok(Some(record))
    }

    fn section(&self, plan: &SectionPlan, cells: &Cells) -> Result<Option<Section>, String> {
        let line = cells.row.line;
        let mut section = Section::new(plan.table, line);
        if let Some(when) = &plan.when
            && self
                .text(when, None, cells, &mut section.faults)?
                .is_some_and(|truth| truth.is_empty())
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
        let has_lost_digits = |text: &str| is_id && is_scientific(text);
        for column in self.columns(formula) {
            let (text, heading) = (cells.texts[column], &self.headings[column]);
            let shown = if self.secret.contains(&column) { MASK } else { text };
            if is_error(text) {
                return Err(Failure::Row(note!(ERROR_CELL, shown, heading)));
            } else if has_lost_digits(text) || cells.row.typed.contains(&(column, Typed::Rounded)) {
                return Err(Failure::Row(note!(DIGITS_LOST, shown, heading)));
            }
        }
        let template = self.mapping.environment.get_template(&formula.key);
        match template.and_then(|template| template.render(cells.scope.clone())) {
            // It came from one of the tables.
            Ok(text) if has_lost_digits(&text) => {
                let shown = if field == Some(z308::VERIFICATION) { MASK } else { &text };
                Err(Failure::Row(note!(DIGITS_LOST, shown, self.cited(formula))))
            }
            Ok(text) => Ok(text.into()),
            Err(error) => Err(self.failure(&error, formula)),
        }
    }

    fn is_secret(&self, formula: &Formula) -> bool {
        self.columns(formula).any(|column| self.secret.contains(&column))
    }

    fn cited(&self, formula: &Formula) -> String {
        self.columns(formula).map(|column| excerpt(&self.headings[column])).join("\" or \"")
    }

    fn failure(&self, error: &minijinja::Error, formula: &Formula) -> Failure {
        use ErrorKind::{
            MissingArgument, OutOfFuel, TooManyArguments, UnknownFilter, UnknownFunction,
            UnknownMethod, UnknownTest,
        };
        let (is_secret, kind) = (self.is_secret(formula), error.kind());
        let what = error
            .detail()
            .filter(|_| !is_secret)
            .map_or(kind.to_string(), |detail| excerpt(detail).into());
        match error.source().and_then(|source| source.downcast_ref()) {
            _ if kind == OutOfFuel => {
                Failure::Run("the template runs too long, and was stopped. Simplify it".to_owned())
            }
            _ if formula.columns.is_empty()
                || matches!(
                    kind,
                    MissingArgument
                        | TooManyArguments
                        | UnknownFilter
                        | UnknownFunction
                        | UnknownMethod
                        | UnknownTest
                ) =>
            {
                Failure::Run(format!("{what}. Mend the template"))
            }
            Some(Unfit(note)) => {
                let mut note = note.clone();
                note.values
                    .iter_mut()
                    .take(1)
                    .filter(|_| is_secret)
                    .for_each(|value| *value = MASK.into());
                note.values.insert(1, self.cited(formula).into());
                Failure::Row(note)
            }
            None => Failure::Row(note!(TEMPLATE_FAILED, what, self.cited(formula), formula.key)),
        }
    }

    /// Adds the columns to the faults that the value rules found, and hides what feeds a PIN.
    pub fn cite_columns(&self, record: &mut Record) {
        for section in [&mut record.person].into_iter().chain(&mut record.sections) {
            let mut citations = Vec::new();
            for Remark { line, note } in &mut section.faults {
                let label = note.values.first().cloned().unwrap_or_default();
                let formulas = || {
                    self.fields().filter(|(field, formula)| {
                        field.label == label && !formula.columns.is_empty()
                    })
                };
                if formulas()
                    .any(|(field, formula)| field.kind != Kind::Secret && self.is_secret(formula))
                {
                    note.values.iter_mut().skip(1).take(1).for_each(|value| *value = MASK.into());
                }
                let cited =
                    formulas().map(|(_, formula)| self.cited(formula)).unique().join("\" or \"");
                citations.extend(
                    (!cited.is_empty()).then(|| note!(FROM_COLUMN, label, cited).at(*line)),
                );
            }
            section.faults.extend(citations);
        }
    }
}

impl Names {
    fn of(mapping: &Mapping, headings: &[Value]) -> Result<Self, String> {
        let mut names = Self::default();
        names.headings.extend(headings.iter().map(Value::to_string).zip(0..));
        for (formula, reference) in mapping
            .formulas()
            .flat_map(|formula| formula.columns.iter().map(move |column| (formula, column)))
        {
            let (key, name) = (&formula.key, reference.name());
            let column = match positions(reference, headings)[..] {
                [only] => only,
                [] => {
                    let offered = headings
                        .iter()
                        .filter(|heading| may_be_heading(heading))
                        .map(|heading| variable(heading))
                        .collect_vec();
                    let known = offered
                        .iter()
                        .map(Value::as_str)
                        .chain(mapping.variables.iter().map(String::as_str));
                    return Err(
                        unknown(key, "column", name, known) + ", or ask why the export has changed"
                    );
                }
                _ => return Err(format!("{key}: two columns are named {name:?}. Rename one")),
            };
            let known = if matches!(reference, Reference::Variable(_)) {
                &mut names.variables
            } else {
                &mut names.headings
            };
            known.insert(name.to_owned(), column);
        }
        Ok(names)
    }
}
