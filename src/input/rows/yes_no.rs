//! This module says whether a cell means yes or no.
//!
//! Words such as `false` and `N` always mean no. Others, such as PostgreSQL's `f`, could also be a
//! grade or an initial. They mean no only in a column that holds nothing but words for yes and no.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

const ALWAYS_NO: [&str; 14] = [
    "0", "0.0", "0,0", "0.00", "n", "no", "false", "nein", "falsch", "non", "faux", "falso", "nee",
    "onwaar",
];
const SOMETIMES_NO: [&str; 7] = ["f", "off", "nej", "nei", "nie", "ne", "não"];
const YES: [&str; 25] = [
    "1",
    "1.0",
    "1,0",
    "1.00",
    "-1",
    "y",
    "yes",
    "true",
    "t",
    "on",
    "j",
    "ja",
    "wahr",
    "oui",
    "vrai",
    "si",
    "sí",
    "sì",
    "sim",
    "vero",
    "verdadero",
    "waar",
    "tak",
    "ano",
    "áno",
];

fn is_one_of(words: &[&str], text: &str) -> bool {
    let text = text.trim();
    if text.is_ascii() {
        words.iter().any(|word| word.eq_ignore_ascii_case(text))
    } else {
        words.contains(&text.to_lowercase().as_str())
    }
}

pub fn is_always_no(text: &str) -> bool {
    is_one_of(&ALWAYS_NO, text)
}

pub fn is_sometimes_no(text: &str) -> bool {
    is_one_of(&SOMETIMES_NO, text)
}

/// A count of the values that one column has had. The counts are atomic, because the templates
/// share the column while its rows are still being read.
#[derive(Debug, Default)]
pub struct YesNoColumn {
    answers: AtomicU64,
    others: AtomicU64,
}

impl YesNoColumn {
    pub fn observe(&self, text: &str) {
        if is_always_no(text) || is_sometimes_no(text) || is_one_of(&YES, text) {
            self.answers.fetch_add(1, Relaxed);
        } else if !text.trim().is_empty() {
            self.others.fetch_add(1, Relaxed);
        }
    }

    /// Returns true if `text` means no, unless the column turns out to have other values.
    pub fn makes_no(&self, text: &str) -> bool {
        self.others.load(Relaxed) == 0 && is_sometimes_no(text)
    }

    /// Returns true if at least half of the values were neither yes nor no, as with surnames.
    pub fn is_free_text(&self) -> bool {
        self.others.load(Relaxed) >= self.answers.load(Relaxed).max(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_the_first_cell_of_a_column_means() {
        for (cells, is_no) in [
            ("f t f", true),
            ("F", true),
            ("off ON ", true),
            ("nie tak", true),
            ("F A B", false),
            ("F M", false),
            ("No Example", true),
            ("t f", false),
        ] {
            let column = YesNoColumn::default();
            cells.split(' ').for_each(|cell| column.observe(cell));
            let first = cells.split(' ').next().unwrap();
            assert_eq!(is_always_no(first) || column.makes_no(first), is_no, "{cells}");
        }
    }
}
