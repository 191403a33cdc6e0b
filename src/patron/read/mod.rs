//! Bytes to records. Nothing here knows of the database.

mod debris;
mod flat;
pub mod mapping;
mod segments;
mod sheet;
pub mod tables;
mod vocabulary;
mod wholeness;
mod xml;

pub use segments::segment_name;
pub use wholeness::{Gap, LastLine, Wholeness};

use super::record::Record;
use super::write::{accepted, rejects};
use crate::handover::read_ahead;

use crate::input::{Charset, Content, InputError, Problem, Source, Text, is_json, is_ldif};
use crate::layout::value::Spelling;
use crate::message::{Note, Tally, note};
use crate::report::Origin;
use crate::text::Value;
use mapping::{Bound, Mapper, Mapping};
use std::sync::Arc;

/// The files of a run, and how to read them.
#[derive(Clone)]
pub struct Feed {
    pub sources: Vec<Source>,
    /// `None` leaves the values as they were typed.
    pub spelling: Option<Spelling>,
    /// Whether each record carries its text, for a rejects file.
    pub keeps_source: bool,
    /// Whether each carries its plain form, for a file of accepted records.
    pub keeps_plain: bool,
    /// For the files that are sheets.
    pub mapping: Option<Arc<Mapping>>,
    /// How its source's last feed ended.
    pub usual_end: LastLine,
    /// The name under which it is loaded, if it has one.
    pub source: Option<Value>,
}

/// What is known about the files as a whole, once they have been read.
pub struct Files {
    pub warnings: Vec<Note>,
    /// How its delimited text ended, if it had any.
    pub last_line: Option<LastLine>,
    pub wholeness: Wholeness,
    /// The rows that the mapping left out.
    pub skipped: u64,
    /// Those of the first sheet.
    pub headings: Option<Arc<[Value]>>,
}

impl Feed {
    pub fn new(sources: Vec<Source>, spelling: Option<Spelling>) -> Self {
        Self {
            sources,
            spelling,
            keeps_source: false,
            keeps_plain: false,
            mapping: None,
            usual_end: LastLine::Open,
            source: None,
        }
    }

    /// Finds a file that is missing, empty or no feed at all, before anything is created for it.
    pub fn probe(&self) -> Result<(), InputError> {
        for source in self.sources.iter().filter(|source| !source.is_stream()) {
            if let Opened::Sheet(mut mapper, mut feed) = self.open(&source.apart())? {
                mapper.probe_joins()?;
                feed.probe()?;
            }
        }
        Ok(())
    }

    /// Hands each record to `take`.
    pub fn read<E: From<InputError>>(
        self,
        mut take: impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<Files, E> {
        self.read_with(|_| None::<()>, |record, _| take(record))
    }

    /// The same, with what `prepare` made of the record, if the reading thread had time to spare.
    pub fn read_with<P: Send + 'static, E: From<InputError>>(
        self,
        prepare: impl Fn(&Record) -> Option<P> + Send + 'static,
        mut take: impl FnMut(&Record, Option<&P>) -> Result<(), E>,
    ) -> Result<Files, E> {
        read_ahead(
            move |feeder| {
                let help = |(record, prepared): &mut (Record, _)| *prepared = prepare(record);
                self.read_here(&mut |record, bytes| {
                    feeder.send_or_help((record, None), bytes, help)
                })
            },
            |(record, prepared)| take(record, prepared.as_ref()),
        )
    }

    fn read_here(&self, send: &mut dyn FnMut(Record, usize) -> bool) -> Result<Files, InputError> {
        let mut reader = Reader::new(self, send);
        for source in &self.sources {
            reader.last = Origin {
                file: (self.sources.len() > 1).then(|| source.name().into()),
                ..Origin::default()
            };
            reader.tally.in_file(&reader.last.file);
            reader.file = source.name();
            let read = match self.open(source)? {
                Opened::Xml(text) => reader.xml(*text),
                Opened::Flat(text) => reader.flat(*text),
                Opened::Sheet(mapper, sheet) => reader.sheet(*mapper, *sheet),
            };
            match read {
                Ok(()) if reader.last.record == 0 => reader.note_gap(Gap::NoRecords),
                Ok(()) => {}
                Err(Stop::Unwanted) => break,
                Err(Stop::Failed(error)) => return Err(error),
            }
        }
        let Reader { tally, notes, wholeness, skipped, headings, last_line, .. } = reader;
        let warnings = tally.into_notes().chain(notes).collect();
        Ok(Files { warnings, last_line, wholeness, skipped, headings })
    }

