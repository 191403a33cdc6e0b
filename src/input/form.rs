//! This module recognises files that are neither a feed nor a table, such as a web page saved as
//! `.xls`, so that the error can say what the file really is. It looks at the content and ignores
//! the file's name.

/// Returns the message for a file that starts with `head`, if it is one of the known other forms.
pub fn other_form(head: &str) -> Option<&'static str> {
    let start = head[..head.floor_char_boundary(2000)].to_ascii_lowercase();
    let has = |marks: &[&str]| marks.iter().any(|mark| start.contains(mark));
    let is_markup =
        start.starts_with('<') && !has(&["<p-file-20", "<update-bor", "<patron-record"]);
    if (is_markup && has(&["<html", "<table", "<!doctype html"]) && !has(&["<workbook"]))
        || start.starts_with("mime-version:")
    {
        Some(
            "it is a web page (HTML), whatever its name says. Open it in a spreadsheet, and save it \
             as xlsx or CSV",
        )
    } else if is_markup && has(&["<workbook", "<office:document"]) {
        Some("it is a spreadsheet saved as XML. Open it, and save it as xlsx or CSV")
    } else if start.starts_with("%pdf-") {
        Some("it is a PDF. Export the rows as CSV or xlsx")
    } else if is_json(head) {
        Some("it is JSON. Export the rows as CSV or xlsx")
    } else if is_ldif(head) {
        Some("it is LDIF. Export the rows as CSV or xlsx")
    } else {
        None
    }
}

pub fn is_json(head: &str) -> bool {
    let mut signs = head.chars().filter(|c| !c.is_whitespace());
    matches!(
        (signs.next(), signs.next()),
        (Some('{'), Some('"' | '}') | None) | (Some('['), Some('{' | '[' | ']') | None)
    )
}

pub fn is_ldif(head: &str) -> bool {
    let mut lines = head.lines().filter(|line| !line.is_empty() && !line.starts_with(['#', ' ']));
    let is_start = |line: &str| {
        let (name, value) = line.split_once(':').unwrap_or_default();
        match name.trim().to_ascii_lowercase().as_str() {
            "dn" => true,
            // A title may start with these words too, but only LDIF has a number after them.
            "search" => crate::text::is_digits(value.trim()),
            "version" => value.trim() == "1",
            _ => false,
        }
    };
    head.starts_with("# extended LDIF") || lines.next().is_some_and(is_start)
}
