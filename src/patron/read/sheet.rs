//! This module turns the rows of a table into records, using a mapping. It accounts for every row,
//! gathers each person's rows, and notes any sign that the file is incomplete.

use std::sync::Arc;

use itertools::Itertools;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::mapping::{Bound, Mapper, People};
use super::{Incompleteness, Reader, Stop};
use crate::input::Problem;
use crate::input::rows::{Ending, Next, RowKind, Sheet, SheetRow};
use crate::message::{PassedOver, message};
use crate::patron::markup::SOURCE;
use crate::patron::record::SheetRows;
use crate::report::Origin;
use crate::stored::last_line::LastLine;
use crate::text::Value;

/// One table that is being read.
struct Table<'a, 'm> {
    mapper: &'a Mapper<'m>,
    people: People,
    /// The rows that wait for the end of the file. Once a cell such as `f` has been met, only the
    /// whole column shows whether it means no.
    waiting: Option<People>,
}

impl Reader<'_> {
    pub(super) fn sheet(&mut self, mut mapper: Mapper, mut feed: Bound) -> Result<(), Stop> {
        self.headings.get_or_insert_with(|| mapper.headings());
        self.last.is_in_sheet = !feed.sheet.has_entries();
        self.note_source(mapper.headings().iter().find_map(|heading| heading.strip_prefix(SOURCE)));
        for (gap, file, warning) in mapper.read_joins()? {
            if let Some(gap) = gap {
                self.completeness.add(gap, &file);
            }
            self.notes.push(warning);
        }
        let mut table = Table { mapper: &mapper, people: People::default(), waiting: None };
        let passed_before = self.rows.passed_over.len();
        let ending = loop {
            match feed.advance()? {
                Next::Row(row) => self.sort_row(row, &mut table, &feed.sheet)?,
                Next::End(ending) => break ending,
            }
        };
        if let Some(row) = self.ending(ending, mapper.holds_rejects()) {
            self.sort_row(row, &mut table, &feed.sheet)?;
        }
        if self.rows.passed_over[passed_before..].iter().map(|row| &row.file).all_equal() {
            self.rows.passed_over[passed_before..].sort_by_key(|row| row.line);
        }
        let failed = |what| feed.sheet.error(Problem::Content(what));
        if let Some(waiting) = table.waiting.take() {
            for rows in waiting.finish().map_err(failed)? {
                for row in rows.map_err(failed)? {
                    self.take_row(row, &mut table, &feed.sheet)?;
                }
            }
        }
        for rows in table.people.finish().map_err(failed)? {
            let rows = rows.map_err(failed)?.into_iter().map(Arc::new).collect_vec();
            self.person(&rows, &mapper, &feed.sheet)?;
        }
        for finding in feed.sheet.findings() {
            self.notes.push(crate::message::finding(finding, &self.file));
            if let Some(gap) = Incompleteness::of(finding) {
                self.note_incompleteness(gap);
            }
        }
        self.notes.extend(mapper.skipped_words());
        Ok(())
    }

    /// Notes what the file's ending says about whether the feed is complete. Returns the last row
    /// if it has no line ending and can be trusted anyway.
    fn ending(&mut self, ending: Ending, holds_rejects: bool) -> Option<SheetRow> {
        if holds_rejects {
            self.note_incompleteness(Incompleteness::MarkedPartial);
        }
        match ending {
            Ending::LineOpen(row) if holds_rejects => return Some(row),
            Ending::LineOpen(row) => {
                let text = row.cells.iter().map(|cell| cell.text()).join(",");
                let line =
                    self.usual_end.then_open(xxh3_64_with_seed(text.as_bytes(), row.line) as u32);
                self.last_line = Some(line);
                if line == LastLine::Open {
                    return Some(row);
                }
                self.notes.push(message!(LAST_ROW_LEFT_OUT, self.file, row.line));
                self.note_incompleteness(Incompleteness::PerhapsCut(row.line));
            }
            Ending::LineEnded if !holds_rejects => {
                self.last_line = self.last_line.or(Some(LastLine::Ended));
            }

            Ending::LineEnded | Ending::Whole => {}
        }
        None
    }

    /// Passes over a row that is not data, and hands any other on.
    fn sort_row(
        &mut self,
        mut row: SheetRow,
        table: &mut Table,
        sheet: &Sheet,
    ) -> Result<(), Stop> {
        self.rows.all += 1;
        row.kind = table.mapper.kind_of(&row);
        if let RowKind::NotData(reason) = row.kind {
            let file = self.file_of(&row).map(|file| Value::from(&*file));
            self.rows.passed_over.push(PassedOver { file, line: row.line, reason });
            return Ok(());
        }
        if table.mapper.observe(&row) || table.waiting.is_some() {
            let added = table.waiting.get_or_insert_default().add("", &row);
            return Ok(added.map_err(|what| sheet.error_at(row.line, what))?);
        }
        self.take_row(row, table, sheet)
    }

    /// Makes a row into a record. If the mapping groups rows by person, the row is set aside until
    /// the whole file has been read.
    fn take_row(&mut self, row: SheetRow, table: &mut Table, sheet: &Sheet) -> Result<(), Stop> {
        let mapper = table.mapper;
        let row = Arc::new(row);
        let failed = |what| sheet.error_at(row.line, what);
        if !self.traced_ids.is_empty() {
            self.traced_rows.extend(mapper.trace(&row, self.traced_ids).map_err(failed)?);
        }
        if !mapper.groups_rows() || row.kind != RowKind::Data {
            return self.person(std::slice::from_ref(&row), mapper, sheet);
        }
        match mapper.person_of(&row).map_err(failed)? {
            Some(person) => table.people.add(&person, &row).map_err(failed)?,
            None => self.rows.skipped += 1,
        }
        Ok(())
    }

    /// Returns the name of the row's file and sheet, as far as the run has several.
    fn file_of(&self, row: &SheetRow) -> Option<Arc<str>> {
        let Some(sheet) = &row.sheet else { return self.last.file.clone() };
        Some(self.last.file.iter().map(|file| &**file).chain([sheet.as_str()]).join(", ").into())
    }

    fn person(
        &mut self,
        rows: &[Arc<SheetRow>],
        mapper: &Mapper,
        sheet: &Sheet,
    ) -> Result<(), Stop> {
        let first = &rows[0];
        let last = &self.last;
        let failed = |what| sheet.error_at(first.line, what);
        let file = self.file_of(first);
        let origin = |row: &SheetRow| Origin {
            record: last.record + 1,
            line: row.line,
            file,
            ..last.clone()
        };
        let Some(mut record) = mapper.record(rows, origin, &mut self.tally).map_err(failed)? else {
            self.rows.skipped += rows.len() as u64;
            return Ok(());
        };
        self.last.record += 1;
        if first.kind != RowKind::Data {
            record.person.faults.push(mapper.like_a_footer(first).at(first.line));
        }
        record.row = Some(if self.keeps_source {
            mapper.as_sent(rows).map_err(failed)?
        } else {
            SheetRows { headings: mapper.headings(), rows: Vec::new() }
        });
        self.check(&mut record);
        mapper.cite_columns(&mut record);
        let values = record.all_sections().flat_map(|section| &section.values);
        let bytes =
            rows.iter().map(|row| row.bytes()).chain(values.map(|given| given.text.len())).sum();
        self.send_record(record, bytes)
    }
}