    /// A feed of PLIF is read as such even where there is a mapping, since that may be a setting.
    fn open(&self, source: &Source) -> Result<Opened<'_>, InputError> {
        let refuse = |what: &str| {
            let name = source.name();
            let advice = format!(
                "A student system's export needs a mapping: make one with file20 map {name} > \
                 mapping.toml, and give it with --map"
            );
            source.error(Problem::Content(format!("{what}. {advice}")))
        };
        let as_sheet = |content| match &self.mapping {
            Some(mapping) => Mapper::open(mapping, source, content)
                .map(|(mapper, sheet)| Opened::Sheet(mapper.into(), sheet.into())),
            None if matches!(content, Content::Binary(_)) => {
                Err(refuse("it is a workbook or a zip archive"))
            }
            None => Err(refuse(&format!(
                "it is neither XML nor in the flat format. {}",
                xml::NOT_A_FEED
            ))),
        };
        let mut text =
            match source.open_member(self.mapping.as_ref().and_then(|mapping| mapping.member()))? {
                Content::Text(text) => text,
                binary => return as_sheet(binary),
            };
        let head = text.peek()?;
        if let Some(form) =
            [("JSON", is_json(head)), ("LDIF", is_ldif(head))].iter().find(|(_, is)| *is)
        {
            return if self.mapping.is_some() {
                as_sheet(Content::Text(text))
            } else {
                Err(refuse(&format!("it is {}", form.0)))
            };
        }
        let has_fixed_columns =
            self.mapping.as_ref().is_some_and(|mapping| mapping.has_fixed_columns());
        let is_for_xml = self.mapping.is_none() && head.starts_with('<');
        if let Some(what) = crate::input::other_form(head).filter(|_| !is_for_xml) {
            return Err(source.error(Problem::Content(what.to_owned())));
        }
        match head {
            "" => Err(source.error(Problem::Empty)),
            head if head.starts_with('<') => Ok(Opened::Xml(text)),
            head if flat::is_certain(head) && !has_fixed_columns => Ok(Opened::Flat(text)),
            _ if self.mapping.is_some() => as_sheet(Content::Text(text)),
            head if flat::recognises(head) && !is_delimited(head) => Ok(Opened::Flat(text)),
            head if head.contains("<?xml") || head.to_ascii_lowercase().contains("<p-file-20") => {
                Ok(Opened::Xml(text))
            }
            _ => as_sheet(Content::Text(text)),
        }
    }
}

/// The one record of a request, as it was typed.
pub fn one_record(
    name: &str,
    xml: Vec<u8>,
    charset: Option<Charset>,
) -> Result<Record, InputError> {
    let text = Text::in_memory(name, xml, charset)?;
    let (feed, mut records) = (Feed::new(Vec::new(), None), Vec::new());
    let mut take = |record, _| {
        records.push(record);
        records.len() < 2
    };
    let mut reader = Reader::new(&feed, &mut take);
    if let Err(Stop::Failed(error)) = reader.xml(text) {
        return Err(error);
    }
    let has_skipped = reader.wholeness.has_skipped();
    let what = match (records.pop(), records.is_empty() && !has_skipped) {
        (Some(only), true) => return Ok(only),
        (None, true) => "it holds no record. Send one",
        _ => "it holds more than one record, or a piece of another. Send each on its own",
    };
    Err(InputError { name: name.to_owned(), problem: Problem::Content(what.to_owned()) })
}

enum Opened<'m> {
    Xml(Box<Text>),
    Flat(Box<Text>),
    Sheet(Box<Mapper<'m>>, Box<Bound>),
}

/// Whether most lines have a delimiter and no padding.
fn is_delimited(head: &str) -> bool {
    let is_row = |line: &&str| line.contains([',', ';', '\t', '|']) && !line.contains("          ");
    2 * head.lines().filter(is_row).count() > head.lines().count()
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
    keeps_plain: bool,
    skipped: u64,
    headings: Option<Arc<[Value]>>,
    send: &'a mut dyn FnMut(Record, usize) -> bool,
    last: Origin,
    tally: Tally,
    /// Warnings about a file as a whole.
    notes: Vec<Note>,
    usual_end: LastLine,
    last_line: Option<LastLine>,
    source: Option<&'a str>,
    /// The name of the file being read.
    file: String,
    wholeness: Wholeness,
}

impl<'a> Reader<'a> {
    fn new(feed: &'a Feed, send: &'a mut dyn FnMut(Record, usize) -> bool) -> Self {
        Self {
            spelling: feed.spelling.as_ref(),
            keeps_source: feed.keeps_source,
            keeps_plain: feed.keeps_plain,
            skipped: 0,
            headings: None,
            send,
            last: Origin::default(),
            tally: Tally::default(),
            notes: Vec::new(),
            usual_end: feed.usual_end,
            source: feed.source.as_deref(),
            last_line: None,
            file: String::new(),
            wholeness: Wholeness::default(),
        }
    }

    fn note_gap(&mut self, gap: Gap) {
        self.wholeness.note(gap, &self.file);
    }

    /// Takes note of the `mark` by which a rejects file names its source.
    fn note_source(&mut self, mark: Option<&str>) {
        if let Some(own) = mark.map(rejects::source_in)
            && self.source != Some(&own)
        {
            self.notes.push(note!(REJECTS_OF_A_SOURCE, self.file, own));
        }
    }

    fn next_origin(&mut self, line: u64) -> Origin {
        self.last.record += 1;
        Origin { line, ..self.last.clone() }
    }

    fn emit(&mut self, mut record: Record, bytes: usize) -> Result<(), Stop> {
        self.check(&mut record);
        self.hand_over(record, bytes)
    }

    fn check(&mut self, record: &mut Record) {
        if let Some(spelling) = self.spelling {
            if self.keeps_plain {
                record.plain = accepted::plain(record, spelling);
            }
            record.check(spelling, &mut self.tally);
        }
    }

    fn hand_over(&mut self, record: Record, bytes: usize) -> Result<(), Stop> {
        if (self.send)(record, bytes) { Ok(()) } else { Err(Stop::Unwanted) }
    }
}
