//! This module reads binary MARC 21 (ISO 2709). It separates records at their terminators and
//! ignores their stated lengths, so that one damaged record does not spoil the next.

use super::{Record, Send};
use crate::catalog::marc::{Marc, MarcField};
use crate::input::{Problem, limit};
use crate::message::{Message, message};
use std::io::{BufRead, BufReader, Read};

const END_OF_RECORD: u8 = 0x1d;
const END_OF_FIELD: u8 = 0x1e;
const SUBFIELD: char = '\x1f';
/// The escape character, which switches character sets in MARC-8.
const ESCAPE: u8 = 0x1b;
const LEADER: usize = 24;

/// Removes the line endings and other padding that a transfer may have left before a record.
fn trimmed(bytes: &[u8]) -> &[u8] {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let padding =
        bytes.iter().take_while(|byte| byte.is_ascii_whitespace() || b"\0\x1a".contains(byte));
    &bytes[padding.count()..]
}

fn number(digits: &[u8]) -> Option<usize> {
    str::from_utf8(digits).ok()?.parse().ok()
}

pub fn recognises(head: &[u8]) -> bool {
    let head = trimmed(head);
    let directory =
        head.get(LEADER..).and_then(|rest| rest.split(|&byte| byte == END_OF_FIELD).next());
    head.len() > LEADER
        && number(&head[..5]).is_some()
        && head.contains(&END_OF_FIELD)
        && directory.is_some_and(|entries| entries.iter().all(u8::is_ascii_alphanumeric))
}

fn field(tag: &str, text: &str) -> MarcField {
    let Some((indicators, subfields)) = text.split_once(SUBFIELD) else {
        return MarcField::control(tag, text);
    };
    let subfields = subfields
        .split(SUBFIELD)
        .filter_map(|part| part.split_at_checked(part.ceil_char_boundary(1)));
    MarcField::data(tag, indicators, subfields)
}

fn parse(bytes: &[u8]) -> Result<Marc, Message> {
    // Aleph and others write UTF-8 even when the leader says MARC-8, so the bytes decide.
    let says_unicode = bytes.get(9) == Some(&b'a');
    let text = match str::from_utf8(bytes) {
        Ok(text) if says_unicode || !bytes.contains(&ESCAPE) => text,
        _ => return Err(message!(NOT_UNICODE)),
    };
    let fields = || {
        let (leader, rest) = text.split_at_checked(LEADER)?;
        let (directory, data) = rest.split_once(char::from(END_OF_FIELD))?;
        let (entries, []) = directory.as_bytes().as_chunks::<12>() else {
            return None;
        };
        let listed = entries.iter().map(|entry| {
            let tag = str::from_utf8(&entry[..3]).ok()?;
            let length = number(&entry[3..7])?;
            let start = number(&entry[7..])?;
            let text = data.get(start..start + length)?.strip_suffix(char::from(END_OF_FIELD))?;
            (!text.contains(char::from(END_OF_FIELD)))
                .then(|| field(&tag.to_ascii_uppercase(), text))
        });
        let is_all_listed = data.matches(char::from(END_OF_FIELD)).count() == entries.len();
        [Some(MarcField::control("LDR", leader))]
            .into_iter()
            .chain(listed)
            .collect::<Option<_>>()
            .filter(|_| is_all_listed)
    };
    fields().map(Marc).ok_or(message!(BROKEN_DIRECTORY))
}

/// Reads the records. The file has no lines, so messages give a record's position in place of a
/// line number.
pub fn read(bytes: impl Read, send: Send) -> Result<(), Problem> {
    let mut bytes = BufReader::new(bytes);
    let mut record = Vec::new();
    for position in 1.. {
        record.clear();
        bytes
            .by_ref()
            .take(limit::RECORD_BYTES as u64)
            .read_until(END_OF_RECORD, &mut record)
            .map_err(Problem::Io)?;
        let parsed = match trimmed(&record).split_last() {
            None if record.is_empty() => break,
            None | Some((&END_OF_RECORD, [])) => continue,
            Some((&END_OF_RECORD, whole)) => parse(whole),
            _ if record.len() == limit::RECORD_BYTES => {
                bytes.skip_until(END_OF_RECORD).map_err(Problem::Io)?;
                Err(message!(RECORD_TOO_LONG))
            }
            _ => {
                return Err(Problem::Content(format!(
                    "the file is cut off: it ends inside record {position}. Fetch it again"
                )));
            }
        };
        let (marc, fault) = parsed
            .map_or_else(|fault| (Marc::default(), Some(fault.at(position))), |marc| (marc, None));
        if !send(Record::new(position, marc, fault), record.len()) {
            break;
        }
    }
    Ok(())
}
