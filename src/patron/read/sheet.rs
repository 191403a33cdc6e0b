//! This module turns the rows of a table into records, using a mapping. It drops footers, gathers
//! each person's rows, and notes any sign that the file is incomplete.

use super::mapping::{Bound, Footers, Mapper, People, RowKind};
use super::{Incompleteness, Reader, Stop};
use crate::input::Problem;
use crate::input::rows::{Ending, Next, Sheet, SheetRow};
use crate::message::message;
use crate::patron::markup::SOURCE;
use crate::patron::record::SheetRows;
use crate::report::Origin;
use crate::stored::last_line::LastLine;
use itertools::Itertools;
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_64_with_seed;

impl Reader<'_> {
    pub(super) fn sheet(&mut self, mut mapper: Mapper, mut feed: Bound) -> Result<(), Stop> {
        self.headings.get_or_insert_with(|| mapper.headings());
        self.last.is_in_sheet = !feed.sheet.has_entries();
        self.note_source(mapper.headings().iter().find_map(|heading| heading.strip_prefix(SOURCE)));
        for (gap, file, warning) in mapper.read_joins()? {
            self.completeness.add(gap, &file);
            self.notes.push(warning);
        }
        let mut footers = Footers::new(&mapper);
        let mut people = People::default();
        let ending = loop {
            match feed.advance()? {
                Next::Row(row) => footers.add(row),
                Next::End(ending) => break ending,
            }
            self.rows(&mut footers, &mut people, &mapper, &feed.sheet)?;
        };
        if let Some(row) = self.ending(ending, mapper.holds_rejects()) {
            footers.add(row);
        }
        footers.end_file();
        self.rows(&mut footers, &mut people, &mapper, &feed.sheet)?;

        let failed = |what| feed.sheet.error(Problem::Content(what));
        for rows in people.finish().map_err(failed)? {
            let rows = rows.map_err(failed)?.into_iter().map(Arc::new).collect_vec();
            self.person(&rows, RowKind::Patron, &mapper, &feed.sheet)?;
        }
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
            Ending::Unread(sheets) => {
                self.notes.push(message!(SHEET_UNREAD, self.file, sheets.join(", ")));
                self.note_incompleteness(Incompleteness::UnreadSheet);
            }
            Ending::LineEnded | Ending::Whole => {}
        }
        None
    }

    /// Handles the rows that the footer check has finished with. Each becomes a record at once,
    /// unless the mapping groups rows by person. Then it is set aside until the whole file has been
    /// read.
    fn rows(
        &mut self,
        footers: &mut Footers,
        people: &mut People,
        mapper: &Mapper,
        sheet: &Sheet,
    ) -> Result<(), Stop> {
        while let Some((row, kind)) = footers.next_row() {
            let row = Arc::new(row);
            if !self.traced_ids.is_empty() {
                let traced = mapper.trace(&row, self.traced_ids);
                self.traced_rows.extend(traced.map_err(|what| sheet.error_at(row.line, what))?);
            }
            if !mapper.groups_rows() || kind == RowKind::LikeAFooter {
                self.person(&[row], kind, mapper, sheet)?;
                continue;
            }
            let failed = |what| sheet.error_at(row.line, what);
            match mapper.person_of(&row).map_err(failed)? {
                Some(person) => people.add(&person, &row).map_err(failed)?,
                None => self.skipped += 1,
            }
        }
        Ok(())
    }

    fn person(
        &mut self,
        rows: &[Arc<SheetRow>],
        kind: RowKind,
        mapper: &Mapper,
        sheet: &Sheet,
    ) -> Result<(), Stop> {
        let first = &rows[0];
        let last = &self.last;
        let failed = |what| sheet.error_at(first.line, what);
        let origin = |row: &SheetRow| {
            let file = row.sheet.as_ref().map(|name| {
                last.file.iter().map(|file| &**file).chain([name.as_str()]).join(", ").into()
            });
            Origin {
                record: last.record + 1,
                line: row.line,
                file: file.or(last.file.clone()),
                ..last.clone()
            }
        };
        let Some(mut record) = mapper.record(rows, origin, &mut self.tally).map_err(failed)? else {
            self.skipped += rows.len() as u64;
            return Ok(());
        };
        self.last.record += 1;
        if kind == RowKind::LikeAFooter {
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
