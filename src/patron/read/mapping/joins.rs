//! This module joins a second file to the feed, such as a list of library cards. It reads that file
//! first, and then finds the rows for each person by a key.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::binding::{self, Bound};
use super::columns::Columns;
use super::row_store::{self, Key, RowStore};
use super::scope::{RowView, Scope};
use super::{JoinPlan, Mapping, People, variable};
use crate::input::rows::{Cell, Ending, Next, Node, RowFault, SheetRow};
use crate::input::{InputError, InputFile, Problem, limit};
use crate::layout::tables::matching;
use crate::message::{LocatedMessage, Message, message};
use crate::patron::markup::{JOINED, NESTED};
use crate::patron::read::Incompleteness;
use crate::text::{Value, escape};

/// One joined file and its rows.
pub struct Join<'m> {
    pub plan: &'m JoinPlan,
    mapping: &'m Mapping,
    pub columns: Arc<Columns>,
    file: String,
    /// The open file. It is `None` once its rows have been read.
    unread: Option<Bound>,
    rows: RowStore,
    /// The column of a rejects file that holds the joined rows. It is used for a join to another
    /// member of the feed's zip archive, because a rejects file has no other members.
    carried_in: Option<usize>,
    /// The results for keys that have many rows, and the sum of their sizes. Without this, a key
    /// that many people share would be read again for each of them.
    remembered: RefCell<(FxHashMap<Key, Found>, usize)>,
}

/// The rows of a key are remembered if there are more than this many.
const FEW_ROWS: usize = 8;

/// The joined rows for one person.
#[derive(Clone)]
pub struct Found {
    pub rows: Arc<[Arc<SheetRow>]>,
    /// The value of the join's name in a template: one row, or a list for `many = true`.
    pub value: minijinja::Value,
    fault: Option<Message>,
}

/// A warning about a joined file, with the file's name. It comes with a reason if some people may
/// not have found their rows.
pub type JoinWarning = (Option<Incompleteness>, String, Message);

impl<'m> Join<'m> {
    pub fn open(
        mapping: &'m Mapping,
        plan: &'m JoinPlan,
        feed: &InputFile,
        of_feed: &Columns,
    ) -> Result<Self, InputError> {
        let purposes = mapping.purposes_of(plan);
        let name = &plan.name;
        let refuse = |what: &str| {
            feed.error(Problem::Content(format!(
                "{}: joins.{name}: {what}",
                mapping.files[0].display()
            )))
        };
        let join = |columns, file, unread, carried_in| Self {
            plan,
            mapping,
            columns,
            file,
            unread,
            rows: RowStore::default(),
            carried_in,
            remembered: RefCell::default(),
        };
        if let Some(column) =
            of_feed.headings.iter().position(|heading| heading.strip_prefix(JOINED) == Some(name))
        {
            let columns = Columns::bind(
                &plan.reading,
                &purposes,
                &mapping.variables,
                &binding::names(&purposes),
                true,
            );
            return Ok(join(
                columns.map_err(|what| refuse(&what))?.into(),
                feed.name(),
                None,
                Some(column),
            ));
        }
        let path = match &plan.file {
            Some(pattern) => {
                let none =
                    || refuse(&format!("no file matches {}. Fetch it", pattern.path().display()));
                pattern.matches()?.pop().ok_or_else(none)?.path
            }
            None if feed.is_stream() => {
                return Err(refuse(
                    "it reads the feed's zip again, so that cannot be a pipe. Save it as a file",
                ));
            }
            None => feed.path.clone(),
        };
        let source = InputFile { charset: plan.charset.or(feed.charset), ..InputFile::new(path) };
        let bound = Bound::open(
            mapping,
            &plan.reading,
            &purposes,
            &source,
            source.open_member(plan.reading.member.as_deref())?,
        )?;
        let file = plan.reading.member.clone().unwrap_or(source.name());
        Ok(join(bound.columns.clone(), file, Some(bound), None))
    }

