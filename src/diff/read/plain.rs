//! This module reads a report in plain text. It may be a printout, with columns around each message
//! and with page headings.

use super::{Meaning, NotUnderstood, Reader};
use crate::input::{InputError, Problem, Text};
use crate::text::{Value, excerpt, is_digits, squeeze};

/// A longer line is not searched for a message among its columns.
const MAX_PRINTED_LINE: usize = 500;

/// The message in a line.
struct Found<'a> {
    /// Its number, which is empty if the line has none.
    code: &'a str,
    text: &'a str,
    parsed: (Meaning, Value),
}

impl Reader {
    pub(super) fn plain(&mut self, mut text: Text) -> Result<(), InputError> {
        let mut follows_message = false;
        while let Some(line) = text.next_line()? {
            let content = line.text.trim();
            let is_indented = line.text.starts_with([' ', '\t']);
            if is_indented && self.parsed.known_details.after_place(content).is_some() {
                self.add_detail(content);
                continue;
            }
            // Below a message, file20 also writes the fields that a dry run would change. A patron's
            // text in those must not be taken for a message.
            let may_be_remark = follows_message
                && line.text.strip_prefix("  ").is_some_and(|rest| !rest.starts_with(' '));
            let is_rule = !line.too_long && !content.contains(char::is_alphanumeric);
            if is_rule
                || (may_be_remark && starts_with_field(content))
                || content.starts_with(['#', '!'])
                || self.wordings.is_stderr_line(content)
            {
                continue;
            }
            let known = self.known_message(content);
            if !line.terminated && !is_indented && self.is_cut_short(content, known.as_ref()) {
                let problem = Problem::CutOff { line: line.number, inside: "a message".to_owned() };
                return Err(text.error(problem));
            }
            if let Some(Found { code, text, parsed }) =
                known.or_else(|| self.other_message(content))
            {
                self.add(code, text, "", parsed);
                follows_message = true;
            } else if !may_be_remark {
                follows_message = false;
                let first = || NotUnderstood {
                    lines: 0,
                    first_line: line.number,
                    first_text: excerpt(&squeeze(content)),
                };
                self.parsed.not_understood.get_or_insert_with(first).lines += 1;
            }
        }
        Ok(())
    }

    fn is_cut_short(&self, line: &str, known: Option<&Found>) -> bool {
        let (_, rest) = numbered(line);
        let mut candidates = word_starts(rest).map(|at| &rest[at..]);
        let start = || candidates.find(|text| self.wordings.may_start_message(text));
        let message = known.map(|found| found.text).or_else(start).unwrap_or(rest);
        is_digits(line) || self.wordings.is_cut_short(message)
    }

    /// Finds a message of the table anywhere in a line.
    fn known_message<'a>(&mut self, line: &'a str) -> Option<Found<'a>> {
        let (code, rest) = numbered(line);
        if let Some(parsed) = self.parse_whole(rest) {
            return Some(Found { code, text: rest, parsed });
        }
        for start in word_starts(rest).filter(|_| line.len() <= MAX_PRINTED_LINE) {
            let (columns, tail) = rest.split_at(start);
            if !self.wordings.may_start_message(tail) {
                continue;
            }
            // Columns may follow too. Most messages end in a full stop, so those are tried first.
            let ends = tail.match_indices(is_gap).map(|(at, _)| &tail[..at]);
            let stops = ends.clone().filter(|text| text.ends_with('.'));
            let words = ends.filter(|text| !text.trim_end().ends_with("cur-id"));
            for text in [tail].into_iter().chain(stops).chain(words) {
                if let Some(parsed) = self.parse_whole(text) {
                    let code = columns.split(is_gap).rfind(|word| is_code(word)).unwrap_or(code);
                    return Some(Found { code, text, parsed });
                }
            }
        }
        None
    }

    /// Parses a text that is one message of the table, with nothing after the patron's ID.
    fn parse_whole(&mut self, text: &str) -> Option<(Meaning, Value)> {
        super::normalise(text, &mut self.buffer);
        let parsed = self.wordings.parse_exactly(&self.buffer, "")?;
        let has_more = [". ", ".,", ".;", "|", "\""].iter().any(|mark| parsed.1.contains(mark));
        (!has_more).then_some(parsed)
    }

    /// Finds a message whose words are not in the table, or only partly. The line must name a
    /// patron, have the words that are known, or start with one of file20's message numbers.
    fn other_message<'a>(&mut self, line: &'a str) -> Option<Found<'a>> {
        let is_year = |code: &str| code.starts_with("19") || code.starts_with("20");
        let has_code = |(code, _): &(&str, &str)| !code.is_empty() && !is_year(code);
        let (meaning, id) = self.parse(line, "");
        // After the heading `cur-id` comes another heading, which is no patron.
        let names_patron = !id.is_empty() && (line.ends_with('.') || id.contains(char::is_numeric));
        let (code, text) = if names_patron || meaning.msg().is_some() {
            let head = line.find("cur-id").filter(|&at| at <= MAX_PRINTED_LINE).unwrap_or(1);
            let starts = word_starts(line).take_while(|&at| at < head);
            starts.map(|at| numbered(&line[at..])).filter(has_code).last().unwrap_or(("", line))
        } else {
            // Any other number may be a time, a page or a total.
            let is_ours = |code: &str| ["5001", "5042"].contains(&code) || code.starts_with("90");
            Some(numbered(line)).filter(|(code, _)| is_ours(code))?
        };
        Some(Found { code, text, parsed: self.parse(text, "") })
    }
}

/// Whether a character can stand between two columns.
fn is_gap(c: char) -> bool {
    c.is_whitespace() || matches!(c, '|' | ',' | ';' | ':' | '"')
}

fn word_starts(line: &str) -> impl Iterator<Item = usize> {
    let is_start =
        |&(at, c): &(usize, char)| !is_gap(c) && (at == 0 || line[..at].ends_with(is_gap));
    line.char_indices().filter(is_start).map(|(at, _)| at)
}

/// Whether a line starts with the name of a field, such as `z303-name`.
fn starts_with_field(line: &str) -> bool {
    matches!(line.as_bytes(), [b'z', b'0'..=b'9', rest @ ..] if rest.iter().take(3).any(|&c| c == b'-'))
}

fn is_code(word: &str) -> bool {
    word.len() == 4 && is_digits(word)
}

/// Splits a line into its message number and its text. The `0000 L` that follows the number in a
/// message table is dropped.
fn numbered(line: &str) -> (&str, &str) {
    match line
        .split_once(char::is_whitespace)
        .map(|(code, text)| (code.trim_end_matches(':'), text.trim_start()))
    {
        Some((code, text)) if is_code(code) => (code, text.strip_prefix("0000 L ").unwrap_or(text)),
        _ => ("", line),
    }
}
