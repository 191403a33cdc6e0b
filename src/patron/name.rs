//! This module compares and splits names. A name is stored as `z303-name`, and often again as a last
//! and a first name. `z303-name` is the one that counts.

use crate::layout::tables::z303;
use crate::layout::{Field, Row};
use crate::text::fold_name;
use std::collections::BTreeSet;

/// Returns false for a text such as the `,` that a template makes of two empty cells.
pub fn is_a_name(text: &str) -> bool {
    text.contains(char::is_alphanumeric)
}

/// Returns the words of a name in lower case, without accents or punctuation.
pub fn words(name: &str) -> BTreeSet<String> {
    fold_name(&name.replace([',', '.'], " ")).split_whitespace().map(str::to_owned).collect()
}

/// Splits `Example, Ada` into the last and the first name. A name without a comma is all last name.
pub fn split(name: &str) -> [&str; 2] {
    let (last, first) = name.split_once(',').unwrap_or((name, ""));
    [last.trim(), first.trim()]
}

/// Whether every word of the last and the first name is a word of `name`.
pub fn has_parts(name: &str, [last, first]: [&str; 2]) -> bool {
    if last.is_empty() && first.is_empty() || split(name) == [last, first] {
        return true;
    }
    words(&format!("{last} {first}")).is_subset(&words(name))
}

/// Rule 12.1: whether a new name and birth date look like those of another person than `stored`.
/// `is_confirmed` is true if the record gives the stored birth date.
pub fn looks_like_another_person(
    stored: &Row,
    name: &str,
    birth_date: &str,
    is_confirmed: bool,
) -> bool {
    if stored[z303::NAME] == *name || !is_a_name(&stored[z303::NAME]) || is_confirmed {
        return false;
    }
    let [old, new] = [&stored[z303::NAME], name].map(words);
    let has_other_birth_date = !stored.is_blank(z303::BIRTH_DATE)
        && birth_date != z303::BIRTH_DATE.blank()
        && stored[z303::BIRTH_DATE] != *birth_date;
    old.is_disjoint(&new) || (has_other_birth_date && old != new)
}

/// Rule 12.3: whether `also-match` may take a stored patron for the person in a record. `given`
/// returns the record's value for a field.
pub fn is_same_person<'a>(
    stored: &'a Row,
    given: impl Fn(&'static Field) -> Option<&'a str>,
) -> bool {
    let own = |field| Some(&stored[field]);
    let birth_date = given(z303::BIRTH_DATE).filter(|date| *date != z303::BIRTH_DATE.blank());
    let [own_last, own_first] = halves(&own);
    let [last, first] = halves(&given);
    if let Some(birth_date) = birth_date
        && !stored.is_blank(z303::BIRTH_DATE)
    {
        let shares_a_word = super::standing::may_be_same_person(stored, |field| {
            given(field).filter(|_| field != z303::BIRTH_DATE)
        });
        return stored[z303::BIRTH_DATE] == *birth_date && shares_a_word;
    }
    if own_first.is_empty() || first.is_empty() {
        // Without a comma it is not known which word is the surname, so all must agree.
        let all = &last | &first;
        return all.len() > 1 && all == &own_last | &own_first;
    }
    // A middle name may be on one side only.
    own_last == last && (own_first.is_subset(&first) || first.is_subset(&own_first))
}

/// Returns the words of the surname, and those of the given name.
fn halves<'a>(value: &impl Fn(&'static Field) -> Option<&'a str>) -> [BTreeSet<String>; 2] {
    let parts = [z303::LAST_NAME, z303::FIRST_NAME].map(|field| value(field).unwrap_or_default());
    match value(z303::NAME).filter(|name| is_a_name(name)) {
        Some(name) => split(name).map(words),
        None => parts.map(words),
    }
}
