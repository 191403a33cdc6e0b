//! Catalogue records from MARCXML or Aleph sequential.

use super::marc::{Marc, MarcField, system_number};
use crate::handover::Feeder;
use crate::input::xml::{Element, Kind, Other, Piece, Scanner};
use crate::input::{InputError, Problem, Source, Text, limit};
use crate::message::{Remark, broken_xml, note};
use crate::report::Origin;
use crate::text::{Value, excerpt, is_digits, names};

#[derive(Default)]
pub struct Record {
    pub origin: Origin,
    /// Empty if it has none that is valid.
    pub number: Value,
    pub marc: Marc,
    pub fault: Option<Remark>,
}

/// Gives whether the file is XML.
fn open(source: &Source) -> Result<(Text, bool), InputError> {
    let mut text = source.open()?;
    let is_xml = match text.peek()? {
        "" => return Err(source.error(Problem::Empty)),
        head if head.starts_with('<') => true,
        head if head.lines().any(|line| sequential_field(line).is_some()) => false,
        _ => return Err(source.error(Problem::Content(NOT_MARC.to_owned()))),
    };
    Ok((text, is_xml))
}

const NOT_MARC: &str = "it is neither MARCXML nor Aleph sequential (000000001 24510 L $$aTitle). Convert it to one of those";

/// Finds a file that is missing or holds no records, before anything is created for it.
pub fn probe(source: &Source) -> Result<(), InputError> {
    if source.is_stream() { Ok(()) } else { open(&source.apart()).map(drop) }
}

pub fn read(source: &Source, feeder: &mut Feeder<Record>) -> Result<(), InputError> {
    let mut count = 0;
    let send = |mut record: Record, bytes| {
        count += 1;
        record.origin.record = count;
        feeder.send(record, bytes)
    };
    match open(source)? {
        (text, true) => marcxml(text, send),
        (text, false) => sequential(text, send),
    }
}

fn marcxml(text: Text, mut send: impl FnMut(Record, usize) -> bool) -> Result<(), InputError> {
    let mut scanner = Scanner::new(text, |name| names::same(name, "record").then_some(0));
    let mut is_marc = false;
    while let Some(piece) = scanner.next()? {
        match piece {
            Piece::Record(element) if send(xml_record(&element), element.source.len()) => {
                is_marc = true
            }
            Piece::Record(_) => return Ok(()),
            Piece::Other(Other { kind: Kind::Open(name), .. }) => {
                is_marc |= names::same(name, "collection")
            }
            Piece::Other(_) => {}
        }
    }
    if is_marc { Ok(()) } else { Err(scanner.error(Problem::Content(NOT_MARC.to_owned()))) }
}

fn xml_record(element: &Element) -> Record {
    let (source, mut marc) = (element.source, Marc::default());
    for group in element.nodes.chunk_by(|_, next| next.depth > 1) {
        let Some((node, children)) = group.split_first() else {
            continue;
        };
        let attribute = |name| node.attribute(source, name).unwrap_or_default();
        match names::canonical(node.name(source)).as_str() {
            "leader" => {
                marc.0.push(MarcField::control("LDR", node.text.trim_matches(['\n', '\t'])))
            }
            "controlfield" => {
                marc.0.push(MarcField::control(&attribute("tag").to_ascii_uppercase(), &node.text))
            }
            "datafield" => {
                let codes: Vec<_> = children
                    .iter()
                    .map(|child| child.attribute(source, "code").unwrap_or_default())
                    .collect();
                let subfields = codes
                    .iter()
                    .zip(children)
                    .map(|(code, child)| (code.as_str(), child.text.as_str()));
                let indicators = format!("{:1}{:1}", attribute("ind1"), attribute("ind2"));
                marc.0.push(MarcField::data(
                    &attribute("tag").to_ascii_uppercase(),
                    &indicators,
                    subfields,
                ));
            }
            _ => {}
        }
    }
    let given = marc.control("001").unwrap_or_default();
    let number = system_number(given);
    let fault = match element.broken {
        Some((line, breakage)) => Some(broken_xml(breakage, "record").at(line)),
        None => number.is_none().then(|| note!(NO_SYSTEM_NUMBER, excerpt(given)).at(element.line)),
    };
    Record {
        origin: Origin { line: element.line, ..Origin::default() },
        number: number.unwrap_or_default(),
        marc,
        fault,
    }
}

/// `000000001 24510 L $$aTitle`.
fn sequential_field(line: &str) -> Option<MarcField> {
    let (number, tag, indicators) =
        (line.get(..10)?, line.get(10..13)?.to_ascii_uppercase(), line.get(13..15)?);
    let (script, content) = line.get(15..)?.split_at_checked(3).unwrap_or((&line[15..], ""));
    let is_sound = number.strip_suffix(' ').is_some_and(is_digits)
        && tag.bytes().all(|b| b.is_ascii_alphanumeric())
        && matches!(script.as_bytes(), [b' ', b'A'..=b'Z' | b'a'..=b'z'] | [b' ', b'A'..=b'Z' | b'a'..=b'z', b' ']);
    is_sound.then(|| match content.trim_start().strip_prefix("$$") {
        Some(subfields) => MarcField::data(
            &tag,
            indicators,
            subfields
                .split("$$")
                .filter_map(|part| part.split_at_checked(part.ceil_char_boundary(1))),
        ),
        None => MarcField::control(&tag, content),
    })
}

fn sequential(
    mut text: Text,
    mut send: impl FnMut(Record, usize) -> bool,
) -> Result<(), InputError> {
    let mut pending: Option<(Record, usize)> = None;
    while let Some(line) = text.next_line()? {
        let number = line.text.get(..9).filter(|number| is_digits(number));
        let finished =
            pending.take_if(|(record, _)| number.is_some_and(|number| number != record.number));
        if finished.is_some_and(|(record, bytes)| !send(record, bytes)) {
            return Ok(());
        }
        let (record, bytes) = pending.get_or_insert_with(|| {
            let origin = Origin { line: line.number, ..Origin::default() };
            (Record { origin, number: number.unwrap_or_default().into(), ..Record::default() }, 0)
        });
        *bytes += line.text.len();
        let fault = match sequential_field(line.text) {
            _ if line.too_long || *bytes > limit::RECORD_BYTES => note!(RECORD_TOO_LONG),
            Some(_) if system_number(&record.number).is_none() => {
                note!(NO_SYSTEM_NUMBER, record.number)
            }
            Some(field) => {
                record.marc.0.push(field);
                continue;
            }
            None if !line.terminated => {
                let problem = Problem::CutOff { line: line.number, inside: "a field".to_owned() };
                return Err(text.error(problem));
            }
            None => note!(BROKEN_SEQUENTIAL_LINE),
        };
        record.fault.get_or_insert(fault.at(line.number));
    }
    pending.map(|(record, bytes)| send(record, bytes));
    Ok(())
}
