//! Keeps users' text inert in each place that it is written to.

use std::borrow::Cow;
use std::fmt::Write;

/// The target of the processing instruction that stands for a character XML 1.0 cannot hold.
pub const CHARACTER_INSTRUCTION: &str = "file20-char";

/// Characters that steer a terminal, reorder what it shows, or are illegal in XML.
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

/// For people to read: control characters are spelt out, as in `\u{1b}`.
pub fn visible(text: &str) -> Cow<'_, str> {
    replace_active(text, |out, code| write!(out, "\\u{{{code:x}}}"))
}

/// XML content that file20 reads back exactly, and that any XML parser accepts.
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

/// Text that cannot end the XML comment it stands in.
pub fn xml_comment(text: &str) -> String {
    visible(text).replace("--", "-\u{2010}").replace('<', "&lt;")
}

/// Compact JSON, with the control characters that JSON itself lets through escaped too.
pub fn json(value: &impl serde::Serialize) -> String {
    // Only a map with keys that are not text can fail to serialise, and we have none.
    let json = serde_json::to_string(value).unwrap_or_default();
    replace_active(&json, |out, code| write!(out, "\\u{code:04x}")).into_owned()
}

fn is_formula(cell: &str) -> bool {
    cell.trim_start_matches('\'').starts_with(['=', '+', '-', '@'])
}

/// A CSV cell that a spreadsheet shows rather than evaluates.
fn cell(text: &str) -> Cow<'_, str> {
    if is_formula(text) { format!("'{}", visible(text)).into() } else { visible(text) }
}

/// One line of CSV, safe to open in a spreadsheet.
pub fn csv_line(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    bare_csv_line(cells.into_iter().map(|text| cell(text.as_ref()).into_owned()))
}

/// One line of CSV, with the cells as they are.
pub fn bare_csv_line(cells: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(1024).from_writer(Vec::new());
    // Writing text to memory cannot fail.
    let _ = writer.write_record(cells);
    String::from_utf8(writer.into_inner().unwrap_or_default()).unwrap_or_default()
}

/// Takes off the apostrophe that [`csv_line`] puts before a formula.
pub fn uncell(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

/// `text` as one word of a command that a person may paste into a shell.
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
