//! This module matches a file's columns with the names that a mapping uses for them, and reads a
//! cell in the way that its use requires.

use std::borrow::Cow;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::fault::{Result, unknown};
use super::formula::{Formula, Purpose, Reference};
use super::input::Reading;
use super::tree::Shape;
use super::variable;
use crate::input::rows::number::{Damage, damage, guarded, is_error, plain_id};
use crate::input::rows::yes_no::YesNoColumn;
use crate::input::rows::{Cell, Numbers, RowKind, SheetRow, may_be_heading};
use crate::layout::Kind;
use crate::message::{Message, failed_cell, message};
use crate::patron::markup::{CAUSE, NESTED};
use crate::text::{Value, escape};

pub const MASK: &str = "********";

/// The ways in which a mapping uses one column.
#[derive(Clone, Copy, Debug, Default)]
pub struct Use {
    pub is_used: bool,
    pub feeds_id: bool,
    pub feeds_pin: bool,
}

/// The columns of one file, as a mapping sees them.
#[derive(Debug)]
pub struct Columns {
    pub headings: Arc<[Value]>,
    pub uses: Vec<Use>,
    /// True if the file is a rejects file that file20 wrote.
    pub holds_rejects: bool,
    /// For each column, the keys that the mapping takes from inside its values. Only JSON, LDIF and
    /// their rejects files have such values.
    pub shapes: Vec<Arc<Shape>>,
    by_variable: FxHashMap<String, usize>,
    by_heading: FxHashMap<String, usize>,
    blank: Vec<String>,
    numbers: Numbers,
    /// The columns that a template tests for yes or no, with the values that each has had.
    tested: Vec<(usize, YesNoColumn)>,
    has_keys: bool,
}

pub fn clash(key: &str, name: &str) -> String {
    format!(
        "{key}: {name} is both a variable and a column. Write vars.{name} for the one, or row.{name} for the other"
    )
}

