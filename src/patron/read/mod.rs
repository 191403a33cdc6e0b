//! This module is the first layer of a load. It reads feed files, and produces a [`Record`] for
//! each patron in them. It knows nothing of the database.
//!
//! [`Feed`] works out the format of each file. `xml` and `flat` read the two forms of PLIF, and
//! `sheet` reads a student system's export through a mapping. `tables` reads Aleph's own tables,
//! for `import` and `compare`.

mod completeness;
mod flat;
pub mod mapping;
mod segments;
mod sheet;
mod skipped_ids;
mod stray_xml;
pub mod tables;
mod vocabulary;
mod xml;
mod xml_record;

use std::sync::Arc;

pub use completeness::{Completeness, Incompleteness};
use mapping::{Bound, Mapper, Mapping, TracedRow};
pub use segments::segment_name;

use super::markup::decode_source_name;
use super::record::Record;
use super::write::accepted;
use crate::input::{Charset, Content, InputError, InputFile, Problem, Text, is_json, is_ldif};
use crate::layout::value::ValueConventions;
use crate::message::{Message, RowCounts, Tally, message};
use crate::pipeline::read_ahead;
use crate::report::Origin;
use crate::stored::last_line::LastLine;
use crate::text::Value;

/// The files of one run, and the settings for reading them.
#[derive(Clone)]
pub struct Feed {
    pub sources: Vec<InputFile>,
    /// The conventions for reading values. If this is `None`, the values are left as they were
    /// typed and are not checked.
    pub conventions: Option<ValueConventions>,
    /// If this is true, each record keeps its original text, for the rejects file.
    pub keeps_source: bool,
    /// If this is true, each record also gets its plain PLIF form, for the file of accepted
    /// records.
    pub keeps_plain: bool,
    /// The mapping for the files that are not PLIF.
    pub mapping: Option<Arc<Mapping>>,
    /// The way in which the previous feed from this source ended.
    pub usual_end: LastLine,
    /// The name of the source that sent the feed, if it is loaded with one.
    pub source: Option<Value>,
    /// The IDs that `inspect --id` asks about. Each row of a mapped file that has one of them is
    /// described in [`Files::traced_rows`].
    pub traced_ids: Vec<Value>,
    /// If the feed comes in parts and one is missing, this is the pattern of its name.
    pub missing_part: Option<String>,
}

/// The facts about a feed's files that are known once they have all been read.
pub struct Files {
    pub warnings: Vec<Message>,
    /// The way in which the feed's delimited text ended, if it had any.
    pub last_line: Option<LastLine>,
    pub completeness: Completeness,
    pub rows: RowCounts,
    /// The headings of the first table in the feed.
    pub headings: Option<Arc<[Value]>>,
    pub traced_rows: Vec<TracedRow>,
}

impl Feed {
    pub fn new(sources: Vec<InputFile>, conventions: Option<ValueConventions>) -> Self {
        Self {
            sources,
            conventions,
            keeps_source: false,
            keeps_plain: false,
            mapping: None,
            usual_end: LastLine::Open,
            source: None,
            traced_ids: Vec::new(),
            missing_part: None,
        }
    }

    /// Checks that each file exists and is a feed. A command calls this before it creates a
    /// database or a report.
    pub fn probe(&self) -> Result<(), InputError> {
        for source in self.sources.iter().filter(|source| !source.is_stream()) {
            if let Opened::Sheet(mut mapper, mut feed) = self.open(&source.apart())? {
                mapper.probe_joins()?;
                feed.probe()?;
            }
        }
        Ok(())
    }

