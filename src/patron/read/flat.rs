//! This module reads flat PLIF. Each line is one patron, and consists of fixed-width segments: the
//! person first, and then their IDs, addresses and borrowing rights.

use super::segments::{SEGMENTS, SectionBuilder, Segment, Slot};
use super::{Incompleteness, Reader, Stop};
use crate::input::fixed::{Padding, looks_misaligned};
use crate::input::{Line, Problem, Text};
use crate::layout::tables::matching;
use crate::message::{Message, message};
use crate::patron::record::{Action, Record};
use crate::patron::write::plif;
use crate::text::is_digits;
use encoding_rs::Encoding;

/// Returns true if any line of `head` starts like a flat record, with an action and a type of ID.
pub fn recognises(head: &str) -> bool {
    head.lines().any(|line| {
        let action = line.get(..1).unwrap_or_default();
        let match_type = line.get(1..3).unwrap_or_default();
        let has_match_type =
            line.len() > 3 && match_type.bytes().all(|b| b.is_ascii_digit() || b == b' ');
        let is_padded = line.len() >= 900 && line.contains("          ") && !line.contains("</");
        (Action::parse(action).is_some() && has_match_type) || is_padded
    })
}

/// Returns true if the first line is a complete flat record. No row of a table can be mistaken for
/// that.
pub fn is_certain(head: &str) -> bool {
    head.lines()
        .next()
        .is_some_and(|line| line.len() >= 1000 && Cutter::new(encoding_rs::UTF_8).cut(line).is_ok())
}

/// A line that has been cut into columns, on one assumption about its padding.
struct Cut<'a> {
    padding: Padding,
    segments: Vec<(&'static Segment, Vec<&'a str>)>,
    /// The number of signs that the line was written with another padding.
    doubts: usize,
    /// True if the line ends before its last segment does.
    is_trimmed: bool,
}

/// The reason why a line cannot be cut. It quotes no column, because a column that was cut in the
/// wrong place may hold a PIN.
struct CutError {
    message: Message,
    /// True if the line ended too soon.
    is_short: bool,
}

impl<'a> Cut<'a> {
    fn new(line: &'a str, padding: Padding) -> Result<Self, CutError> {
        let mut cut = Self { padding, segments: Vec::new(), doubts: 0, is_trimmed: false };
        let mut rest = line;
        cut.take(&SEGMENTS[0], &mut rest)?;
        let user = &cut.segments[0].1;
        let count =
            |column: &&str| column.parse().ok().filter(|_| column.len() == 2 && is_digits(column));
        let Some(counts) = user[user.len() - 3..].iter().map(count).collect::<Option<Vec<usize>>>()
        else {
            return Err(CutError { message: message!(FLAT_COUNTS), is_short: cut.is_trimmed });
        };
        for (segment, count) in SEGMENTS[1..].iter().zip(counts) {
            for _ in 0..count {
                cut.take(segment, &mut rest)?;
            }
        }
        if !rest.trim().is_empty() {
            return Err(CutError { message: message!(FLAT_SURPLUS), is_short: false });
        }
        // A line that has kept its trailing blanks should be exactly as long as its segments.
        cut.doubts += usize::from(line.ends_with(' ') && (cut.is_trimmed || !rest.is_empty()));
        Ok(cut)
    }

    fn take(&mut self, segment: &'static Segment, rest: &mut &'a str) -> Result<(), CutError> {
        let misfit = |is_short| CutError {
            message: message!(FLAT_SEGMENT, self.segments.len() + 1, segment.names[0]),
            is_short,
        };
        if rest.get(..1).and_then(Action::parse).is_none() {
            return Err(misfit(rest.trim().is_empty()));
        }
        let mut columns = Vec::with_capacity(segment.columns.len());
        for &(_, width, slot) in segment.columns {
            let column = self.padding.take(rest, width).ok_or_else(|| misfit(false))?;
            let is_misused = matches!(slot, Slot::Unused) && !column.trim().is_empty();
            self.doubts +=
                usize::from(is_misused || (!column.trim().is_empty() && looks_misaligned(column)));
            self.is_trimmed = column.len() < width && rest.is_empty();
            columns.push(column);
        }
        self.segments.push((segment, columns));
        Ok(())
    }

    fn values(&self) -> impl Iterator<Item = &str> {
        self.segments.iter().flat_map(|(_, columns)| columns).map(|column| column.trim())
    }
}

/// Cuts the lines of one file. Once a line fits only one padding, that padding is preferred for the
/// later lines.
pub struct Cutter {
    encoding: &'static Encoding,
    established: Option<Padding>,
}

impl Cutter {
    pub fn new(encoding: &'static Encoding) -> Self {
        Self { encoding, established: None }
    }

