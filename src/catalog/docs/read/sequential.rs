//! This module reads Aleph sequential files. Each line holds one field, and starts with the number
//! of its record.

use super::{Record, Send};
use crate::catalog::marc::{MarcField, system_number};
use crate::input::{InputError, Problem, Text, limit};
use crate::message::message;
use crate::report::Origin;
use crate::text::is_digits;

pub fn recognises(head: &str) -> bool {
    head.lines().any(|line| field(line).is_some())
}

/// Parses a line such as `000000001 24510 L $$aTitle`.
fn field(line: &str) -> Option<MarcField> {
    let number = line.get(..10)?;
    let tag = line.get(10..13)?.to_ascii_uppercase();
    let indicators = line.get(13..15)?;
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

pub fn read(mut text: Text, send: Send) -> Result<(), InputError> {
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
        if line.too_long || *bytes > limit::RECORD_BYTES {
            record.fault.get_or_insert(message!(RECORD_TOO_LONG).at(line.number));
            continue;
        }
        let fault = match field(line.text) {
            Some(_) if system_number(&record.number).is_none() => {
                message!(NO_SYSTEM_NUMBER, record.number)
            }
            Some(field) => {
                record.marc.0.push(field);
                continue;
            }
            None if !line.terminated => {
                let problem = Problem::CutOff { line: line.number, inside: "a field".to_owned() };
                return Err(text.error(problem));
            }
            None => message!(BROKEN_SEQUENTIAL_LINE),
        };
        record.fault.get_or_insert(fault.at(line.number));
    }
    if let Some((record, bytes)) = pending {
        send(record, bytes);
    }
    Ok(())
}
