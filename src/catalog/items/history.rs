//! tab_item_history: which changes give an item a history row, and in what words.

use crate::input::{InputError, Text};
use crate::layout::Field;
use crate::layout::tables::z30;
use crate::message::{Note, note};
use crate::site;
use crate::text::names::nearest;
use itertools::Itertools;
use std::path::Path;

pub const JOINER: &str = " , ";
const BUILTIN: &str = include_str!("../../../messages/tab_item_history.eng");

/// The field that each trigger watches. The first seven are in the vendor's description of Z30H.
const WATCHED: [(&str, &Field); 19] = [
    ("ITEM-LOCATION", z30::CALL_NO),
    ("ITEM-LOCATION-2", z30::CALL_NO_2),
    ("ITEM-COLLECTION", z30::COLLECTION),
    ("ITEM-SUB-LIBRARY", z30::SUB_LIBRARY),
    ("ITEM-PROCESS-STATUS", z30::ITEM_PROCESS_STATUS),
    ("ITEM-BARCODE", z30::BARCODE),
    ("ITEM-STATUS", z30::ITEM_STATUS),
    ("ITEM-CALL-NO-2", z30::CALL_NO_2),
    ("ITEM-LOCATION-TYPE", z30::CALL_NO_TYPE),
    ("ITEM-CALL-NO-2-TYPE", z30::CALL_NO_2_TYPE),
    ("ITEM-MATERIAL", z30::MATERIAL),
    ("ITEM-DESCRIPTION", z30::DESCRIPTION),
    ("ITEM-CIRC-NOTE", z30::NOTE_CIRCULATION),
    ("ITEM-INT-NOTE", z30::NOTE_INTERNAL),
    ("ITEM-OPAC-NOTE", z30::NOTE_OPAC),
    ("ITEM-COPY", z30::COPY_ID),
    ("ITEM-ENUM-A", z30::ENUMERATION_A),
    ("ITEM-ENUM-B", z30::ENUMERATION_B),
    ("SHELF-REPORT-NUMBER", z30::SHELF_REPORT_NUMBER),
];

/// What a loan or return changes, and ALL-NON-CIRC ignores.
const LOAN_COUNTERS: [&Field; 6] = [
    z30::DATE_LAST_RETURN,
    z30::HOUR_LAST_RETURN,
    z30::IP_LAST_RETURN,
    z30::IP_LAST_RETURN_V6,
    z30::NO_LOANS,
    z30::MAINTENANCE_COUNT,
];

/// Fields that follow from others, and are no reason of their own when those change.
const DERIVED: [(&Field, &[&Field]); 3] = [
    (z30::CALL_NO_KEY, &[z30::CALL_NO, z30::CALL_NO_TYPE]),
    (z30::CALL_NO_2_KEY, &[z30::CALL_NO_2, z30::CALL_NO_2_TYPE]),
    (z30::PROCESS_STATUS_DATE, &[z30::ITEM_PROCESS_STATUS]),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReasonType {
    Create,
    Change,
    Delete,
    Bind,
}

impl ReasonType {
    /// z30h-h-reason-type, which but for CHANGE is also the trigger's name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Create => "CREATE",
            Self::Change => "CHANGE",
            Self::Delete => "DELETE",
            Self::Bind => "BIND",
        }
    }
}

/// Each trigger with its text, in the table's order.
pub struct Triggers(Vec<(String, String)>);

impl Triggers {
    pub fn in_folder(tab_dir: Option<&Path>) -> Result<Self, InputError> {
        let builtin = Self::read(Text::in_memory("the built-in tab_item_history", BUILTIN, None)?)?;
        let Some(text) = site::open(tab_dir, site::TAB_ITEM_HISTORY)? else {
            return Ok(builtin);
        };
        // An item never comes or goes without a trace, whatever the site's table leaves out.
        let always =
            [ReasonType::Create, ReasonType::Delete, ReasonType::Bind].map(ReasonType::name);
        let fallback = builtin.0.into_iter().filter(|(name, _)| always.contains(&name.as_str()));
        Ok(Self(
            Self::read(text)?
                .0
                .into_iter()
                .chain(fallback)
                .unique_by(|(name, _)| name.clone())
                .collect(),
        ))
    }

    fn read(text: Text) -> Result<Self, InputError> {
        let mut triggers = Vec::new();
        text.for_each_line(|line| {
            let words: Vec<_> = line.split_whitespace().collect();
            let (name, reason) = match words[..] {
                [name, ..] if name.starts_with('!') => return Ok(()),
                [name] | [name, "L"] => (name, name.to_owned()),
                [name, script, ref reason @ ..] if script.len() == 1 && !reason.is_empty() => {
                    (name, reason.join(" "))
                }
                [name, ref reason @ ..] => (name, reason.join(" ")),
                [] => return Ok(()),
            };
            triggers.push((name.to_ascii_uppercase(), reason));
            Ok(())
        })?;
        Ok(Self(triggers))
    }

    /// One for each trigger that is none of ours, and so never fires.
    pub fn warnings(&self) -> impl Iterator<Item = Note> {
        let known = || {
            WATCHED.iter().map(|(name, _)| *name).chain([
                "CREATE",
                "DELETE",
                "BIND",
                "ALL-FIELDS",
                "ALL-NON-CIRC",
            ])
        };
        let unknown = self.0.iter().filter(move |(name, _)| !known().contains(&name.as_str()));
        unknown.map(move |(name, _)| note!(UNKNOWN_TRIGGER, name, nearest(name, known())))
    }

    /// z30h-h-reason; `None` if the table asks for no row. `changed` matters only for a change.
    pub fn reason(&self, reason_type: ReasonType, changed: &[&Field]) -> Option<String> {
        let follows = |field: &Field| {
            DERIVED.iter().any(|(derived, sources)| {
                *derived == field && sources.iter().any(|source| changed.contains(source))
            })
        };
        let own = || {
            changed
                .iter()
                .copied()
                .filter(|&field| !follows(field) && (field != z30::CATALOGER || changed.len() == 1))
        };
        let watches = |name: &str, field: &Field| WATCHED.contains(&(name, field));
        let others = || own().filter(|field| self.0.iter().all(|(name, _)| !watches(name, field)));
        let fires = |name: &str| match name {
            _ if reason_type != ReasonType::Change => name == reason_type.name(),
            "ALL-FIELDS" => others().next().is_some(),
            "ALL-NON-CIRC" => others().any(|field| !LOAN_COUNTERS.contains(&field)),
            _ => own().any(|field| watches(name, field)),
        };
        let reason =
            self.0.iter().filter(|(name, _)| fires(name)).map(|(_, reason)| reason).join(JOINER);
        Some(reason).filter(|reason| !reason.is_empty())
    }
}
