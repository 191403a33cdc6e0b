//! This module joins a second file to the feed, such as a list of library cards. It reads that file
//! first, and then finds the rows for each person by a key.

use super::binding::{self, Bound};
use super::columns::Columns;
use super::row_store::{self, Key, RowStore};
use super::scope::{RowView, Scope};
use super::{JoinPlan, Mapping, variable};
use crate::input::rows::{Cell, Ending, Next, Node, SheetRow};
use crate::input::{InputError, InputFile, Problem};
use crate::layout::tables::matching;
use crate::message::{LocatedMessage, Message, message};
use crate::patron::markup::{JOINED, NESTED};
use crate::patron::read::Incompleteness;
use crate::text::{Value, escape};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::sync::Arc;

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
}

/// A reason why some people may not have found their joined rows, with the file's name and a
/// warning.
pub type JoinWarning = (Incompleteness, String, Message);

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
        let mut doubts = Vec::new();
        let mut lengths = Vec::new();
        let mut count = 0;
        let last_length =
            |row: &SheetRow| row.cells.last().map_or(0, |cell| cell.text().trim().len());
        loop {
            let (row, is_last) = match bound.advance()? {
                Next::Row(row) => (row, false),
                // There is no earlier version of this file to compare with. A last row without a
                // line ending counts as cut off only if the last cell had the same length in all
                // other rows, and is shorter here.
                Next::End(Ending::LineOpen(row))
                    if count > 2 && matches!(lengths[..], [usual] if last_length(&row) < usual) =>
                {
                    return Err(bound
                        .sheet
                        .error(Problem::CutOff { line: row.line, inside: "a row".to_owned() }));
                }
                Next::End(Ending::LineOpen(row)) => (row, true),
                Next::End(Ending::Unread(sheets)) => {
                    doubts.push((
                        Incompleteness::UnreadSheet,
                        self.file.clone(),
                        message!(SHEET_UNREAD, self.file, sheets.join(", ")),
                    ));
                    break;
                }
                Next::End(Ending::Whole | Ending::LineEnded) => break,
            };
            if lengths.len() < 2 && !lengths.contains(&last_length(&row)) {
                lengths.push(last_length(&row));
            }
            count += 1;
            let line = row.line;
            if !self.add(row).map_err(|what| bound.sheet.error_at(line, what))? && doubts.is_empty()
            {
                doubts.push((
                    Incompleteness::Skipped(line),
                    self.file.clone(),
                    message!(JOINED_ROW_UNREAD, self.file, line),
                ));
            }
            if is_last {
                break;
            }
        }
        let refuse = |what| bound.sheet.error(Problem::Content(what));
        if count == 0 {
            return Err(refuse(format!(
                "{} has no rows, so joins.{} would find nothing. Fetch it again",
                self.file, self.plan.name
            )));
        }
        self.rows.close().map_err(|error| refuse(row_store::failed(error)))?;
        Ok(doubts)
    }

    /// Stores a row under its key. Returns false if the row is faulty, so that it is not known
    /// whose it is.
    fn add(&mut self, row: SheetRow) -> Result<bool, String> {
        let row = Arc::new(row);
        let mut faults = Vec::new();
        let scope = Scope::new(&self.columns, &row);
        if row.flaw.is_none()
            && self.mapping.is_false(self.plan.reading.condition.as_ref(), &scope, &mut faults)?
        {
            return Ok(true);
        }
        let key = self.mapping.text(&self.plan.key, Some(matching::ID), &scope, &mut faults)?;
        if let Some(key) = key.as_deref().and_then(Key::of) {
            self.rows.add(key, &row).map_err(row_store::failed)?;
        }
        Ok(faults.is_empty() && row.flaw.is_none())
    }

    /// Returns the joined rows that belong to the feed's row in `scope`.
    pub fn find(
        &self,
        scope: &Arc<Scope>,
        faults: &mut Vec<LocatedMessage>,
    ) -> Result<Vec<SheetRow>, String> {
        let mut rows = match self.carried_in {
            Some(column) => self.carried(scope, column).unwrap_or_else(|| {
                faults.push(
                    message!(JOINED_ROW_FAULTY, self.file, scope.row().line).at(scope.row().line),
                );
                Vec::new()
            }),
            None => {
                let key = self.mapping.text(&self.plan.on, Some(matching::ID), scope, faults)?;
                key.as_deref()
                    .and_then(Key::of)
                    .map_or(Ok(Vec::new()), |key| self.rows.rows(key))
                    .map_err(row_store::failed)?
            }
        };
        if let Some(row) = rows.iter().find(|row| row.flaw.is_some()) {
            faults.push(message!(JOINED_ROW_FAULTY, self.file, row.line).at(scope.row().line));
        }
        if !self.plan.is_many {
            let others = (0..self.columns.headings.len())
                .filter(|column| !self.columns.of(&self.plan.key).contains(column));
            rows.dedup_by(|a, b| {
                others.clone().all(|column| a.cell(column).trim() == b.cell(column).trim())
            });
            if let [one, other, ..] = &rows[..] {
                faults.push(
                    message!(JOINED_TWICE, self.file, one.line, other.line, self.plan.name)
                        .at(scope.row().line),
                );
            }
        }
        Ok(rows)
    }

    /// Returns the value that the join's name has in a template: one row, or a list of rows for
    /// `many = true`.
    pub fn value(&self, rows: Vec<SheetRow>) -> minijinja::Value {
        let mut views = rows.into_iter().map(|row| RowView::of(&self.columns, row.into()));
        if self.plan.is_many {
            views.collect()
        } else {
            views.next().unwrap_or_else(|| RowView::of(&self.columns, Arc::default()))
        }
    }

    /// Returns the cell in which a rejects file keeps these rows.
    pub fn as_sent(&self, rows: &[SheetRow]) -> Value {
        let object = |row: &SheetRow| -> BTreeMap<_, _> {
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
