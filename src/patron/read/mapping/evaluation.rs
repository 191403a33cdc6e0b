//! This module evaluates a formula for one row. If that fails, it words the fault without quoting a
//! PIN.

use std::error::Error;
use std::sync::Arc;

use itertools::Itertools;
use minijinja::ErrorKind;

use super::Mapping;
use super::columns::{Columns, MASK};
use super::filters::UnusableValue;
use super::formula::Formula;
use super::scope::Scope;
use crate::input::rows::number::{Damage, damage, guarded, plain_id};
use crate::layout::tables::z308;
use crate::layout::{Field, Kind};
use crate::message::{LocatedMessage, Message, message};
use crate::text::{Value, excerpt};

/// The reason why a formula gave no value.
pub enum Failure {
    /// The fault is in this row, so only its record is rejected.
    Row(Message),
    /// The fault is in the mapping and would occur for every row, so the run stops.
    Run(String),
}

impl Mapping {
    /// Evaluates a formula. If the row is at fault, this adds to `faults` and returns `None`. If
    /// the mapping is at fault, it returns an error.
    pub(super) fn text(
        &self,
        formula: &Formula,
        field: Option<&Field>,
        scope: &Arc<Scope>,
        faults: &mut Vec<LocatedMessage>,
    ) -> Result<Option<Value>, String> {
        self.record_failure(self.evaluate(formula, field, scope), formula, scope, faults)
    }

    /// Returns true if there is a condition and it is false. A condition that fails does not count
    /// as false, so that the row is rejected with its fault and not skipped silently.
    pub(super) fn is_false(
        &self,
        condition: Option<&Formula>,
        scope: &Arc<Scope>,
        faults: &mut Vec<LocatedMessage>,
    ) -> Result<bool, String> {
        let Some(condition) = condition else { return Ok(false) };
        Ok(self.text(condition, None, scope, faults)?.is_some_and(|truth| truth.is_empty()))
    }

    pub(super) fn record_failure<T>(
        &self,
        result: Result<T, Failure>,
        formula: &Formula,
        scope: &Scope,
        faults: &mut Vec<LocatedMessage>,
    ) -> Result<Option<T>, String> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(Failure::Run(what)) => {
                Err(format!("{}: {}: {what}", self.files[0].display(), formula.key))
            }
            Err(Failure::Row(message)) => {
                if faults.iter().all(|known| known.message != message) {
                    faults.push(message.at(scope.row().line));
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
        let columns = scope.columns();
        let is_id =
            field.is_some_and(|field| matches!(field.kind, Kind::Identifier | Kind::Secret));
        if let Some(fault) =
            columns.of(formula).find_map(|column| columns.fault(scope.row(), column, is_id))
        {
            return Err(Failure::Row(fault));
        }
        let template = self.environment.get_template(&formula.key);
        match template
            .and_then(|template| template.render(minijinja::Value::from_dyn_object(scope.clone())))
        {
            // The damaged number came from a code table or a joined file, because the row's own
            // cells were checked above.
            Ok(text) if is_id && damage(&text) == Some(Damage::LostDigits) => {
                let shown = if field == Some(z308::VERIFICATION) { MASK } else { &text };
                Err(Failure::Row(message!(DIGITS_LOST, shown, cited(columns, [formula]))))
            }
            Ok(text) if is_id && field != Some(z308::VERIFICATION) && self.is_grouped(&text) => {
                let shown = if self.is_secret(formula, columns) { MASK } else { &text };
                Err(Failure::Row(message!(ID_GROUPED, shown, cited(columns, [formula]))))
            }
            Ok(text) if is_id => {
                Ok(guarded(&text).map_or_else(|| plain_id(&text).into(), Value::from))
            }
            Ok(text) => Ok(text.into()),
            Err(error) => Err(self.failure(&error, formula, field, columns)),
        }
    }

    /// Returns true for an ID such as `29,000,417`, unless the `id-pattern` says that it is meant.
    fn is_grouped(&self, id: &str) -> bool {
        damage(id) == Some(Damage::Grouped)
            && !self.id_pattern.as_ref().is_some_and(|(pattern, _)| pattern.is_match(id))
    }

    /// Returns true if the formula uses a column from which a PIN is taken.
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
        let kind = error.kind();
        let cited = cited(columns, [formula]);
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
        if kind == OutOfFuel {
            return Failure::Run(
                "the template runs too long, and was stopped. Simplify it".to_owned(),
            );
        }
        if !formula.depends_on_the_row() || is_misuse {
            return Failure::Run(format!("{what}. Mend the template"));
        }
        match error.source().and_then(|source| source.downcast_ref()) {
            Some(UnusableValue(message)) => {
                let mut message = message.clone();
                if is_secret {
                    message.values[0] = MASK.into();
                }
                message.values.insert(1, cited.into());
                Failure::Row(message)
            }
            None => Failure::Row(message!(TEMPLATE_FAILED, what, cited, formula.key)),
        }
    }
}

/// Returns the names of the columns that the formulas use, as in `first" or "last`. The message
/// supplies the outer quotation marks.
pub fn cited<'f>(columns: &Columns, formulas: impl IntoIterator<Item = &'f Formula>) -> String {
    let names = formulas.into_iter().flat_map(|formula| {
        let own = columns.of(formula).map(|column| columns.headings[column].to_string());
        own.chain(formula.joined_columns()).collect_vec()
    });
    names.unique().map(|name| excerpt(&name)).join("\" or \"")
}
