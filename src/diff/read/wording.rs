//! This module parses the text of a message, and finds its table, its action and its patron.

use crate::message::{MessageId, Messages, Template};
use crate::text::Value;

/// The messages that can be a line of their own in a report.
const REPORT_LINES: [MessageId; 9] = [
    MessageId::SUCCEEDED,
    MessageId::RESTRICTED,
    MessageId::CHECK_FAILED,
    MessageId::OTHER_PROBLEMS,
    MessageId::ID_BELONGS_TO_ANOTHER,
    MessageId::MATCH_FOUND,
    MessageId::ID_NOT_GENERATED,
    MessageId::UNREADABLE_RECORD,
    MessageId::NO_MESSAGES,
];

/// The meaning of a message, apart from its patron. Two lines with the same meaning do not count as
/// a difference.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Meaning {
    Known { msg: MessageId, table: Value, action: Value },
    Unknown(String),
}

impl Meaning {
    pub fn msg(&self) -> Option<MessageId> {
        match self {
            Self::Known { msg, .. } => Some(*msg),
            Self::Unknown(_) => None,
        }
    }

    pub fn is_success(&self) -> bool {
        matches!(self.msg(), Some(MessageId::SUCCEEDED | MessageId::RESTRICTED))
    }

    /// Whether this is the line for a sound section of a record that was rejected.
    pub fn is_filler(&self) -> bool {
        self.msg() == Some(MessageId::OTHER_PROBLEMS)
    }

    /// Either is empty if the line does not give it.
    pub fn table_and_action(&self) -> (&str, &str) {
        match self {
            Self::Known { table, action, .. } => (table, action),
            Self::Unknown(_) => ("", ""),
        }
    }

    /// Whether two lines with the same number could say the same. They cannot if they name
    /// different tables or actions.
    pub fn may_mean(&self, other: &Self) -> bool {
        let agree = |a: &Value, b: &Value| a.is_empty() || b.is_empty() || a == b;
        match (self, other) {
            (
                Self::Known { msg, table, action },
                Self::Known { msg: other_msg, table: other_table, action: other_action },
            ) => msg == other_msg && agree(table, other_table) && agree(action, other_action),
            _ => true,
        }
    }

    pub fn is(&self, wanted_table: &str, wanted_action: &str) -> bool {
        self.is_success() && self.table_and_action() == (wanted_table, wanted_action)
    }
}

/// Copies a text to `out` without the details that never count as a difference: padding, the older
/// spelling `Successed`, a blank before a full stop, and the last full stop.
pub fn normalise(text: &str, out: &mut String) {
    out.clear();
    for word in text.split_whitespace() {
        if !out.is_empty() && word != "." {
            out.push(' ');
        }
        out.push_str(if word == "Successed" { "Succeeded" } else { word });
    }
    out.truncate(out.strip_suffix('.').unwrap_or(out).len());
}

/// Reads a line whose words are unknown, but whose number is one that Aleph gives to a success.
/// Returns its meaning and its patron's ID, as far as its words show them.
pub fn success_by_number(code: &str, text: &str, action_element: &str) -> Option<(Meaning, Value)> {
    let successes = [MessageId::SUCCEEDED, MessageId::RESTRICTED];
    let msg = successes.into_iter().find(|msg| code.parse() == Ok(msg.number()))?;
    let words: Vec<_> = text
        .split_whitespace()
        .map(|word| word.trim_matches(['.', ',', ':', ';', '(', ')', '"']))
        .collect();
    let one_of = |known: &[&'static str]| {
        known.iter().copied().find(|known| {
            words.iter().chain([&action_element]).any(|word| word.eq_ignore_ascii_case(known))
        })
    };
    let table = one_of(&["z303", "z304", "z305", "z308"]).unwrap_or_default();
    let action = one_of(&["WRITE", "REWRITE", "DELETE"]).unwrap_or_default();
    let after_label = words.iter().skip_while(|word| **word != "cur-id").nth(1);
    let could_be_id = |word: &&&str| {
        word.contains(|c: char| c.is_ascii_digit()) && !word.eq_ignore_ascii_case(table)
    };
    let id = after_label.or_else(|| words.iter().rfind(could_be_id)).copied().unwrap_or_default();
    Some((Meaning::Known { msg, table: table.into(), action: action.into() }, id.into()))
}

/// The known texts of the messages, against which a line is matched.
pub struct Wordings {
    /// The templates, with the longest fixed text first. Each comes with true if it ends in a full
    /// stop.
    templates: Vec<(MessageId, Template, bool)>,
    /// The first letters of each template, which both spellings of `Succeeded` share.
    openings: Vec<String>,
    totals: Vec<Template>,
}

