//! This module reads a text whose columns are at fixed positions that the mapping states.

use super::non_data::{NonDataLine, non_data_line};
use super::{Cell, Ending, Header, Next, Reader, SheetRow};
use crate::input::{InputError, Problem, Text};
use crate::text::Value;
use std::ops::Range;

/// A reader of the rows of a fixed-width text.
pub struct Fixed {
    text: Text,
    /// The position of each column, in characters counted from zero.
    places: Vec<Range<usize>>,
    /// The length of the lines so far, or `None` if they differ in length.
    width: Option<usize>,
    rows: u64,
    last_line: u64,
}

impl Fixed {
    pub fn new(text: Text, columns: &[(Value, Range<usize>)]) -> (Header, Self) {
        let (headings, places): (Vec<_>, _) = columns.iter().cloned().unzip();
        (Header::new(0, &headings), Self { text, places, width: None, rows: 0, last_line: 0 })
    }
}

impl Reader for Fixed {
    fn next(&mut self) -> Result<Next, InputError> {
        while let Some(line) = self.text.next_line()? {
            let number = line.number;
            let chars = line.text.trim_start_matches('\x0c').chars().collect::<Vec<_>>();
            let is_short = self.rows > 1 && self.width.is_some_and(|width| chars.len() < width);
            let problem = match non_data_line(&[line.text], self.rows) {
                Some(NonDataLine::Count(count)) if count > self.rows => {
                    let what = format!(
                        "it counts {count} rows, and the file has {}. Export them again",
                        self.rows
                    );
                    Problem::Line { line: number, what }
                }
                Some(_) => continue,
                None if line.too_long => Problem::Line {
                    line: number,
                    what: "the line is over 4 MiB. Check that it is the right file".to_owned(),
                },
                None if is_short && !line.terminated => {
                    Problem::CutOff { line: number, inside: "a row".to_owned() }
                }
                None => {
                    let cell = |place: &Range<usize>| {
                        Cell::from(
                            chars.iter().take(place.end).skip(place.start).collect::<Value>(),
                        )
                    };
                    let cells = self.places.iter().map(cell).collect();
                    let follows_break = number > self.last_line + 1;
                    let has_usual_width = self.rows == 0 || self.width == Some(chars.len());
                    self.width = has_usual_width.then_some(chars.len());
                    self.rows += 1;
                    self.last_line = number;
                    let row =
                        SheetRow { line: number, cells, follows_break, ..SheetRow::default() };
                    return Ok(if line.terminated {
                        Next::Row(row)
                    } else {
                        Next::End(Ending::LineOpen(row))
                    });
                }
            };
            return Err(self.text.error(problem));
        }
        Ok(Next::End(Ending::LineEnded))
    }
}
