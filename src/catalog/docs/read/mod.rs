//! Bytes to catalogue records.

mod binary;
mod sequential;
mod xml;

use crate::catalog::marc::{Marc, system_number};
use crate::handover::Feeder;
use crate::input::{InputError, Problem, Source, Text};
use crate::message::{Remark, Tally, note};
use crate::report::Origin;
use crate::text::Value;

#[derive(Default)]
pub struct Record {
    pub origin: Origin,
    /// Empty if it has none that is valid.
    pub number: Value,
    pub marc: Marc,
    pub fault: Option<Remark>,
}

impl Record {
    /// One whose number is its 001.
    fn new(line: u64, marc: Marc, fault: Option<Remark>) -> Self {
        let number = marc.control("001").and_then(system_number).unwrap_or_default();
        Self { origin: Origin { line, ..Origin::default() }, number, marc, fault }
    }
}

/// Takes a record and the bytes that it took, and says whether more are wanted.
type Send<'a> = &'a mut dyn FnMut(Record, usize) -> bool;

enum Form {
    Binary,
    Xml,
    Sequential,
}

fn open(source: &Source) -> Result<(Text, Form), InputError> {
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

/// Finds a file that is missing or holds no records, before anything is created for it.
pub fn probe(source: &Source) -> Result<(), InputError> {
    if source.is_stream() { Ok(()) } else { open(&source.apart()).map(drop) }
}

/// Sends each record on, and returns the warnings about the file as a whole.
pub fn read(source: &Source, feeder: &mut Feeder<Record>) -> Result<Tally, InputError> {
    let (mut count, mut tally) = (0, Tally::default());
    let send = &mut |mut record: Record, bytes| {
        count += 1;
        record.origin.record = count;
        if let Some(tag) = record.marc.field_with_nul() {
            record.fault.get_or_insert(note!(VALUE_HAS_NUL, tag).at(record.origin.line));
        }
        feeder.send(record, bytes)
    };
    match open(source)? {
        (text, Form::Binary) => {
            binary::read(text.into_undecoded(), send).map_err(|problem| source.error(problem))?
        }
        (text, Form::Xml) => xml::read(text, send, &mut tally)?,
        (text, Form::Sequential) => sequential::read(text, send)?,
    }
    Ok(tally)
}