impl Columns {
    /// Finds the column for each name that the formulas use. It fails if one is missing or
    /// ambiguous.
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
        let is_tested = |heading: &Value| {
            purposes.iter().any(|(_, formula)| formula.tested.contains(&variable(heading)))
        };
        let mut columns = Self {
            headings: headings.into(),
            uses: vec![Use::default(); headings.len()],
            holds_rejects,
            shapes: headings.iter().map(|heading| whole.part(&variable(heading))).collect(),
            by_variable: FxHashMap::default(),
            by_heading: headings.iter().map(Value::to_string).zip(0..).collect(),
            blank: reading.blank.clone(),
            numbers: reading.numbers,
            tested: headings
                .iter()
                .positions(is_tested)
                .map(|column| (column, YesNoColumn::default()))
                .collect(),
            has_keys: has_entries || holds_rejects,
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
        if let Some(name) = formula.compared_with_boolean.as_ref().filter(|_| !self.has_keys) {
            return Err(super::compiler::checks::never_boolean(key, name));
        }
        let is_column =
            |name: &&String| self.headings.iter().any(|heading| variable(heading) == **name);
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
        let may_be_exact = self.has_keys || matches!(reference, Reference::Heading(_));
        let exact = headings()
            .positions(|heading| may_be_exact && heading == reference.name())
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

    /// Finds the column with this heading. A heading that a template computes for each row was not
    /// checked beforehand, and is looked up here.
    pub fn by_heading(&self, name: &str) -> Option<usize> {
        let unbound =
            || self.positions(&Reference::Heading(name.to_owned())).into_iter().exactly_one().ok();
        self.by_heading.get(name).copied().or_else(unbound)
    }

    /// Returns the columns that a formula uses.
    pub fn of(&self, formula: &Formula) -> impl Iterator<Item = usize> {
        formula.columns.iter().filter_map(|column| match column {
            Reference::Variable(name) => self.by_variable(name),
            Reference::Heading(name) => self.by_heading(name),
        })
    }

    /// Counts a row's words for yes and no. Returns true if one of them means no only if the rest of
    /// its column has no other values.
    pub fn observe(&self, row: &SheetRow) -> bool {
        let mut is_undecided = false;
        for (column, values) in
            self.tested.iter().filter(|_| row.kind == RowKind::Data && row.flaw.is_none())
        {
            let text = self.text(row, *column);
            values.observe(&text);
            is_undecided |= values.makes_no(&text);
        }
        is_undecided
    }

    pub fn makes_no(&self, column: usize, text: &str) -> bool {
        self.tested.iter().any(|(own, values)| *own == column && values.makes_no(text))
    }

    pub fn is_free_text(&self, column: usize) -> bool {
        self.tested.iter().any(|(own, values)| *own == column && values.is_free_text())
    }

    /// Returns the columns that a formula tests for yes or no.
    pub fn tested_by(&self, formula: &Formula) -> impl Iterator<Item = usize> {
        self.of(formula)
            .filter(|&column| formula.tested.contains(&variable(&self.headings[column])))
    }

    /// Returns a cell's text without the escapes that protect it from a spreadsheet, such as the
    /// `="007"` around `007`.
    pub fn unguarded<'r>(&self, cell: &'r Cell) -> &'r str {
        let text = cell.text_with(self.numbers).trim();
        let text = if self.holds_rejects { escape::uncell(text) } else { text };
        guarded(text).unwrap_or(text)
    }

    /// Returns a cell's text for the rejects file.
    pub fn as_sent(&self, cell: &Cell) -> Value {
        match cell {
            Cell::Nested(json) => Value::from(NESTED) + json,
            _ => self.unguarded(cell).into(),
        }
    }

    /// Returns the JSON text of a cell that holds a list or an object.
    pub fn nested<'r>(&self, cell: &'r Cell) -> Option<&'r str> {
        match cell {
            Cell::Nested(json) => Some(json),
            _ if self.holds_rejects => cell.text().trim().strip_prefix(NESTED),
            _ => None,
        }
    }

    /// Returns a cell's text as a template sees it.
    pub fn text<'r>(&self, row: &'r SheetRow, column: usize) -> Cow<'r, str> {
        let text = row.cells.get(column).map_or("", |cell| self.unguarded(cell));
        let text = if self.uses[column].feeds_id { plain_id(text) } else { text.into() };
        if self.is_blank(&text) { "".into() } else { text }
    }

    pub fn is_blank(&self, text: &str) -> bool {
        // The text `Null` is a real surname, and no database writes a missing value in that letter
        // case.
        self.blank.iter().any(|blank| {
            if text == "Null" { blank == text } else { blank.eq_ignore_ascii_case(text) }
        })
    }

    /// Returns the reason why a cell cannot be used, such as a failed formula. If `is_id` is true,
    /// a number that has lost digits is also a fault.
    pub fn fault(&self, row: &SheetRow, column: usize, is_id: bool) -> Option<Message> {
        let cell = row.cells.get(column)?;
        let heading = &self.headings[column];
        if !is_id && !self.holds_rejects && matches!(cell, Cell::Text(_) | Cell::Number(_)) {
            return None;
        }
        let text = self.text(row, column);
        if text.is_empty() {
            return None;
        }
        let has_lost_digits = matches!(cell, Cell::Rounded(_))
            || (is_id && damage(&text) == Some(Damage::LostDigits));
        let mut fault = if has_lost_digits {
            message!(DIGITS_LOST, text, heading)
        } else if matches!(cell, Cell::Text(_)) && is_error(&text) {
            message!(ERROR_CELL, text, heading)
        } else {
            failed_cell(cell, heading)?
        };
        if self.uses[column].feeds_pin {
            fault.values[0] = MASK.into();
        }
        Some(fault)
    }

    /// Returns the headings of the used columns in which this row displays leading zeros that will
    /// not be read.
    pub fn with_unread_zeros(&self, row: &SheetRow) -> impl Iterator<Item = &str> {
        let cells = row.cells.iter().zip(&self.uses).zip(self.headings.iter());
        let is_lost = |cell: &Cell| self.numbers == Numbers::Plain && cell.shows_zeros();
        cells
            .filter(move |((cell, used), _)| used.is_used && is_lost(cell))
            .map(|(_, heading)| heading.as_str())
    }
}
