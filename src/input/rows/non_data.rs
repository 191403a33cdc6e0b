//! This module recognises the lines that query tools and report writers put around the rows, such
//! as `SQL> spool off`, `-----`, `Page 2` and `12 rows selected`.

use super::is_blank;
use crate::text::is_digits;

/// A line that is not data.
pub enum NonDataLine {
    /// A line that states the number of rows above it, such as `12 rows selected`.
    Count(u64),
    Other,
}

/// Recognises a row that is not data. `rows` is the number of data rows that have been read so far.
pub fn non_data_line(cells: &[impl AsRef<str>], rows: u64) -> Option<NonDataLine> {
    let filled = || cells.iter().filter(|cell| !is_blank(cell)).map(|cell| cell.as_ref().trim());
    let first = filled().next()?;
    let is_rule = |cell: &str| cell.bytes().all(|b| b"-+=|` ".contains(&b));
    if first.starts_with("SQL>") || (filled().all(is_rule) && filled().any(|cell| cell.len() > 2)) {
        return Some(NonDataLine::Other);
    }
    if filled().nth(2).is_some() {
        return None;
    }
    let line = itertools::join(filled(), " ").to_lowercase();
    let words: Vec<_> =
        line.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let is_unit = |word: &str| {
        ["row", "rows", "record", "records", "zeilen", "lignes", "filas", "righe"].contains(&word)
    };
    let is_label =
        |&word: &&str| is_unit(word) || ["total", "count", "number", "of"].contains(&word);
    match words[..] {
        [count, unit, ..] if is_digits(count) && is_unit(unit) && filled().count() == 1 => {
            count.parse().ok().map(NonDataLine::Count)
        }
        ["no", "rows", "selected"] | ["spool", "off"] => Some(NonDataLine::Other),
        [page, number, ..]
            if ["page", "seite", "página", "pagina"].contains(&page)
                && is_digits(number)
                && filled().count() == 1 =>
        {
            Some(NonDataLine::Other)
        }
        ["elapsed", ..] if line.starts_with("elapsed:") => Some(NonDataLine::Other),
        [ref label @ .., count] if !label.is_empty() && label.iter().all(is_label) => {
            (count.parse() == Ok(rows)).then_some(NonDataLine::Other)
        }
        _ => None,
    }
}

/// Reads a line of dashes such as `----- ---`. Returns the widths of the columns and the character
/// between them.
pub fn rule(line: &str) -> Option<(Vec<usize>, char)> {
    let line = line.trim_end();
    let gap = line.chars().find(|&c| c != '-').unwrap_or(' ');
    let runs = || line.split(gap);
    let is_rule =
        line.contains("---") && runs().all(|run| !run.is_empty() && run.bytes().all(|b| b == b'-'));
    is_rule.then(|| (runs().map(str::len).collect(), gap))
}
