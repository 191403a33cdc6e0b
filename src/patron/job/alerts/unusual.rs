//! This module decides whether a run is unusual. Such a run is too small for the guard `max-lost`,
//! but it expires many patrons or overwrites one field for many of them.

use super::is_many;
use crate::db;
use crate::layout::tables::{z305, z308};
use crate::layout::{Change, Field, Kind, Row, Rule};
use crate::message::{Message, Messages, message};
use crate::patron::rows::{ALEPH_TABLES, BARCODE};
use crate::patron::store::Expired;
use crate::stored::source::LoadRecord;
use crate::text::{Value, grouped};
use compact_str::format_compact;
use rusqlite::{Connection, Result};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// A run is unusual if it expires more than this share of the source's patrons.
const PERCENT_EXPIRED: u64 = 5;
/// A run is unusual if it expires more than this share of those who have one bor-status.
const PERCENT_OF_STATUS: u64 = 50;
/// A run is unusual if it overwrites one field for more than this share of the source's patrons.
const PERCENT_OVERWRITTEN: u64 = 25;
/// The number of earlier feeds that show which fields usually change.
const FEEDS_COMPARED: usize = 7;
/// The greatest number of fields that are named.
const MAX_FIELDS: usize = 5;

/// The prefix of the name under which the IDs of one type are counted, as in `id 01`.
const ID_PREFIX: &str = "id ";

/// Counts, for each field, the patrons whose value a run has emptied or replaced.
pub struct Overwrites {
    routine: Vec<&'static Field>,
    /// The counts under each field's label. Each type of ID is counted as a field of its own.
    by_field: BTreeMap<Value, Overwritten>,
}

struct Overwritten {
    patrons: u64,
    first_patron: Value,
    last_patron: Value,
}

impl Overwrites {
    pub fn new(routine: &[&'static Field]) -> Self {
        Self { routine: routine.to_vec(), by_field: BTreeMap::new() }
    }

    /// Counts the changes that one record made to a patron who is still stored.
    pub fn add(&mut self, patron: &str, changes: &[Change]) {
        for change in changes.iter().filter(|change| ALEPH_TABLES.contains(&change.row().table())) {
            match change {
                Change::Insert(_) => {}
                Change::Update { old, new } => {
                    for field in old.differences(new).filter(|field| loses_value(old, new, field)) {
                        self.count(patron, old, field);
                    }
                }
                Change::Delete(old) => {
                    for (field, _) in
                        old.filled().filter(|(field, _)| is_lost_with_row(old, field, changes))
                    {
                        self.count(patron, old, field);
                    }
                }
            }
        }
    }

    fn count(&mut self, patron: &str, row: &Row, field: &'static Field) {
        if field.rule == Rule::System || self.routine.contains(&field) {
            return;
        }
        let name = if field == z308::KEY_DATA {
            format_compact!("{ID_PREFIX}{}", &row[z308::KEY_TYPE])
        } else {
            Value::const_new(field.label)
        };
        let counted = self.by_field.entry(name).or_insert_with(|| Overwritten {
            patrons: 0,
            first_patron: patron.into(),
            last_patron: Value::default(),
        });
        if counted.last_patron != patron {
            counted.patrons += 1;
            counted.last_patron = patron.into();
        }
    }
}

/// Whether an update empties or replaces a value. Filling an empty field does not, and nor does
/// moving a date later.
fn loses_value(old: &Row, new: &Row, field: &Field) -> bool {
    let has_no_end = field == z305::EXPIRY_DATE && new.is_blank(field);
    let moves_later = field.kind == Kind::Date && (new[field] > old[field] || has_no_end);
    !old.is_blank(field) && !moves_later
}

/// Whether a value is lost when its row is deleted. It is not if the record adds another row with
/// the same value. Of an ID, only the ID itself counts.
fn is_lost_with_row(old: &Row, field: &Field, changes: &[Change]) -> bool {
    if *old.table() == z308::TABLE && field != z308::KEY_DATA {
        return false;
    }
    let has_same_value = |change: &Change| match change {
        Change::Insert(new) if new.table() == old.table() => {
            old.agrees(new, field) || !loses_value(old, new, field)
        }
        _ => false,
    };
    !changes.iter().any(has_same_value)
}

/// The facts about a run of one source, by which it is judged.
pub struct RunFacts<'a> {
    pub connection: &'a Connection,
    pub source: &'a str,
    pub run: u64,
    /// The number of patrons that the source had before the run.
    pub patrons: u64,
    pub expired: &'a Expired,
    pub overwrites: &'a Overwrites,
    /// The source's earlier feeds that were not undone, oldest first.
    pub earlier_feeds: &'a [&'a LoadRecord],
}

