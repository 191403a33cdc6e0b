//! This module reads tab_item_history. That table lists triggers, which say which changes to an
//! item get a history row, and with what reason.

use crate::input::{InputError, Text};
use crate::layout::Field;
use crate::layout::tables::z30;
use crate::message::{Message, message};
use crate::site;
use crate::text::names::nearest;
use itertools::Itertools;
use std::path::Path;

pub const JOINER: &str = " , ";
const BUILTIN: &str = include_str!("../../../messages/tab_item_history.eng");

/// The field that each trigger watches. The first seven triggers are in the vendor's description of
/// Z30H.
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

/// The fields that a loan or a return changes. The trigger ALL-NON-CIRC ignores them.
const LOAN_COUNTERS: [&Field; 6] = [
    z30::DATE_LAST_RETURN,
    z30::HOUR_LAST_RETURN,
    z30::IP_LAST_RETURN,
    z30::IP_LAST_RETURN_V6,
    z30::NO_LOANS,
    z30::MAINTENANCE_COUNT,
];

/// The fields that are derived from others, with those others. A derived field is not a reason of
/// its own when it changes with them.
const DERIVED: [(&Field, &[&Field]); 3] = [
    (z30::CALL_NO_KEY, &[z30::CALL_NO, z30::CALL_NO_TYPE]),
    (z30::CALL_NO_2_KEY, &[z30::CALL_NO_2, z30::CALL_NO_2_TYPE]),
    (z30::PROCESS_STATUS_DATE, &[z30::ITEM_PROCESS_STATUS]),
];

/// The kind of event that a history row records.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReasonType {
    Create,
    Change,
    Delete,
    Bind,
}

impl ReasonType {
    /// Returns the value for z30h-h-reason-type. Except for CHANGE, it is also the name of a
    /// trigger.
    pub fn name(self) -> &'static str {
        match self {
            Self::Create => "CREATE",
            Self::Change => "CHANGE",
            Self::Delete => "DELETE",
            Self::Bind => "BIND",
        }
    }
}

/// The name and reason of each trigger, in the table's order.
pub struct Triggers(Vec<(String, String)>);

impl Triggers {
    pub fn in_folder(tab_dir: Option<&Path>) -> Result<Self, InputError> {
        let builtin = Self::read(Text::in_memory("the built-in tab_item_history", BUILTIN, None)?)?;
        let Some(text) = site::open(tab_dir, site::TAB_ITEM_HISTORY)? else {
            return Ok(builtin);
        };
        // Creating, deleting and binding an item always write a history row, even if the site's
        // table lacks those triggers.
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

    /// Returns a warning for each trigger that file20 does not know, and that therefore never
    /// fires.
    pub fn warnings(&self) -> impl Iterator<Item = Message> {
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
        unknown.map(move |(name, _)| message!(UNKNOWN_TRIGGER, name, nearest(name, known())))
    }

    /// Returns the value for z30h-h-reason, or `None` if no trigger fires. `changed` is used only
    /// for a change.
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
        let fires = |name: &str| {
            if reason_type != ReasonType::Change {
                return name == reason_type.name();
            }
            match name {
                "ALL-FIELDS" => others().next().is_some(),
                "ALL-NON-CIRC" => others().any(|field| !LOAN_COUNTERS.contains(&field)),
                _ => own().any(|field| watches(name, field)),
            }
        };
        let reason =
            self.0.iter().filter(|(name, _)| fires(name)).map(|(_, reason)| reason).join(JOINER);
        (!reason.is_empty()).then_some(reason)
    }
}
