//! Working a formula out for one row, and saying what went wrong without quoting a PIN.

use super::Mapping;
use super::columns::{Columns, MASK};
use super::filters::Unfit;
use super::formula::Formula;
use super::scope::Scope;
use crate::input::rows::number::{is_scientific, plain_id};
use crate::layout::tables::z308;
use crate::layout::{Field, Kind};
use crate::message::{Note, Remark, note};
use crate::text::{Value, excerpt};
use itertools::Itertools;
use minijinja::ErrorKind;
use std::error::Error;
use std::sync::Arc;

/// Why a formula gave nothing.
pub enum Failure {
    Row(Note),
    /// No row would fare better.
    Run(String),
}

impl Mapping {
    /// What a formula gives; or nothing, and a fault. An error is a fault of the mapping.
    pub(super) fn text(
        &self,
        formula: &Formula,
        field: Option<&Field>,
        scope: &Arc<Scope>,
        faults: &mut Vec<Remark>,
    ) -> Result<Option<Value>, String> {
        self.settle(self.evaluate(formula, field, scope), formula, scope, faults)
    }

    /// A condition that cannot be worked out is not false, so that its fault is heard of.
    pub(super) fn is_false(
        &self,
        condition: Option<&Formula>,
        scope: &Arc<Scope>,
        faults: &mut Vec<Remark>,
    ) -> Result<bool, String> {
        let Some(condition) = condition else { return Ok(false) };
        Ok(self.text(condition, None, scope, faults)?.is_some_and(|truth| truth.is_empty()))
    }

    pub(super) fn settle<T>(
        &self,
        result: Result<T, Failure>,
        formula: &Formula,
        scope: &Scope,
        faults: &mut Vec<Remark>,
    ) -> Result<Option<T>, String> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(Failure::Run(what)) => {
                Err(format!("{}: {}: {what}", self.files[0].display(), formula.key))
            }
            Err(Failure::Row(note)) => {
                if faults.iter().all(|known| known.note != note) {
                    faults.push(note.at(scope.row().line));
                }
                Ok(None)
            }
        }
    }

    fn evaluate(
        &self,
        formula: &Formula,
        field: Option<&Field>,
        scope: &Arc<Scope>,
    ) -> Result<Value, Failure> {
        if let Some(text) = &formula.constant {
            return Ok(text.into());
        }
        let (columns, is_id) = (
            scope.columns(),
            field.is_some_and(|field| matches!(field.kind, Kind::Identifier | Kind::Secret)),
        );
        if let Some(fault) =
            columns.of(formula).find_map(|column| columns.fault(scope.row(), column, is_id))
        {
            return Err(Failure::Row(fault));
        }
        let template = self.environment.get_template(&formula.key);
        match template
            .and_then(|template| template.render(minijinja::Value::from_dyn_object(scope.clone())))
        {
            // It came from one of the tables or joins.
            Ok(text) if is_id && is_scientific(&text) => {
                let shown = if field == Some(z308::VERIFICATION) { MASK } else { &text };
                Err(Failure::Row(note!(DIGITS_LOST, shown, cited(columns, [formula]))))
            }
            Ok(text) if is_id => Ok(plain_id(&text).into()),
            Ok(text) => Ok(text.into()),
            Err(error) => Err(self.failure(&error, formula, field, columns)),
        }
    }

    /// Whether it uses a column from which a PIN comes.
    pub(super) fn is_secret(&self, formula: &Formula, columns: &Columns) -> bool {
        let of_pins = self.fields().filter(|(field, _)| field.kind == Kind::Secret);
        let mut secret = of_pins.flat_map(|(_, pin)| pin.joined_columns());
        columns.of(formula).any(|column| columns.uses[column].feeds_pin)
            || secret.any(|name| formula.joined_columns().contains(&name))
    }

    pub(super) fn failure(
        &self,
        error: &minijinja::Error,
        formula: &Formula,
        field: Option<&Field>,
        columns: &Columns,
    ) -> Failure {
        use ErrorKind::{
            MissingArgument, OutOfFuel, TooManyArguments, UnknownFilter, UnknownFunction,
            UnknownMethod, UnknownTest,
        };
        let is_secret = self.is_secret(formula, columns) || field == Some(z308::VERIFICATION);
        let (kind, cited) = (error.kind(), cited(columns, [formula]));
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
            _ if !formula.depends_on_the_row() || is_misuse => {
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
}

/// The columns that some formulas use, for a message that puts quotes around them.
pub fn cited<'f>(columns: &Columns, formulas: impl IntoIterator<Item = &'f Formula>) -> String {
    let names = formulas.into_iter().flat_map(|formula| {
        let own = columns.of(formula).map(|column| columns.headings[column].to_string());
        own.chain(formula.joined_columns()).collect_vec()
    });
    names.unique().map(|name| excerpt(&name)).join("\" or \"")
}
