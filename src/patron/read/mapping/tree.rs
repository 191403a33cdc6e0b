//! This module presents a JSON list or object to a template. A key that a record lacks is empty at
//! any depth, so `name.middle` is not an error for a person with no `name`.

use std::sync::Arc;

use itertools::Itertools;
use minijinja::value::{Enumerator, Object, ObjectRepr};
use minijinja::{Error, ErrorKind, Value};

use super::json_types::marked;
use super::variable;
use crate::input::limit;
use crate::input::rows::{Cell, Node};
use crate::text::Value as Text;

/// The keys and indexes that the mapping uses inside one value.
#[derive(Debug, Default)]
pub struct Shape {
    parts: Vec<(Text, Arc<Self>)>,
    is_indexed: bool,
}

impl Shape {
    pub fn of(paths: &[&[Text]]) -> Self {
        let keys = paths.iter().filter_map(|path| path.first()).unique();
        let part = |key: &Text| {
            let within =
                paths.iter().filter_map(|path| path.strip_prefix(std::slice::from_ref(key)));
            (key.clone(), Self::of(&within.collect_vec()).into())
        };
        let is_indexed = keys.clone().any(Text::is_empty);
        Self { parts: keys.filter(|key| !key.is_empty()).map(part).collect(), is_indexed }
    }

    pub fn part(&self, key: &str) -> Arc<Self> {
        self.parts
            .iter()
            .find(|(own, _)| own == key)
            .map(|(_, part)| part.clone())
            .unwrap_or_default()
    }

    /// Returns the value for something that is missing. It is an empty text, or an empty object if
    /// the mapping looks inside it.
    pub fn nothing(self: &Arc<Self>) -> Value {
        if self.parts.is_empty() && !self.is_indexed {
            "".into()
        } else {
            self.branch(false, Vec::new())
        }
    }

    /// Returns the value for `null`, or for a key that a record lacks.
    pub fn missing(self: &Arc<Self>) -> Value {
        if self.parts.is_empty() && !self.is_indexed {
            return marked("");
        }
        Value::from_object(Branch {
            is_list: false,
            is_missing: true,
            parts: Vec::new(),
            shape: self.clone(),
        })
    }

    fn branch(self: &Arc<Self>, is_list: bool, parts: Vec<(Text, Value)>) -> Value {
        Value::from_object(Branch { is_list, is_missing: false, parts, shape: self.clone() })
    }

    pub fn value(self: &Arc<Self>, node: Node, is_blank: &impl Fn(&str) -> bool) -> Value {
        match node {
            Node::Cell(Cell::Null) => self.missing(),
            Node::Cell(cell) if cell.text().len() > limit::VALUE_BYTES => {
                invalid("a part of the value is over 64 KiB".to_owned())
            }
            Node::Cell(cell) if cell.text().trim().is_empty() || is_blank(cell.text().trim()) => {
                self.nothing()
            }
            Node::Cell(Cell::Error(_)) => invalid("a part of the value is an error".to_owned()),
            Node::Cell(cell @ Cell::Boolean(_)) => marked(cell.text()),
            Node::Cell(cell) => cell.text().trim().into(),
            Node::List(items) => self.branch(
                true,
                items
                    .into_iter()
                    .map(|item| (Text::default(), self.value(item, is_blank)))
                    .collect(),
            ),
            Node::Map(members) => {
                let part =
                    |(key, node): (Text, _)| (key.clone(), self.part(&key).value(node, is_blank));
                self.branch(false, members.into_iter().map(part).collect())
            }
        }
    }
}

pub fn invalid(what: String) -> Value {
    Error::new(ErrorKind::InvalidOperation, what).into()
}

pub fn is_missing_object(value: &Value) -> bool {
    value.downcast_object_ref::<Branch>().is_some_and(|branch| branch.is_missing)
}

/// A list or an object, as a template sees it.
#[derive(Debug)]
struct Branch {
    is_list: bool,
    is_missing: bool,
    parts: Vec<(Text, Value)>,
    shape: Arc<Shape>,
}

impl Object for Branch {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        if self.is_list { ObjectRepr::Seq } else { ObjectRepr::Map }
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        if self.is_list {
            Enumerator::Seq(self.parts.len())
        } else {
            Enumerator::Values(self.parts.iter().map(|(key, _)| key.as_str().into()).collect())
        }
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let Some(name) = key.as_str().map(variable) else {
            let element = key.as_usize().and_then(|index| self.parts.get(index));
            return Some(match element {
                Some((_, value)) if self.is_list => value.clone(),
                // Some programs write a list of one element as just that element, so index 0 of an
                // object is the object itself.
                Some(_) if key.as_usize() == Some(0) => Value::from_dyn_object(self.clone()),
                _ if self.shape.parts.is_empty() => "".into(),
                _ => self.shape.nothing(),
            });
        };
        if self.is_list && !self.parts.is_empty() {
            return Some(invalid(format!(
                "{name} is asked of a list. Take one element, or use each"
            )));
        }
        let named = |name: &str| self.parts.iter().find(|(own, _)| own == name);
        Some(match key.as_str().and_then(named).or_else(|| named(&name)) {
            Some((_, value)) => value.clone(),
            None => self.shape.part(&name).missing(),
        })
    }
}
