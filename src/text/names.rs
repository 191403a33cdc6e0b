//! This module compares the names of elements, columns and fields. People write them in any letter
//! case, and with `_` for `-`.

fn plain(byte: u8) -> u8 {
    match byte {
        b'_' => b'-',
        other => other.to_ascii_lowercase(),
    }
}

/// Returns true if two spellings are the same name.
#[inline]
pub fn same(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).all(|(a, b)| plain(a) == plain(b))
}

/// Returns a name in lower case and with `-`, as the field declarations spell it.
pub fn canonical(name: &str) -> String {
    name.to_ascii_lowercase().replace('_', "-")
}

/// Returns the number of letters that must be changed to turn one name into the other.
pub fn distance(name: &str, known: &str) -> usize {
    strsim::osa_distance(&canonical(&super::excerpt(name)), &canonical(known))
}

/// Returns the known name that `name` is most likely a misspelling of.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> &'a str {
    let name = canonical(&super::excerpt(name));
    let letters = name.replace('-', "");
    let rank = |known: &&'a str| {
        let spelling = canonical(known);
        let distance = strsim::osa_distance(&name, &spelling);
        // `email` is far from `email-address` by its spelling, but it is a part of it.
        let is_part = letters.len() > 3 && spelling.replace('-', "").contains(&letters);
        (distance > 2 && !is_part, distance, *known)
    };
    known.into_iter().min_by_key(rank).unwrap_or_default()
}
