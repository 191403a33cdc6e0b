//! This module reads the details that file20 writes below its messages. They say why a record was
//! rejected, and whether a DELETE lost an ID.

use crate::layout::tables;
use crate::message::{MessageId, Messages, Template};
use crate::parallel::WIDEST_CODE;
use crate::patron::rows::ALEPH_TABLES;
use crate::text::is_digits;
use std::cmp::Reverse;
use std::ops::RangeInclusive;

/// The messages that can be the cause of a rejection.
const CAUSES: [RangeInclusive<u16>; 4] = [9100..=9299, 9580..=9586, 9620..=9630, 9695..=9698];
/// Fewer fixed letters than this could match the wrong detail.
const MIN_FIXED_LENGTH: usize = 8;
/// A short value after one of these words is a code, which many patrons share.
const NAMES_OF_CODES: [&str; 3] = ["type", "sub-library", "status"];
/// What stands for a value that may name a patron.
const OMITTED: &str = "...";

/// The known texts of the details.
#[derive(Default)]
pub struct Details {
    places: Vec<Template>,
    no_id_lost: Vec<Template>,
    ids_removed: Vec<Template>,
    /// The first sentence of each cause, with the longest fixed text first.
    causes: Vec<Template>,
}

/// Returns a template that matches any text that starts with `text`.
fn starting_with(text: &str) -> Template {
    Template::new(&format!("{text}$9"))
}

impl Details {
    pub fn new(messages: &Messages) -> Self {
        let starts = |msg| messages.wordings(msg).map(|known| starting_with(known.text()));
        let places = [
            MessageId::AT_RECORD,
            MessageId::AT_RECORD_OF_FILE,
            MessageId::AT_ROW,
            MessageId::AT_ROW_OF_FILE,
        ];
        let first_sentence = |known: &Template| {
            let text = known.text();
            starting_with(text.find(". ").map_or(text, |end| &text[..=end]))
        };
        let mut causes: Vec<_> = messages
            .ids()
            .filter(|msg| CAUSES.iter().any(|numbers| numbers.contains(&msg.number())))
            .flat_map(|msg| messages.wordings(msg).map(first_sentence))
            .filter(|sentence| sentence.fixed_length() >= MIN_FIXED_LENGTH)
            .collect();
        causes.sort_by_key(|sentence| Reverse(sentence.fixed_length()));
        Self {
            places: places.into_iter().flat_map(|msg| messages.wordings(msg)).cloned().collect(),
            no_id_lost: starts(MessageId::NO_ID_LOST).collect(),
            ids_removed: messages.wordings(MessageId::IDS_REMOVED).cloned().collect(),
            causes,
        }
    }

    /// Returns what follows the record and line with which a detail starts. Returns `None` if the
    /// text does not start like a detail.
    pub fn after_place<'a>(&self, detail: &'a str) -> Option<&'a str> {
        self.places.iter().find_map(|place| {
            let [record, _, text, ..] = place.parse(detail)?;
            text.filter(|_| record.is_none_or(is_digits))
        })
    }

    fn without_place<'a>(&self, detail: &'a str) -> &'a str {
        self.after_place(detail).unwrap_or(detail)
    }

    pub fn says_no_id_was_lost(&self, detail: &str) -> bool {
        let text = self.without_place(detail);
        self.no_id_lost.iter().any(|known| known.parse(text).is_some())
    }

    /// Returns the types of the IDs that a closing DELETE removed, if that is what a detail says.
    pub fn removed_types<'a>(&self, detail: &'a str) -> Option<Vec<&'a str>> {
        let text = self.without_place(detail);
        let ids = self.ids_removed.iter().find_map(|known| known.parse(text)?[0])?;
        let types = ids.split(", ").filter_map(|id| Some(id.split_once(' ')?.0));
        Some(types.filter(|key_type| key_type.len() <= tables::z308::KEY_TYPE.width).collect())
    }

    /// Returns the first sentence of a rejection's detail, without the values that belong to one
    /// patron. Only codes, and the names of tables, fields and columns, are kept.
    pub fn without_values(&self, detail: &str) -> Option<String> {
        let text = self.without_place(detail);
        let (sentence, values) =
            self.causes.iter().find_map(|sentence| Some((sentence, sentence.parse(text)?)))?;
        // The last value is whatever follows the sentence, and stays empty.
        let mut kept = [""; 9];
        for (index, value) in values.iter().enumerate().take(kept.len() - 1) {
            let value = value.unwrap_or_default();
            let is_column = sentence.text().starts_with(&format!("column \"${}\"", index + 1));
            let follows = |word: &&str| sentence.text().contains(&format!("{word} ${}", index + 1));
            let is_code = value.len() <= WIDEST_CODE && NAMES_OF_CODES.iter().any(follows);
            kept[index] =
                if is_column || is_code { value } else { name_in(value).unwrap_or(OMITTED) };
        }
        let mut general = String::new();
        sentence.render(&kept, &mut general);
        // A field's name says enough without its value, as in "z303-birth-date is not a real date".
        for name in kept.iter().filter(|name| !["", OMITTED].contains(name)) {
            general = general.replace(&format!("{name} \"{OMITTED}\""), name);
        }
        Some(general.strip_suffix('.').unwrap_or(&general).replace('"', ""))
    }
}

/// Returns the table or field that a value names. A mapping adds words after a field's name.
fn name_in(value: &str) -> Option<&'static str> {
    let name = value.split(' ').next()?;
    let all = ALEPH_TABLES.into_iter().chain([&tables::matching::TABLE]);
    all.flat_map(|table| table.fields.iter().map(|field| field.label).chain([table.name]))
        .find(|known| *known == name)
}
