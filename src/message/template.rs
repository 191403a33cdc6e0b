//! This module fills in the placeholders `$1` to `$9` in a message's text, and can also find their
//! values in a finished message.

use crate::text::escape;

/// The text of one message, split at its placeholders.
#[derive(Clone, Debug)]
pub struct Template {
    text: String,
    /// For each placeholder, the words before it and the index of its value.
    pieces: Vec<(String, usize)>,
    tail: String,
}

impl Template {
    pub fn new(text: &str) -> Self {
        let text = escape::visible(text).into_owned();
        let mut pieces = Vec::new();
        let mut words = String::new();
        let mut chars = text.chars().peekable();
        while let Some(next) = chars.next() {
            match chars.next_if(|digit| next == '$' && matches!(digit, '1'..='9')) {
                Some(digit) => {
                    pieces.push((std::mem::take(&mut words), digit as usize - '1' as usize));
                }
                None => words.push(next),
            }
        }
        Self { text, pieces, tail: words }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Returns the highest number among the placeholders.
    pub fn values_used(&self) -> usize {
        self.pieces.iter().map(|(_, index)| index + 1).max().unwrap_or(0)
    }

    /// Appends the message to `out`. A `$1` inside a value is not expanded.
    pub fn render(&self, values: &[impl AsRef<str>], out: &mut String) {
        for (words, index) in &self.pieces {
            out.push_str(words);
            out.push_str(&escape::visible(values.get(*index).map_or("", AsRef::as_ref)));
        }
        out.push_str(&self.tail);
    }

    /// Returns the values that would give `message`, or `None` if it does not match. A value that
    /// the template does not use is `None`.
    pub fn parse<'a>(&self, message: &'a str) -> Option<[Option<&'a str>; 9]> {
        let mut values = [None; 9];
        let mut rest = message.strip_suffix(self.tail.as_str())?;
        let Some((first, _)) = self.pieces.first() else {
            return rest.is_empty().then_some(values);
        };
        rest = rest.strip_prefix(first.as_str())?;
        for (position, (_, index)) in self.pieces.iter().enumerate() {
            let (value, after) = match self.pieces.get(position + 1) {
                Some((words, _)) => rest
                    .split_at_checked(memchr::memmem::find(rest.as_bytes(), words.as_bytes())?)
                    .map(|(value, after)| (value, &after[words.len()..]))?,
                None => (rest, ""),
            };
            values[*index] = Some(value.trim());
            rest = after;
        }
        Some(values)
    }

    /// Returns the length of the fixed words. The longer they are, the less likely another message
    /// is to match by chance.
    pub fn fixed_length(&self) -> usize {
        self.text.len() - 2 * self.pieces.len()
    }

    /// Returns true if `text` could be the start of this message.
    pub fn could_start_with(&self, text: &str) -> bool {
        let first = self.pieces.first().map_or(&self.tail, |(words, _)| words);
        first.starts_with(text)
            || (!first.is_empty() && !self.pieces.is_empty() && text.starts_with(first))
    }
}