    fn cut<'a>(&mut self, line: &'a str) -> Result<Cut<'a>, CutError> {
        let paddings = Padding::candidates(line, self.encoding);
        let mut cuts = Vec::new();
        let mut errors = Vec::new();
        for &padding in &paddings {
            match Cut::new(line, padding) {
                Ok(cut) => cuts.push(cut),
                Err(misfit) => errors.push(misfit),
            }
        }
        if paddings.len() > 1
            && let [only] = &cuts[..]
        {
            self.established = Some(only.padding);
        }
        cuts.sort_by_key(|cut| (Some(cut.padding) != self.established, cut.doubts));
        let mut cuts = cuts.into_iter();
        let Some(best) = cuts.next() else {
            let is_short = errors.iter().any(|misfit| misfit.is_short);
            return Err(CutError { is_short, ..errors.swap_remove(0) });
        };
        let is_known = Some(best.padding) == self.established;
        match cuts.find(|other| other.doubts <= best.doubts && !other.values().eq(best.values())) {
            Some(other) if other.doubts < best.doubts => Ok(other),
            Some(_) if !is_known => {
                Err(CutError { message: message!(FLAT_AMBIGUOUS), is_short: false })
            }
            _ => Ok(best),
        }
    }
}

/// Tracks how the lines of a flat file end. The format has no end marker, so a last line that is
/// shorter than all the others is the only sign that the file was cut off.
#[derive(Default)]
struct LineEnds {
    has_padded: bool,
    has_trimmed: bool,
    /// The number of the latest line, if the file is cut off should it end there.
    cut_off_at: Option<u64>,
}

impl LineEnds {
    fn add(&mut self, line: &Line, cut: &Result<Cut, CutError>) {
        let lacks_a_segment = cut.as_ref().is_err_and(|misfit| misfit.is_short);
        let is_trimmed = cut.as_ref().is_ok_and(|cut| cut.is_trimmed);
        let others_are_full = self.has_padded && !self.has_trimmed;
        // A short line with no padding at all is simply faulty. It is not the start of a full line.
        let stops_short = is_trimmed || (lacks_a_segment && line.text.contains("    "));
        let is_cut = (lacks_a_segment && !line.terminated) || (stops_short && others_are_full);
        self.cut_off_at = is_cut.then_some(line.number);
        self.has_trimmed |= is_trimmed;
        self.has_padded |= cut.is_ok() && !is_trimmed && line.text.ends_with(' ');
    }
}

impl Reader<'_> {
    pub(super) fn flat(&mut self, mut text: Text) -> Result<(), Stop> {
        let mut cutter = Cutter::new(text.encoding());
        let mut ends = LineEnds::default();
        while let Some(line) = text.next_line()? {
            let number = line.number;
            let cut = if line.too_long {
                Err(CutError { message: message!(RECORD_TOO_LONG), is_short: false })
            } else {
                cutter.cut(line.text)
            };
            ends.add(&line, &cut);
            let mut record = self.flat_record(cut, line.text, number);
            if !line.terminated && ends.has_trimmed {
                record.warnings.push(message!(PERHAPS_CUT_OFF).at(number));
                self.note_incompleteness(Incompleteness::PerhapsCut(number));
            }
            self.emit(record, line.text.len())?;
        }
        match ends.cut_off_at {
            Some(line) => {
                Err(text.error(Problem::CutOff { line, inside: "a record".to_owned() }).into())
            }
            None => Ok(()),
        }
    }

    /// Reads a flat line that a rejects file holds inside its XML.
    pub(super) fn embedded_flat_record(&mut self, line: &str, number: u64) -> Record {
        self.flat_record(Cutter::new(encoding_rs::UTF_8).cut(line), line, number)
    }

    fn flat_record(&mut self, cut: Result<Cut, CutError>, line: &str, number: u64) -> Record {
        let origin = self.next_origin(number);
        let mut record = match cut {
            Ok(cut) => {
                let section = |(segment, columns): (&Segment, Vec<&str>)| {
                    let mut builder = SectionBuilder::new(segment.table, number, columns.len());
                    for (&(.., slot), column) in segment.columns.iter().zip(columns) {
                        builder.set(slot, column.trim_matches(' ').into(), number);
                    }
                    builder.finish(&mut self.tally)
                };
                Record::new(origin, cut.segments.into_iter().map(section).collect())
            }
            Err(misfit) => {
                let mut person = SectionBuilder::new(SEGMENTS[0].table, number, 1);
                let match_id = line.get(3..23).filter(|_| recognises(line)).unwrap_or_default();
                person.set(Slot::Field(matching::ID), match_id.into(), number);
                let record = Record::new(origin, vec![person.finish(&mut self.tally)]);
                Record { unreadable: Some(misfit.message.at(number)), ..record }
            }
        };
        if self.keeps_source {
            // A line that could not be read completely goes to the rejects file unchanged, because
            // XML could not show what is wrong with it.
            let is_sound = record.unreadable.is_none() && record.person.faults.is_empty();
            record.source =
                if is_sound { Some(plif::record(&record)) } else { plif::flat_line(line) };
        }
        record
    }
}
