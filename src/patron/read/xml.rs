//! PLIF XML and segment XML.

use super::segments::{SEGMENTS, SectionBuilder, Slot};
use super::{Reader, Stop};
use crate::input::xml::{Element, Node, Piece, Scanner};
use crate::input::{Problem, Text, limit};
use crate::layout::Table;
use crate::layout::tables::{matching, z303};
use crate::message::{Msg, Remark, Tally, broken_xml, note};
use crate::patron::record::{Record, Section};
use crate::patron::write::plif::{EXACT, FLAT_LINE, RECORD, ROOT};
use crate::text::{excerpt, names};
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

/// A kind of section element, with the names of its children.
struct Vocabulary {
    name: &'static str,
    table: &'static Table,
    children: FxHashMap<String, Slot>,
}

impl Vocabulary {
    fn plif(table: &'static Table) -> Self {
        let matched_by = if *table == z303::TABLE { matching::TABLE.fields } else { &[] };
        let fields = table
            .fields
            .iter()
            .chain(matched_by)
            .map(|field| (field.label.to_owned(), Slot::Field(field)));
        Self {
            name: table.name,
            table,
            children: fields.chain([("record-action".to_owned(), Slot::Action)]).collect(),
        }
    }

    #[inline]
    fn slot(&self, name: &str) -> Option<Slot> {
        self.children.get(name).or_else(|| self.children.get(&names::canonical(name))).copied()
    }
}

static VOCABULARIES: LazyLock<Vec<Vocabulary>> = LazyLock::new(|| {
    let mut all: Vec<_> = SEGMENTS.iter().map(|segment| Vocabulary::plif(segment.table)).collect();
    for segment in &SEGMENTS {
        let mut children = Vocabulary::plif(segment.table).children;
        for &(column, _, slot) in segment.columns {
            let prefixed = segment.names.iter().map(|name| format!("{name}-{column}"));
            children.extend(
                prefixed.chain([column.to_owned()]).map(|name| (names::canonical(&name), slot)),
            );
        }
        all.extend(segment.names.iter().map(|name| Vocabulary {
            name,
            table: segment.table,
            children: children.clone(),
        }));
    }
    all
});

fn vocabulary(name: &str) -> Option<&'static Vocabulary> {
    VOCABULARIES.iter().find(|vocabulary| names::same(name, vocabulary.name))
}

fn rank(name: &str) -> Option<u8> {
    // Nearly every element is a field, with a longer name than these.
    if name.len() > RECORD.len() {
        return None;
    }
    if names::same(name, RECORD) || names::same(name, FLAT_LINE) {
        return Some(0);
    }
    vocabulary(name).map(|_| 1)
}

/// A record as far as it has been read.
#[derive(Default)]
struct Pending {
    line: u64,
    /// How many elements stand around it. One that has no wrapper ends when the innermost does.
    depth: usize,
    sections: Vec<Section>,
    unreadable: Option<Remark>,
    bytes: usize,
    /// `None` if it is not wanted, or is too long to keep.
    source: Option<String>,
}

impl Pending {
    fn new(line: u64, keeps_source: bool) -> Self {
        Self {
            line,
            sections: Vec::with_capacity(8),
            source: keeps_source.then(String::new),
            ..Self::default()
        }
    }

    /// Takes in a whole record (`depth` 1), or one section of a record with no wrapper (`depth` 0).
    fn add(&mut self, element: Element, depth: usize, tally: &mut Tally) {
        let Element { source, nodes, .. } = element;
        self.bytes += source.len();
        let is_too_long = !element.whole || self.bytes > limit::RECORD_BYTES;
        match &mut self.source {
            Some(kept) if !is_too_long => kept.extend([source, "\n"]),
            _ => self.source = None,
        }
        if let Some((line, breakage)) = element.broken {
            // An unknown name may be a piece of a PIN, so only a known one is quoted.
            let is_known = |name: &&str| {
                rank(name).is_some() || VOCABULARIES.iter().any(|v| v.slot(name).is_some())
            };
            let mut open =
                nodes.iter().rev().filter(|node| !node.closed).map(|node| node.name(source));
            self.unreadable.get_or_insert(
                broken_xml(breakage, open.find(is_known).unwrap_or(RECORD)).at(line),
            );
        } else if is_too_long {
            self.unreadable.get_or_insert(note!(RECORD_TOO_LONG).at(self.line));
        }
        tally.add(Msg::BARE_AMPERSAND, element.bare_ampersands.1, element.bare_ampersands.0);
        for group in nodes.chunk_by_mut(|_, next| next.depth > depth) {
            let Some((head, children)) = group.split_first_mut() else {
                continue;
            };
            let name = head.name(source);
            match vocabulary(name) {
                _ if head.depth < depth => {
                    tally.add(Msg::STRAY_TEXT, head.line, u64::from(!head.text.is_empty()))
                }
                Some(_) if self.sections.len() == limit::SECTIONS => {
                    self.unreadable.get_or_insert(note!(TOO_MANY_SECTIONS).at(head.line));
                }
                Some(_) if is_too_long && !self.sections.is_empty() => {}
                Some(vocabulary) => {
                    self.sections.push(section(vocabulary, head, children, source, tally))
                }
                None if element.broken.is_some() => {}
                None => unknown(name, head.line, VOCABULARIES.iter().map(|v| v.name), tally),
            }
        }
    }
}

