//! This module reads a feed once before the trials. It finds out which settings can make a
//! difference to it, and which patrons it names.

use super::settings::Settings;
use crate::error::Error;
use crate::layout::tables::z308;
use crate::layout::value::code;
use crate::patron::job::aleph::compare::NamedPatrons;
use crate::patron::plan::IdReplace;
use crate::patron::read::Feed;
use crate::patron::record::{Action, Record};
use itertools::Itertools;
use rustc_hash::FxHashMap;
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
    pub named: NamedPatrons,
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
            }
        }
        for section in record.sections_of(&z308::TABLE) {
            self.inserts_ids |= section.action == Some(Action::Insert);
            let data = code(section.get(z308::KEY_DATA).unwrap_or_default());
            self.has_blank_ids |=
                data == "NULL" || !data.contains(|c: char| c.is_alphanumeric() && c != '0');
        }
        self.named.add(record);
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
}
