//! This module copies the location in a holdings record's 852 field to its items. It applies if
//! X852-ITEM-OVERRIDE is set in tab100.

use super::filing::without_subfield_codes;
use super::rules::{CALL_NO_TYPES, spell_choice};
use crate::catalog::Job;
use crate::catalog::marc::{Marc, MarcField};
use crate::layout::tables::z30;
use crate::layout::{Field, Row, value};
use crate::message::{Message, message};
use crate::text::{Value, excerpt, is_digits, squeeze};

/// The location that a holdings record gives its items.
pub struct Location<'a> {
    /// The 852 field. It is `None` if the record has none, or is deleted.
    field: Option<&'a MarcField>,
    /// The 852 field that the record had before this load.
    former: Option<&'a MarcField>,
    call_number_subfields: &'a str,
}

type Part = fn(&MarcField) -> Option<&str>;

fn collection(field: &MarcField) -> Option<&str> {
    field.subfields("c").next()
}

fn call_number_type(field: &MarcField) -> Option<&str> {
    field.indicators.get(..1).filter(|indicator| *indicator != " ")
}

fn words(call_number: &str) -> String {
    squeeze(&without_subfield_codes(call_number))
}

/// Returns true if a stored call number is the same as `wanted`. It may have subfield codes or be
/// plain words, and Aleph may have cut it at the field's width.
fn agrees(stored: &str, wanted: &str) -> bool {
    let cut = wanted[..wanted.floor_char_boundary(z30::CALL_NO.width)].trim_end();
    stored.replace(" $$", "$$") == cut || stored == cut || squeeze(stored) == words(wanted)
}

impl<'a> Location<'a> {
    pub fn of(holdings: &'a Marc, former: Option<&'a Marc>, job: &'a Job) -> Self {
        Self {
            field: holdings.field("852").filter(|_| !holdings.is_deleted()),
            former: former.and_then(|former| former.field("852")),
            call_number_subfields: &job.call_number_subfields,
        }
    }

    /// Sets the item's location, unless the item has a temporary one. `old` is the stored item.
    pub fn apply(&self, old: Option<&Row>, item: &mut Row) -> Result<(), Message> {
        let Some(field) = self.field.filter(|_| item[z30::TEMP_LOCATION] == *"N") else {
            return Ok(());
        };
        let first = |code| field.subfields(code).next();
        if let Some(code) = first("b") {
            set(item, z30::SUB_LIBRARY, code)?;
        }
        // A value that was removed from the 852 is cleared in the item. If the 852 never had it,
        // the item keeps its own.
        for (column, part) in
            [(z30::COLLECTION, collection as Part), (z30::CALL_NO_TYPE, call_number_type)]
        {
            let lost = || self.former.and_then(part).map(|_| "");
            if let Some(text) = part(field).or_else(lost) {
                set(item, column, text)?;
            }
        }
        self.call_number(field, old, item)?;
        // Only a single copy number such as `c.2` is used. A range of copies does not say which one
        // this item is.
        let number = |copy: &str| {
            let digits = copy.trim_start_matches(['c', 'C', '.', ' ']);
            if is_digits(digits) { digits.parse::<u64>().ok() } else { None }
        };
        let Some(copy) = first("t").and_then(number) else {
            return Ok(());
        };
        let as_spelt = old
            .into_iter()
            .chain([&*item])
            .map(|row| Value::from(&row[z30::COPY_ID]))
            .find(|own| number(own) == Some(copy));
        set(item, z30::COPY_ID, &as_spelt.unwrap_or_else(|| copy.to_string().into()))
    }

    fn call_number(
        &self,
        field: &MarcField,
        old: Option<&Row>,
        item: &mut Row,
    ) -> Result<(), Message> {
        let parts = field.subfields.iter().filter(|(code, text)| {
            !code.is_empty()
                && self.call_number_subfields.contains(code.as_str())
                && !text.is_empty()
        });
        let wanted: String = parts.flat_map(|(code, text)| ["$$", code, text]).collect();
        if wanted.is_empty() {
            return Ok(());
        }
        let agreeing = old.filter(|old| agrees(&old[z30::CALL_NO], &wanted));
        let is_given = agrees(&item[z30::CALL_NO], &wanted);
        // The item's filing key was made for another call number, so it is replaced.
        if !is_given && (!item.is_blank(z30::CALL_NO) || agreeing.is_some()) {
            item.set(z30::CALL_NO_KEY, agreeing.map_or("", |old| &old[z30::CALL_NO_KEY]));
        }
        match agreeing {
            Some(old) => set(item, z30::CALL_NO, &old[z30::CALL_NO]),
            None if is_given && item[z30::CALL_NO].starts_with("$$") => Ok(()),
            None if wanted.len() > z30::CALL_NO.width => set(item, z30::CALL_NO, &words(&wanted)),
            None => set(item, z30::CALL_NO, &wanted),
        }
    }
}

fn set(item: &mut Row, field: &Field, text: &str) -> Result<(), Message> {
    let mut text = Value::from(text);
    spell_choice(field, &mut text);
    let is_choice =
        field != z30::CALL_NO_TYPE || CALL_NO_TYPES.split(", ").any(|choice| choice == text);
    let fits = text.is_empty()
        || (value::convert(field, &mut text, None).is_ok()
            && text.len() <= field.width
            && is_choice);
    if !fits {
        return Err(message!(
            LOCATION_DOES_NOT_FIT,
            &item[z30::HOL_DOC_NUMBER],
            field.label,
            excerpt(&text)
        ));
    }
    item.set(field, text);
    Ok(())
}
