//! A file's columns, bound to the names by which a mapping calls them.

use super::fault::{Result, unknown};
use super::formula::{Formula, Purpose, Reference};
use super::input::Reading;
use super::tree::Shape;
use super::variable;
use crate::input::rows::number::{guarded, is_error, is_scientific, plain_id};
use crate::input::rows::{Cell, Numbers, SheetRow, may_be_heading};
use crate::layout::Kind;
use crate::message::{Note, failed_cell, note};
use crate::patron::write::rejects::{CAUSE, NESTED};
use crate::text::{Value, escape};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::sync::Arc;

pub const MASK: &str = "********";

/// What a column's values are for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Use {
    pub is_used: bool,
    pub feeds_id: bool,
    pub feeds_pin: bool,
}

#[derive(Debug)]
pub struct Columns {
    pub headings: Arc<[Value]>,
    pub uses: Vec<Use>,
    /// Whether it is a rejects file of ours.
    pub holds_rejects: bool,
    /// For each column, what is taken from within it. Only JSON, LDIF and their rejects have any.
    pub shapes: Vec<Arc<Shape>>,
    by_variable: FxHashMap<String, usize>,
    by_heading: FxHashMap<String, usize>,
    blank: Vec<String>,
    numbers: Numbers,
}

pub fn clash(key: &str, name: &str) -> String {
    format!(
        "{key}: {name} is both a variable and a column. Write vars.{name} for the one, or row.{name} for the other"
    )
}

impl Columns {
    /// Finds every column that the formulas use.
    pub fn bind(
        reading: &Reading,
        purposes: &[Purpose],
        variables: &[String],
        headings: &[Value],
        has_entries: bool,
    ) -> Result<Self> {
        let holds_rejects = headings.iter().any(|heading| heading == CAUSE);
        let paths = purposes
            .iter()
            .flat_map(|(_, formula)| &formula.paths)
            .filter(|_| has_entries || holds_rejects);
        let whole = Shape::of(&paths.map(Vec::as_slice).collect_vec());
        let mut columns = Self {
            headings: headings.into(),
            uses: vec![Use::default(); headings.len()],
            holds_rejects,
            shapes: headings.iter().map(|heading| whole.part(&variable(heading))).collect(),
            by_variable: FxHashMap::default(),
            by_heading: headings.iter().map(Value::to_string).zip(0..).collect(),
            blank: reading.blank.clone(),
            numbers: reading.numbers,
        };
        for (field, formula) in purposes {
            columns.bind_formula(formula, variables)?;
            let kind = field.map(|field| field.kind);
            for column in columns.of(formula).collect_vec() {
                columns.uses[column].feeds_id |=
                    matches!(kind, Some(Kind::Identifier | Kind::Secret));
                columns.uses[column].feeds_pin |= kind == Some(Kind::Secret);
            }
        }
        Ok(columns)
    }

    fn bind_formula(&mut self, formula: &Formula, variables: &[String]) -> Result<()> {
        let key = &formula.key;
        let is_column = |name: &&String| self.headings.iter().any(|it| variable(it) == **name);
        if let Some(name) = formula.variables.iter().find(is_column) {
            return Err(clash(key, name));
        }
        if let Some(name) = formula.joined.iter().map(|(name, _)| name).find(is_column) {
            return Err(format!(
                "{key}: {name} is both a join and a column. Give the join another name"
            ));
        }
        let shadowed = formula.locals.iter().filter(is_column).cloned().map(Reference::Variable);
        for reference in formula.columns.iter().cloned().chain(shadowed).collect_vec() {
            let name = reference.name();
            let column = match self.positions(&reference)[..] {
                [only] => only,
                [] => {
                    let offered = self.headings.iter().filter(|heading| may_be_heading(heading));
                    let offered = offered.map(|heading| variable(heading)).collect_vec();
                    let known = offered
                        .iter()
                        .map(Value::as_str)
                        .chain(variables.iter().map(String::as_str));
                    return Err(
                        unknown(key, "column", name, known) + ", or ask why the export has changed"
                    );
                }
                _ => return Err(format!("{key}: two columns are named {name:?}. Rename one")),
            };
            self.uses[column].is_used = true;
            match reference {
                Reference::Variable(name) => self.by_variable.insert(name, column),
                Reference::Heading(name) => self.by_heading.insert(name, column),
            };
        }
        Ok(())
    }

