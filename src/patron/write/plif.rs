//! Writing PLIF XML, for files that are meant to be loaded again.

use crate::input::xml::PARTIAL_INSTRUCTION;
use crate::layout::{Field, Table};
use crate::message::{Messages, note};
use crate::patron::record::Record;
use crate::text::escape;

pub const ROOT: &str = "p-file-20";
pub const RECORD: &str = "patron-record";
/// Our own element, for a flat line that could not be read and so cannot be converted.
pub const FLAT_LINE: &str = "flat-line";
/// Our own attribute, for an exported value that is neither a marker nor a request for the default.
pub const EXACT: &str = "file20-exact";

pub const FOOT: &str = "</p-file-20>\n";

/// A file that is known to leave patrons out says so, and then expires nobody.
pub fn head(is_partial: bool) -> String {
    let mark = if is_partial { format!("<?{PARTIAL_INSTRUCTION}?>\n") } else { String::new() };
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<{ROOT}>\n{mark}")
}

/// A `<patron-record>` in the making.
pub struct RecordWriter {
    xml: String,
    open_section: Option<&'static str>,
}

impl RecordWriter {
    pub fn new() -> Self {
        Self { xml: format!("<{RECORD}>\n"), open_section: None }
    }

    pub fn section(&mut self, table: &Table, action: &str) {
        self.close_section();
        self.xml.extend([
            "  <",
            table.name,
            ">\n    <record-action>",
            &escape::xml(action),
            "</record-action>\n",
        ]);
        self.open_section = Some(table.name);
    }

    pub fn value(&mut self, field: &Field, text: &str, is_exact: bool) {
        self.xml.extend(["    <", field.label]);
        if is_exact {
            self.xml.extend([" ", EXACT, "=\"Y\""]);
        }
        self.xml.extend([">", &escape::xml(text), "</", field.label, ">\n"]);
    }

    fn close_section(&mut self) {
        if let Some(name) = self.open_section.take() {
            self.xml.extend(["  </", name, ">\n"]);
        }
    }

    pub fn finish(mut self) -> String {
        self.close_section();
        self.xml + "</" + RECORD + ">\n"
    }
}

/// A record that has not been checked, with its values as they were typed.
pub fn record(record: &Record) -> String {
    let mut writer = RecordWriter::new();
    for section in record.all_sections() {
        writer.section(section.table, section.action_text.trim());
        section
            .values
            .iter()
            .for_each(|given| writer.value(given.field, given.text.trim(), given.is_exact));
    }
    writer.finish()
}

pub fn flat_line(line: &str) -> Option<String> {
    (!line.is_empty()).then(|| format!("<{FLAT_LINE}>{}</{FLAT_LINE}>\n", escape::xml(line)))
}

/// A faulty record as it was sent, after its causes as comments.
pub fn as_sent(record: &Record, mut causes: Vec<String>, messages: &Messages) -> String {
    causes.extend(
        (record.source.is_none() && record.row.is_none())
            .then(|| messages.text(&note!(TOO_LONG_TO_KEEP))),
    );
    let comments = causes.iter().map(|cause| format!("<!-- {} -->\n", escape::xml_comment(cause)));
    comments.chain(record.source.clone()).collect()
}
