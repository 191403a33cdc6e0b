//! The rejected records, as a feed that loads once it is mended: PLIF XML, or CSV for a sheet.

use super::plif;
use crate::error::Error;
use crate::input::xml::SOURCE_INSTRUCTION;
use crate::layout::value::tidy;
use crate::message::Messages;
use crate::output::Output;
use crate::patron::record::Record;
use crate::text::Value;
use crate::text::escape::csv_line;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// The heading of the column that is added to a sheet. It also marks the sheet as partial.
pub const CAUSE: &str = "file20 cause";

/// How the heading of an empty column starts, which goes on to name the source.
pub const SOURCE: &str = "file20 source ";
/// The same for a column that has a joined file's rows, and goes on to name the join.
pub const JOINED: &str = "file20 joined ";
/// How a cell starts that is a list or an object.
pub const NESTED: &str = "json:";
/// A cell too many, for a row that would otherwise load again as it is.
pub const UNMENDED: &str = "Mend the row, and remove this cell.";

/// What XML's instructions and a heading's tidying leave alone.
const UNSAFE_IN_A_MARK: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

pub fn source_in(mark: &str) -> Value {
    percent_decode_str(mark.trim()).decode_utf8_lossy().into()
}

pub struct Rejects<'a> {
    /// The source's name, as the file has it.
    mark: Option<String>,
    file: Output<'a>,
    /// What comes before these is known only at the end.
    records: Output<'static>,
    /// Those of all the sheets that rows came from.
    headings: Vec<Value>,
    has_xml: bool,
    is_ascii: bool,
}

impl<'a> Rejects<'a> {
    pub fn new(file: Output<'a>, source: Option<&str>) -> Result<Self, Error> {
        Ok(Self {
            mark: source.map(|name| utf8_percent_encode(name, UNSAFE_IN_A_MARK).to_string()),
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
                "one rejects file cannot hold both PLIF records and a sheet's rows. Load them in \
                 separate runs",
            ));
        }
        Ok(self.records.push(&text)?)
    }

    /// Where each of a sheet's columns stands in the file.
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
        places.iter().zip(own).for_each(|(&place, cell)| cells[place] = tidy(cell));
        let place_of_cause = self.headings.iter().position(|heading| heading == CAUSE);
        place_of_cause.into_iter().for_each(|place| cells[place] = cause.into());
        csv_line(cells.iter().chain(surplus))
    }

    /// With no rejects, a sheet's `headings` still make it a CSV file.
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
            // There is no row to load again, under any source.
            self.mark = None;
            self.places(headings);
        }
        let header = csv_line(self.headings.iter().map(|heading| tidy(heading)));
        // Without the mark, a spreadsheet or an --encoding setting would garble the accents.
        self.file.push(if self.is_ascii && header.is_ascii() { "" } else { "\u{feff}" })?;
        self.file.push(&header)?;
        self.file.append(&mut self.records)?;
        Ok(self.file)
    }
}
