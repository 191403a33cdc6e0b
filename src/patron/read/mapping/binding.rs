//! This module opens an export or a joined file, and checks that it has every column that the
//! mapping uses.
//!
//! A table is checked against its header at once. JSON and LDIF have no header, so a missing key is
//! reported at the end of the file, if no entry had it.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;

use super::columns::{Columns, clash};
use super::compiler::ROW_NUMBER;
use super::fault::unknown;
use super::formula::{Path, Purpose, Reference};
use super::input::Reading;
use super::{Mapping, variable};
use crate::input::rows::{
    ALL, Cell, Dialect, Ending, Next, Node, OTHER_KEYS, Opened, Sheet, SheetRow, may_be_heading,
};
use crate::input::{Content, InputError, InputFile, Problem};
use crate::patron::markup::CAUSE;
use crate::text::Value;

/// An open file whose columns have been matched with the names in a mapping.
pub struct Bound {
    pub sheet: Sheet,
    pub(super) columns: Arc<Columns>,
    /// The JSON keys or LDIF attributes that the mapping uses, and that no entry has had yet.
    unseen: Vec<Unseen>,
    /// The names of variables and joins, each after the key of a formula that uses it. No entry may
    /// have a key with such a name.
    others: Vec<(String, String)>,
    mapping_file: String,
    has_rows: bool,
}

/// A path such as `name.last` that a formula uses, and that no entry has had yet.
struct Unseen {
    key: String,
    column: usize,
    path: Path,
    /// The position in the path of the key that is missing, and the keys that were found there.
    /// They are used to suggest a correction.
    instead: (usize, BTreeSet<Value>),
}

/// Returns the names of the columns that these formulas use.
pub(super) fn names(purposes: &[Purpose]) -> Vec<Value> {
    let references = purposes.iter().flat_map(|(_, formula)| &formula.columns);
    // A name such as `_id` keeps its first sign, because a record may have `id` as well.
    let name = |column: &Reference| {
        if column.name().starts_with(['_', '@', '$', '#']) {
            column.name().into()
        } else {
            variable(column.name())
        }
    };
    let mut names = references.map(name).collect_vec();
    for (_, formula) in purposes {
        if formula.computes_headings {
            names.push(OTHER_KEYS.into());
        }
        if formula.locals.iter().any(|own| own == ROW_NUMBER) {
            names.push(ROW_NUMBER.into());
        }
    }
    names.into_iter().unique().collect()
}

impl Bound {
    pub(super) fn open(
        mapping: &Mapping,
        reading: &Reading,
        purposes: &[Purpose],
        source: &InputFile,
        content: Content,
    ) -> Result<Self, InputError> {
        let paths = || purposes.iter().flat_map(|(_, formula)| &formula.paths);
        // A rejects file is always CSV with a header, whatever the format of the export was.
        let dialect = match &content {
            Content::Text(text)
                if text.rest().lines().next().is_some_and(|line| line.contains(CAUSE)) =>
            {
                Dialect::default()
            }
            _ => Dialect {
                names: names(purposes),
                listed: paths()
                    .filter(|path| path[0] == ALL)
                    .filter_map(|path| path.get(1).cloned())
                    .collect(),
                ..reading.dialect.clone()
            },
        };
        let wanted = names(purposes).iter().map(|name| variable(name)).collect_vec();
        let score = |cells: &[Value]| {
            let offered = cells.iter().map(|cell| variable(cell)).collect_vec();
            match wanted.iter().filter(|name| offered.contains(name)).count() {
                0 => cells.iter().filter(|cell| may_be_heading(cell)).count().min(999),
                found => 1000 * found,
            }
        };
        let Opened::Sheet(sheet) = Sheet::of(source, content, &dialect, &score)? else {
            let what =
                "it has no header row. Add one, or list its columns under [input] in the mapping";
            return Err(source.error(Problem::Content(what.to_owned())));
        };
        let mapping_file = mapping.files[0].display().to_string();
        let columns = Columns::bind(
            reading,
            purposes,
            &mapping.variables,
            &sheet.header.cells,
            sheet.has_entries(),
        )
        .map_err(|what| {
            sheet.error_at(sheet.header.line.max(1), format!("{mapping_file}: {what}"))
        })?;

        let optional = || purposes.iter().flat_map(|(_, formula)| &formula.optional);
        let mut unseen = Vec::new();
        let mut others = Vec::new();
        for (_, formula) in purposes.iter().filter(|_| sheet.has_entries()) {
            let whole = formula.columns.iter().map(|column| vec![variable(column.name())]);
            for mut path in whole.chain(formula.paths.iter().cloned()) {
                path.retain(|key| !key.is_empty());
                if optional().any(|other| other.starts_with(&path) || path.starts_with(other)) {
                    continue;
                }
                let column = wanted.iter().position(|name| Some(name) == path.first());
                unseen.extend(column.map(|column| Unseen {
                    key: formula.key.clone(),
                    column,
                    path,
                    instead: Default::default(),
                }));
            }
            let names = formula.variables.iter().chain(formula.joined.iter().map(|(name, _)| name));
            others.extend(names.map(|name| (formula.key.clone(), name.clone())));
        }
        Ok(Self {
            sheet: *sheet,
            columns: columns.into(),
            unseen,
            others,
            mapping_file,
            has_rows: false,
        })
    }

