//! This module writes the result of a comparison as text or as an HTML page.

use super::{Difference, Findings};
use crate::message::{Message, Messages, message};
use crate::text::escape::visible;
use crate::text::grouped;
use askama::Template;

/// The facts about the comparison that head the page.
pub struct Titles {
    pub started: String,
    /// A description of the format of each of Aleph's files.
    pub files: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Template)]
#[template(path = "compare.html", config = "messages/askama.toml")]
struct Page<'a> {
    messages: &'a Messages,
    titles: &'a Titles,
    findings: &'a Findings,
}

impl Difference {
    fn who(&self) -> Message {
        match (&self.patron, &self.aleph_patron) {
            (Some(own), Some(theirs)) if own != theirs => message!(COMPARE_TWO_IDS, own, theirs),
            (own, theirs) => {
                message!(COMPARE_FIELD, own.as_ref().or(theirs.as_ref()).map_or("", |id| id))
            }
        }
    }

    /// Returns Aleph's value and file20's, with control characters made visible.
    fn sides(&self) -> [Option<String>; 2] {
        [&self.aleph, &self.ours].map(|side| Some(visible(side.as_ref()?).into_owned()))
    }
}

impl Findings {
    fn verdict(&self) -> Message {
        message!(COMPARE_VERDICT, grouped(self.patrons - self.differing), grouped(self.patrons))
    }

    pub fn text(&self, messages: &Messages) -> String {
        messages.text(&self.verdict()) + ".\n" + &self.details(messages)
    }

    /// Returns the text for each group of differences, with its count and examples.
    pub fn details(&self, messages: &Messages) -> String {
        let mut text = String::new();
        for subject in self.subjects() {
            text += &format!("\n{}: {}\n", messages.text(&subject.title), grouped(subject.count));
            for example in &subject.examples {
                let what = match (&example.aleph, &example.ours) {
                    (Some(theirs), Some(own)) => message!(COMPARE_VALUES, theirs, own),
                    (theirs, own) => {
                        message!(
                            COMPARE_FIELD,
                            theirs.as_ref().or(own.as_ref()).map_or("", |key| key)
                        )
                    }
                };
                let line = format!("  {}  {}", messages.text(&example.who()), messages.text(&what));
                text.extend([line.trim_end(), "\n"]);
            }
            if subject.unlisted() > 0 {
                text += &format!(
                    "  {}\n",
                    messages.text(&message!(COMPARE_MORE, grouped(subject.unlisted())))
                );
            }
        }
        text
    }

    pub fn html(&self, titles: &Titles, messages: &Messages) -> String {
        // Writing to a string cannot fail.
        Page { messages, titles, findings: self }.render().unwrap_or_default()
    }
}
