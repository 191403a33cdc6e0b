//! This module separates rejected records that follow each other in a report. Some of their lines
//! name no patron, so two such records can look like one.
//!
//! If both loaders rejected the two, they look like one in both reports, and that does no harm.

use super::read::{Meaning, ParsedReport};
use itertools::Itertools;
use rustc_hash::FxHashSet;
use std::ops::Range;

/// The rejected records of one report, by the meanings of their lines.
pub struct Rejections<'a> {
    whole: FxHashSet<Vec<&'a Meaning>>,
    /// The same without the lines for sound sections.
    faults: FxHashSet<Vec<&'a Meaning>>,
}

/// A longer run of lines is not searched for the end of a record.
const MAX_LINES: usize = 200;

fn meanings(report: &ParsedReport, lines: Range<usize>) -> Vec<&Meaning> {
    lines.map(|line| report.meaning(line)).collect()
}

fn faults(report: &ParsedReport, lines: Range<usize>) -> Vec<&Meaning> {
    lines.map(|line| report.meaning(line)).filter(|meaning| !meaning.is_filler()).collect()
}

fn is_rejected(report: &ParsedReport, lines: &Range<usize>) -> bool {
    !lines.clone().any(|line| report.meaning(line).is_success())
}

impl<'a> Rejections<'a> {
    pub fn of(report: &'a ParsedReport, records: &[Range<usize>]) -> Self {
        let rejected = records.iter().filter(|lines| is_rejected(report, lines)).cloned();
        Self {
            whole: rejected.clone().map(|lines| meanings(report, lines)).collect(),
            faults: rejected.map(|lines| faults(report, lines)).collect(),
        }
    }

    /// Divides the other report's rejections that this one does not have, if they are several.
    pub fn separate(&self, other: &ParsedReport, records: &[Range<usize>]) -> Vec<Range<usize>> {
        let mut separated = Vec::with_capacity(records.len());
        for lines in records {
            let mut start = lines.start;
            if is_rejected(other, lines) && (2..=MAX_LINES).contains(&lines.len()) {
                while let Some(next) = self.next_record(other, start..lines.end) {
                    separated.push(start..next);
                    start = next;
                }
            }
            separated.push(start..lines.end);
        }
        separated
    }

    /// Returns the line on which a second record starts. That is where the report's own marks say,
    /// or where either part is exactly one of these rejections.
    fn next_record(&self, report: &ParsedReport, lines: Range<usize>) -> Option<usize> {
        let all_faults = faults(report, lines.clone());
        if all_faults.len() < 2 || self.faults.contains(&all_faults) {
            return None;
        }
        let is_fault = |line: &usize| !report.meaning(*line).is_filler();
        let (first, last) = lines.clone().filter(is_fault).minmax().into_option()?;
        let is_nameless =
            |part: &Range<usize>| report.lines[part.clone()].iter().all(|line| line.id.is_empty());
        (first + 1..=last).find(|&at| {
            if !report.wrappers.is_empty() {
                return report.wrappers.binary_search_by_key(&at, |mark| mark.lines.start).is_ok();
            }
            let parts = [lines.start..at, at..lines.end];
            parts.iter().any(is_nameless)
                && parts.into_iter().any(|part| self.whole.contains(&meanings(report, part)))
        })
    }
}
