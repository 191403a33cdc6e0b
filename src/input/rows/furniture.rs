//! The lines that query tools and report writers put around the rows.

use super::is_blank;
use crate::text::is_digits;

pub enum Furniture {
    /// A query tool's count of the rows above.
    Count(u64),
    Other,
}

/// Recognises a row that is no data. `rows` have been read so far.
pub fn furniture(cells: &[impl AsRef<str>], rows: u64) -> Option<Furniture> {
    let filled = || cells.iter().filter(|cell| !is_blank(cell)).map(|cell| cell.as_ref().trim());
    let first = filled().next()?;
    let is_rule = |cell: &str| cell.bytes().all(|b| b"-+=|` ".contains(&b));
    if first.starts_with("SQL>") || (filled().all(is_rule) && filled().any(|cell| cell.len() > 2)) {
        return Some(Furniture::Other);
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
            count.parse().ok().map(Furniture::Count)
        }
        ["no", "rows", "selected"] | ["spool", "off"] => Some(Furniture::Other),
        [page, number, ..]
            if ["page", "seite", "página", "pagina"].contains(&page)
                && is_digits(number)
                && filled().count() == 1 =>
        {
            Some(Furniture::Other)
        }
        ["elapsed", ..] if line.starts_with("elapsed:") => Some(Furniture::Other),
        [ref label @ .., count] if !label.is_empty() && label.iter().all(is_label) => {
            (count.parse() == Ok(rows)).then_some(Furniture::Other)
        }
        _ => None,
    }
}

/// The widths that a rule such as `----- ---` draws, and the character between them.
pub fn rule(line: &str) -> Option<(Vec<usize>, char)> {
    let line = line.trim_end();
    let gap = line.chars().find(|&c| c != '-').unwrap_or(' ');
    let runs = || line.split(gap);
    let is_rule =
        line.contains("---") && runs().all(|run| !run.is_empty() && run.bytes().all(|b| b == b'-'));
    is_rule.then(|| (runs().map(str::len).collect(), gap))
}
