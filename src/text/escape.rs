//! This module escapes users' text for each place that it is written to, so that it is never read
//! as markup, a formula or a command.

use std::borrow::Cow;
use std::fmt::Write;

/// The name of the processing instruction that stands for a character that XML 1.0 cannot hold.
pub const CHARACTER_INSTRUCTION: &str = "file20-char";

/// Returns true for a character that controls a terminal, reorders displayed text, or is not
/// allowed in XML.
pub fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

fn replace_active(
    text: &str,
    write: impl Fn(&mut String, u32) -> std::fmt::Result,
) -> Cow<'_, str> {
    if text.bytes().all(|b| matches!(b, b' '..=b'~')) || !text.contains(is_active) {
        return text.into();
    }
    let mut out = String::with_capacity(text.len() + 16);
    for c in text.chars() {
        if is_active(c) {
            let _ = write(&mut out, c.into());
        } else {
            out.push(c);
        }
    }
    out.into()
}

/// Escapes text for a person to read. Control characters are written out, as in `\u{1b}`.
pub fn visible(text: &str) -> Cow<'_, str> {
    replace_active(text, |out, code| write!(out, "\\u{{{code:x}}}"))
}

/// Escapes text for XML. Any parser accepts the result, and file20 reads it back exactly.
#[inline]
pub fn xml(text: &str) -> Cow<'_, str> {
    let is_plain = |byte| matches!(byte, b' '..=b'%' | b'\''..=b';' | b'=' | b'?'..=b'~');
    if text.bytes().all(is_plain) { text.into() } else { escaped_xml(text) }
}

fn escaped_xml(text: &str) -> Cow<'_, str> {
    let instruction = |out: &mut String, code| write!(out, "<?{CHARACTER_INSTRUCTION} {code:x}?>");
    match quick_xml::escape::partial_escape(text) {
        Cow::Borrowed(text) => replace_active(text, instruction),
        Cow::Owned(escaped) => replace_active(&escaped, instruction).into_owned().into(),
    }
}

/// Escapes text so that it cannot end the XML comment that it is in.
pub fn xml_comment(text: &str) -> String {
    visible(text).replace("--", "-\u{2010}").replace('<', "&lt;")
}

/// Returns compact JSON. The control characters that JSON allows unescaped are escaped too.
pub fn json(value: &impl serde::Serialize) -> String {
    // Serializing fails only for a map whose keys are not text, and file20 has none.
    let json = serde_json::to_string(value).unwrap_or_default();
    replace_active(&json, |out, code| write!(out, "\\u{code:04x}")).into_owned()
}

fn is_formula(cell: &str) -> bool {
    cell.trim_start_matches('\'').starts_with(['=', '+', '-', '@'])
}

/// Puts an apostrophe before a cell that a spreadsheet would evaluate as a formula.
fn cell(text: &str) -> Cow<'_, str> {
    if is_formula(text) { format!("'{}", visible(text)).into() } else { visible(text) }
}

/// Returns one line of CSV that is safe to open in a spreadsheet.
pub fn csv_line(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    bare_csv_line(cells.into_iter().map(|text| cell(text.as_ref()).into_owned()))
}

/// Returns one line of CSV without that protection, for a file that a program reads.
pub fn bare_csv_line(cells: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(1024).from_writer(Vec::new());
    // Writing text to memory cannot fail.
    let _ = writer.write_record(cells);
    String::from_utf8(writer.into_inner().unwrap_or_default()).unwrap_or_default()
}

/// Removes the apostrophe that [`csv_line`] puts before a formula.
pub fn uncell(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

/// Quotes `text` as one word of a command that a person may paste into a shell.
pub fn shell_word(text: &str) -> String {
    if !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-_./:@+".contains(c)) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn active_text_is_disarmed() {
        assert_eq!(visible("a\x1b[2J\u{9b}\u{202e}é"), r"a\u{1b}[2J\u{9b}\u{202e}é");
        assert_eq!(xml("<a&\x1b>"), "&lt;a&amp;<?file20-char 1b?>&gt;");
        assert_eq!(json(&"\x1b\u{9b}"), r#""\u001b\u009b""#);
        assert!(!xml_comment("a ---> b ----").contains("--"));
    }

    #[test]
    fn cells_round_trip() {
        for (text, written) in [("=1+1", "'=1+1"), ("'=1", "''=1"), ("'t", "'t"), ("a", "a")] {
            assert_eq!(cell(text), written);
            assert_eq!(uncell(written), text);
        }
    }
}
