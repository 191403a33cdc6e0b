//! One template or condition of a mapping, and the names that it uses.

use crate::layout::Field;
use crate::text::Value;

#[derive(Default)]
pub struct Formula {
    /// Where it stands in the mapping. The environment has its template under this name.
    pub key: String,
    pub constant: Option<String>,
    pub columns: Vec<Reference>,
    /// What it takes from within them, each led by its column.
    pub paths: Vec<Path>,
    /// Names that it sets itself. Before or outside that, they are columns if there are such.
    pub locals: Vec<String>,
    /// The mapping's variables that it calls by their bare names.
    pub variables: Vec<String>,
    /// The joins that it uses, each with the names that it takes from that file.
    pub joined: Vec<(String, Self)>,
    /// Whether it uses `rows` or `item`.
    pub uses_lists: bool,
}

/// Keys, as variables. A list is passed through, and an empty last key stands for an index.
pub type Path = Vec<Value>;

/// A formula, and the field that it is for.
pub type Purpose<'m> = (Option<&'static Field>, &'m Formula);

/// How a template names a column.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reference {
    Variable(String),
    /// `row['E-mail']`.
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

    /// Its columns of joined files, as in `card.barcode`.
    pub fn joined_columns(&self) -> impl Iterator<Item = String> {
        self.joined.iter().flat_map(|(join, part)| {
            part.columns.iter().map(move |it| format!("{join}.{}", it.name()))
        })
    }
}
