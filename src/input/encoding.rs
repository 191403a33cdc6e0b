//! This module works out a file's encoding from its first bytes.

use std::str::FromStr;

use encoding_rs::{Encoding, REPLACEMENT, UTF_8, UTF_16BE, UTF_16LE};

use super::Problem;

/// An encoding that the user named, as in `--encoding windows-1252`.
#[derive(Clone, Copy, Debug)]
pub struct Charset(&'static Encoding);

impl FromStr for Charset {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        let dashed = label.trim().to_ascii_lowercase().replace('_', "-");
        let joined = dashed.replace('-', "");
        // encoding_rs treats ASCII as windows-1252, and would silently guess at any other byte.
        // UTF-8 includes ASCII and reports such a byte.
        if ["ascii", "usascii", "ansix3.41968"].contains(&joined.as_str()) {
            return Ok(Self(UTF_8));
        }
        let alias = match joined.as_str() {
            "macroman" => "macintosh",
            "utf8sig" => "utf-8",
            "utf16" | "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            "cp932" => "shift_jis",
            other => other,
        };
        [label, &dashed, alias]
            .into_iter()
            .find_map(|label| Encoding::for_label(label.as_bytes()))
            .filter(|&encoding| encoding != REPLACEMENT)
            .map(Self)
            .ok_or_else(|| {
                format!("unknown encoding {label:?}; try utf-8, windows-1252 or iso-8859-2")
            })
    }
}

/// The encoding of a file, and how certain it is.
pub struct Detected {
    pub encoding: &'static Encoding,
    /// True if only the file's XML declaration names this encoding. The declaration may be wrong,
    /// because an editor can save the file as UTF-8 without changing it.
    pub only_declared: bool,
}

/// Works out the encoding. A byte-order mark or the zero bytes of UTF-16 decide first, then
/// `--encoding`, and then an XML declaration. The default is UTF-8.
pub fn detect(head: &[u8], named: Option<Charset>) -> Result<Detected, Problem> {
    let certain = |encoding| Ok(Detected { encoding, only_declared: false });
    if let [0xff, 0xfe, 0, 0, ..]
    | [0, 0, 0xfe, 0xff, ..]
    | [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..] = head
    {
        return Err(Problem::UnknownEncoding("UTF-32".to_owned()));
    }
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return certain(encoding);
    }
    match (head, named) {
        ([1..=255, 0, _, 0, ..], _) => return certain(UTF_16LE),
        ([0, 1..=255, 0, _, ..], _) => return certain(UTF_16BE),
        (_, Some(Charset(encoding))) => return certain(encoding),
        _ => {}
    }
    let Some(label) = declared(head) else {
        return certain(UTF_8);
    };
    let Charset(encoding) = label.parse().map_err(|_| Problem::UnknownEncoding(label))?;
    // The declaration could be read as ASCII, so the file is not in UTF-16 even if it says so.
    let encoding = encoding.output_encoding();
    Ok(Detected { encoding, only_declared: encoding != UTF_8 })
}

/// Returns the encoding that an XML declaration names. Only blanks, or a line that starts with
/// `##`, may come before the declaration.
fn declared(head: &[u8]) -> Option<String> {
    let head = String::from_utf8_lossy(&head[..head.len().min(4096)]).to_ascii_lowercase();
    let (before, rest) = head.split_once("<?xml")?;
    if !before.trim().is_empty() && !before.trim().starts_with("##") {
        return None;
    }
    let (_, rest) = rest.split_once("?>")?.0.split_once("encoding")?;
    rest.split(['"', '\'']).nth(1).map(str::to_owned)
}

/// Returns true if the bytes are valid UTF-8 and not all ASCII. Text in an older encoding is almost
/// never valid UTF-8 by chance.
pub fn reads_as_utf8(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| !text.is_ascii())
}

/// If `text` was decoded as `legacy` but was really in UTF-8, this returns what was meant. For
/// example, `ZoÃ«` was meant as `Zoë`.
pub fn meant_as_utf8(text: &str, legacy: &'static Encoding) -> Option<String> {
    if text.is_ascii() {
        return None;
    }
    let (bytes, _, has_unmappable) = legacy.encode(text);
    let meant = str::from_utf8(&bytes).ok().filter(|_| !has_unmappable)?;
    // Two capitals can be valid UTF-8 by chance: the Polish `ÓŁ` reads as one Cyrillic letter.
    let may_be_chance =
        |c: char| c < '\u{800}' && !(c.is_alphabetic() && ('\u{c0}'..'\u{250}').contains(&c));
    let is_certain = meant.chars().filter(|c| !c.is_ascii()).count() > 1
        || meant.chars().any(|c| !c.is_ascii() && !may_be_chance(c));
    is_certain.then(|| meant.to_owned())
}

/// Returns true if the bytes end in the middle of a UTF-8 character.
pub fn ends_inside_a_character(bytes: &[u8]) -> bool {
    let mut tails = (bytes.len().saturating_sub(3)..bytes.len()).map(|start| &bytes[start..]);
    tails.any(|tail| str::from_utf8(tail).is_err_and(|error| error.error_len().is_none()))
}
