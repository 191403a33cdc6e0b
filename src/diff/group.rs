//! This module gathers the lines of a report by patron. Where a report does not mark its records,
//! the IDs in the lines and the order of the tables show where each record starts.

use super::read::{Meaning, ParsedReport, Shape, Wrapper};
use super::rejections::Rejections;
use super::{LEGACY, NEW};
use crate::message::MessageId;
use crate::text::{Value, is_digits};
use rustc_hash::FxHashMap;
use std::ops::Range;

const TABLE_ORDER: [&str; 4] = ["z303", "z304", "z305", "z308"];
const ACTIONS: [&str; 3] = ["WRITE", "REWRITE", "DELETE"];

/// There is one kind of line for each table and action, one for every other line, and one for
/// successes with restrictions.
pub const LINE_KINDS: usize = OTHER_LINE + 2;
const OTHER_LINE: usize = TABLE_ORDER.len() * ACTIONS.len();

/// The lines of one report about one patron. A patron's accepted records form one group, and their
/// rejected records form another.
#[derive(Default)]
pub struct Group {
    /// The patron's ID as the lines give it.
    pub id: Value,
    /// The patron's ID as the wrapper around the lines gives it. It is used if the lines name
    /// nobody.
    pub wrapper_id: Value,
    pub match_id: Value,
    pub has_generated_id: bool,
    /// The number at the end of the patron's ID, unless that may be a match-id.
    pub number: Option<i64>,
    pub is_accepted: bool,
    /// True if no line has a known text or a number. The record is then not known to be rejected.
    pub is_unread: bool,
    /// True if the only line says that the run was stopped, or that it changed nothing.
    pub is_about_run: bool,
    pub is_new: bool,
    pub lines: Vec<usize>,
    /// Those of the lines that are closing z308 DELETEs, which Aleph reports at the end of a record
    /// that wrote an ID.
    pub closing: Vec<usize>,
    /// How many lines there are of each kind, for pairing. A rejection has none, because two loaders
    /// word those very differently. Nor are z308 DELETEs counted, because most mean nothing.
    pub line_counts: [u8; LINE_KINDS],
}

impl Group {
    pub fn name(&self) -> &str {
        if self.id.is_empty() { &self.wrapper_id } else { &self.id }
    }

    /// Works out what pairing needs, once the group has all its lines.
    fn summarise(&mut self, report: &ParsedReport) {
        self.has_generated_id = self.name().strip_prefix("ID").is_some_and(is_digits);
        if self.is_accepted || self.has_generated_id {
            let digits = self.name().trim_start_matches(|c: char| !c.is_ascii_digit());
            self.number = digits.parse().ok();
        }
        self.is_unread = self.lines.iter().map(|&line| report.shape(line)).all(Shape::is_unread);
        self.is_about_run = matches!(self.lines[..], [line] if report.shape(line).is_about_run());
        let meanings = self.lines.iter().map(|&line| report.meaning(line));
        for meaning in meanings.filter(|meaning| self.is_accepted && !meaning.is("z308", "DELETE"))
        {
            let (table, action) = meaning.table_and_action();
            let table = TABLE_ORDER.iter().position(|known| *known == table);
            let action = ACTIONS.iter().position(|known| *known == action);
            let kind = table
                .zip(action)
                .map_or(OTHER_LINE, |(table, action)| table * ACTIONS.len() + action);
            self.line_counts[kind] = self.line_counts[kind].saturating_add(1);
            self.line_counts[OTHER_LINE + 1] |=
                u8::from(meaning.msg() == Some(MessageId::RESTRICTED));
        }
    }
}

/// Returns the groups of the legacy report and of the new one.
pub fn by_patron(reports: [&ParsedReport; 2]) -> [Vec<Group>; 2] {
    // In a report without wrappers, the end of a rejected record has to be guessed. The other
    // report is then divided in the same way, as far as the two agree.
    let trust_wrappers = reports.iter().all(|report| !report.wrappers.is_empty());
    let records = reports.map(|report| records(report, trust_wrappers));
    [(LEGACY, NEW), (NEW, LEGACY)].map(|(side, other)| {
        let rejections = Rejections::of(reports[other], &records[other]);
        gather(reports[side], rejections.separate(reports[side], &records[side]))
    })
}

fn records(report: &ParsedReport, trust_wrappers: bool) -> Vec<Range<usize>> {
    let mut records = Vec::new();
    let mut done = 0;
    for Wrapper { lines, .. } in report.wrappers.iter().filter(|_| trust_wrappers) {
        split(report, done..lines.start, false, &mut records);
        split(report, lines.clone(), true, &mut records);
        done = lines.end;
    }
    split(report, done..report.lines.len(), false, &mut records);
    records
}

