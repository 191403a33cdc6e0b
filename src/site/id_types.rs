//! This module reads tab_bor_id, which has one line of rules for each type of ID.

use super::columns::Ruler;
use crate::input::fixed::Padding;
use crate::input::{InputError, Text};
use crate::layout::tables::z308;
use crate::layout::value;
use crate::text::{Value, is_digits};
use std::collections::BTreeMap;

const RULER: &str = "!!-!-!!!!!!!!!!!!!!!!!!!!!!!!!!!!!!-!!-!-!-!-!";

/// The rules for one type of ID.
#[derive(Clone, Debug)]
struct IdType {
    conflicts_across_types: bool,
    /// Whether a search for a patron tries this type of ID.
    is_searched: bool,
    /// Whether a patron can sign in with this type of ID.
    signs_in: bool,
    needs_pin: bool,
}

/// The rules for each type of ID. It is empty if the site has no tab_bor_id.
#[derive(Clone, Debug, Default)]
pub struct IdTypes(BTreeMap<Value, IdType>);

impl IdTypes {
    pub fn read(text: Text) -> Result<Self, InputError> {
        let mut types = BTreeMap::new();
        let mut ruler = Ruler::new(RULER);
        let encoding = text.encoding();
        text.for_each_line(|line| {
            if ruler.absorbs(line) {
                return Ok(());
            }
            let in_columns = |padding| {
                Some(ruler.split(line, padding)?.into_iter().skip(4).take(4).collect::<Vec<_>>())
            };
            let flags = (Padding::candidates(line, encoding).into_iter().filter_map(in_columns))
                .find(|flags| {
                    flags.iter().all(|flag| is_flag(flag))
                        && flags.iter().any(|flag| !flag.is_empty())
                })
                .unwrap_or_else(|| closing_flags(line));
            let is = |column: usize, wanted| {
                flags.get(column - 5).is_some_and(|flag| flag.eq_ignore_ascii_case(wanted))
            };
            let mut key_type = Value::from(line.split_whitespace().next().unwrap_or_default());
            value::convert(z308::KEY_TYPE, &mut key_type, None).map_err(
                |_| "it does not start with an ID type such as 02. Mend it, or start it with !",
            )?;
            types.entry(key_type).or_insert(IdType {
                conflicts_across_types: !is(5, "N"),
                is_searched: is(5, "Y"),
                signs_in: is(6, "Y"),
                needs_pin: is(7, "Y"),
            });
            Ok(())
        })?;
        Ok(Self(types))
    }

    /// Returns true if one patron's ID of type `a` must differ from every other patron's ID of type
    /// `b`.
    pub fn conflict(&self, a: &str, b: &str) -> bool {
        a == b
            || [a, b].iter().all(|&key_type| {
                self.0.get(key_type).is_none_or(|rules| rules.conflicts_across_types)
            })
    }

    /// Returns true if a search, or a sign-in, tries this type of ID. If the site has no table,
    /// every type is tried.
    pub fn is_tried(&self, key_type: &str, to_sign_in: bool) -> bool {
        let is_tried = |rules: &IdType| if to_sign_in { rules.signs_in } else { rules.is_searched };
        self.0.is_empty() || self.0.get(key_type).is_some_and(is_tried)
    }

    /// Returns true if the site has a table and this type of ID is not in it.
    pub fn lacks(&self, key_type: &str) -> bool {
        !self.0.is_empty() && !self.0.contains_key(key_type)
    }

    pub fn needs_pin(&self, key_type: &str) -> bool {
        self.0.get(key_type).is_some_and(|rules| rules.needs_pin)
    }
}

fn is_flag(word: &str) -> bool {
    matches!(word, "" | "Y" | "N" | "y" | "n")
}

/// Returns the Y and N flags at the end of a line that does not line up with the ruler. They follow
/// the verification type, which is a number.
fn closing_flags(line: &str) -> Vec<&str> {
    let words: Vec<_> = line.split_whitespace().skip(2).collect();
    let first_flag =
        words.iter().rposition(|word| !is_flag(word)).filter(|&before| is_digits(words[before]));
    first_flag.map_or(Vec::new(), |before| words[before + 1..].to_vec())
}
