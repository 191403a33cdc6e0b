//! This module cuts a line into fixed-width columns. Programs differ in whether a width counts
//! bytes or characters, which matters as soon as a line holds a name such as `Müller`.

use encoding_rs::{Encoding, UTF_8};

/// The unit that the writer of a file counted when it padded its columns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Padding {
    Utf8Bytes,
    Characters,
    /// The writer counted the bytes of an older encoding that has wide characters, such as GBK.
    BytesOf(&'static Encoding),
}

impl Padding {
    /// Returns the paddings that `line` may have been written with, the likeliest first.
    pub fn candidates(line: &str, encoding: &'static Encoding) -> Vec<Self> {
        if line.is_ascii() {
            vec![Self::Utf8Bytes]
        } else if encoding.output_encoding() == UTF_8 {
            vec![Self::Utf8Bytes, Self::Characters]
        } else if encoding.is_single_byte() {
            vec![Self::Characters, Self::Utf8Bytes]
        } else {
            vec![Self::BytesOf(encoding), Self::Characters, Self::Utf8Bytes]
        }
    }

    /// Removes the next column from `rest` and returns it. The column is short or empty if the line
    /// ends early. Returns `None` if the column would end in the middle of a character.
    pub fn take<'a>(self, rest: &mut &'a str, width: usize) -> Option<&'a str> {
        let end = match self {
            Self::Utf8Bytes => width.min(rest.len()),
            Self::Characters => rest.char_indices().nth(width).map_or(rest.len(), |(at, _)| at),
            Self::BytesOf(encoding) => {
                let mut left = width;
                let mut chars = rest.chars();
                while left > 0
                    && let Some(c) = chars.next()
                {
                    left = left.checked_sub(encoding.encode(c.encode_utf8(&mut [0; 4])).0.len())?;
                }
                rest.len() - chars.as_str().len()
            }
        };
        let (column, after) = rest.split_at_checked(end)?;
        *rest = after;
        Some(column)
    }
}

/// Removes the blanks and NULs that pad a column. Most of a dump is padding, so blanks are removed
/// eight at a time.
pub fn unpadded(mut column: &str) -> &str {
    while let Some(shorter) = column.strip_suffix("        ") {
        column = shorter;
    }
    column.trim_end_matches([' ', '\0'])
}

/// Returns true if a column seems to have been cut in the wrong place. A sound value starts at the
/// left edge, unlike `"  Ana "`, and no text follows its padding, unlike `"Ana   Lo"`.
pub fn looks_misaligned(column: &str) -> bool {
    let value = unpadded(column);
    value.starts_with(' ') || (value.len() == column.len() && value.contains("  "))
}
