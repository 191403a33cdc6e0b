//! Bytes to records. Nothing here knows of the database.

mod debris;
mod flat;
mod segments;
pub mod tables;
mod vocabulary;
mod wholeness;
mod xml;

pub use segments::segment_name;
pub use wholeness::{Gap, Wholeness};

use super::record::Record;
use crate::handover::read_ahead;
use crate::input::{InputError, Problem, Source, Text};
use crate::layout::value::Spelling;
use crate::message::Tally;
use crate::report::Origin;

/// The files of a run, and how to read them.
#[derive(Clone)]
pub struct Feed {
    pub sources: Vec<Source>,
    /// `None` leaves the values as they were typed.
    pub spelling: Option<Spelling>,
    /// Whether each record carries its text, for a rejects file.
    pub keeps_source: bool,
}

/// What is known about the files as a whole, once they have been read.
pub struct Files {
    pub warnings: Tally,
    pub wholeness: Wholeness,
}

impl Feed {
    /// Finds a file that is missing, empty or no feed at all, before anything is created for it.
    pub fn probe(&self) -> Result<(), InputError> {
        self.sources
            .iter()
            .filter(|source| !source.is_stream())
            .try_for_each(|source| open(&source.apart()).map(drop))
    }

    /// Hands each record to `take`.
    pub fn read<E: From<InputError>>(
        self,
        take: impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<Files, E> {
        read_ahead(
            move |feeder| self.read_here(&mut |record, bytes| feeder.send(record, bytes)),
            take,
        )
    }

    fn read_here(&self, send: &mut dyn FnMut(Record, usize) -> bool) -> Result<Files, InputError> {
        let (spelling, keeps_source) = (self.spelling.as_ref(), self.keeps_source);
        let mut reader = Reader {
            spelling,
            keeps_source,
            send,
            last: Origin::default(),
            tally: Tally::default(),
            file: String::new(),
            wholeness: Wholeness::default(),
        };
        for source in &self.sources {
            reader.last = Origin {
                file: (self.sources.len() > 1).then(|| source.name().into()),
                ..Origin::default()
            };
            reader.tally.in_file(&reader.last.file);
            let (format, text) = open(source)?;
            reader.file = source.name();
            let read = match format {
                Format::Xml => reader.xml(text),
                Format::Flat => reader.flat(text),
            };
            match read {
                Ok(()) if reader.last.record == 0 => reader.note_gap(Gap::NoRecords),
                Ok(()) => {}
                Err(Stop::Unwanted) => break,
                Err(Stop::Failed(error)) => return Err(error),
            }
        }
        Ok(Files { warnings: reader.tally, wholeness: reader.wholeness })
    }
}

enum Format {
    Xml,
    Flat,
}

fn open(source: &Source) -> Result<(Format, Text), InputError> {
    let mut text = source.open()?;
    let format = match text.peek()? {
        "" => return Err(source.error(Problem::Empty)),
        head if head.starts_with('<') => Format::Xml,
        head if flat::recognises(head) => Format::Flat,
        head if head.contains("<?xml") || head.to_ascii_lowercase().contains("<p-file-20") => {
            Format::Xml
        }
        _ => {
            let what = format!("it is neither XML nor in the flat format. {}", xml::NOT_A_FEED);
            return Err(source.error(Problem::Content(what)));
        }
    };
    Ok((format, text))
}

/// Why reading ends early.
enum Stop {
    Failed(InputError),
    /// Whoever took the records has stopped.
    Unwanted,
}

impl From<InputError> for Stop {
    fn from(error: InputError) -> Self {
        Self::Failed(error)
    }
}

/// What the formats share: numbering records, checking them and sending them on.
struct Reader<'a> {
    spelling: Option<&'a Spelling>,
    keeps_source: bool,
    send: &'a mut dyn FnMut(Record, usize) -> bool,
    last: Origin,
    tally: Tally,
    /// The name of the file being read.
    file: String,
    wholeness: Wholeness,
}

impl Reader<'_> {
    fn note_gap(&mut self, gap: Gap) {
        self.wholeness.note(gap, &self.file);
    }

    fn next_origin(&mut self, line: u64) -> Origin {
        self.last.record += 1;
        Origin { line, ..self.last.clone() }
    }

    fn emit(&mut self, mut record: Record, bytes: usize) -> Result<(), Stop> {
        if let Some(spelling) = self.spelling {
            record.check(spelling, &mut self.tally);
        }
        if (self.send)(record, bytes) { Ok(()) } else { Err(Stop::Unwanted) }
    }
}