/// The result of judging a run.
#[derive(Default)]
pub struct Judgement {
    /// A sentence for each thing that is unusual. There are none for an ordinary run.
    pub findings: Vec<Message>,
    /// The fields that were overwritten for many patrons, whether or not that is usual.
    pub widely_changed: Vec<Value>,
}

impl RunFacts<'_> {
    pub fn judge(&self, messages: &Messages) -> Result<Judgement> {
        let mut judgement = Judgement { findings: self.about_expired()?, ..Judgement::default() };
        let mut fields: Vec<_> = self.overwrites.by_field.iter().collect();
        fields.retain(|(_, counted)| is_many(counted.patrons, self.patrons, PERCENT_OVERWRITTEN));
        judgement.widely_changed = fields.iter().map(|(name, _)| (*name).clone()).collect();

        fields.retain(|(name, _)| !self.usually_changes(name));
        fields.sort_by_key(|(_, counted)| Reverse(counted.patrons));
        for (name, counted) in fields.into_iter().take(MAX_FIELDS) {
            judgement.findings.push(message!(
                FIELD_REPLACED,
                grouped(counted.patrons.min(self.patrons)),
                grouped(self.patrons),
                in_words(name, messages),
                counted.first_patron
            ));
        }
        Ok(judgement)
    }

    fn about_expired(&self) -> Result<Vec<Message>> {
        let mut findings = Vec::new();
        let count = self.expired.count();
        if is_many(count, self.patrons, PERCENT_EXPIRED) {
            findings.push(message!(MANY_EXPIRED, grouped(count), grouped(self.patrons)));
        }
        for (status, &count) in &self.expired.by_status {
            // The others are counted only if there are enough patrons to matter.
            if !is_many(count, count, PERCENT_OF_STATUS) {
                continue;
            }
            let whole = count + self.others_with_status(status)?;
            // If all patrons have this status, the first sentence has said it already.
            if whole < self.patrons && is_many(count, whole, PERCENT_OF_STATUS) {
                findings.push(message!(STATUS_EXPIRED, grouped(count), grouped(whole), status));
            }
        }
        Ok(findings)
    }

    /// Counts the source's patrons with this bor-status whom the run has neither expired nor
    /// created.
    fn others_with_status(&self, status: &str) -> Result<u64> {
        let sql = "SELECT DISTINCT claim_id FROM claim
            CROSS JOIN z305 ON (z305_id, z305_sub_library) = (claim_id, claim_sub_library)
            WHERE claim_source = ?1 AND claim_expired_on <= '00000000' AND z305_bor_status = ?2
            AND claim_id NOT IN (SELECT patron FROM journal WHERE run = ?3 AND table_name IS NULL)";
        let mut count = 0;
        db::each_text(self.connection, sql, (self.source, status, self.run), |id| {
            count += u64::from(!self.expired.patrons.contains(&id));
            Ok::<(), rusqlite::Error>(())
        })?;
        Ok(count)
    }

    /// Whether a field changed as widely in most of the source's last feeds.
    fn usually_changes(&self, name: &Value) -> bool {
        let recent = &self.earlier_feeds[self.earlier_feeds.len().saturating_sub(FEEDS_COMPARED)..];
        let times = recent.iter().filter(|feed| feed.widely_changed.contains(name)).count();
        times * 2 > recent.len()
    }
}

fn in_words(name: &str, messages: &Messages) -> String {
    match name.strip_prefix(ID_PREFIX) {
        Some(BARCODE) => messages.text(&message!(FIELD_BARCODE)),
        Some(key_type) => messages.text(&message!(FIELD_ID, key_type)),
        None => name.to_owned(),
    }
}
