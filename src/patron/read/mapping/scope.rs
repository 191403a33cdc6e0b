//! This module supplies the values of the names in a template. An unknown name is an error, and
//! never an empty value.

use std::sync::Arc;

use minijinja::Value;
use minijinja::value::Object;

use super::columns::Columns;
use super::compiler::ROW_NUMBER;
use super::json_types::marked;
use super::tree::invalid;
use crate::input::rows::{Cell, Node, OTHER_KEYS, SheetRow};
use crate::text::Value as Text;

/// A row as a template sees it, with each cell under its heading. A row with no cells stands for
/// one that a join did not find.
#[derive(Debug)]
pub struct RowView {
    columns: Arc<Columns>,
    row: Arc<SheetRow>,
}

impl RowView {
    pub fn of(columns: &Arc<Columns>, row: Arc<SheetRow>) -> Value {
        Value::from_object(Self { columns: columns.clone(), row })
    }

    fn value(&self, column: usize) -> Value {
        let columns = &self.columns;
        let cell = self.row.cells.get(column);
        let heading = &columns.headings[column];
        let shape = &columns.shapes[column];
        if let Some(json) = cell.and_then(|cell| columns.nested(cell)) {
            return match Node::parse(json) {
                Some(node) => shape.value(node, &|text| columns.is_blank(text)),
                None => invalid(format!("column {heading} holds no JSON")),
            };
        }
        if matches!(cell, Some(Cell::Null | Cell::Absent)) {
            return shape.missing();
        }
        let text = columns.text(&self.row, column);
        if text.is_empty() {
            return shape.nothing();
        }
        if columns.fault(&self.row, column, false).is_some() {
            return invalid(format!("column {heading} holds an error"));
        }
        match cell {
            // The `date` filter recognises a workbook's date cell by this mark.
            Some(Cell::Date(_)) => Value::from_safe_string(text.into_owned()),
            Some(Cell::Boolean(_)) => marked(&text),
            // A rejects file keeps JSON's booleans as plain text.
            _ if columns.holds_rejects && matches!(&*text, "true" | "false") => marked(&text),
            _ if columns.makes_no(column, &text) => marked(&text),
            _ => text.into(),
        }
    }
}

impl Object for RowView {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        if let Some(column) = key.as_str().and_then(|name| self.columns.by_heading(name)) {
            return Some(self.value(column));
        }
        let among_others = self
            .columns
            .by_heading(OTHER_KEYS)
            .and_then(|column| self.value(column).get_item(key).ok());
        Some(among_others.unwrap_or_else(|| invalid(format!("there is no column {key:?}"))))
    }

    fn is_true(self: &Arc<Self>) -> bool {
        !self.row.cells.is_empty()
    }
}

/// The names that a template can use for one row.
#[derive(Clone, Debug)]
pub struct Scope {
    view: Arc<RowView>,
    /// The names that are not columns: the joins, `rows` and `item`.
    others: Vec<(Text, Value)>,
}

impl Scope {
    pub fn new(columns: &Arc<Columns>, row: &Arc<SheetRow>) -> Arc<Self> {
        Self {
            view: RowView { columns: columns.clone(), row: row.clone() }.into(),
            others: Vec::new(),
        }
        .into()
    }

    pub fn with(mut self: Arc<Self>, name: &str, value: Value) -> Arc<Self> {
        Arc::make_mut(&mut self).others.push((name.into(), value));
        self
    }

    pub fn row(&self) -> &SheetRow {
        &self.view.row
    }

    pub fn columns(&self) -> &Columns {
        &self.view.columns
    }
}

impl Object for Scope {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let name = key.as_str()?;
        match self.others.iter().find(|(own, _)| own == name) {
            Some((_, value)) => Some(value.clone()),
            None if name == "row" => Some(Value::from_dyn_object(self.view.clone())),
            None if name == ROW_NUMBER => {
                let column = self
                    .view
                    .columns
                    .by_variable(name)
                    .filter(|&column| !self.row().cell(column).is_empty());
                Some(column.map_or(self.row().number.into(), |column| self.view.value(column)))
            }
            None => Some(self.view.value(self.view.columns.by_variable(name)?)),
        }
    }
}
