//! This module reads XML reports. Only three of the element names in Aleph's report are public, so
//! the module relies on no others. It works out from the content which element wraps each record.

use super::{Reader, Wrapper};
use crate::input::{InputError, Problem, Text};
use crate::report::XML_ROOT;
use crate::text::{Value, names};
use quick_xml::events::{BytesStart, Event};
use std::collections::BTreeMap;

const PARTS: [&str; 5] = ["action", "msg-code", "msg-desc", "match-id", "detail"];
const ACTION: usize = 0;
const CODE: usize = 1;
const TEXT: usize = 2;
const MATCH_ID: usize = 3;
/// Only file20's reports have this part.
const DETAIL: usize = 4;

/// All the elements that have one name and depth. They may be the elements that wrap each record.
#[derive(Default)]
struct Candidate {
    wrappers: Vec<Wrapper>,
    /// True if one of them holds several lines, or names their patron.
    is_likely: bool,
    /// True if one of them holds the lines of several patrons, which rules them out.
    is_mixed: bool,
}

/// The state of the reader as it goes through an XML report.
#[derive(Default)]
struct Walk {
    open: Vec<(Value, Wrapper)>,
    /// The index in `PARTS` of the element whose text is being read.
    reading: Option<usize>,
    parts: [String; 5],
    seen: [bool; 3],
    candidates: BTreeMap<(usize, Value), Candidate>,
    is_ours: bool,
    /// The first line of the latest run of lines that all name the same patron.
    same_patron_from: usize,
    last_named: Option<usize>,
}

impl Reader {
    pub(super) fn xml(&mut self, text: Text) -> Result<(), InputError> {
        let mut xml = quick_xml::Reader::from_reader(text.into_bytes());
        let config = xml.config_mut();
        config.check_end_names = false;
        config.allow_unmatched_ends = true;
        config.allow_dangling_amp = true;
        config.expand_empty_elements = true;
        let mut walk = Walk::default();
        let mut buffer = Vec::new();
        let is_whole = loop {
            buffer.clear();
            match xml.read_event_into(&mut buffer) {
                Ok(Event::Start(tag)) => walk.start(&tag, self),
                Ok(Event::End(tag)) => walk.end(tag.local_name().as_ref(), self),
                Ok(Event::Text(piece)) => walk.text(&piece),
                Ok(Event::CData(piece)) => walk.text(&piece),
                Ok(Event::GeneralRef(name)) => {
                    let reference = format!("&{};", &*name);
                    walk.text(
                        &quick_xml::escape::unescape(&reference)
                            .unwrap_or(reference.as_str().into()),
                    );
                }
                // If a document starts while another is open, the other was cut off.
                Ok(Event::Decl(_)) if !walk.open.is_empty() => break false,
                Ok(Event::Eof) => break walk.open.is_empty() && walk.reading.is_none(),
                Ok(_) => {}
                Err(_) => break false,
            }
        };
        let text = xml.into_inner().finish()?;
        if !is_whole {
            let inside = walk.open.first().map_or("a tag".to_owned(), |(name, _)| {
                format!("<{}>", crate::text::excerpt(name))
            });
            return Err(text.error(Problem::CutOff { line: text.line(), inside }));
        }
        walk.flush(self);
        self.is_report |= walk.is_ours;
        self.parsed.is_ours = Some(walk.is_ours);
        let outermost = walk
            .candidates
            .into_values()
            .find(|candidate| candidate.is_likely && !candidate.is_mixed);
        self.parsed.wrappers = outermost.map_or(Vec::new(), |candidate| candidate.wrappers);
        Ok(())
    }
}

impl Walk {
    fn start(&mut self, tag: &BytesStart, reader: &mut Reader) {
        let name = tag.local_name();
        let name: &str = name.as_ref();
        let part = PARTS.iter().position(|part| names::same(name, part));
        if let Some(part) = part.filter(|&part| part != DETAIL || self.is_ours) {
            if part == MATCH_ID || part == DETAIL {
                self.parts[part].clear();
            } else if std::mem::replace(&mut self.seen[part], true) {
                self.flush(reader);
                self.seen[part] = true;
            }
            self.reading = Some(part);
        } else if self.reading.is_none() {
            self.is_ours |= name == XML_ROOT;
            let start = reader.parsed.lines.len();
            let mut wrapper = Wrapper { lines: start..start, ..Wrapper::default() };
            for attribute in tag.attributes().with_checks(false).flatten() {
                let value = || {
                    quick_xml::escape::unescape(&attribute.value)
                        .map_or(Value::default(), |value| value.trim().into())
                };
                match attribute.key.0 {
                    "id" if self.is_ours => wrapper.id = value(),
                    key if names::same(key, PARTS[MATCH_ID]) => wrapper.match_id = value(),
                    _ => {}
                }
            }
            self.open.push((name.into(), wrapper));
        }
    }

    fn text(&mut self, piece: &str) {
        if let Some(part) = self.reading {
            self.parts[part].push_str(piece);
        }
    }

    fn end(&mut self, name: &str, reader: &mut Reader) {
        if let Some(part) = self.reading {
            if names::same(name, PARTS[part]) {
                self.reading = None;
                if let (MATCH_ID, Some((_, parent))) = (part, self.open.last_mut()) {
                    parent.match_id = self.parts[MATCH_ID].trim().into();
                }
            }
            return;
        }
        let Some(depth) = self.open.iter().rposition(|(open, _)| open == name) else {
            return;
        };
        // An element that closes between the parts of a message, such as a detail, does not end the
        // message.
        if self.seen[TEXT]
            && (self.seen[CODE] || self.open[depth].1.lines.start == reader.parsed.lines.len())
        {
            self.flush(reader);
        }
        self.open.truncate(depth + 1);
        let Some((name, mut wrapper)) = self.open.pop() else {
            return;
        };
        wrapper.lines.end = reader.parsed.lines.len();
        let is_record = self.is_ours && name == "record";
        if !wrapper.lines.is_empty() && (is_record || !self.is_ours) {
            let candidate = self.candidates.entry((depth, name)).or_default();
            candidate.is_likely |=
                is_record || wrapper.lines.len() > 1 || !wrapper.match_id.is_empty();
            candidate.is_mixed |= wrapper.lines.start < self.same_patron_from;
            if !candidate.is_mixed {
                candidate.wrappers.push(wrapper);
            }
        }
    }

    fn flush(&mut self, reader: &mut Reader) {
        let [action, code, text, _, detail] = &self.parts;
        if !code.trim().is_empty() || !text.trim().is_empty() {
            reader.message(code, text, action);
            reader.add_detail(detail.trim());
        }
        let lines = &reader.parsed.lines;
        if let Some(last) = lines.last().filter(|line| !line.id.is_empty()) {
            if let Some(before) = self.last_named.filter(|&before| lines[before].id != last.id) {
                self.same_patron_from = before + 1;
            }
            self.last_named = Some(lines.len() - 1);
        }
        for part in [ACTION, CODE, TEXT, DETAIL] {
            self.parts[part].clear();
        }
        self.seen = [false; 3];
    }
}
