//! This module decides what counts as a word, both for the index and for a search. SQLite itself
//! only splits text at ASCII blanks and punctuation.

use crate::text::{fold_letters, is_apostrophe};
use itertools::Itertools;
use std::borrow::Cow;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Returns true for a mark that a search ignores: an accent, or a vowel point in Hebrew or Arabic.
/// In other scripts the marks are part of the spelling, and are kept.
fn is_optional(c: char) -> bool {
    let may_be = matches!(c,
        '\u{300}'..='\u{6ff}' | '\u{1ab0}'..='\u{1aff}' | '\u{1dc0}'..='\u{1dff}'
        | '\u{20d0}'..='\u{20ff}' | '\u{fe00}'..='\u{fe2f}');
    (may_be && is_combining_mark(c)) || matches!(c, '\u{ad}' | '\u{200c}' | '\u{200d}')
}

/// Returns true for a character of a script that has no blanks between words, such as Chinese. Each
/// such character is indexed as a word, and a search looks for them in sequence.
fn is_word_by_itself(c: char) -> bool {
    matches!(c, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}' | '\u{3005}'..='\u{30ff}'
        | '\u{3400}'..='\u{9fff}' | '\u{ac00}'..='\u{d7af}' | '\u{20000}'..='\u{3ffff}')
}

fn plain(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    for c in text.nfkd().filter(|&c| !is_optional(c)).nfc() {
        if c.is_ascii() {
            plain.push(c);
        } else if is_apostrophe(c) || matches!(c, '\u{2018}' | '\u{2019}') {
            plain.push('\'');
        } else if matches!(c, '\u{2010}'..='\u{2015}') {
            plain.push('-');
        } else if !c.is_alphanumeric() && !is_combining_mark(c) {
            plain.push(' ');
        } else if is_word_by_itself(c) {
            plain.extend([' ', c, ' ']);
        } else if c.is_uppercase() || c.is_lowercase() {
            plain += &fold_letters(c.encode_utf8(&mut [0; 4]));
        } else {
            plain.push(c);
        }
    }
    plain.into()
}

/// Returns the words that have apostrophes, and the ISBNs and ISSNs that have hyphens, without
/// those signs. For example, `O'Brien` is also indexed as `OBrien`.
fn joined_forms(plain: &str) -> impl Iterator<Item = String> {
    let runs = |sign: char, is_part: fn(char) -> bool| {
        let text = if plain.contains(sign) { plain } else { "" };
        let runs = text
            .split(move |c| c != sign && !is_part(c))
            .filter(move |run| run.trim_matches(sign).contains(sign));
        runs.map(move |run| run.replace(sign, ""))
    };
    let numbers = runs('-', |c| c.is_ascii_digit() || matches!(c, 'x' | 'X'))
        .filter(|number| [8, 10, 13].contains(&number.len()));
    numbers.chain(runs('\'', |c| !c.is_ascii() || c.is_ascii_alphanumeric()))
}

pub fn indexed(text: &str) -> String {
    let plain = plain(text);
    joined_forms(&plain).fold(plain.to_string(), |all, joined| all + " " + &joined)
}

/// Builds the FTS5 query for a search. Each word is quoted, so that none is read as an operator. A
/// `*` at the end of a word matches any ending.
pub fn query(words: &str) -> String {
    let term = |word: &str| {
        let plain = plain(word);
        let ending = if word.ends_with('*') { "*" } else { "" };
        let spellings = [plain.replace(['"', '\0'], " ")]
            .into_iter()
            .chain(joined_forms(&plain).exactly_one().ok());
        plain.contains(char::is_alphanumeric).then(|| {
            format!(
                "({})",
                spellings.map(|spelling| format!("\"{spelling}\"{ending}")).join(" OR ")
            )
        })
    };
    words.split_whitespace().filter_map(term).join(" AND ")
}
