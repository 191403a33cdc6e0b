//! This module reads the few parts of a MARC record that file20 needs: its kind, its title, its
//! words and its links.

use crate::catalog::Library;
use crate::layout::value::tidy;
pub use crate::stored::catalog::{Marc, MarcField};
use crate::text::{Value, is_digits};
use compact_str::format_compact;
use itertools::Itertools;

impl MarcField {
    /// Creates a control field. Aleph writes its blanks as `^`. They are restored and kept, because
    /// each position has a meaning.
    pub fn control(tag: &str, text: &str) -> Self {
        let text = text.replace('^', " ").trim_end().into();
        Self {
            tag: tag.into(),
            indicators: Value::default(),
            subfields: vec![(Value::default(), text)],
        }
    }

    pub fn data<'a>(
        tag: &str,
        indicators: &str,
        subfields: impl Iterator<Item = (&'a str, &'a str)>,
    ) -> Self {
        let subfields = subfields.map(|(code, text)| (code.into(), tidy(text))).collect();
        Self {
            tag: tag.into(),
            indicators: format_compact!("{:2}", indicators.replace(['^', '#'], " ")),
            subfields,
        }
    }

    /// Returns the texts of the subfields whose code is in `codes`, in order. A subfield without a
    /// code is always included.
    pub fn subfields<'a>(&'a self, codes: &'a str) -> impl Iterator<Item = &'a str> {
        let wanted = self
            .subfields
            .iter()
            .filter(move |(code, text)| codes.contains(code.as_str()) && !text.is_empty());
        wanted.map(|(_, text)| text.as_str())
    }
}

/// Returns `text` as a system number of nine digits, or `None` if it is not one.
pub fn system_number(text: &str) -> Option<Value> {
    let digits = text.trim().trim_start_matches('0');
    (is_digits(digits) && digits.len() <= 9).then(|| format_compact!("{digits:0>9}"))
}

impl Marc {
    pub fn field(&self, tag: &str) -> Option<&MarcField> {
        self.0.iter().find(|field| field.tag == tag)
    }

    pub fn control(&self, tag: &str) -> Option<&str> {
        self.field(tag)?.subfields("").next()
    }

    fn leader_at(&self, position: usize) -> Option<char> {
        self.control("LDR")?.chars().nth(position).map(|c| c.to_ascii_lowercase())
    }

    /// Works out the kind of the record. If `is_holdings` is true, a record that would be
    /// bibliographic is taken to be a holdings record.
    pub fn library(&self, is_holdings: bool) -> Library {
        let format = self.control("FMT").unwrap_or_default().trim().to_ascii_uppercase();
        match (format.as_str(), self.leader_at(6)) {
            ("AD", _) => Library::Administrative,
            ("AU", _) | (_, Some('z')) => Library::Authority,
            ("HO", _) | (_, Some('u' | 'v' | 'x' | 'y')) => Library::Holdings,
            _ if is_holdings => Library::Holdings,
            ("", _) if self.field("245").is_none() && self.linked("ADM").next().is_some() => {
                Library::Administrative
            }
            _ => Library::Bibliographic,
        }
    }

    pub fn is_deleted(&self) -> bool {
        self.leader_at(5) == Some('d') || self.field("DEL").is_some()
    }

    pub fn title(&self) -> String {
        let title =
            self.field("245").map_or(String::new(), |field| field.subfields("abnp").join(" "));
        title.trim_end_matches([' ', '/', ':', ';']).to_owned()
    }

    /// Returns the text that a word search looks in: the lettered subfields of the data fields.
    pub fn words(&self) -> String {
        let fields =
            self.0.iter().filter(|field| is_digits(&field.tag) && field.tag.as_str() >= "010");
        fields.flat_map(|field| field.subfields("abcdefghijklmnopqrstuvwxyz")).join(" ")
    }

    /// Returns the numbers in the LKR fields of type `wanted`. If `wanted` is empty, it uses every
    /// type except ADM.
    fn linked<'a>(&'a self, wanted: &'a str) -> impl Iterator<Item = &'a str> {
        let is_wanted = move |field: &&MarcField| {
            let kind = field.subfields("a").next().unwrap_or_default();
            let has_type = if wanted.is_empty() {
                !kind.eq_ignore_ascii_case("ADM")
            } else {
                kind.eq_ignore_ascii_case(wanted)
            };
            field.tag == "LKR" && has_type
        };
        self.0.iter().filter(is_wanted).flat_map(|field| field.subfields("b"))
    }

    /// Returns the numbers of the bibliographic records that this record links to, with its own
    /// title first. An LKR field of type HOL is preferred to a 004 field, which may hold a number
    /// from an earlier system.
    pub fn links(&self, library: Library) -> Vec<&str> {
        match library {
            Library::Authority => Vec::new(),
            Library::Administrative => self.linked("ADM").collect(),
            _ => self
                .linked("HOL")
                .next()
                .or(self.control("004"))
                .into_iter()
                .chain(self.linked(""))
                .collect(),
        }
    }

    /// Returns the tag of the first field that contains a NUL character.
    pub fn field_with_nul(&self) -> Option<&str> {
        let has_nul = |field: &&MarcField| {
            let texts = field.subfields.iter().flat_map(|(code, text)| [code, text]);
            texts.chain([&field.indicators]).any(|text| text.contains('\0'))
        };
        self.0.iter().find(has_nul).map(|field| field.tag.as_str())
    }
}