impl Wordings {
    pub fn new(messages: &Messages) -> Self {
        let mut templates = Vec::new();
        for msg in REPORT_LINES {
            for template in messages.wordings(msg) {
                let mut text = String::new();
                normalise(template.text(), &mut text);
                templates.push((msg, Template::new(&text), template.text().ends_with('.')));
            }
        }
        templates.sort_by_key(|(_, template, _)| std::cmp::Reverse(template.fixed_length()));
        let opening = |template: &Template| {
            template.text().chars().take_while(|&c| c != '$' && c != ' ').take(5).collect()
        };
        let openings = templates.iter().map(|(_, template, _)| opening(template)).collect();
        Self {
            templates,
            openings,
            totals: messages.wordings(MessageId::TOTALS).cloned().collect(),
        }
    }

    /// Returns the meaning of a normalised text, and the patron ID in it.
    pub fn parse(&self, text: &str, action_element: &str) -> (Meaning, Value) {
        self.parse_exactly(text, action_element).unwrap_or_else(|| {
            let word = |rest: &str| {
                Value::from(
                    rest.split_whitespace().next().unwrap_or_default().trim_end_matches(['.', ',']),
                )
            };
            let id = text.split_once("cur-id").map(|(_, rest)| word(rest));
            let partly_known =
                self.templates.iter().filter(|(msg, ..)| MessageId::PARTLY_KNOWN.contains(msg));
            match partly_known
                .into_iter()
                .find_map(|(msg, template, _)| Some((*msg, text.split_once(template.text())?.1)))
            {
                Some((msg, rest)) => {
                    let named = (msg == MessageId::MATCH_FOUND)
                        .then(|| word(rest.trim_start_matches([':', ' '])));
                    (
                        Meaning::Known { msg, table: Value::default(), action: Value::default() },
                        id.or(named).unwrap_or_default(),
                    )
                }
                None => {
                    let id = id.unwrap_or_default();
                    (Meaning::Unknown(text.replacen(&format!("cur-id {id}"), "cur-id", 1)), id)
                }
            }
        })
    }

    /// The same, for a text that is all of a known message.
    pub fn parse_exactly(&self, text: &str, action_element: &str) -> Option<(Meaning, Value)> {
        // If the ID at the end is empty, the blank before it has been trimmed. The template needs
        // that blank.
        self.by_template(text, action_element)
            .or_else(|| self.by_template(&format!("{text} "), action_element))
    }

    /// A quick test, which rules out most of the places in a line where no message starts.
    pub fn may_start_message(&self, text: &str) -> bool {
        self.openings.iter().any(|opening| text.starts_with(opening.as_str()))
    }

    fn by_template(&self, text: &str, action_element: &str) -> Option<(Meaning, Value)> {
        self.templates.iter().find_map(|&(msg, ref template, _)| {
            let [table, action, id, ..] = template.parse(text)?.map(Option::unwrap_or_default);
            // A table or action is kept only if every wording of the message includes it. Otherwise
            // two wordings would seem to differ.
            let (table, action) = match msg {
                MessageId::SUCCEEDED | MessageId::RESTRICTED => {
                    (table, if action.is_empty() { action_element } else { action })
                }
                MessageId::CHECK_FAILED => (table, ""),
                _ => ("", ""),
            };
            let meaning = Meaning::Known {
                msg,
                table: Value::from(table).to_ascii_lowercase(),
                action: Value::from(action).to_ascii_uppercase(),
            };
            (!table.contains(' ') && !action.contains(' ')).then(|| (meaning, id.into()))
        })
    }

    /// Returns true if a last line without a line ending is only the start of a message.
    pub fn is_cut_short(&self, raw: &str) -> bool {
        let mut text = String::new();
        normalise(raw, &mut text);
        let has_stop = raw.trim_end().ends_with('.');
        match self.templates.iter().find(|(_, template, _)| {
            template
                .parse(&text)
                .or(template.parse(&format!("{text} ")).map(|_| [None; 9]))
                .is_some()
        }) {
            Some((.., needs_stop)) => *needs_stop && !has_stop,
            None => self.templates.iter().any(|(_, template, _)| template.could_start_with(&text)),
        }
    }

    /// Returns true for a warning or the totals. A load writes those to standard error, and they
    /// may have been captured with the report.
    pub fn is_stderr_line(&self, line: &str) -> bool {
        line.starts_with("warning: ")
            || self.totals.iter().any(|template| template.parse(line).is_some())
    }
}
