//! This module writes a reply in the X-Server's XML, which has one element on each line and no
//! indentation.

use crate::layout::{Kind, Row, oracle};
use crate::patron::translation::Translation;
use crate::text::{escape, is_digits};

/// A reply that is being written.
pub struct Reply {
    root: &'static str,
    xml: String,
}

impl Reply {
    pub fn new(root: &'static str) -> Self {
        let mut xml = String::with_capacity(8 << 10);
        xml.extend(["<?xml version = \"1.0\" encoding = \"UTF-8\"?>\n<", root, ">\n"]);
        Self { root, xml }
    }

    pub fn element(&mut self, name: &str, text: &str) {
        self.xml.push('<');
        self.xml.push_str(name);
        self.xml.push('>');
        if !text.is_empty() {
            self.xml.push_str(&escape::xml(text));
        }
        self.xml.push_str("</");
        self.xml.push_str(name);
        self.xml.push_str(">\n");
    }

    /// Writes a row with all its fields, except the empty lines of an address. A PIN is always
    /// written as empty.
    pub fn row(&mut self, row: &Row, translation: Option<&Translation>) {
        let table = row.table().name;
        self.xml.extend(["<", table, ">\n"]);
        for (field, value) in row.iter() {
            match field.kind {
                Kind::Text if value.is_empty() && oracle::ADDRESS.fields.contains(&field) => {}
                Kind::Secret => self.element(field.label, ""),
                Kind::Money if is_digits(value) => self.element(field.label, &amount(value)),
                _ => self.element(
                    field.label,
                    translation.and_then(|site| site.of(row, field)).as_deref().unwrap_or(value),
                ),
            }
        }
        self.xml.extend(["</", table, ">\n"]);
    }

    pub fn finish(mut self, session: &str) -> String {
        self.element("session-id", session);
        self.xml + "</" + self.root + ">\n"
    }
}

/// Formats cents as an amount. For example, `0000000500` becomes `5.00`.
fn amount(cents: &str) -> String {
    let mut amount = format!("{:0>3}", cents.trim_start_matches('0'));
    amount.insert(amount.len() - 2, '.');
    amount
}
