//! This module writes a comparison as text or as JSON.

use super::read::NotUnderstood;
use super::{Comparison, Difference, Kind, LEGACY, NEW};
use crate::message::{Message, message};
use crate::parallel::{Command, JsonCause, Tonight};
use crate::text::escape::{self, visible};
use anstyle::{AnsiColor, Style};
use itertools::Itertools;
use serde::Serialize;
use std::collections::BTreeMap;
use std::io::{self, Write};

/// The number of lines that are searched for one that both sides have.
const LOOK_AHEAD: usize = 32;

#[derive(Clone, Copy, Default)]
struct Styles {
    heading: Style,
    legacy: Style,
    new: Style,
}

const COLOURS: Styles = Styles {
    heading: Style::new().bold(),
    legacy: AnsiColor::Red.on_default(),
    new: AnsiColor::Green.on_default(),
};

impl Comparison<'_> {
    pub fn tonight(&self) -> Tonight<'_> {
        let verdict = self.messages.text(&self.findings.verdict());
        Tonight {
            command: Command::Diff,
            is_strict: self.strict,
            patrons: self.all_patrons as u64,
            totals: [self.heading(), verdict].into_iter().chain(self.remarks()).collect(),
            findings: &self.findings,
            outside_feed: None,
        }
    }

    fn heading(&self) -> String {
        let [legacy, new] = self.reports.map(|report| &report.name);
        let [in_legacy, in_new] = self.patrons;
        self.messages.text(&message!(DIFF_HEADING, legacy, in_legacy, new, in_new))
    }

    /// Returns the sentences that follow the verdict.
    fn remarks(&self) -> Vec<String> {
        let guessed = (self.guessed > 0).then(|| message!(DIFF_GUESSED, self.guessed));
        let drifted = (self.drifted > 0).then(|| message!(DIFF_DRIFTED, self.drifted));
        let not_understood = self.reports.iter().filter_map(|report| {
            let skipped = report.not_understood.as_ref()?;
            let (line, text) = (skipped.first_line, &skipped.first_text);
            Some(message!(DIFF_NOT_UNDERSTOOD, report.name, skipped.lines, line, text))
        });
        let own = guessed.into_iter().chain(drifted).chain(not_understood);
        let mut remarks = self.findings.remarks(self.messages);
        remarks.extend(own.map(|remark| self.messages.text(&remark)));
        remarks
    }

    /// Writes a count for each kind of difference, followed by each patron's lines side by side.
    pub fn write_text(&self, in_colour: bool, out: &mut impl Write) -> io::Result<()> {
        let messages = self.messages;
        let styles @ Styles { heading, .. } = if in_colour { COLOURS } else { Styles::default() };
        let describe = |kind: Kind| messages.text(&Message::new(kind.description(), &[]));
        writeln!(out, "{}", self.heading())?;
        for (kind, count) in self.listed_kinds() {
            let text = if self.counts(kind) {
                describe(kind)
            } else {
                messages.text(&message!(DIFF_NOT_COUNTED, describe(kind)))
            };
            writeln!(out, "{count:>7}  {text}")?;
        }
        writeln!(out, "{heading}{}{heading:#}", messages.text(&self.findings.verdict()))?;
        for remark in self.remarks() {
            writeln!(out, "{remark}")?;
        }
        for difference in &self.differences {
            let names =
                difference.sides.iter().flatten().flat_map(|group| [group.name(), &group.match_id]);
            let names = names.filter(|name| !name.is_empty()).unique().map(visible).join(" / ");
            let kinds = difference.kinds.iter().map(|&kind| describe(kind)).join("; ");
            writeln!(
                out,
                "\n{heading}{}: {kinds}{heading:#}",
                if names.is_empty() { "-" } else { &names }
            )?;
            if difference.is_guess {
                writeln!(out, "  {}", messages.text(&message!(DIFF_PAIR_IS_GUESS)))?;
            }
            self.side_by_side(difference, styles, out)?;
        }
        Ok(())
    }

    fn side_by_side(
        &self,
        difference: &Difference,
        styles: Styles,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let Styles { legacy: red, new: green, .. } = styles;
        let [legacy, new] = self.reports;
        let [mut left, mut right] = difference
            .sides
            .each_ref()
            .map(|side| side.as_ref().map_or(&[][..], |group| &group.lines));
        let same = |a: usize, b: usize| legacy.shape(a).says_the_same_as(new.shape(b));
        let text = |report: &super::ParsedReport, line: Option<&usize>| {
            line.map_or(String::new(), |&line| visible(&report.display(line)).into_owned())
        };
        let width = left
            .iter()
            .map(|line| text(legacy, Some(line)).chars().count())
            .max()
            .unwrap_or(0)
            .min(200);
        while !left.is_empty() || !right.is_empty() {
            let sign = match (left.first(), right.first()) {
                (Some(&a), Some(&b)) if same(a, b) => ' ',
                (Some(&a), Some(_)) if right.iter().take(LOOK_AHEAD).any(|&b| same(a, b)) => '>',
                (Some(_), Some(&b)) if left.iter().take(LOOK_AHEAD).any(|&a| same(a, b)) => '<',
                (Some(_), Some(_)) => '|',
                (Some(_), None) => '<',
                (None, _) => '>',
            };
            let on_left = if sign == '>' { None } else { left.split_off_first() };
            let on_right = if sign == '<' { None } else { right.split_off_first() };
            let (a, b) = (text(legacy, on_left), text(new, on_right));
            match sign {
                ' ' => writeln!(out, "  {a:width$}   {b}")?,
                '<' => writeln!(out, "  {red}{a:width$}{red:#} <")?,
                _ => writeln!(out, "  {red}{a:width$}{red:#} {sign} {green}{b}{green:#}")?,
            }
            for (report, line, indent) in [(legacy, on_left, 0), (new, on_right, width + 3)] {
                if let Some(detail) = line.and_then(|&line| report.detail(line)) {
                    writeln!(out, "    {:indent$}{}", "", visible(detail))?;
                }
            }
        }
        Ok(())
    }

    /// Writes one JSON object. Each patron is written on its own line as it is reached, so that the
    /// whole output is never in memory. If `is_brief` is true, the patrons are left out.
    pub fn write_json(&self, is_brief: bool, out: &mut impl Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Side<'a> {
            id: &'a str,
            match_id: &'a str,
            accepted: bool,
            lines: Vec<String>,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            details: Vec<&'a str>,
        }
        #[derive(Serialize)]
        struct Patron<'a> {
            kinds: &'a [Kind],
            legacy: Option<Side<'a>>,
            new: Option<Side<'a>>,
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            pairing_is_guess: bool,
        }
        self.write_json_totals(out)?;
        if is_brief {
            return writeln!(out, "}}");
        }
        write!(out, r#","differences":["#)?;
        for (index, Difference { sides, kinds, is_guess }) in self.differences.iter().enumerate() {
            let [legacy, new] = [LEGACY, NEW].map(|side| {
                let (report, group) = (self.reports[side], sides[side].as_ref()?);
                Some(Side {
                    id: group.name(),
                    match_id: &group.match_id,
                    accepted: group.is_accepted,
                    lines: group.lines.iter().map(|&line| report.display(line)).collect(),
                    details: group.lines.iter().filter_map(|&line| report.detail(line)).collect(),
                })
            });
            let patron = Patron { kinds, legacy, new, pairing_is_guess: *is_guess };
            write!(out, "{}\n{}", if index == 0 { "" } else { "," }, escape::json(&patron))?;
        }
        writeln!(out, "]}}")
    }

    /// Writes the start of the JSON object, and leaves it open.
    fn write_json_totals(&self, out: &mut impl Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Sides<T> {
            legacy: T,
            new: T,
        }
        #[derive(Serialize)]
        struct Totals<'a> {
            same: bool,
            strict: bool,
            patrons: Sides<usize>,
            #[serde(skip_serializing_if = "Option::is_none")]
            guessed_pairs: Option<usize>,
            #[serde(skip_serializing_if = "Option::is_none")]
            drifted_pairs: Option<usize>,
            counts: BTreeMap<Kind, usize>,
            not_counted: BTreeMap<Kind, usize>,
            #[serde(skip_serializing_if = "Option::is_none")]
            not_understood: Option<Sides<&'a Option<NotUnderstood>>>,
            differing: u64,
            accepted: u64,
            causes: Vec<JsonCause<'a>>,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            notes: Vec<String>,
        }
        let (counts, not_counted) = self.listed_kinds().partition(|&(kind, _)| self.counts(kind));
        let [legacy, new] = self.reports.map(|report| &report.not_understood);
        let totals = escape::json(&Totals {
            same: self.differing() == 0,
            strict: self.strict,
            patrons: Sides { legacy: self.patrons[LEGACY], new: self.patrons[NEW] },
            guessed_pairs: Some(self.guessed).filter(|&count| count > 0),
            drifted_pairs: Some(self.drifted).filter(|&count| count > 0),
            counts,
            not_counted,
            not_understood: (legacy.is_some() || new.is_some()).then_some(Sides { legacy, new }),
            differing: self.findings.differing,
            accepted: self.findings.accepted,
            causes: self.findings.json_causes(),
            notes: self.findings.notes(self.messages),
        });
        write!(out, "{}", totals.strip_suffix('}').unwrap_or(&totals))
    }
}