    /// Reads the files, and calls `take` for each record.
    pub fn read<E: From<InputError>>(
        self,
        mut take: impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<Files, E> {
        self.read_with(|_| None::<()>, |record, _| take(record))
    }

    /// Reads the files on another thread, and calls `take` for each record. When that thread has
    /// time to spare, it calls `prepare` for a record, and `take` receives the result.
    pub fn read_with<P: Send + 'static, E: From<InputError>>(
        self,
        prepare: impl Fn(&Record) -> Option<P> + Send + 'static,
        mut take: impl FnMut(&Record, Option<&P>) -> Result<(), E>,
    ) -> Result<Files, E> {
        read_ahead(
            move |sender| {
                let help = |(record, prepared): &mut (Record, _)| *prepared = prepare(record);
                self.read_here(&mut |record, bytes| {
                    sender.send_or_help((record, None), bytes, help)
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
                Ok(()) if reader.last.record == 0 => {
                    reader.note_incompleteness(Incompleteness::NoRecords)
                }
                Ok(()) => {}
                Err(Stop::Unwanted) => break,
                Err(Stop::Failed(error)) => return Err(error),
            }
        }
        if let Some(pattern) = &self.missing_part {
            reader.notes.push(message!(PART_MISSING, pattern));
            reader.note_incompleteness(Incompleteness::Part);
        }
        let Reader { tally, notes, completeness, rows, headings, last_line, traced_rows, .. } =
            reader;
        let warnings = tally.into_messages().chain(notes).collect();
        Ok(Files { warnings, last_line, completeness, rows, headings, traced_rows })
    }

    /// Opens a file and works out its format. A PLIF file is read as PLIF even if there is a
    /// mapping, because the mapping may come from the settings.
    fn open(&self, source: &InputFile) -> Result<Opened<'_>, InputError> {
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
        if is_json(head) || is_ldif(head) {
            if self.mapping.is_some() {
                return as_sheet(Content::Text(text));
            }
            return Err(refuse(if is_json(head) { "it is JSON" } else { "it is LDIF" }));
        }
        let has_fixed_columns =
            self.mapping.as_ref().is_some_and(|mapping| mapping.has_fixed_columns());
        let is_for_xml = self.mapping.is_none() && head.starts_with('<');
        if !is_for_xml && let Some(what) = crate::input::other_form(head) {
            return Err(source.error(Problem::Content(what.to_owned())));
        }
        if head.is_empty() {
            Err(source.error(Problem::Empty))
        } else if head.starts_with('<') && (self.mapping.is_none() || has_xml_markup(head)) {
            Ok(Opened::Xml(text))
        } else if flat::is_certain(head) && !has_fixed_columns {
            Ok(Opened::Flat(text))
        } else if self.mapping.is_some() {
            as_sheet(Content::Text(text))
        } else if flat::recognises(head) && !is_delimited(head) {
            Ok(Opened::Flat(text))
        } else if head.contains("<?xml") || head.to_ascii_lowercase().contains("<p-file-20") {
            // The file is XML with something in front of it, such as a line of a log.
            Ok(Opened::Xml(text))
        } else {
            as_sheet(Content::Text(text))
        }
    }
}

/// Reads the single record in a request to the server. Its values are left as they were typed.
pub fn one_record(
    name: &str,
    xml: Vec<u8>,
    charset: Option<Charset>,
) -> Result<Record, InputError> {
    let text = Text::in_memory(name, xml, charset)?;
    let feed = Feed::new(Vec::new(), None);
    let mut records = Vec::new();
    let mut take = |record, _| {
        records.push(record);
        records.len() < 2
    };
    let mut reader = Reader::new(&feed, &mut take);
    if let Err(Stop::Failed(error)) = reader.xml(text) {
        return Err(error);
    }
    let has_skipped = reader.completeness.has_skipped();
    let what = match (records.pop(), records.is_empty() && !has_skipped) {
        (Some(only), true) => return Ok(only),
        (None, true) => "it holds no record. Send one",
        _ => "it holds more than one record, or a piece of another. Send each on its own",
    };
    Err(InputError { name: name.to_owned(), problem: Problem::Content(what.to_owned()) })
}

/// An open feed file, by its format.
enum Opened<'m> {
    Xml(Box<Text>),
    Flat(Box<Text>),
    Sheet(Box<Mapper<'m>>, Box<Bound>),
}

/// Returns false for a table whose title merely starts like XML, as `<Confidential>` does.
fn has_xml_markup(head: &str) -> bool {
    let head = head.to_ascii_lowercase();
    ["</", "/>", "<?", "<!", "<p-file-20", "<update-bor"].iter().any(|mark| head.contains(mark))
}

/// Returns true if most lines contain a delimiter and are not padded with blanks.
fn is_delimited(head: &str) -> bool {
    let is_row = |line: &&str| line.contains([',', ';', '\t', '|']) && !line.contains("          ");
    2 * head.lines().filter(is_row).count() > head.lines().count()
}

/// The reason why reading ends before the end of the files.
enum Stop {
    Failed(InputError),
    /// The receiver of the records has stopped taking them.
    Unwanted,
}

impl From<InputError> for Stop {
    fn from(error: InputError) -> Self {
        Self::Failed(error)
    }
}

/// The state that the readers of all formats share. It numbers the records, checks their values and
/// sends them on.
struct Reader<'a> {
    conventions: Option<&'a ValueConventions>,
    keeps_source: bool,
    keeps_plain: bool,
    rows: RowCounts,
    headings: Option<Arc<[Value]>>,
    send: &'a mut dyn FnMut(Record, usize) -> bool,
    last: Origin,
    tally: Tally,
    /// The warnings that are about a whole file.
    notes: Vec<Message>,
    usual_end: LastLine,
    last_line: Option<LastLine>,
    source: Option<&'a str>,
    traced_ids: &'a [Value],
    traced_rows: Vec<TracedRow>,
    /// The name of the file that is being read.
    file: String,
    completeness: Completeness,
}

impl<'a> Reader<'a> {
    fn new(feed: &'a Feed, send: &'a mut dyn FnMut(Record, usize) -> bool) -> Self {
        Self {
            conventions: feed.conventions.as_ref(),
            keeps_source: feed.keeps_source,
            keeps_plain: feed.keeps_plain,
            rows: RowCounts::default(),
            headings: None,
            send,
            last: Origin::default(),
            tally: Tally::default(),
            notes: Vec::new(),
            usual_end: feed.usual_end,
            source: feed.source.as_deref(),
            traced_ids: &feed.traced_ids,
            traced_rows: Vec::new(),
            last_line: None,
            file: String::new(),
            completeness: Completeness::default(),
        }
    }

    fn note_incompleteness(&mut self, gap: Incompleteness) {
        self.completeness.add(gap, &self.file);
    }

    /// Warns if a rejects file is loaded without the source that it came from. `mark` is the
    /// source's name as the file gives it.
    fn note_source(&mut self, mark: Option<&str>) {
        if let Some(own) = mark.map(decode_source_name)
            && self.source != Some(&own)
        {
            self.notes.push(message!(REJECTS_OF_A_SOURCE, self.file, own));
        }
    }

    fn next_origin(&mut self, line: u64) -> Origin {
        self.last.record += 1;
        Origin { line, ..self.last.clone() }
    }

    fn emit(&mut self, mut record: Record, bytes: usize) -> Result<(), Stop> {
        self.check(&mut record);
        self.send_record(record, bytes)
    }

    fn check(&mut self, record: &mut Record) {
        if let Some(conventions) = self.conventions {
            if self.keeps_plain {
                record.plain = accepted::plain(record, conventions);
            }
            record.check(conventions, &mut self.tally);
        }
    }

    fn send_record(&mut self, record: Record, bytes: usize) -> Result<(), Stop> {
        if (self.send)(record, bytes) { Ok(()) } else { Err(Stop::Unwanted) }
    }
}
