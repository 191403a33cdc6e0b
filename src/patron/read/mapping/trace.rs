//! This module describes the rows of one person as the mapping sees them, for `inspect --id`. It
//! shows only the columns that the mapping uses, and never a PIN.

use super::columns::{Columns, MASK};
use super::formula::Formula;
use super::mapper::Mapper;
use super::scope::Scope;
use crate::input::rows::SheetRow;
use crate::layout::tables::matching;
use crate::patron::rows::same_id;
use crate::text::Value;
use std::sync::Arc;

/// The headings of some columns, each with its value in one row.
pub type Cells = Vec<(Value, Value)>;

/// One row of a feed that has a wanted ID.
pub struct TracedRow {
    pub line: u64,
    pub cells: Cells,
    /// If the mapping skips the row: the condition that does, and the values that it looks at.
    pub skipped_by: Option<(String, Cells)>,
    pub joins: Vec<TracedJoin>,
}

/// The rows that one join found.
pub struct TracedJoin {
    pub name: String,
    /// The line and the cells of each row.
    pub rows: Vec<(u64, Cells)>,
}

impl Mapper<'_> {
    /// Describes a row if it has one of the `wanted` IDs. An error means that the mapping is at
    /// fault.
    pub fn trace(
        &self,
        row: &Arc<SheetRow>,
        wanted: &[Value],
    ) -> Result<Option<TracedRow>, String> {
        let mut joins = Vec::new();
        let mut has_id = has_wanted_id(&self.columns, row, wanted);
        let scope = self.with_joins(row, &mut Vec::new(), |join, rows| {
            has_id |= rows.iter().any(|row| has_wanted_id(&join.columns, row, wanted));
            let rows = rows.iter().map(|row| (row.line, used_cells(&join.columns, row))).collect();
            joins.push(TracedJoin { name: join.plan.name.clone(), rows });
        })?;
        if !has_id && !self.gives_match_id(&scope, wanted) {
            return Ok(None);
        }
        let cells = used_cells(&self.columns, row);
        Ok(Some(TracedRow {
            line: row.line,
            cells,
            skipped_by: self.skipped_by(row, &scope),
            joins,
        }))
    }

    /// Whether the mapping builds a wanted match-id from the row, for example by adding a prefix.
    fn gives_match_id(&self, scope: &Arc<Scope>, wanted: &[Value]) -> bool {
        let mut formulas = self.mapping.fields().filter(|(field, _)| *field == matching::ID);
        formulas.any(|(field, formula)| {
            let id = self.mapping.text(formula, Some(field), scope, &mut Vec::new());
            id.ok().flatten().is_some_and(|id| is_wanted(&id, wanted))
        })
    }

    fn skipped_by(&self, row: &SheetRow, scope: &Arc<Scope>) -> Option<(String, Cells)> {
        let conditions =
            self.mapping.reading.condition.iter().chain(&self.mapping.sections[0].when);
        // A condition that needs all of a person's rows cannot be judged from one.
        let is_false = |condition: &&Formula| {
            !condition.uses_lists
                && self.mapping.is_false(Some(condition), scope, &mut Vec::new()) == Ok(true)
        };
        let condition = conditions.into_iter().find(is_false)?;
        Some((condition.key.clone(), cells(&self.columns, row, self.columns.of(condition))))
    }
}

fn is_wanted(id: &str, wanted: &[Value]) -> bool {
    wanted.iter().any(|wanted| same_id(wanted, id.trim()))
}

fn has_wanted_id(columns: &Columns, row: &SheetRow, wanted: &[Value]) -> bool {
    let mut uses = columns.uses.iter().enumerate();
    uses.any(|(column, usage)| usage.feeds_id && is_wanted(&columns.text(row, column), wanted))
}

fn used_cells(columns: &Columns, row: &SheetRow) -> Cells {
    cells(columns, row, (0..columns.uses.len()).filter(|&column| columns.uses[column].is_used))
}

fn cells(columns: &Columns, row: &SheetRow, chosen: impl Iterator<Item = usize>) -> Cells {
    // In a faulty row the cells may have shifted, so any of them could be the PIN.
    let may_have_shifted = row.flaw.is_some() && columns.uses.iter().any(|usage| usage.feeds_pin);
    let cell = |column: usize| {
        let is_secret = may_have_shifted || columns.uses[column].feeds_pin;
        let text =
            if is_secret { MASK.into() } else { crate::text::excerpt(&columns.text(row, column)) };
        (columns.headings[column].clone(), text)
    };
    chosen.map(cell).collect()
}
