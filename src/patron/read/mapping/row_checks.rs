//! This module applies what a mapping says about whole rows: its `id-pattern`, its `[[checks]]`,
//! and its reaction to a row that may not be a person.

use std::sync::Arc;

use super::Mapper;
use super::columns::MASK;
use super::evaluation::cited;
use super::scope::Scope;
use crate::input::rows::{NotData, RowKind, SheetRow};
use crate::layout::tables::matching;
use crate::message::{Message, message};
use crate::patron::record::Record;
use crate::text::{Value, excerpt};

impl Mapper<'_> {
    /// Decides whether a row is data. An `id-pattern` replaces the guess that the reader has made.
    pub fn kind_of(&self, row: &SheetRow) -> RowKind {
        // Text right below a row might be the end of that row's last cell.
        let is_attached = row.kind == RowKind::NotData(NotData::Note) && !row.follows_break;
        let kind = if is_attached { RowKind::Doubtful } else { row.kind };
        let Some((pattern, _)) = &self.mapping.id_pattern else { return kind };
        match kind {
            RowKind::NotData(reason) if !reason.is_guess() => kind,
            RowKind::NotData(_) if !pattern.is_match(&self.match_id(row)) => kind,
            // `check_record` rejects the row if its ID does not fit.
            _ => RowKind::Data,
        }
    }

    fn match_id(&self, row: &SheetRow) -> Value {
        let mut faults = Vec::new();
        let id = self.with_joins(&Arc::new(row.clone()), &mut faults, |_, _| {}).ok().and_then(
            |scope| {
                let (field, formula) =
                    self.mapping.fields().find(|(field, _)| *field == matching::ID)?;
                self.mapping.text(formula, Some(field), &scope, &mut faults).ok()?
            },
        );
        id.unwrap_or_default().trim().into()
    }

    /// Returns an ID as a message may quote it, and the columns that it comes from.
    fn quoted_id(&self, id: &str) -> (Value, String) {
        let is_secret = self.id_columns.iter().any(|&column| self.columns.uses[column].feeds_pin);
        let formulas = self.mapping.fields().filter(|(field, _)| *field == matching::ID);
        let columns = cited(&self.columns, formulas.map(|(_, formula)| formula));
        (if is_secret { MASK.into() } else { excerpt(id) }, columns)
    }

    pub fn like_a_footer(&self, row: &SheetRow) -> Message {
        let id: Value =
            self.id_columns.iter().map(|&column| self.columns.text(row, column)).collect();
        let (id, columns) = self.quoted_id(&id);
        message!(LIKE_A_FOOTER, id, columns)
    }

    /// Adds the faults and warnings that the `id-pattern` and the `[[checks]]` find in a record.
    pub(super) fn check_record(
        &self,
        record: &mut Record,
        scope: &Arc<Scope>,
    ) -> Result<(), String> {
        let mapping = self.mapping;
        let line = scope.row().line;
        if let Some((pattern, written)) = &mapping.id_pattern
            && let Some(id) =
                record.person.get(matching::ID).filter(|id| !pattern.is_match(id.trim()))
        {
            let (id, columns) = self.quoted_id(id);
            record.person.faults.push(message!(ID_NOT_IN_PATTERN, id, columns, written).at(line));
        }
        for check in &mapping.checks {
            let faults = &mut record.person.faults;
            if mapping.text(&check.when, None, scope, faults)?.is_none_or(|truth| truth.is_empty())
            {
                continue;
            }
            let text = if mapping.is_secret(&check.text, &self.columns) {
                "The text of this check is not shown, because it uses a column that holds a PIN."
                    .into()
            } else {
                mapping.text(&check.text, None, scope, faults)?.unwrap_or_default()
            };
            if check.rejects {
                faults.push(message!(CHECK_REJECTS, text, check.place).at(line));
            } else {
                record.warnings.push(message!(CHECK_WARNS, text, check.place).at(line));
            }
        }
        Ok(())
    }
}
