//! A sheet's rows to records, through a mapping.

use super::mapping::{Footers, Mapper, Standing};
use super::{Gap, LastLine, Reader, Stop};
use crate::input::rows::{Ending, Next, Sheet, SheetRow};
use crate::message::note;
use crate::patron::write::rejects::SOURCE;
use crate::report::Origin;
use itertools::Itertools;
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_64_with_seed;

impl Reader<'_> {
    pub(super) fn sheet(&mut self, mapper: &Mapper, mut sheet: Sheet) -> Result<(), Stop> {
        self.headings.get_or_insert_with(|| mapper.headings());
        self.last.is_in_sheet = true;
        self.note_source(mapper.headings().iter().find_map(|heading| heading.strip_prefix(SOURCE)));
        let mut footers = Footers::new(mapper);
        let ending = loop {
            match sheet.advance()? {
                Next::Row(row) => footers.add(row),
                Next::End(ending) => break ending,
            }
            self.rows(&mut footers, mapper, &sheet)?;
        };
        if let Some(row) = self.ending(ending, mapper.holds_rejects()) {
            footers.add(row);
        }
        footers.end_page();
        self.rows(&mut footers, mapper, &sheet)
    }

    /// Notes what the ending says about the feed, and gives a last row that can be trusted.
    fn ending(&mut self, ending: Ending, holds_rejects: bool) -> Option<SheetRow> {
        if holds_rejects {
            self.note_gap(Gap::MarkedPartial);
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
                self.notes.push(note!(LAST_ROW_LEFT_OUT, self.file, row.line));
                self.note_gap(Gap::PerhapsCut(row.line));
            }
            Ending::LineEnded if !holds_rejects => {
                self.last_line = self.last_line.or(Some(LastLine::Ended));
            }
            Ending::Unread(sheets) => {
                self.notes.push(note!(SHEET_UNREAD, self.file, sheets.join(", ")));
                self.note_gap(Gap::UnreadSheet);
            }
            Ending::LineEnded | Ending::Whole => {}
        }
        None
    }

    /// Sends on the rows whose standing is known.
    fn rows(&mut self, footers: &mut Footers, mapper: &Mapper, sheet: &Sheet) -> Result<(), Stop> {
        while let Some((row, standing)) = footers.next_row() {
            let row = Arc::new(row);
            let origin =
                Origin { record: self.last.record + 1, line: row.line, ..self.last.clone() };
            let mapped = mapper.record(&row, origin, &mut self.tally);
            let Some(mut record) = mapped.map_err(|what| sheet.error_at(row.line, what))? else {
                self.skipped += 1;
                continue;
            };
            self.last.record += 1;
            if standing == Standing::LikeAFooter {
                record.person.faults.push(mapper.like_a_footer(&row).at(row.line));
            }
            record.row = Some(mapper.as_sent(&row, self.keeps_source));
            self.check(&mut record);
            mapper.cite_columns(&mut record);
            let values = record.all_sections().flat_map(|section| &section.values);
            let bytes = row.bytes() + values.map(|given| given.text.len()).sum::<usize>();
            self.hand_over(record, bytes)?;
        }
        Ok(())
    }
}
