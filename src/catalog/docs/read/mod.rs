//! This module reads catalogue records from binary MARC, MARCXML or Aleph sequential files. It
//! works out the format from the content.

mod binary;
mod sequential;
mod xml;

use crate::catalog::marc::{Marc, system_number};
use crate::input::{InputError, InputFile, Problem, Text};
use crate::message::{LocatedMessage, Tally, message};
use crate::pipeline::BatchSender;
use crate::report::Origin;
use crate::text::Value;

/// One catalogue record as it was read from a file.
#[derive(Default)]
pub struct Record {
    pub origin: Origin,
    /// The system number. It is empty if the record has no valid one.
    pub number: Value,
    pub marc: Marc,
    pub fault: Option<LocatedMessage>,
}

impl Record {
    /// Creates a record that takes its system number from its 001 field.
    fn new(line: u64, marc: Marc, fault: Option<LocatedMessage>) -> Self {
        let number = marc.control("001").and_then(system_number).unwrap_or_default();
        Self { origin: Origin { line, ..Origin::default() }, number, marc, fault }
    }
}

/// A function that receives a record and its size in the file. It returns false if no more records
/// are wanted.
type Send<'a> = &'a mut dyn FnMut(Record, usize) -> bool;

enum Form {
    Binary,
    Xml,
    Sequential,
}

fn open(source: &InputFile) -> Result<(Text, Form), InputError> {
    let mut text = source.open()?;
    if binary::recognises(text.first_bytes()) {
        return Ok((text, Form::Binary));
    }
    let form = match text.peek()? {
        "" => return Err(source.error(Problem::Empty)),
        head if head.starts_with('<') => Form::Xml,
        head if sequential::recognises(head) => Form::Sequential,
        _ => return Err(source.error(Problem::Content(NOT_MARC.to_owned()))),
    };
    Ok((text, form))
}

const NOT_MARC: &str = "it is neither MARCXML nor Aleph sequential (000000001 24510 L $$aTitle). \
    Convert it to one of those";

/// Checks that the file exists and holds records. A command calls this before it creates a database
/// or a report.
pub fn probe(source: &InputFile) -> Result<(), InputError> {
    if source.is_stream() { Ok(()) } else { open(&source.apart()).map(drop) }
}

/// Sends each record to `feeder`, and returns the warnings about the whole file.
pub fn read(source: &InputFile, sender: &mut BatchSender<Record>) -> Result<Tally, InputError> {
    let mut count = 0;
    let mut tally = Tally::default();
    let send = &mut |mut record: Record, bytes| {
        count += 1;
        record.origin.record = count;
        if let Some(tag) = record.marc.field_with_nul() {
            record.fault.get_or_insert(message!(VALUE_HAS_NUL, tag).at(record.origin.line));
        }
        sender.send(record, bytes)
    };
    match open(source)? {
        (text, Form::Binary) => {
            binary::read(text.into_undecoded(), send).map_err(|problem| source.error(problem))?;
        }
        (text, Form::Xml) => xml::read(text, send, &mut tally)?,
        (text, Form::Sequential) => sequential::read(text, send)?,
    }
    Ok(tally)
}
