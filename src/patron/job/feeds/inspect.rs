//! This module does the work of `file20 inspect`. It shows a feed as file20 reads it, or converts
//! it to PLIF XML.

use crate::error::Error;
use crate::message::{LocatedMessage, Message, Messages, RowCounts};
use crate::output::Output;
use crate::patron::read::{Feed, segment_name};
use crate::patron::record::Record;
use crate::patron::write::plif;
use crate::text::escape::visible;

/// The counts and warnings from reading a feed.
pub struct Inspected {
    /// The number of records that could not be read completely.
    pub faulty: u64,
    pub rows: RowCounts,
    pub warnings: Vec<Message>,
}

pub fn inspect(
    feed: Feed,
    as_xml: bool,
    messages: &Messages,
    out: &mut Output,
) -> Result<Inspected, Error> {
    let mut faulty = 0;
    // The records wait in a temporary file, because only the end of the feed shows whether the
    // output must be marked as partial.
    let mut records = out.scratch()?;
    let mut has_lost_a_record = false;
    let files = Feed { conventions: None, keeps_source: as_xml, ..feed }.read(|record| {
        let faults = faults_of(record, messages);
        faulty += u64::from(!faults.is_empty());
        has_lost_a_record |= !faults.is_empty() && record.source.is_none();
        let text =
            if as_xml { xml(record, faults, messages) } else { display(record, &faults, messages) };
        Ok::<(), Error>(records.push(&text)?)
    })?;
    let is_partial = has_lost_a_record || files.completeness.is_partial();
    if as_xml {
        out.push(&plif::head(is_partial))?;
    }
    out.append(&mut records)?;
    if as_xml {
        out.push(plif::FOOT)?;
    } else {
        for row in &files.rows.passed_over {
            out.line(&messages.text(&row.message()))?;
        }
    }
    Ok(Inspected { faulty, rows: files.rows, warnings: files.warnings })
}

/// Returns the reasons why a record could not be read completely.
pub(super) fn faults_of(record: &Record, messages: &Messages) -> Vec<String> {
    let faults: Vec<_> = match &record.unreadable {
        Some(cause) => vec![cause],
        None => record.all_sections().flat_map(|section| &section.faults).collect(),
    };
    let explain = |fault: &LocatedMessage| {
        record.origin.place(fault.line, &messages.text(&fault.message), messages)
    };
    faults.into_iter().map(explain).collect()
}

/// Returns a record as PLIF XML, or as it was sent if it has `faults`.
pub(super) fn xml(record: &Record, faults: Vec<String>, messages: &Messages) -> String {
    if faults.is_empty() { plif::record(record) } else { plif::as_sent(record, faults, messages) }
}

pub(super) fn display(record: &Record, faults: &[String], messages: &Messages) -> String {
    let mut text =
        record.origin.place(record.origin.line, "", messages).trim_end().to_owned() + "\n";
    for section in record.all_sections().filter(|_| record.unreadable.is_none()) {
        let table = section.table;
        let action = visible(section.action_text.trim());
        text += &format!("  {} ({})  action {action}\n", segment_name(table), table.name);
        for given in section.values.iter().filter(|given| !given.text.trim().is_empty()) {
            text += &format!(
                "    {:<26} {}\n",
                given.field.label,
                visible(given.field.masked(given.text.trim()))
            );
        }
    }
    for fault in faults {
        text.extend(["  ", fault, "\n"]);
    }
    text + "\n"
}