fn gather(report: &ParsedReport, records: Vec<Range<usize>>) -> Vec<Group> {
    let mut groups = Vec::<Group>::new();
    let mut known = FxHashMap::default();
    for lines in records {
        let group = describe(report, lines);
        let index = if group.id.is_empty() {
            groups.len()
        } else {
            *known.entry((group.id.clone(), group.is_accepted)).or_insert(groups.len())
        };
        match groups.get_mut(index) {
            Some(earlier) => {
                earlier.is_new |= group.is_new;
                earlier.lines.extend(group.lines);
                earlier.closing.extend(group.closing);
            }
            None => groups.push(group),
        }
    }
    for group in &mut groups {
        group.summarise(report);
    }
    groups
}

/// Returns the position, within a record, of the table that a rejection's line is about.
fn rank(meaning: &Meaning) -> Option<usize> {
    match meaning {
        Meaning::Known { msg: MessageId::CHECK_FAILED, table, .. } => {
            TABLE_ORDER.iter().position(|known| known == table)
        }
        Meaning::Known { msg: MessageId::ID_BELONGS_TO_ANOTHER, .. } => Some(3),
        Meaning::Known { .. } => Some(0),
        Meaning::Unknown(_) => None,
    }
}

/// Divides a range of lines into records, and adds them to `records`.
fn split(
    report: &ParsedReport,
    lines: Range<usize>,
    is_wrapped: bool,
    records: &mut Vec<Range<usize>>,
) {
    let is_filler = |line| report.meaning(line).is_filler();
    let mut start = lines.start;
    let mut previous = None;
    let mut id = "";
    let mut is_accepted = false;
    for line in lines.clone().filter(|&line| !is_filler(line)) {
        let meaning = report.meaning(line);
        let own = report.lines[line].id.as_str();
        let fillers = line - previous.map_or(start, |previous| previous + 1);
        let are_named = !id.is_empty() && !own.is_empty();
        let starts_record = match previous.map(|previous| report.meaning(previous)) {
            None => meaning.is_success() && fillers > 0,
            Some(_) if are_named && id != own => true,
            Some(before) if meaning.is_success() => {
                fillers > 0
                    || !(is_accepted || (before.msg().is_none() && (are_named || is_wrapped)))
            }
            Some(_) if is_accepted => {
                fillers > 0 || meaning.msg().is_some() || !(are_named || is_wrapped)
            }
            Some(_) if is_wrapped || are_named => false,
            Some(before) => match (rank(before), rank(meaning)) {
                (Some(before), Some(rank)) => {
                    rank == 0 || rank < before || (rank == before && fillers > 0)
                }
                _ => fillers > 0,
            },
        };
        if starts_record {
            // Filler lines stand for sections that had no fault. Of those between two causes, the
            // second record gets one for each table that comes before its faulty one.
            let before_cause = if meaning.is_success() { 0 } else { rank(meaning).unwrap_or(1) };
            let end = line
                - if is_accepted && !meaning.is_success() {
                    fillers
                } else {
                    fillers.min(before_cause)
                };
            close(start..end, previous.filter(|_| is_accepted), records);
            start = end;
            id = "";
            is_accepted = false;
        }
        id = if own.is_empty() { id } else { own };
        is_accepted |= meaning.is_success();
        previous = Some(line);
    }
    close(start..lines.end, previous.filter(|_| is_accepted), records);
}

/// Adds a record. Any lines after the last line of an accepted record belong to a rejection, and
/// become a record of their own.
fn close(lines: Range<usize>, last_accepted: Option<usize>, records: &mut Vec<Range<usize>>) {
    let end = last_accepted.map_or(lines.end, |last| last + 1);
    records
        .extend([lines.start..end, end..lines.end].into_iter().filter(|lines| !lines.is_empty()));
}

fn describe(report: &ParsedReport, lines: Range<usize>) -> Group {
    let mut group = Group { lines: lines.clone().collect(), ..Group::default() };
    group.id = report.lines[lines.clone()]
        .iter()
        .map(|line| &line.id)
        .find(|id| !id.is_empty())
        .cloned()
        .unwrap_or_default();
    let telling =
        lines.clone().find(|&line| !report.meaning(line).is_filler()).unwrap_or(lines.start);
    let wrapper = report
        .wrappers
        .get(report.wrappers.partition_point(|wrapper| wrapper.lines.end <= telling));
    if let Some(wrapper) = wrapper.filter(|wrapper| wrapper.lines.contains(&telling)) {
        group.wrapper_id = wrapper.id.clone();
        group.match_id = wrapper.match_id.clone();
    }
    let mut has_written_id = false;
    let mut deletes = Vec::new();
    for line in lines {
        let meaning = report.meaning(line);
        group.is_accepted |= meaning.is_success();
        group.is_new |= meaning.is("z303", "WRITE");
        if meaning.is("z308", "DELETE") && has_written_id {
            deletes.push(line);
        } else if meaning.is("z303", "REWRITE") {
            // The same patron's next record starts here.
            group.closing.append(&mut deletes);
            has_written_id = false;
        } else {
            deletes.clear();
            has_written_id |= meaning.is("z308", "WRITE");
        }
    }
    group.closing.append(&mut deletes);
    group
}