    pub fn probe(&mut self) -> Result<(), InputError> {
        self.unread.as_mut().map_or(Ok(()), Bound::probe)
    }

    pub fn read(&mut self) -> Result<Vec<JoinWarning>, InputError> {
        let Some(mut bound) = self.unread.take() else { return Ok(Vec::new()) };
        let mut waiting: Option<People> = None;
        let mut doubts = Vec::new();
        let mut count = 0;
        loop {
            let row = match bound.advance()? {
                Next::Row(row) if row.kind.is_not_data() => continue,
                // There is no earlier version of this file to compare its ending with.
                Next::End(Ending::LineOpen(row)) if bound.sheet.ends_early(&row) => {
                    return Err(bound.sheet.cut_off(row.line));
                }
                Next::Row(row) | Next::End(Ending::LineOpen(row)) => row,
                Next::End(Ending::Whole | Ending::LineEnded) => break,
            };
            count += 1;
            let line = row.line;
            // As in the feed, only the whole column shows whether a cell such as `f` means no.
            let must_wait = self.columns.observe(&row) && self.plan.reading.condition.is_some();
            let added = if must_wait || waiting.is_some() {
                waiting.get_or_insert_default().add("", &row)
            } else {
                self.add(row, &mut doubts)
            };
            added.map_err(|what| bound.sheet.error_at(line, what))?;
        }
        let refuse = |what| bound.sheet.error(Problem::Content(what));
        for rows in waiting.unwrap_or_default().finish().map_err(refuse)? {
            for row in rows.map_err(refuse)? {
                self.add(row, &mut doubts).map_err(refuse)?;
            }
        }
        for finding in bound.sheet.findings() {
            let warning = crate::message::finding(finding, &self.file);
            doubts.push((Incompleteness::of(finding), self.file.clone(), warning));
        }
        if count == 0 {
            return Err(refuse(format!(
                "{} has no rows, so joins.{} would find nothing. Fetch it again",
                self.file, self.plan.name
            )));
        }
        self.rows.close().map_err(|error| refuse(row_store::failed(error)))?;
        Ok(doubts)
    }

    /// Stores a row under its key. It warns of the first row that is so faulty that it is not known
    /// whose it is.
    fn add(&mut self, row: SheetRow, doubts: &mut Vec<JoinWarning>) -> Result<(), String> {
        let row = Arc::new(row);
        let mut faults = Vec::new();
        let scope = Scope::new(&self.columns, &row);
        if row.flaw.is_none()
            && self.mapping.is_false(self.plan.reading.condition.as_ref(), &scope, &mut faults)?
        {
            return Ok(());
        }
        let key = self.mapping.text(&self.plan.key, Some(matching::ID), &scope, &mut faults)?;
        if let Some(key) = key.as_deref().and_then(Key::of) {
            self.rows.add(key, &row).map_err(row_store::failed)?;
        }
        if doubts.is_empty() && (!faults.is_empty() || row.flaw.is_some()) {
            let warning = message!(JOINED_ROW_UNREAD, self.file, row.line);
            doubts.push((Some(Incompleteness::Skipped(row.line)), self.file.clone(), warning));
        }
        Ok(())
    }

    /// Returns the joined rows that belong to the feed's row in `scope`.
    pub fn find(
        &self,
        scope: &Arc<Scope>,
        faults: &mut Vec<LocatedMessage>,
    ) -> Result<Found, String> {
        let line = scope.row().line;
        let found = match self.carried_in {
            Some(column) => {
                let mut rows = self.carried(scope, column).unwrap_or_else(|| {
                    faults.push(message!(JOINED_ROW_FAULTY, self.file, line).at(line));
                    Vec::new()
                });
                rows.dedup_by(|row, before| self.repeats(row, before));
                self.found(rows)
            }
            None => {
                let key = self.mapping.text(&self.plan.on, Some(matching::ID), scope, faults)?;
                match key.as_deref().and_then(Key::of) {
                    Some(key) => self.with_key(key).map_err(row_store::failed)?,
                    None => self.found(Vec::new()),
                }
            }
        };
        faults.extend(found.fault.clone().map(|fault| fault.at(line)));
        Ok(found)
    }

