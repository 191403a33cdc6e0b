//! This module defines [`Formula`], which is one template or condition of a mapping together with
//! the names that it uses.

use crate::layout::Field;
use crate::text::Value;

/// One compiled template or condition.
#[derive(Default)]
pub struct Formula {
    /// The formula's place in the mapping, such as `z303.name`. The MiniJinja environment holds its
    /// template under this name.
    pub key: String,
    pub constant: Option<String>,
    pub columns: Vec<Reference>,
    /// The paths that it reads inside lists and objects, such as `name.last`. Each starts with its
    /// column.
    pub paths: Vec<Path>,
    /// The names that the template sets itself. Before it sets one, that name means the column, if
    /// there is one.
    pub locals: Vec<String>,
    /// The mapping's variables that it uses without `vars.` in front.
    pub variables: Vec<String>,
    /// The joins that it uses. Each comes with a formula that lists the names that it takes from
    /// the joined file.
    pub joined: Vec<(String, Self)>,
    /// True if it uses `rows`, `item` or `row_number`.
    pub uses_lists: bool,
    /// The paths that it uses with `| default` or `is defined`, so that every record may lack them.
    pub optional: Vec<Path>,
    /// The names of the values that it tests for yes or no.
    pub tested: Vec<Value>,
    /// True if it works out a heading for each row, as in `row[kind ~ '_city']`.
    pub computes_headings: bool,
    /// A column that it compares with `true` or `false`, which only JSON can hold.
    pub compared_with_boolean: Option<String>,
}

/// The keys that lead to a value inside a record. A list needs no key of its own, and an empty last
/// key stands for an index into a list.
pub type Path = Vec<Value>;

/// A formula, with the field that it fills if it fills one.
pub type Purpose<'m> = (Option<&'static Field>, &'m Formula);

/// The way in which a template names a column.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reference {
    /// The template uses the column's variable name, as in `e_mail`.
    Variable(String),
    /// The template uses the heading itself, as in `row['E-mail']`.
    Heading(String),
}

impl Reference {
    pub fn name(&self) -> &str {
        let (Self::Variable(name) | Self::Heading(name)) = self;
        name
    }
}

impl Formula {
    pub fn constant(key: &str, text: &str) -> Self {
        Self { key: key.to_owned(), constant: Some(text.to_owned()), ..Self::default() }
    }

    pub fn depends_on_the_row(&self) -> bool {
        !self.columns.is_empty() || !self.joined.is_empty() || self.uses_lists
    }

    /// Returns the columns of joined files that the formula uses, such as `card.barcode`.
    pub fn joined_columns(&self) -> impl Iterator<Item = String> {
        self.joined.iter().flat_map(|(join, part)| {
            part.columns.iter().map(move |column| format!("{join}.{}", column.name()))
        })
    }
}
