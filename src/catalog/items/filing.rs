//! This module builds the key of a call number. Sorting by that key puts items in shelf order.

use crate::layout::tables::z30;
use crate::text::{Value, fold};
use itertools::Itertools;

/// The call-number types that have only whole numbers: Superintendent of Documents numbers, and
/// shelving numbers. In the other types, class numbers and cutters sort as decimals.
const WITHOUT_DECIMALS: [&str; 5] = ["3", "4", "5", "6", "i"];

/// Builds the key. Words are in lower case, and decimals are kept digit by digit. A whole number
/// follows the count of its digits, so that 9 (`19`) sorts before 10 (`210`).
pub fn key(call_number: &str, call_number_type: &str) -> Value {
    let text = without_subfield_codes(call_number);
    let has_decimals = !WITHOUT_DECIMALS.contains(&call_number_type);
    let has_capitals = text.contains(char::is_uppercase);
    let runs = text.chars().chunk_by(|c| (c.is_ascii_digit(), c.is_alphanumeric()));
    let runs: Vec<String> = runs.into_iter().map(|(_, run)| run.collect()).collect();
    let is_number = |run: &str| run.starts_with(|c: char| c.is_ascii_digit());
    let mut key = String::new();
    for (index, run) in
        runs.iter().enumerate().filter(|(_, run)| run.starts_with(char::is_alphanumeric))
    {
        let before =
            |steps: usize| index.checked_sub(steps).map_or("", |index| runs[index].as_str());
        // `P98` is a cutter, but `v2` and `no3` are volume numbers.
        let is_cutter = key.contains(' ')
            && before(1).starts_with(|c: char| {
                if has_capitals { c.is_uppercase() } else { c.is_alphabetic() }
            });
        if !is_number(run) {
            key.extend([" ", &fold(run)]);
        } else if has_decimals && before(1) == "." && is_number(before(2)) {
            key.extend([".", run]);
        } else if has_decimals && is_cutter {
            key.push_str(run);
        } else {
            let digits = run.trim_start_matches('0');
            key.extend([
                " ",
                &"9".repeat(digits.len() / 9),
                &(digits.len() % 9).to_string(),
                digits,
            ]);
        }
        if key.starts_with(' ') {
            key.remove(0);
        }
    }
    key[..key.floor_char_boundary(z30::CALL_NO_KEY.width)].trim_end().into()
}

/// Removes the subfield codes from a call number such as `$$hQA76$$i.R87`. Aleph stores it like
/// that if it came from an 852 field.
pub fn without_subfield_codes(call_number: &str) -> String {
    let mut parts = call_number.split("$$");
    let first = parts.next();
    first.into_iter().chain(parts.map(|part| part.get(1..).unwrap_or(part))).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_sort_in_shelf_order() {
        let shelves: [(&str, &[&str]); 4] = [
            (
                "0",
                &[
                    "Q9",
                    "Q100",
                    "QA9 .A1",
                    "QA76 .A1",
                    "QA76 .A12",
                    "QA76 .A2 v.2",
                    "QA76 .A2 v.10",
                    "QA76.5",
                    "QA76.73.R87",
                    "$$hQA76.9$$i.D3",
                    "QA100",
                ],
            ),
            (
                "1",
                &[
                    "005",
                    "005.133 K52",
                    "005.133 K6",
                    "005.2",
                    "20",
                    "100",
                    "823.912 W88 v2",
                    "823.912 W88 v10",
                ],
            ),
            ("3", &["A 1.2:", "A 1.10:", "A 13.2:T 73/4"]),
            (
                "4",
                &["Box 2", "box 10", "Box 99999999", "Box 100000000", "Box 9999999999", "Éclair"],
            ),
        ];
        for (call_number_type, shelf) in shelves {
            for (a, b) in shelf.iter().tuple_windows() {
                assert!(
                    key(a, call_number_type) < key(b, call_number_type),
                    "{a} files before {b}"
                );
            }
        }
        assert_eq!(key("QA76.73 .R87 2019", "0"), "qa 276.73 r87 42019");
    }
}
