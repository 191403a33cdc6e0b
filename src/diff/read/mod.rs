//! This module reads a report that Aleph or file20 wrote, as text, XML or JSON Lines.

mod detail;
mod plain;
mod wording;
mod xml;

use std::ops::Range;

use detail::Details;
use rustc_hash::FxHashMap;
pub use wording::Meaning;
use wording::{Wordings, normalise, success_by_number};

use crate::input::{InputError, InputFile, Problem, Text};
use crate::message::{MessageId, Messages};
use crate::text::Value;

/// A line of a report without its patron ID. A report has few different ones, so each is stored
/// once.
pub struct Shape {
    pub meaning: Meaning,
    /// The message's number. It is empty if the report gives no numbers.
    pub code: Value,
    /// If the line is recognised only by its number, these are its words without the ID.
    pub other_wording: Option<String>,
    /// The text, with a NUL in place of the ID.
    text: String,
}

impl Shape {
    pub fn says_the_same_as(&self, other: &Self) -> bool {
        self.meaning == other.meaning && self.other_wording == other.other_wording
    }

    pub fn is_unread(&self) -> bool {
        self.meaning.msg().is_none() && self.code.is_empty()
    }

    pub fn is_about_run(&self) -> bool {
        let notices = [MessageId::STOPPED, MessageId::NOTHING_CHANGES];
        self.meaning.msg().is_none()
            && notices.iter().any(|msg| self.code.parse() == Ok(msg.number()))
    }

    /// Returns the line as a report has it for this patron, without padding.
    pub fn display(&self, id: &str) -> String {
        format!("{} {}", self.code, self.text.replacen('\0', id, 1)).trim_start().to_owned()
    }
}

/// One message of a report, as the index of its shape and the patron's ID.
pub struct Line {
    shape: usize,
    pub id: Value,
    /// True for a closing DELETE whose detail says that no ID was lost.
    pub has_lost_no_id: bool,
}

/// The lines of a text report that hold no message, such as page headings.
#[derive(serde::Serialize)]
pub struct NotUnderstood {
    pub lines: u64,
    pub first_line: u64,
    pub first_text: Value,
}

/// The lines that a report marks as one record, with an XML element or a record number in JSON.
#[derive(Default)]
pub struct Wrapper {
    pub lines: Range<usize>,
    pub id: Value,
    pub match_id: Value,
}

/// The messages of one report, in order.
#[derive(Default)]
pub struct ParsedReport {
    pub(super) name: String,
    shapes: Vec<Shape>,
    pub(super) lines: Vec<Line>,
    pub(super) wrappers: Vec<Wrapper>,
    /// Whether file20 wrote the report. A text report does not say.
    pub(super) is_ours: Option<bool>,
    /// The details of the rejections, and of the z308 DELETEs that are not harmless, by line.
    details: FxHashMap<usize, String>,
    pub(super) known_details: Details,
    pub(super) not_understood: Option<NotUnderstood>,
}

impl ParsedReport {
    pub fn read(source: &InputFile, messages: &Messages) -> Result<Self, InputError> {
        let mut text = source.open_lenient()?;
        let parsed =
            Self { name: source.name(), known_details: Details::new(messages), ..Self::default() };
        let mut reader = Reader {
            parsed,
            wordings: Wordings::new(messages),
            shapes: FxHashMap::default(),
            buffer: String::new(),
            is_report: false,
        };
        let head = text.peek()?;
        let first = head
            .lines()
            .map(str::trim)
            .find(|line| !line.is_empty() && !line.starts_with('#'))
            .unwrap_or_default();
        if ["<!doctype html", "<html"]
            .iter()
            .any(|start| first.to_ascii_lowercase().starts_with(start))
        {
            let what = "an HTML report holds totals, not every message. Compare a text, XML or \
                JSON Lines report";
            return Err(source.error(Problem::Content(what.to_owned())));
        } else if first.starts_with('{') {
            reader.json_lines(text)?;
        } else if first.starts_with('<') || head.contains("</msg-desc>") {
            reader.xml(text)?;
        } else {
            reader.plain(text)?;
        }
        if !reader.is_report {
            let what = "it holds no messages. Check that it is a file-20 report; if it is \
                translated, name its table with --messages";
            return Err(source.error(Problem::Content(what.to_owned())));
        }
        Ok(reader.parsed)
    }

    pub(super) fn shape(&self, line: usize) -> &Shape {
        &self.shapes[self.lines[line].shape]
    }

    pub(super) fn meaning(&self, line: usize) -> &Meaning {
        &self.shape(line).meaning
    }

    pub fn displayed(&self) -> impl Iterator<Item = String> {
        (0..self.lines.len()).map(|line| self.display(line))
    }

    /// Returns a line as the report has it, without padding.
    pub(super) fn display(&self, line: usize) -> String {
        self.shape(line).display(&self.lines[line].id)
    }

