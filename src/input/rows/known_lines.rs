//! This module recognises the lines that are not data by their text alone, such as
//! `SQL> spool off`, `-----`, `Page 2` and `12 rows selected`. `guess.rs` handles the rows that
//! must be compared with the others.

use super::{Header, NotData, RowKind, is_blank};
use crate::text::is_digits;

pub const ROW_WORDS: [&str; 8] =
    ["row", "rows", "record", "records", "zeilen", "lignes", "filas", "righe"];
pub const PAGE_WORDS: [&str; 4] = ["page", "seite", "página", "pagina"];

/// Judges a row below `header` by its text.
pub fn kind_of(cells: &[impl AsRef<str>], header: &Header) -> RowKind {
    if header.is_repeated_by(cells) {
        return RowKind::NotData(NotData::RepeatedHeader);
    }
    known_line(cells).map_or(RowKind::Data, RowKind::NotData)
}

pub fn known_line(cells: &[impl AsRef<str>]) -> Option<NotData> {
    let filled = || cells.iter().filter(|cell| !is_blank(cell)).map(|cell| cell.as_ref().trim());
    let first = filled().next()?;
    let is_rule = |cell: &str| cell.bytes().all(|b| b"-+=|` ".contains(&b));
    if first.starts_with("SQL>") || (filled().all(is_rule) && filled().any(|cell| cell.len() > 2)) {
        return Some(NotData::ToolLine);
    }
    if is_query_error(first) {
        return Some(NotData::QueryError);
    }
    if filled().nth(3).is_some() {
        return None;
    }
    if filled().nth(1).is_some() {
        // The commas of a number such as 1,200 split its line into cells.
        let may_be_count = first.len() <= 4 && filled().last()?.contains(' ');
        return may_be_count.then(|| count(&itertools::join(filled(), ","), true))?;
    }
    let line = first.to_lowercase();
    match words(&line)[..] {
        ["no", "rows", "selected"] | ["spool", "off"] => Some(NotData::ToolLine),
        ["error", ..] if first == "ERROR:" || first.starts_with("ERROR at line") => {
            Some(NotData::ToolLine)
        }
        ["error", ..] if first.starts_with("ERROR:  ") => Some(NotData::QueryError),
        ["elapsed", ..] if line.starts_with("elapsed:") => Some(NotData::ToolLine),
        [page, number, ..] if PAGE_WORDS.contains(&page) && is_digits(number) => {
            Some(NotData::PageNumber)
        }
        _ => count(first, false),
    }
}

pub fn words(text: &str) -> Vec<&str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect()
}

/// Returns true for the start of one of Oracle's errors, such as `ORA-01722: invalid number`.
fn is_query_error(cell: &str) -> bool {
    let after_prefix = cell.strip_prefix("ORA-").or_else(|| cell.strip_prefix("SP2-"));
    after_prefix.and_then(|rest| rest.split_once(':')).is_some_and(|(number, _)| is_digits(number))
}

/// Reads a line such as `(1,200 rows affected)`. If the line has several cells, it must end in a
/// usual way, because `101,200 Row Street` is an ID and an address.
fn count(line: &str, has_several_cells: bool) -> Option<NotData> {
    const ENDINGS: [&str; 8] = [
        "selected",
        "affected",
        "returned",
        "fetched",
        "found",
        "exported",
        "ausgewählt",
        "seleccionadas",
    ];
    let line = line.to_lowercase();
    let words = words(&line);
    let unit = words.iter().position(|word| !is_digits(word))?;
    let (first, thousands) = words[..unit].split_first()?;
    let is_number = thousands.is_empty()
        || (first.len() <= 3 && thousands.iter().all(|group| group.len() == 3));
    let ends_as_usual = words[unit + 1..].iter().all(|word| ENDINGS.contains(word));
    let is_count = is_number
        && ROW_WORDS.contains(&words[unit])
        && (!has_several_cells || (ends_as_usual && !thousands.is_empty()));
    words[..unit].concat().parse().ok().filter(|_| is_count).map(NotData::Count)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_that_are_known_by_their_text() {
        for (line, expected) in [
            ("SQL> select a, b from t", Some(NotData::ToolLine)),
            ("-----,---", Some(NotData::ToolLine)),
            ("no rows selected", Some(NotData::ToolLine)),
            ("Elapsed: 00:00:01.20", Some(NotData::ToolLine)),
            ("ERROR:", Some(NotData::ToolLine)),
            ("ORA-01555: snapshot too old, segment 3, a, b", Some(NotData::QueryError)),
            ("ERROR:  division by zero", Some(NotData::QueryError)),
            ("Seite 2 von 3,,", Some(NotData::PageNumber)),
            ("12 rows selected.", Some(NotData::Count(12))),
            ("(1,200 rows affected)", Some(NotData::Count(1200))),
            ("1,200,300 rows selected.", Some(NotData::Count(1_200_300))),
            ("1.200 Zeilen ausgewählt.", Some(NotData::Count(1200))),
            ("1 200 lignes", Some(NotData::Count(1200))),
            ("101,200 Row Street", None),
            ("ORA-12345,Ada Example", None),
            ("Page,2", None),
            ("-,Ada Example", None),
        ] {
            assert_eq!(known_line(&line.split(',').collect::<Vec<_>>()), expected, "{line}");
        }
    }
}
