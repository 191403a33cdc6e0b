//! Showing a feed as it was read, or converting it to PLIF XML.

use crate::error::Error;
use crate::message::{Messages, Note};
use crate::output::Output;
use crate::patron::read::{Feed, segment_name};
use crate::patron::record::Record;
use crate::patron::write::plif;
use crate::text::escape::visible;

pub struct Inspected {
    /// Records that could not be read in full.
    pub faulty: u64,
    /// Rows that the mapping left out.
    pub skipped: u64,
    pub warnings: Vec<Note>,
}

pub fn inspect(
    feed: Feed,
    as_xml: bool,
    messages: &Messages,
    out: &mut Output,
) -> Result<Inspected, Error> {
    let mut faulty = 0;
    // Whether the copy needs the partial mark is known only at the end.
    let (mut records, mut has_lost_a_record) = (out.scratch()?, false);
    let files = Feed { spelling: None, keeps_source: as_xml, ..feed }.read(|record| {
        let faults = record
            .all_sections()
            .flat_map(|section| &section.faults)
            .filter(|_| record.unreadable.is_none());
        let faults: Vec<_> = (record.unreadable.iter().chain(faults))
            .map(|fault| record.origin.place(fault.line, &messages.text(&fault.note), messages))
            .collect();
        faulty += u64::from(!faults.is_empty());
        has_lost_a_record |= !faults.is_empty() && record.source.is_none();
        let text = match as_xml {
            true if faults.is_empty() => plif::record(record),
            true => plif::as_sent(record, faults, messages),
            false => display(record, &faults, messages),
        };
        Ok::<(), Error>(records.push(&text)?)
    })?;
    let is_partial = has_lost_a_record || files.wholeness.leaves_patrons_out();
    if as_xml {
        out.push(&plif::head(is_partial))?;
    }
    out.append(&mut records)?;
    out.push(if as_xml { plif::FOOT } else { "" })?;
    Ok(Inspected { faulty, skipped: files.skipped, warnings: files.warnings })
}

fn display(record: &Record, faults: &[String], messages: &Messages) -> String {
    let mut text =
        record.origin.place(record.origin.line, "", messages).trim_end().to_owned() + "\n";
    for section in record.all_sections().filter(|_| record.unreadable.is_none()) {
        let (table, action) = (section.table, visible(section.action_text.trim()));
        text += &format!("  {} ({})  action {action}\n", segment_name(table), table.name);
        for given in section.values.iter().filter(|given| !given.text.trim().is_empty()) {
            text += &format!(
                "    {:<26} {}\n",
                given.field.label,
                visible(given.field.masked(given.text.trim()))
            );
        }
    }
    faults.iter().for_each(|fault| text.extend(["  ", fault, "\n"]));
    text + "\n"
}