    fn positions(&self, reference: &Reference) -> Vec<usize> {
        let headings = || self.headings.iter();
        let exact = headings()
            .positions(|heading| matches!(reference, Reference::Heading(name) if name == heading))
            .collect_vec();
        let wanted = variable(reference.name());
        if exact.is_empty() {
            headings().positions(|heading| variable(heading) == wanted).collect()
        } else {
            exact
        }
    }

    pub fn by_variable(&self, name: &str) -> Option<usize> {
        self.by_variable.get(name).copied()
    }

    /// A name that is worked out for each row has not been bound.
    pub fn by_heading(&self, name: &str) -> Option<usize> {
        let unbound =
            || self.positions(&Reference::Heading(name.to_owned())).into_iter().exactly_one().ok();
        self.by_heading.get(name).copied().or_else(unbound)
    }

    /// The columns that a formula names.
    pub fn of(&self, formula: &Formula) -> impl Iterator<Item = usize> {
        formula.columns.iter().filter_map(|column| match column {
            Reference::Variable(name) => self.by_variable(name),
            Reference::Heading(name) => self.by_heading(name),
        })
    }

    /// A cell as it was before any spreadsheet or rejects file guarded it.
    pub fn unguarded<'r>(&self, cell: &'r Cell) -> &'r str {
        let text = cell.text_with(self.numbers).trim();
        let text = if self.holds_rejects { escape::uncell(text) } else { text };
        guarded(text).unwrap_or(text)
    }

    /// A cell as a rejects file has it.
    pub fn as_sent(&self, cell: &Cell) -> Value {
        match cell {
            Cell::Nested(json) => Value::from(NESTED) + json,
            _ => self.unguarded(cell).into(),
        }
    }

    /// The JSON of a cell that has parts.
    pub fn nested<'r>(&self, cell: &'r Cell) -> Option<&'r str> {
        match cell {
            Cell::Nested(json) => Some(json),
            _ if self.holds_rejects => cell.text().trim().strip_prefix(NESTED),
            _ => None,
        }
    }

    /// A cell as a template sees it.
    pub fn text<'r>(&self, row: &'r SheetRow, column: usize) -> Cow<'r, str> {
        let text = row.cells.get(column).map_or("", |cell| self.unguarded(cell));
        let text = if self.uses[column].feeds_id { plain_id(text) } else { text.into() };
        if self.is_blank(&text) { "".into() } else { text }
    }

    pub fn is_blank(&self, text: &str) -> bool {
        // Null is a surname, and no database writes it so.
        self.blank.iter().any(|blank| {
            if text == "Null" { blank == text } else { blank.eq_ignore_ascii_case(text) }
        })
    }

    /// Why a cell cannot be used, as an ID or PIN if `is_id`.
    pub fn fault(&self, row: &SheetRow, column: usize, is_id: bool) -> Option<Note> {
        let (cell, heading) = (row.cells.get(column)?, &self.headings[column]);
        if !is_id && !self.holds_rejects && matches!(cell, Cell::Text(_) | Cell::Number(_)) {
            return None;
        }
        let text = self.text(row, column);
        let mut fault = match cell {
            _ if text.is_empty() => return None,
            Cell::Rounded(_) => note!(DIGITS_LOST, text, heading),
            _ if is_id && is_scientific(&text) => note!(DIGITS_LOST, text, heading),
            Cell::Text(_) if is_error(&text) => note!(ERROR_CELL, text, heading),
            _ => failed_cell(cell, heading)?,
        };
        if self.uses[column].feeds_pin {
            fault.values[0] = MASK.into();
        }
        Some(fault)
    }

    /// The used columns in which this row shows zeros that are not read.
    pub fn with_unread_zeros(&self, row: &SheetRow) -> impl Iterator<Item = &str> {
        let cells = row.cells.iter().zip(&self.uses).zip(self.headings.iter());
        let is_lost = |cell: &Cell| self.numbers == Numbers::Plain && cell.shows_zeros();
        cells
            .filter(move |((cell, used), _)| used.is_used && is_lost(cell))
            .map(|(_, heading)| heading.as_str())
    }
}
