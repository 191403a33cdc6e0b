//! This module says which patrons a feed names. The others were changed by someone else, such as
//! the desk.

use super::Compared;
use crate::error::Error;
use crate::layout::tables::{matching, z303, z308};
use crate::layout::value::code;
use crate::patron::read::Feed;
use crate::patron::record::Record;
use crate::patron::rows::{Patron, SYSTEM_ID};
use crate::text::Value;
use rustc_hash::FxHashSet;

/// The IDs and names in a feed.
#[derive(Default)]
pub struct NamedPatrons {
    /// The type and data of each match-id, and of each ID section.
    ids: FxHashSet<(Value, Value)>,
    /// The feed's IDs and names. They identify a patron whom only Aleph created.
    traits: FxHashSet<Value>,
    /// The names in the records that have no match-id.
    unmatched_names: FxHashSet<Value>,
}

fn id(key_type: &str, data: &str) -> (Value, Value) {
    (format!("{:0>2}", code(key_type)).into(), code(data))
}

impl NamedPatrons {
    pub fn of(feed: &Feed) -> Result<Self, Error> {
        let mut named = Self::default();
        Feed { conventions: None, ..feed.clone() }.read(|record| {
            named.add(record);
            Ok::<(), Error>(())
        })?;
        Ok(named)
    }

    pub fn add(&mut self, record: &Record) {
        let is_text = |text: &Value| text.contains(char::is_alphanumeric);
        let values = record.all_sections().flat_map(|section| &section.values);
        let traits = values.filter(|given| {
            [z303::ID, z303::NAME, z308::KEY_DATA, matching::ID].contains(&given.field)
        });
        self.traits.extend(traits.map(|given| code(&given.text)).filter(is_text));
        let sections = record.sections_of(&z308::TABLE).filter_map(|section| {
            Some(id(section.get(z308::KEY_TYPE)?, section.get(z308::KEY_DATA)?))
        });
        let match_id = id(record.match_type(), record.match_id());
        if !is_text(&match_id.1) {
            self.unmatched_names.insert(code(&record.name()));
        }
        self.ids.extend(sections.chain([match_id]).filter(|(_, data)| is_text(data)));
    }

    pub fn includes(&self, compared: &Compared) -> bool {
        let ids = |patron: &Patron| -> Vec<_> {
            let system_id = patron.person().map(|person| id(SYSTEM_ID, person.owner()));
            let rows = patron[&z308::TABLE].iter();
            rows.map(|row| id(&row[z308::KEY_TYPE], &row[z308::KEY_DATA]))
                .chain(system_id)
                .collect()
        };
        let Compared { aleph, ours, .. } = compared;
        if ours.rows().next().is_none() {
            let system_id = aleph.rows().next().map(|row| code(row.owner()));
            let data = ids(aleph).into_iter().map(|(_, data)| data).chain(system_id);
            return data.chain([code(aleph.name())]).any(|known| self.traits.contains(&known));
        }
        ids(ours).iter().chain(&ids(aleph)).any(|id| self.ids.contains(id))
            || self.unmatched_names.contains(&code(ours.name()))
    }
}