    pub fn advance(&mut self) -> Result<Next, InputError> {
        let next = self.sheet.advance()?;
        if let Next::Row(row) | Next::End(Ending::LineOpen(row)) = &next
            && !row.kind.is_not_data()
        {
            self.has_rows = true;
            self.unseen.retain_mut(|unseen| !unseen.is_in(row));
        }
        if matches!(next, Next::End(_)) && self.has_rows {
            self.check_names().map_err(|what| {
                self.sheet.error(Problem::Content(format!("{}: {what}", self.mapping_file)))
            })?;
        }
        Ok(next)
    }

    /// Reads entries until every key that the mapping uses has been seen.
    pub fn probe(&mut self) -> Result<(), InputError> {
        while !self.unseen.is_empty() && matches!(self.advance()?, Next::Row(_)) {}
        Ok(())
    }

    fn check_names(&self) -> Result<(), String> {
        let met = self.sheet.names_met();
        if let Some((key, name)) = self.others.iter().find(|(_, name)| met.contains(&name.into())) {
            return Err(clash(key, name));
        }
        // If a value was empty in every entry, the keys inside it cannot be checked.
        let is_missing = |unseen: &&Unseen| unseen.path.len() == 1 || !unseen.instead.1.is_empty();
        let Some(Unseen { key, path, instead: (at, offered), .. }) =
            self.unseen.iter().find(is_missing)
        else {
            return Ok(());
        };
        let known =
            offered.iter().chain(met.iter().filter(|_| *at == 0 || path[0] == ALL)).sorted();
        Err(unknown(key, "record that has the key", &path[*at], known.map(Value::as_str))
            + ", or ask why the export has changed")
    }
}

impl Unseen {
    fn is_in(&mut self, row: &SheetRow) -> bool {
        match row.cells.get(self.column) {
            Some(Cell::Absent) | None => false,
            Some(Cell::Nested(json)) if self.path.len() > 1 => {
                Node::parse(json).is_some_and(|node| self.is_within(&node, 1))
            }
            Some(_) => self.path.len() == 1,
        }
    }

    fn is_within(&mut self, node: &Node, at: usize) -> bool {
        if at == self.path.len() {
            return true;
        }
        match node {
            Node::Cell(_) => false,
            Node::List(items) => items.iter().any(|item| self.is_within(item, at)),
            Node::Map(members) => match members.iter().find(|(key, _)| *key == self.path[at]) {
                Some((_, inner)) => {
                    if self.instead.0 <= at {
                        self.instead = (at + 1, BTreeSet::new());
                    }
                    self.is_within(inner, at + 1)
                }
                None => {
                    if self.instead.0 <= at && self.instead.1.len() < 1000 {
                        self.instead.0 = at;
                        self.instead.1.extend(members.iter().map(|(key, _)| key.clone()));
                    }
                    false
                }
            },
        }
    }
}
