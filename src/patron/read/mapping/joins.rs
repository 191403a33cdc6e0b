//! A second file, whose rows are found by a key.

use super::binding::{self, Bound};
use super::columns::Columns;
use super::scope::{RowView, Scope};
use super::spill::{self, Key, Spill};
use super::{JoinPlan, Mapping, variable};
use crate::input::rows::{Cell, Ending, Next, Node, SheetRow};
use crate::input::{InputError, Problem, Source};
use crate::layout::tables::matching;
use crate::message::{Note, Remark, note};
use crate::patron::read::Gap;
use crate::patron::write::rejects::{JOINED, NESTED};
use crate::text::{Value, escape};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct Join<'m> {
    pub plan: &'m JoinPlan,
    mapping: &'m Mapping,
    columns: Arc<Columns>,
    file: String,
    /// Until it has been read.
    unread: Option<Bound>,
    rows: Spill,
    /// A rejects file is no zip, so it has the rows of the other members in this column.
    carried_in: Option<usize>,
}

/// Why the people of a feed may not all have found their rows.
pub type Doubt = (Gap, String, Note);

impl<'m> Join<'m> {
    pub fn open(
        mapping: &'m Mapping,
        plan: &'m JoinPlan,
        feed: &Source,
        of_feed: &Columns,
    ) -> Result<Self, InputError> {
        let (purposes, name) = (mapping.purposes_of(plan), &plan.name);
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
            rows: Spill::default(),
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
        let source = Source { charset: plan.charset.or(feed.charset), ..Source::new(path) };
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

    pub fn read(&mut self) -> Result<Vec<Doubt>, InputError> {
        let Some(mut bound) = self.unread.take() else { return Ok(Vec::new()) };
        let (mut doubts, mut lengths, mut count) = (Vec::new(), Vec::new(), 0);
        let last_length =
            |row: &SheetRow| row.cells.last().map_or(0, |cell| cell.text().trim().len());
        loop {
            let (row, is_last) = match bound.advance()? {
                Next::Row(row) => (row, false),
                // With no earlier file to go by, it takes rows that were all alike to show a cut.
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
                        Gap::UnreadSheet,
                        self.file.clone(),
                        note!(SHEET_UNREAD, self.file, sheets.join(", ")),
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
                    Gap::Skipped(line),
                    self.file.clone(),
                    note!(JOINED_ROW_UNREAD, self.file, line),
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
        self.rows.close().map_err(|error| refuse(spill::failed(error)))?;
        Ok(doubts)
    }

    /// False if there is no telling whose the row is.
    fn add(&mut self, row: SheetRow) -> Result<bool, String> {
        let (row, mut faults) = (Arc::new(row), Vec::new());
        let scope = Scope::new(&self.columns, &row);
        if row.flaw.is_none()
            && self.mapping.is_false(self.plan.reading.condition.as_ref(), &scope, &mut faults)?
        {
            return Ok(true);
        }
        let key = self.mapping.text(&self.plan.key, Some(matching::ID), &scope, &mut faults)?;
        if let Some(key) = key.as_deref().and_then(Key::of) {
            self.rows.add(key, &row).map_err(spill::failed)?;
        }
        Ok(faults.is_empty() && row.flaw.is_none())
    }

    /// The rows for the feed's row in `scope`.
    pub fn find(
        &self,
        scope: &Arc<Scope>,
        faults: &mut Vec<Remark>,
    ) -> Result<Vec<SheetRow>, String> {
        let mut rows = match self.carried_in {
            Some(column) => self.carried(scope, column).unwrap_or_else(|| {
                faults.push(
                    note!(JOINED_ROW_FAULTY, self.file, scope.row().line).at(scope.row().line),
                );
                Vec::new()
            }),
            None => {
                let key = self.mapping.text(&self.plan.on, Some(matching::ID), scope, faults)?;
                key.as_deref()
                    .and_then(Key::of)
                    .map_or(Ok(Vec::new()), |key| self.rows.rows(key))
                    .map_err(spill::failed)?
            }
        };
        if let Some(row) = rows.iter().find(|row| row.flaw.is_some()) {
            faults.push(note!(JOINED_ROW_FAULTY, self.file, row.line).at(scope.row().line));
        }
        if !self.plan.is_many {
            let others = (0..self.columns.headings.len())
                .filter(|it| !self.columns.of(&self.plan.key).contains(it));
            rows.dedup_by(|a, b| {
                others.clone().all(|column| a.cell(column).trim() == b.cell(column).trim())
            });
            if let [one, other, ..] = &rows[..] {
                faults.push(
                    note!(JOINED_TWICE, self.file, one.line, other.line, self.plan.name)
                        .at(scope.row().line),
                );
            }
        }
        Ok(rows)
    }

    /// What the join's name stands for.
    pub fn value(&self, rows: Vec<SheetRow>) -> minijinja::Value {
        let mut views = rows.into_iter().map(|row| RowView::of(&self.columns, row.into()));
        match self.plan.is_many {
            true => views.collect(),
            false => views.next().unwrap_or_else(|| RowView::of(&self.columns, Arc::default())),
        }
    }

    /// The cell in which a rejects file carries these rows.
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
