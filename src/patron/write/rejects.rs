//! This module writes the rejects file. It holds the rejected records with their causes, and can be
//! loaded once they are corrected. It is PLIF XML, or CSV if the feed was a table.

use super::plif;
use crate::error::Error;
use crate::input::xml::SOURCE_INSTRUCTION;
use crate::layout::value::tidy;
use crate::message::Messages;
use crate::output::Output;
use crate::patron::markup::{CAUSE, SOURCE, encode_source_name};
use crate::patron::record::Record;
use crate::text::Value;
use crate::text::escape::csv_line;

/// A rejects file that is being written.
pub struct Rejects<'a> {
    /// The source's name, encoded for the file.
    mark: Option<String>,
    file: Output<'a>,
    /// The records so far. They wait here because the start of the file is known only at the end.
    records: Output<'static>,
    /// The headings of all the tables that rejected rows came from.
    headings: Vec<Value>,
    has_xml: bool,
    is_ascii: bool,
}

impl<'a> Rejects<'a> {
    pub fn new(file: Output<'a>, source: Option<&str>) -> Result<Self, Error> {
        Ok(Self {
            mark: source.map(encode_source_name),
            records: file.scratch()?,
            file,
            headings: Vec::new(),
            has_xml: false,
            is_ascii: true,
        })
    }

    pub fn add(
        &mut self,
        record: &Record,
        causes: Vec<String>,
        messages: &Messages,
    ) -> Result<(), Error> {
        let text = match &record.row {
            Some(sent) => sent
                .rows
                .iter()
                .map(|row| self.line(&sent.headings, row, &causes.join(" ")))
                .collect(),
            None => plif::as_sent(record, causes, messages),
        };
        self.has_xml |= record.row.is_none();
        self.is_ascii &= text.is_ascii();
        if self.has_xml && !self.headings.is_empty() {
            return Err(Error::refused(
                "one rejects file cannot hold both PLIF records and a sheet's rows",
                "Load them in separate runs",
            ));
        }
        Ok(self.records.push(&text)?)
    }

    /// Returns the position in the file of each of a table's columns. New headings are added.
    fn places(&mut self, headings: &[Value]) -> Vec<usize> {
        let mut places = Vec::new();
        let mark = self.mark.as_ref().map(|mark| format!("{SOURCE}{mark}"));
        let mut all: Vec<_> = headings.iter().map(Value::as_str).collect();
        if !all.contains(&CAUSE) {
            all.push(CAUSE);
        }
        if !all.iter().any(|heading| heading.starts_with(SOURCE)) {
            all.extend(mark.as_deref());
        }
        for heading in all {
            let known = (0..self.headings.len())
                .find(|place| self.headings[*place] == heading && !places.contains(place));
            places.push(known.unwrap_or_else(|| {
                self.headings.push(heading.into());
                self.headings.len() - 1
            }));
        }
        places
    }

    fn line(&mut self, headings: &[Value], row: &[Value], cause: &str) -> String {
        let places = self.places(headings);
        let (own, surplus) = row.split_at(row.len().min(headings.len()));
        let mut cells = vec![Value::default(); self.headings.len()];
        for (&place, cell) in places.iter().zip(own) {
            cells[place] = tidy(cell);
        }
        if let Some(place) = self.headings.iter().position(|heading| heading == CAUSE) {
            cells[place] = cause.into();
        }
        csv_line(cells.iter().chain(surplus))
    }

    /// Completes the file. If the feed was a table with these `headings`, the file is CSV even if
    /// nothing was rejected.
    pub fn finish(mut self, headings: Option<&[Value]>) -> Result<Output<'a>, Error> {
        let Some(headings) = headings.filter(|_| !self.has_xml) else {
            self.file.push(&plif::head(true))?;
            if let Some(mark) = &self.mark {
                self.file.line(&format!("<?{SOURCE_INSTRUCTION} {mark}?>"))?;
            }
            self.file.append(&mut self.records)?;
            self.file.push(plif::FOOT)?;
            return Ok(self.file);
        };
        if self.headings.is_empty() {
            // The file has no rows to load, so it need not name a source.
            self.mark = None;
            self.places(headings);
        }
        let header = csv_line(self.headings.iter().map(|heading| tidy(heading)));
        // Without a byte-order mark, a spreadsheet or an `--encoding` setting would misread
        // accented letters.
        self.file.push(if self.is_ascii && header.is_ascii() { "" } else { "\u{feff}" })?;
        self.file.push(&header)?;
        self.file.append(&mut self.records)?;
        Ok(self.file)
    }
}
