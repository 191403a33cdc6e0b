//! This module has the functions on strings that every layer needs.

pub mod escape;
pub mod names;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::{decompose_canonical, is_combining_mark};

/// The text of one field. Nearly all values are short enough to be stored without an allocation.
pub type Value = compact_str::CompactString;

/// Returns the text in lower case and without accents, so that `Müller` becomes `muller`.
pub fn fold_letters(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = String::with_capacity(text.len());
    let mut push = |letter: char| push_folded(letter, &mut folded);
    if text.chars().all(|c| c < FIRST_COMBINING_MARK) {
        // A Latin letter can be split on its own, which is several times quicker.
        text.chars().for_each(|letter| decompose_canonical(letter, &mut push));
    } else {
        text.nfd().filter(|&c| !is_combining_mark(c)).nfc().for_each(push);
    }
    folded
}

const FIRST_COMBINING_MARK: char = '\u{300}';

fn push_folded(letter: char, folded: &mut String) {
    if letter.is_ascii() {
        return folded.push(letter.to_ascii_lowercase());
    }
    for c in letter.to_lowercase().filter(|&c| !is_combining_mark(c)) {
        // Unicode does not split these letters into a base letter and an accent.
        match c {
            'ß' => folded.push_str("ss"),
            'æ' => folded.push_str("ae"),
            'œ' => folded.push_str("oe"),
            'þ' => folded.push_str("th"),
            'ø' => folded.push('o'),
            'ł' => folded.push('l'),
            'đ' | 'ð' => folded.push('d'),
            'ħ' => folded.push('h'),
            'ı' => folded.push('i'),
            'ς' => folded.push('σ'),
            c => folded.push(c),
        }
    }
}

/// Returns the text in lower case, without accents or punctuation, and with one blank between
/// words.
pub fn fold(text: &str) -> String {
    let mut letters = fold_letters(text);
    letters.retain(|c| c.is_alphanumeric() || c.is_whitespace());
    squeeze(&letters)
}

/// Returns true for a letter that stands for an apostrophe, such as the `ʻ` in `Hawaiʻi`.
pub fn is_apostrophe(c: char) -> bool {
    matches!(c, '\u{2b9}'..='\u{2bf}' | '\u{2c8}'..='\u{2cb}' | '\u{2ee}' | '\u{a78b}' | '\u{a78c}')
}

/// Returns a name as Aleph files it. For example, `O'Neil-Müller` becomes `oneil muller`.
pub fn fold_name(name: &str) -> String {
    let is_hyphen = |c| matches!(c, '-' | '\u{2010}'..='\u{2015}');
    let spaced =
        name.chars().filter(|&c| !is_apostrophe(c)).map(|c| if is_hyphen(c) { ' ' } else { c });
    fold(&spaced.collect::<String>())
}

/// Shortens a value to a length that a message can quote.
pub fn excerpt(text: &str) -> Value {
    match text.char_indices().nth(80) {
        Some((end, _)) => Value::from(&text[..end]) + "...",
        None => text.into(),
    }
}

/// Returns true if `text` is one or more ASCII digits.
pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit())
}

/// Returns the words of `text` with one blank between them.
pub fn squeeze(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Formats a number with commas between its thousands, such as `9,962`.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

pub fn capitals(text: &str) -> Value {
    let text = Value::from(text);
    if text.is_ascii() { text.to_ascii_uppercase() } else { text.to_uppercase() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folding() {
        for (name, folded) in [
            ("O'Brien,  Zoë", "obrien zoe"),
            ("Łukasz Søren-Groß", "lukasz sorengross"),
            ("Иванова, Анна", "иванова анна"),
            ("김 민준", "김 민준"),
            (" . ", ""),
        ] {
            assert_eq!(fold(name), folded);
        }
    }
}
