//! Cutting a line into fixed-width columns.

use encoding_rs::{Encoding, UTF_8};

/// What a producer counted when it padded its columns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Padding {
    Utf8Bytes,
    Characters,
    /// Bytes of a legacy encoding with wide characters, such as GBK.
    BytesOf(&'static Encoding),
}

impl Padding {
    /// The paddings that `line` may have, the likeliest first.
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

    /// Splits the next column off `rest`. It is short or empty where the line has ended, and
    /// `None` where its edge would fall inside a character.
    pub fn take<'a>(self, rest: &mut &'a str, width: usize) -> Option<&'a str> {
        let end = match self {
            Self::Utf8Bytes => width.min(rest.len()),
            Self::Characters => rest.char_indices().nth(width).map_or(rest.len(), |(at, _)| at),
            Self::BytesOf(encoding) => {
                let (mut left, mut chars) = (width, rest.chars());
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

/// A column without the blanks or NULs that fill it. They are most of a dump, so they go by eights.
pub fn unpadded(mut column: &str) -> &str {
    while let Some(shorter) = column.strip_suffix("        ") {
        column = shorter;
    }
    column.trim_end_matches([' ', '\0'])
}

/// Whether a column shows the marks of having been cut in the wrong place: values start at their
/// column's left edge, and padding is not followed by text at its right edge.
pub fn looks_askew(column: &str) -> bool {
    let value = unpadded(column);
    value.starts_with(' ') || (value.len() == column.len() && value.contains("  "))
}