    fn with_key(&self, key: Key) -> std::io::Result<Found> {
        let (remembered, bytes) = &mut *self.remembered.borrow_mut();
        if let Some(found) = remembered.get(&key) {
            return Ok(found.clone());
        }
        let found = self.found(self.rows.rows(key, |row, before| self.repeats(row, before))?);
        if self.rows.count(key) > FEW_ROWS {
            if *bytes > 4 * limit::RECORD_BYTES {
                remembered.clear();
                *bytes = 0;
            }
            *bytes += found.rows.iter().map(|row| row_store::size_in_memory(row)).sum::<usize>();
            remembered.insert(key, found.clone());
        }
        Ok(found)
    }

    /// Returns true if only one row is wanted, and this one says the same as the row before it.
    fn repeats(&self, row: &SheetRow, before: &SheetRow) -> bool {
        let mut others = (0..self.columns.headings.len())
            .filter(|column| !self.columns.of(&self.plan.key).contains(column));
        !self.plan.is_many
            && row.flaw.is_none()
            && others.all(|column| row.cell(column).trim() == before.cell(column).trim())
    }

    fn found(&self, rows: Vec<SheetRow>) -> Found {
        let fault = match (rows.iter().find(|row| row.flaw.is_some()), &rows[..]) {
            (Some(row), _) if row.flaw == Some(RowFault::TooManyRows) => {
                Some(message!(ROWS_OVER_LIMIT))
            }
            (Some(row), _) => Some(message!(JOINED_ROW_FAULTY, self.file, row.line)),
            (None, [one, other, ..]) if !self.plan.is_many => {
                Some(message!(JOINED_TWICE, self.file, one.line, other.line, self.plan.name))
            }
            _ => None,
        };
        let rows: Arc<[_]> = rows.into_iter().map(Arc::new).collect();
        let mut views = rows.iter().map(|row| RowView::of(&self.columns, row.clone()));
        let value = if self.plan.is_many {
            views.collect()
        } else {
            views.next().unwrap_or_else(|| RowView::of(&self.columns, Arc::default()))
        };
        Found { rows, value, fault }
    }

    /// Returns the cell in which a rejects file keeps these rows.
    pub fn as_sent(&self, rows: &[Arc<SheetRow>]) -> Value {
        let object = |row: &Arc<SheetRow>| -> BTreeMap<_, _> {
            let cells = self.columns.headings.iter().zip(&row.cells).zip(&self.columns.uses);
            cells
                .filter(|(_, column)| column.is_used)
                .map(|((heading, cell), _)| (variable(heading), self.columns.as_sent(cell)))
                .collect()
        };
        Value::from(NESTED) + &escape::json(&rows.iter().map(object).collect_vec())
    }

    fn carried(&self, scope: &Scope, column: usize) -> Option<Vec<SheetRow>> {
        let Some(cell) =
            scope.row().cells.get(column).filter(|cell| !cell.text().trim().is_empty())
        else {
            return Some(Vec::new());
        };
        let Node::List(items) = Node::parse(scope.columns().nested(cell)?)? else { return None };
        let row = |item: Node| {
            let Node::Map(members) = item else { return None };
            let cell = |heading: &Value| match members.iter().find(|(key, _)| key == heading) {
                Some((_, Node::Cell(cell))) => cell
                    .text()
                    .strip_prefix(NESTED)
                    .map_or(cell.clone(), |json| Cell::Nested(json.into())),
                _ => Cell::Absent,
            };
            Some(SheetRow {
                line: scope.row().line,
                cells: self.columns.headings.iter().map(cell).collect(),
                ..SheetRow::default()
            })
        };
        items.into_iter().map(row).collect()
    }
}
