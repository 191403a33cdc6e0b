//! From a message's text back to its table, action and patron.

use crate::message::{Messages, Msg, Template};
use crate::order::Order;
use crate::text::Value;

/// The messages that stand in a report by themselves.
const REPORT_LINES: [Msg; 9] = [
    Msg::SUCCEEDED,
    Msg::RESTRICTED,
    Msg::CHECK_FAILED,
    Msg::OTHER_PROBLEMS,
    Msg::ID_BELONGS_TO_ANOTHER,
    Msg::MATCH_FOUND,
    Msg::ID_NOT_GENERATED,
    Msg::UNREADABLE_RECORD,
    Msg::NO_MESSAGES,
];

/// What a message says, its patron aside. Two lines with equal meanings are no difference.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Meaning {
    Known { msg: Msg, table: Value, action: Value },
    Unknown(String),
}

impl Meaning {
    pub fn msg(&self) -> Option<Msg> {
        match self {
            Self::Known { msg, .. } => Some(*msg),
            Self::Unknown(_) => None,
        }
    }

    pub fn is_success(&self) -> bool {
        matches!(self.msg(), Some(Msg::SUCCEEDED | Msg::RESTRICTED))
    }

    pub fn is(&self, wanted_table: &str, wanted_action: &str) -> bool {
        self.is_success()
            && matches!(self, Self::Known { table, action, .. } if table == wanted_table && action == wanted_action)
    }
}

/// Takes out what is never a difference: padding, the older spelling, a blank before a full stop,
/// and the last full stop.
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

pub struct Wordings {
    /// The most exacting first, each with whether it ends in a full stop.
    templates: Vec<(Msg, Template, bool)>,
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
        templates.order_by_key(|(_, template, _)| std::cmp::Reverse(template.fixed_length()));
        Self { templates, totals: messages.wordings(Msg::TOTALS).cloned().collect() }
    }

    /// The meaning of a normalised text, and the patron ID in it.
    pub fn parse(&self, text: &str, action_element: &str) -> (Meaning, Value) {
        // A blank ID at the end leaves no blank for the template to find.
        let exact = self
            .parse_exactly(text, action_element)
            .or_else(|| self.parse_exactly(&format!("{text} "), action_element));
        exact.unwrap_or_else(|| {
            let word = |rest: &str| {
                Value::from(
                    rest.split_whitespace().next().unwrap_or_default().trim_end_matches(['.', ',']),
                )
            };
            let id = text.split_once("cur-id").map(|(_, rest)| word(rest));
            let partly_known =
                self.templates.iter().filter(|(msg, ..)| Msg::PARTLY_KNOWN.contains(msg));
            match partly_known
                .into_iter()
                .find_map(|(msg, template, _)| Some((*msg, text.split_once(template.text())?.1)))
            {
                Some((msg, rest)) => {
                    let named = Some(word(rest.trim_start_matches([':', ' '])))
                        .filter(|_| msg == Msg::MATCH_FOUND);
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

    fn parse_exactly(&self, text: &str, action_element: &str) -> Option<(Meaning, Value)> {
        self.templates.iter().find_map(|&(msg, ref template, _)| {
            let [table, action, id, ..] = template.parse(text)?.map(Option::unwrap_or_default);
            // Only what every wording of a message has may be compared.
            let (table, action) = match msg {
                Msg::SUCCEEDED | Msg::RESTRICTED => {
                    (table, if action.is_empty() { action_element } else { action })
                }
                Msg::CHECK_FAILED => (table, ""),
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

    /// Whether a last line, with no line ending, is only the start of a message.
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

    /// Whether a line is one that a load writes to standard error, beside its report.
    pub fn is_chatter(&self, line: &str) -> bool {
        line.starts_with("warning: ")
            || self.totals.iter().any(|template| template.parse(line).is_some())
    }
}
