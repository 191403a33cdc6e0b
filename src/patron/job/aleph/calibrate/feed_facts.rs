//! This module reads a feed once before the trials. It finds out which settings can make a
//! difference to it, and which patrons it names.

use super::settings::Settings;
use crate::error::Error;
use crate::layout::tables::{matching, z303, z308};
use crate::layout::value::code;
use crate::patron::job::aleph::compare::Compared;
use crate::patron::plan::IdReplace;
use crate::patron::read::Feed;
use crate::patron::record::{Action, Record};
use crate::patron::rows::{Patron, SYSTEM_ID};
use crate::text::Value;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// The number of possible markers that are tried besides `%` and `+`. The commonest are chosen.
const MAX_OTHER_MARKERS: usize = 3;

/// The facts about a feed that `calibrate` needs.
#[derive(Default)]
pub struct FeedFacts {
    /// How often each punctuation character is the whole value of a field.
    signs: FxHashMap<char, u64>,
    inserts_ids: bool,
    has_blank_ids: bool,
    /// The type and data of each match-id.
    match_ids: FxHashSet<(Value, Value)>,
    /// The feed's IDs and names. They identify a patron whom only Aleph created.
    traits: FxHashSet<Value>,
}

fn lone_sign(text: &str) -> Option<char> {
    text.trim().chars().exactly_one().ok().filter(|c| !c.is_alphanumeric())
}

impl FeedFacts {
    pub fn of(feed: &Feed) -> Result<Self, Error> {
        let mut feed_facts = Self::default();
        Feed { conventions: None, ..feed.clone() }.read(|record| {
            feed_facts.add(record);
            Ok::<(), Error>(())
        })?;
        Ok(feed_facts)
    }

    fn add(&mut self, record: &Record) {
        for given in record.all_sections().flat_map(|section| &section.values) {
            if let Some(sign) = lone_sign(&given.text) {
                *self.signs.entry(sign).or_default() += 1;
            } else if [z303::ID, z303::NAME, z308::KEY_DATA, matching::ID].contains(&given.field) {
                let text = code(&given.text);
                if !text.is_empty() {
                    self.traits.insert(text);
                }
            }
        }
        for section in record.sections_of(&z308::TABLE) {
            self.inserts_ids |= section.action == Some(Action::Insert);
            let data = code(section.get(z308::KEY_DATA).unwrap_or_default());
            self.has_blank_ids |=
                data == "NULL" || !data.contains(|c: char| c.is_alphanumeric() && c != '0');
        }
        let key_type = format!("{:0>2}", code(record.match_type())).into();
        self.match_ids.insert((key_type, code(record.match_id())));
    }

    /// Returns the characters to try as markers.
    pub fn markers(&self) -> Vec<char> {
        let others = self.signs.iter().filter(|(sign, _)| !['%', '+'].contains(sign));
        let commonest =
            others.sorted_by_key(|&(sign, count)| (Reverse(count), sign)).map(|(sign, _)| *sign);
        ['%', '+'].into_iter().chain(commonest.take(MAX_OTHER_MARKERS)).collect()
    }

    /// Resets the settings that make no difference to this feed. Two choices with the same result
    /// need only one trial.
    pub fn effect_of(&self, settings: Settings) -> Settings {
        let is_met = |marker: &char| self.signs.contains_key(marker);
        Settings {
            // A `+` that is not declared as a marker is ignored anyway.
            ignore_char: settings.ignore_char.filter(|&marker| is_met(&marker) && marker != '+'),
            space_char: settings.space_char.filter(is_met),
            id_replace: if self.inserts_ids { settings.id_replace } else { IdReplace::default() },
            skip_blank_ids: settings.skip_blank_ids && self.has_blank_ids,
            ..settings
        }
    }

    /// Returns true if the feed names this person. `loaded` has the patrons that file20's load
    /// matched or created.
    pub fn names(&self, compared: &Compared, loaded: &FxHashSet<Value>) -> bool {
        let ids = |patron: &Patron| {
            let system_id = patron.person().map(|person| (SYSTEM_ID.into(), code(person.owner())));
            let others = patron[&z308::TABLE]
                .iter()
                .map(|row| (row[z308::KEY_TYPE].into(), code(&row[z308::KEY_DATA])));
            others.chain(system_id).collect_vec()
        };
        let Some(own) = compared.ours.rows().next() else {
            let name = compared.aleph.person().map(|person| code(&person[z303::NAME]));
            let mut traits = ids(&compared.aleph).into_iter().map(|(_, data)| data).chain(name);
            return traits.any(|known| self.traits.contains(&known));
        };
        loaded.contains(own.owner())
            || ids(&compared.ours).iter().any(|id| self.match_ids.contains(id))
    }
}
