//! This module writes a comparison as text or as JSON.

use super::{Comparison, Difference, Kind};
use crate::message::{Message, Messages, message};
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
    /// Writes a count for each kind of difference, followed by each patron's lines side by side.
    pub fn write_text(
        &self,
        messages: &Messages,
        in_colour: bool,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let styles @ Styles { heading, .. } = if in_colour { COLOURS } else { Styles::default() };
        let describe = |kind: Kind| {
            messages.text(&Message { msg: Kind::ALL[kind as usize].1, values: Vec::new() })
        };
        let [legacy, new] = self.reports.map(|report| &report.name);
        writeln!(
            out,
            "{}",
            messages.text(&message!(DIFF_HEADING, legacy, self.patrons[0], new, self.patrons[1]))
        )?;
        for kind in self.listed_kinds() {
            let text = if self.counts(kind) {
                describe(kind)
            } else {
                messages.text(&message!(DIFF_NOT_COUNTED, describe(kind)))
            };
            writeln!(out, "{:>7}  {text}", self.count_of(kind))?;
        }
        let verdict = if self.differing() == 0 {
            message!(DIFF_NONE)
        } else {
            message!(DIFF_SOME, self.differing())
        };
        writeln!(out, "{heading}{}{heading:#}", messages.text(&verdict))?;
        if self.guessed > 0 {
            writeln!(out, "{}", messages.text(&message!(DIFF_GUESSED, self.guessed)))?;
        }
        for difference in self.counted() {
            let names =
                difference.sides.iter().flatten().flat_map(|group| [group.name(), &group.match_id]);
            let names = names.filter(|name| !name.is_empty()).unique().map(visible).join(" / ");
            let kinds = difference
                .kinds
                .iter()
                .filter(|&&kind| self.counts(kind))
                .map(|&kind| describe(kind))
                .join("; ");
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
        let same = |a: usize, b: usize| {
            legacy.meaning(a) == new.meaning(b)
                && legacy.shape(a).other_wording == new.shape(b).other_wording
        };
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
            let a = text(legacy, if sign == '>' { None } else { left.split_off_first() });
            let b = text(new, if sign == '<' { None } else { right.split_off_first() });
            match sign {
                ' ' => writeln!(out, "  {a:width$}   {b}")?,
                '<' => writeln!(out, "  {red}{a:width$}{red:#} <")?,
                _ => writeln!(out, "  {red}{a:width$}{red:#} {sign} {green}{b}{green:#}")?,
            }
        }
        Ok(())
    }

    /// Writes one JSON object. Each patron is written on its own line as it is reached, so that the
    /// whole output is never in memory.
    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Side<'a> {
            id: &'a str,
            match_id: &'a str,
            accepted: bool,
            lines: Vec<String>,
        }
        #[derive(Serialize)]
        struct Patron<'a> {
            kinds: Vec<Kind>,
            legacy: Option<Side<'a>>,
            new: Option<Side<'a>>,
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            pairing_is_guess: bool,
        }
        let counts = |counted| -> BTreeMap<_, _> {
            self.listed_kinds()
                .filter(|&kind| self.counts(kind) == counted)
                .map(|kind| (kind, self.count_of(kind)))
                .collect()
        };
        let same = self.differing() == 0;
        let strict = self.strict;
        let [legacy, new] = self.patrons;
        write!(
            out,
            r#"{{"same":{same},"strict":{strict},"patrons":{{"legacy":{legacy},"new":{new}}},"#
        )?;
        if self.guessed > 0 {
            write!(out, r#""guessed_pairs":{},"#, self.guessed)?;
        }
        write!(
            out,
            r#""counts":{},"not_counted":{},"differences":["#,
            escape::json(&counts(true)),
            escape::json(&counts(false))
        )?;
        for (index, difference) in self.counted().enumerate() {
            let [legacy, new] = [0, 1].map(|side| {
                let group = difference.sides[side].as_ref()?;
                let lines =
                    group.lines.iter().map(|&line| self.reports[side].display(line)).collect();
                Some(Side {
                    id: group.name(),
                    match_id: &group.match_id,
                    accepted: group.is_accepted,
                    lines,
                })
            });
            let kinds =
                difference.kinds.iter().copied().filter(|&kind| self.counts(kind)).collect();
            write!(
                out,
                "{}\n{}",
                if index == 0 { "" } else { "," },
                escape::json(&Patron { kinds, legacy, new, pairing_is_guess: difference.is_guess })
            )?;
        }
        writeln!(out, "]}}")
    }
}