    pub(super) fn detail(&self, line: usize) -> Option<&str> {
        self.details.get(&line).map(String::as_str)
    }

    pub(super) fn display_with_detail(&self, line: usize) -> String {
        itertools::join([self.display(line).as_str()].into_iter().chain(self.detail(line)), " ")
    }
}

/// Collects the lines of a report, whatever its format.
struct Reader {
    parsed: ParsedReport,
    wordings: Wordings,
    shapes: FxHashMap<(Meaning, Value, Option<String>), usize>,
    buffer: String,
    /// True once something has been read that is certainly a message, or that says that there are
    /// none.
    is_report: bool,
}

impl Reader {
    fn parse(&mut self, text: &str, action: &str) -> (Meaning, Value) {
        normalise(text, &mut self.buffer);
        self.wordings.parse(&self.buffer, action.trim())
    }

    /// Adds a line that the report's format marks as a message, even if its text is unknown.
    fn message(&mut self, code: &str, text: &str, action: &str) {
        let parsed = self.parse(if text.trim().is_empty() { code } else { text }, action);
        self.add(code.trim(), text, action.trim(), parsed);
    }

    fn add(
        &mut self,
        code: &str,
        text: &str,
        action: &str,
        (mut meaning, mut id): (Meaning, Value),
    ) {
        self.is_report = true;
        let mut other_wording = None;
        if meaning.msg().is_none()
            && let Some(success) = success_by_number(code, text, action)
        {
            (meaning, id) = success;
            normalise(&text.replace(id.as_str(), ""), other_wording.insert(String::new()));
        }
        if meaning.msg() == Some(MessageId::NO_MESSAGES) {
            return;
        }
        let shapes = &mut self.parsed.shapes;
        let shape = *self.shapes.entry((meaning, code.into(), other_wording)).or_insert_with_key(
            |(meaning, code, other_wording)| {
                let mut text = crate::text::squeeze(text);
                if let Some(at) =
                    text.rfind(id.as_str()).filter(|_| !id.is_empty() || meaning.is_success())
                {
                    text.replace_range(at..at + id.len(), "\0");
                }
                shapes.push(Shape {
                    meaning: meaning.clone(),
                    code: code.clone(),
                    other_wording: other_wording.clone(),
                    text,
                });
                shapes.len() - 1
            },
        );
        self.parsed.lines.push(Line { shape, id, has_lost_no_id: false });
    }

    /// Adds a detail to the latest line. It is kept only if a difference could need it.
    fn add_detail(&mut self, detail: &str) {
        let parsed = &mut self.parsed;
        let Some(last) = parsed.lines.len().checked_sub(1).filter(|_| !detail.is_empty()) else {
            return;
        };
        let is_deletion = parsed.meaning(last).is("z308", "DELETE");
        if is_deletion && parsed.known_details.says_no_id_was_lost(detail) {
            parsed.lines[last].has_lost_no_id = true;
        } else if is_deletion || !parsed.meaning(last).is_success() {
            let add = |earlier: &mut String| earlier.extend([" ", detail]);
            parsed.details.entry(last).and_modify(add).or_insert_with(|| detail.to_owned());
        }
    }

    fn json_lines(&mut self, mut text: Text) -> Result<(), InputError> {
        #[derive(serde::Deserialize)]
        struct Object {
            file: Option<Value>,
            record: Option<u64>,
            #[serde(default, alias = "id")]
            patron_id: Value,
            #[serde(default)]
            match_id: Value,
            #[serde(default)]
            action: Value,
            code: Value,
            message: String,
            #[serde(default)]
            detail: String,
            #[serde(default)]
            passed_over: bool,
        }
        self.parsed.is_ours = Some(true);
        let mut last = None;
        while let Some(line) = text.next_line()? {
            let Object {
                file,
                record,
                patron_id: id,
                match_id,
                action,
                code,
                message,
                detail,
                passed_over,
            } = match serde_json::from_str(line.text) {
                Ok(object) => object,
                Err(error) => {
                    let line = line.number;
                    let what = "it is no message of a JSON Lines report. Check the file".to_owned();
                    let inside = "a message".to_owned();
                    return Err(text.error(if error.is_eof() {
                        Problem::CutOff { line, inside }
                    } else {
                        Problem::Line { line, what }
                    }));
                }
            };
            if passed_over {
                continue;
            }
            let start = self.parsed.lines.len();
            self.message(&code, &message, &action);
            self.add_detail(&detail);
            let key = Some((file, record, id.clone()));
            let end = self.parsed.lines.len();
            match self.parsed.wrappers.last_mut() {
                Some(wrapper) if key == last => wrapper.lines.end = end,
                _ => self.parsed.wrappers.push(Wrapper { lines: start..end, id, match_id }),
            }
            last = key;
        }
        Ok(())
    }
}