fn section(
    vocabulary: &'static Vocabulary,
    head: &Node,
    children: &mut [Node],
    source: &str,
    tally: &mut Tally,
) -> Section {
    let mut builder = SectionBuilder::new(vocabulary.table, head.line, children.len());
    tally.add(Msg::STRAY_TEXT, head.line, u64::from(!head.text.is_empty()));
    for group in children.chunk_by_mut(|_, next| next.depth > head.depth + 1) {
        let Some((node, inner)) = group.split_first_mut().filter(|(node, _)| node.closed) else {
            continue;
        };
        let name = node.name(source);
        let Some(slot) = vocabulary.slot(name) else {
            unknown(name, node.line, vocabulary.children.keys().map(String::as_str), tally);
            continue;
        };
        if !inner.is_empty() {
            tally.add_about(Msg::MARKUP_IN_VALUE, &names::canonical(name), node.line, || "");
        }
        // A value that is wholly inside skipped markup must not clear the stored one.
        if inner.is_empty() || !node.text.is_empty() {
            builder.set(slot, std::mem::take(&mut node.text), node.line);
        }
        if node.attribute(source, EXACT).is_some() {
            builder.mark_exact(slot);
        }
    }
    builder.finish(tally)
}

fn unknown<'a>(name: &str, line: u64, known: impl IntoIterator<Item = &'a str>, tally: &mut Tally) {
    match VOCABULARIES.iter().find(|vocabulary| vocabulary.slot(name).is_some()) {
        Some(home) => tally.add_about(Msg::MISPLACED_ELEMENT, name, line, || home.name),
        None if vocabulary(name).is_some() => {
            tally.add_about(Msg::MISPLACED_ELEMENT, name, line, || RECORD)
        }
        None => tally.add_about(Msg::UNKNOWN_ELEMENT, name, line, || names::nearest(name, known)),
    }
}

impl Reader<'_> {
    pub(super) fn xml(&mut self, text: Text) -> Result<(), Stop> {
        let mut scanner = Scanner::new(text, rank);
        let mut unwrapped: Option<Pending> = None;
        let (mut depth, mut has_root) = (0, false);
        while let Some(piece) = scanner.next()? {
            let foreign = match piece {
                Piece::Record(element) if depth > 0 => {
                    self.element(element, depth, &mut unwrapped)?;
                    continue;
                }
                Piece::Record(element) => element.name().to_owned(),
                Piece::Open { name, depth: 0, .. } if !is_root(name) => name.to_owned(),
                Piece::Open { name, depth: outer, line } => {
                    if outer == 1 {
                        unknown(name, line, [RECORD], &mut self.tally);
                    }
                    // The sections after a misspelt USER-REC are not the previous patron's.
                    if names::canonical(name).ends_with(matching::ID.label) {
                        self.finish(unwrapped.take(), true)?;
                    }
                    (depth, has_root) = (outer + 1, true);
                    continue;
                }
                Piece::Close { depth: outer } => {
                    self.finish(unwrapped.take_if(|pending| pending.depth > outer), true)?;
                    depth = outer;
                    continue;
                }
                Piece::Stray { line } => {
                    self.tally.add(Msg::STRAY_TEXT, line, u64::from(depth < 2));
                    continue;
                }
            };
            let what = format!(
                "<{}> stands where the root element <{ROOT}> should. {NOT_A_FEED}",
                excerpt(&foreign)
            );
            return Err(scanner.error(Problem::Line { line: scanner.line(), what }).into());
        }
        if !has_root {
            return Err(scanner
                .error(Problem::CutOff { line: scanner.line(), inside: "its heading".to_owned() })
                .into());
        }
        Ok(())
    }

    fn element(
        &mut self,
        element: Element,
        depth: usize,
        unwrapped: &mut Option<Pending>,
    ) -> Result<(), Stop> {
        let (name, line) = (element.name(), element.line);
        let Some(vocabulary) = vocabulary(name) else {
            self.finish(unwrapped.take(), true)?;
            if let ([node], None, true) =
                (&*element.nodes, element.broken, names::same(name, FLAT_LINE))
            {
                let record = self.embedded_flat_record(&node.text, line);
                return self.emit(record, element.source.len());
            }
            let mut pending = Pending::new(line, self.keeps_source);
            pending.add(element, 1, &mut self.tally);
            return self.finish(Some(pending), false);
        };
        if *vocabulary.table == z303::TABLE {
            self.finish(
                unwrapped.replace(Pending { depth, ..Pending::new(line, self.keeps_source) }),
                true,
            )?;
        }
        match unwrapped {
            Some(pending) => pending.add(element, 0, &mut self.tally),
            None => unknown(name, line, [], &mut self.tally),
        }
        Ok(())
    }

    fn finish(&mut self, pending: Option<Pending>, needs_wrapper: bool) -> Result<(), Stop> {
        let Some(Pending { line, sections, unreadable, bytes, source, .. }) = pending else {
            return Ok(());
        };
        let source = source
            .map(|xml| if needs_wrapper { format!("<{RECORD}>\n{xml}</{RECORD}>\n") } else { xml });
        let record = Record { unreadable, source, ..Record::new(self.next_origin(line), sections) };
        self.emit(record, bytes)
    }
}

pub const NOT_A_FEED: &str = "Check that this is a PLIF feed";

fn is_root(name: &str) -> bool {
    names::same(name, ROOT) || names::same(name, "update-bor")
}
