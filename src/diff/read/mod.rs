//! Reading a report back, whoever wrote it.

mod wording;
mod xml;

pub use wording::Meaning;

use crate::input::{InputError, Problem, Source, Text};
use crate::message::{Messages, Msg};
use crate::text::{Value, is_digits};
use rustc_hash::FxHashMap;
use std::ops::Range;
use wording::{Wordings, normalise};

/// A line without its patron ID. A report has few of them, so each is kept once.
pub struct Shape {
    pub meaning: Meaning,
    /// Empty if the report gives no numbers.
    pub code: Value,
    /// With a NUL where the ID stood.
    text: String,
}

pub struct Line {
    shape: usize,
    pub id: Value,
}

/// An element, or a JSON record number, that holds one record's lines.
#[derive(Default)]
pub struct Wrapper {
    pub lines: Range<usize>,
    pub id: Value,
    pub match_id: Value,
}

/// The messages of one report.
#[derive(Default)]
pub struct Transcript {
    pub(super) name: String,
    shapes: Vec<Shape>,
    pub(super) lines: Vec<Line>,
    pub(super) wrappers: Vec<Wrapper>,
}

impl Transcript {
    pub fn read(source: &Source, messages: &Messages) -> Result<Self, InputError> {
        let mut text = source.open_lenient()?;
        let transcript = Self { name: source.name(), ..Self::default() };
        let (shapes, buffer) = Default::default();
        let mut reader = Reader {
            transcript,
            wordings: Wordings::new(messages),
            shapes,
            buffer,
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
        Ok(reader.transcript)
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

    /// A line as the report has it, without padding.
    pub(super) fn display(&self, line: usize) -> String {
        let Shape { code, text, .. } = self.shape(line);
        format!("{code} {}", text.replacen('\0', &self.lines[line].id, 1)).trim_start().to_owned()
    }
}

struct Reader {
    transcript: Transcript,
    wordings: Wordings,
    shapes: FxHashMap<(Meaning, Value), usize>,
    buffer: String,
    /// Whether anything read so far is surely a message, or says that there are none.
    is_report: bool,
}

impl Reader {
    fn parse(&mut self, text: &str, action: &str) -> (Meaning, Value) {
        normalise(text, &mut self.buffer);
        self.wordings.parse(&self.buffer, action.trim())
    }

    /// Adds something that is marked as a message, whatever it says.
    fn message(&mut self, code: &str, text: &str, action: &str) {
        let parsed = self.parse(if text.trim().is_empty() { code } else { text }, action);
        self.is_report = true;
        self.add(code.trim(), text, parsed);
    }

    fn add(&mut self, code: &str, text: &str, (meaning, id): (Meaning, Value)) {
        if meaning.msg() == Some(Msg::NO_MESSAGES) {
            return;
        }
        let shapes = &mut self.transcript.shapes;
        let shape =
            *self.shapes.entry((meaning, code.into())).or_insert_with_key(|(meaning, code)| {
                let mut text = crate::text::squeeze(text);
                if let Some(at) =
                    text.rfind(id.as_str()).filter(|_| !id.is_empty() || meaning.is_success())
                {
                    text.replace_range(at..at + id.len(), "\0");
                }
                shapes.push(Shape { meaning: meaning.clone(), code: code.clone(), text });
                shapes.len() - 1
            });
        self.transcript.lines.push(Line { shape, id });
    }

    fn plain(&mut self, mut text: Text) -> Result<(), InputError> {
        while let Some(line) = text.next_line()? {
            let (code, message) = numbered(line.text.trim());
            let is_indented = line.text.starts_with([' ', '\t']);
            if !line.terminated
                && !is_indented
                && (is_digits(line.text.trim()) || self.wordings.is_cut_short(message))
            {
                let problem = Problem::CutOff { line: line.number, inside: "a message".to_owned() };
                return Err(text.error(problem));
            }
            let parsed = self.parse(message, "");
            let is_sure = !code.is_empty()
                || parsed
                    .0
                    .msg()
                    .is_some_and(|msg| !is_indented || !Msg::PARTLY_KNOWN.contains(&msg));
            if is_sure
                || !(is_indented
                    || message.starts_with(['#', '!'])
                    || self.wordings.is_chatter(message))
            {
                self.is_report |= is_sure || !parsed.1.is_empty();
                self.add(code, message, parsed);
            }
        }
        Ok(())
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
        }
        let mut last = None;
        while let Some(line) = text.next_line()? {
            let Object { file, record, patron_id: id, match_id, action, code, message } =
                match serde_json::from_str(line.text) {
                    Ok(object) => object,
                    Err(error) => {
                        let (line, what) = (
                            line.number,
                            "it is no message of a JSON Lines report. Check the file".to_owned(),
                        );
                        let inside = "a message".to_owned();
                        return Err(text.error(if error.is_eof() {
                            Problem::CutOff { line, inside }
                        } else {
                            Problem::Line { line, what }
                        }));
                    }
                };
            let start = self.transcript.lines.len();
            self.message(&code, &message, &action);
            let (key, end) = (Some((file, record, id.clone())), self.transcript.lines.len());
            match self.transcript.wrappers.last_mut() {
                Some(wrapper) if key == last => wrapper.lines.end = end,
                _ => self.transcript.wrappers.push(Wrapper { lines: start..end, id, match_id }),
            }
            last = key;
        }
        Ok(())
    }
}

/// Splits a message's number off, and the `0000 L` that follows it in a message table.
fn numbered(line: &str) -> (&str, &str) {
    match line
        .split_once(char::is_whitespace)
        .map(|(code, text)| (code.trim_end_matches(':'), text.trim_start()))
    {
        Some((code, text)) if code.len() == 4 && is_digits(code) => {
            (code, text.strip_prefix("0000 L ").unwrap_or(text))
        }
        _ => ("", line),
    }
}
