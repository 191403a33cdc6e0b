//! This module writes PLIF XML, for files that are meant to be loaded again.

use crate::input::xml::PARTIAL_INSTRUCTION;
use crate::layout::{Field, Table};
use crate::message::{Messages, message};
use crate::patron::markup::{ACTION, EXACT, FLAT_LINE, RECORD, ROOT, SKIPPED_ID};
use crate::patron::record::Record;
use crate::text::escape;

pub const FOOT: &str = "</p-file-20>\n";

/// Returns the start of a file. If `is_partial` is true, the file is marked so that loading it
/// expires nobody.
pub fn head(is_partial: bool) -> String {
    let mark = if is_partial { format!("<?{PARTIAL_INSTRUCTION}?>\n") } else { String::new() };
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<{ROOT}>\n{mark}")
}

/// Builds one `<patron-record>` element.
pub struct RecordWriter {
    xml: String,
    open_section: Option<&'static str>,
}

impl RecordWriter {
    pub fn new() -> Self {
        Self { xml: format!("<{RECORD}>\n"), open_section: None }
    }

    pub fn section(&mut self, table: &Table, action: &str) {
        self.element(table.name, action);
    }

    fn element(&mut self, name: &'static str, action: &str) {
        self.close_section();
        self.xml.extend(["  <", name, ">\n"]);
        self.xml.extend(["    <", ACTION, ">", &escape::xml(action), "</", ACTION, ">\n"]);
        self.open_section = Some(name);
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

/// Returns a record as XML, with its values as they were typed. Call this before the record is
/// checked.
pub fn record(record: &Record) -> String {
    let mut writer = RecordWriter::new();
    let sections = record.all_sections().map(|section| (section.table.name, section));
    for (name, section) in sections.chain(record.skipped_ids.iter().map(|id| (SKIPPED_ID, id))) {
        writer.element(name, section.action_text.trim());
        for given in &section.values {
            writer.value(given.field, given.text.trim(), given.is_exact);
        }
    }
    writer.finish()
}

pub fn flat_line(line: &str) -> Option<String> {
    (!line.is_empty()).then(|| format!("<{FLAT_LINE}>{}</{FLAT_LINE}>\n", escape::xml(line)))
}

/// Returns a faulty record as it was sent, with its causes as comments before it.
pub fn as_sent(record: &Record, mut causes: Vec<String>, messages: &Messages) -> String {
    if record.source.is_none() && record.row.is_none() {
        causes.push(messages.text(&message!(TOO_LONG_TO_KEEP)));
    }
    let comments = causes.iter().map(|cause| format!("<!-- {} -->\n", escape::xml_comment(cause)));
    comments.chain(record.source.clone()).collect()
}
