//! This module parses the parameters of a request, from its query and its form.

use crate::text::names;
use percent_encoding::percent_decode;

/// The only parameter that is kept as bytes, because XML may declare its own encoding.
pub const XML: &str = "xml-full-req";
const TEXTS: [&str; 15] = [
    "op",
    "bor-id",
    "id",
    "identification",
    "verification",
    "bor-type-id",
    "library",
    "sub-library",
    "translate",
    "format",
    "update-flag",
    "user-name",
    "user-password",
    "session",
    "session-id",
];

/// The known parameters of one request.
#[derive(Default)]
pub struct Params {
    texts: Vec<(&'static str, String)>,
    pub xml: Option<Vec<u8>>,
    /// True if a value is not UTF-8, or if one name has two different values.
    pub is_malformed: bool,
}

fn decode(encoded: &[u8]) -> Vec<u8> {
    let spaced: Vec<_> =
        encoded.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    percent_decode(&spaced).collect()
}

impl Params {
    /// Adds the parameters of a query or a form. Unknown names are ignored.
    pub fn add(&mut self, encoded: &[u8]) {
        for pair in encoded.split(|&byte| byte == b'&') {
            let (name, value) = memchr::memchr(b'=', pair)
                .map_or((pair, &[][..]), |at| (&pair[..at], &pair[at + 1..]));
            let name = String::from_utf8(decode(name)).unwrap_or_default();
            if names::same(&name, XML) {
                self.is_malformed |= self.xml.replace(decode(value)).is_some();
            } else if let Some(name) = TEXTS.into_iter().find(|known| names::same(known, &name)) {
                match (String::from_utf8(decode(value)).as_deref().map(str::trim), self.get(name)) {
                    (Ok(""), _) => {}
                    (Ok(text), None) => self.texts.push((name, text.to_owned())),
                    (Ok(text), Some(first)) if text == first => {}
                    _ => self.is_malformed = true,
                }
            }
        }
    }

    /// Returns a parameter's value. An empty one counts as not given.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.texts.iter().find(|(known, _)| *known == name).map(|(_, text)| text.as_str())
    }

    pub fn is(&self, name: &str, value: &str) -> bool {
        self.get(name).is_some_and(|text| text.eq_ignore_ascii_case(value))
    }
}
