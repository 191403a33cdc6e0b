//! This module reads MARCXML and Aleph's oai_marc. The records may be inside a reply from OAI-PMH
//! or from the X-Server.

use super::{NOT_MARC, Record, Send};
use crate::catalog::marc::{Marc, MarcField, system_number};
use crate::input::xml::{Element, Kind, Node, Other, Piece, Rank, Scanner};
use crate::input::{InputError, Problem, Text};
use crate::message::{MessageId, Tally, broken_xml};
use crate::text::names;

const PLAIN: Rank = |name| {
    ["record", "oai_marc"].iter().position(|known| names::same(name, known)).map(|rank| rank as u8)
};
/// OAI-PMH has `record` elements of its own, so in its replies each `metadata` element is taken as
/// a record.
const HARVESTED: Rank = |name| names::same(name, "metadata").then_some(0);

pub fn read(text: Text, send: Send, tally: &mut Tally) -> Result<(), InputError> {
    let start = &text.rest()[..text.rest().floor_char_boundary(4096)];
    let is_harvested = start.contains("<OAI-PMH") || start.contains(":OAI-PMH");
    let mut scanner = Scanner::new(text, if is_harvested { HARVESTED } else { PLAIN });
    let mut is_marc = false;
    while let Some(piece) = scanner.next()? {
        match piece {
            Piece::Record(element) if send(record(&element), element.source.len()) => {
                is_marc = true;
            }
            Piece::Record(_) => return Ok(()),
            Piece::Other(Other { kind: Kind::Open(name), source, line, .. }) => {
                is_marc |= ["collection", "ListRecords", "GetRecord"]
                    .iter()
                    .any(|known| names::same(name, known))
                    || source.contains("noRecordsMatch");
                tally.add(
                    MessageId::HARVESTED_DELETIONS,
                    line,
                    u64::from(name == "header" && source.contains("deleted")),
                );
            }
            Piece::Other(_) => {}
        }
    }
    if is_marc { Ok(()) } else { Err(scanner.error(Problem::Content(NOT_MARC.to_owned()))) }
}

/// Returns the first of `nodes` as a MARC field, if it is one.
fn field(nodes: &[Node], source: &str) -> Option<MarcField> {
    let (node, following) = nodes.split_first()?;
    let attribute = |node: &Node, names: [&str; 2]| {
        names.iter().find_map(|name| node.attribute(source, name)).unwrap_or_default()
    };
    let is = |known: [&str; 2]| known.iter().any(|known| names::same(node.name(source), known));
    let tag = || attribute(node, ["tag", "id"]).to_ascii_uppercase();
    if is(["datafield", "varfield"]) {
        let children = following.iter().take_while(|child| child.depth > node.depth);
        let subfields: Vec<_> = children
            .map(|child| (attribute(child, ["code", "label"]), child.text.as_str()))
            .collect();
        let indicators =
            format!("{:1}{:1}", attribute(node, ["ind1", "i1"]), attribute(node, ["ind2", "i2"]));
        Some(MarcField::data(
            &tag(),
            &indicators,
            subfields.iter().map(|(code, text)| (code.as_str(), *text)),
        ))
    } else if is(["controlfield", "fixfield"]) {
        Some(MarcField::control(&tag(), &node.text))
    } else {
        names::same(node.name(source), "leader")
            .then(|| MarcField::control("LDR", node.text.trim_matches(['\n', '\t'])))
    }
}

fn record(element: &Element) -> Record {
    let nodes = &*element.nodes;
    let source = element.source;
    let marc = Marc((0..nodes.len()).filter_map(|start| field(&nodes[start..], source)).collect());
    let fault = element.broken.map(|(line, fault)| broken_xml(fault, "record").at(line));
    let record = Record::new(element.line, marc, fault);
    // The X-Server gives the system number beside the record, and that is preferred to the 001
    // field.
    let beside = nodes.iter().find(|node| names::same(node.name(source), "doc_number"));
    Record {
        number: beside.and_then(|node| system_number(&node.text)).unwrap_or(record.number),
        ..record
    }
}
