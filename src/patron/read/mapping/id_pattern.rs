//! This module works out the `id-pattern` that `file20 map` proposes. It covers IDs that are digits
//! with or without letters in front, such as `00417` and `S1412`.

use std::ops::RangeInclusive;

use crate::input::rows::number::{guarded, plain_id};
use crate::text::is_digits;

/// The form that all the IDs so far have had.
#[derive(Default)]
pub struct IdPattern {
    /// The least and the greatest number of letters, and the same for the digits.
    lengths: Option<[RangeInclusive<usize>; 2]>,
    has_lower_case: bool,
    has_other_form: bool,
}

impl IdPattern {
    pub fn add(&mut self, cell: &str) {
        let id = plain_id(guarded(cell.trim()).unwrap_or(cell.trim()));
        if id.is_empty() {
            return;
        }
        let digits = id.trim_start_matches(|c: char| c.is_ascii_alphabetic());
        self.has_other_form |= !is_digits(digits);
        self.has_lower_case |= id.contains(char::is_lowercase);
        let own = [id.len() - digits.len(), digits.len()];
        let lengths = self.lengths.get_or_insert(own.map(|length| length..=length));
        for (range, length) in lengths.iter_mut().zip(own) {
            *range = length.min(*range.start())..=length.max(*range.end());
        }
    }

    /// Returns the pattern, if the IDs share one.
    pub fn text(&self) -> Option<String> {
        let [letters, digits] = self.lengths.as_ref().filter(|_| !self.has_other_form)?;
        let class = if self.has_lower_case { "[A-Za-z]" } else { "[A-Z]" };
        let letters = match (*letters.start(), *letters.end()) {
            (0, 0) => String::new(),
            (1, 1) => class.to_owned(),
            (least, most) if least == most => format!("{class}{{{most}}}"),
            _ => return None,
        };
        // A short number will gain digits as the years pass.
        let is_fixed = digits.start() == digits.end() && *digits.end() >= 6;
        Some(if is_fixed {
            format!("{letters}[0-9]{{{}}}", digits.end())
        } else {
            letters + "[0-9]+"
        })
    }
}
