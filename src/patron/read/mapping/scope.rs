//! What a template sees. A name that stands for nothing is an error, and never an empty value.

use super::columns::Columns;
use crate::input::rows::{Cell, SheetRow};
use minijinja::value::Object;
use minijinja::{Error, ErrorKind, Value};
use std::sync::Arc;

/// A row, whose cells go by their headings.
#[derive(Debug)]
pub struct RowView {
    pub columns: Arc<Columns>,
    pub row: Arc<SheetRow>,
}

fn invalid(what: String) -> Value {
    Error::new(ErrorKind::InvalidOperation, what).into()
}

impl RowView {
    fn value(&self, column: usize) -> Value {
        let text = self.columns.text(&self.row, column);
        match self.row.cells.get(column) {
            _ if self.columns.fault(&self.row, column, false).is_some() => {
                invalid(format!("column {} holds an error", self.columns.headings[column]))
            }
            // The date filter knows a workbook's date by this mark.
            Some(Cell::Date(_)) => Value::from_safe_string(text.into_owned()),
            _ => text.into(),
        }
    }
}

impl Object for RowView {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let column = key.as_str().and_then(|name| self.columns.by_heading(name));
        Some(column.map_or_else(
            || invalid(format!("there is no column {key:?}")),
            |column| self.value(column),
        ))
    }
}

/// The names at the top of a template.
#[derive(Debug)]
pub struct Scope {
    pub row: Arc<RowView>,
}

impl Object for Scope {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        match key.as_str()? {
            "row" => Some(Value::from_dyn_object(self.row.clone())),
            name => Some(self.row.value(self.row.columns.by_variable(name)?)),
        }
    }
}
