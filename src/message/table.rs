//! This module reads the message tables. The built-in table has every message, and a site's own
//! table can replace any of them.

use super::{Message, MessageId, Template};
use crate::input::{Charset, InputError, InputFile, Problem, Text, limit};
use crate::text::{fold, is_digits};
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

const BUILTIN: [&str; 5] = [
    include_str!("../../messages/error_eng/p_file_20"),
    include_str!("../../messages/error_eng/items"),
    include_str!("../../messages/error_eng/x_server"),
    include_str!("../../messages/error_eng/alerts"),
    include_str!("../../messages/error_eng/parallel_run"),
];

/// One line of a message table.
#[derive(Clone, Debug)]
struct Entry {
    /// The number that reports show for the message.
    code: String,
    script: String,
    template: Template,
    line: u64,
}

/// The texts of all messages, with the site's own in place of the built-in ones.
#[derive(Clone, Debug)]
pub struct Messages {
    builtin: BTreeMap<MessageId, Entry>,
    site: BTreeMap<MessageId, Entry>,
    /// The lines of the site's table that match none of file20's messages.
    unused: Vec<Entry>,
    /// Warnings about the lines of the site's table that are used.
    pub warnings: Vec<String>,
}

impl Messages {
    /// Reads the built-in table and, if it is given, the site's table.
    pub fn read(site: Option<&Path>, charset: Option<Charset>) -> Result<Self, InputError> {
        site.map_or_else(Self::builtin, |path| {
            Self::with_site(&InputFile { charset, ..InputFile::new(path) })
        })
    }

    fn builtin() -> Result<Self, InputError> {
        let mut builtin = BTreeMap::new();
        for table in BUILTIN {
            builtin.append(&mut parse(Text::in_memory(
                "the built-in message table",
                table,
                None,
            )?)?);
        }
        Ok(Self { builtin, site: BTreeMap::new(), unused: Vec::new(), warnings: Vec::new() })
    }

    /// Reads a site's table. Each of its lines replaces the built-in message with the same text, or
    /// else the one with the same number.
    fn with_site(source: &InputFile) -> Result<Self, InputError> {
        let mut messages = Self::builtin()?;
        let site =
            parse(if source.charset.is_some() { source.open() } else { source.open_lenient() }?)?;
        if site.is_empty() {
            let what = "it holds no messages. Expected lines such as: 5001 0000 L Succeeded to $2 \
                table $1.";
            return Err(source.error(Problem::Content(what.to_owned())));
        }
        for (number, entry) in site {
            let renumbered = messages.with_text(number, entry.template.text());
            match renumbered.or(messages.builtin.contains_key(&number).then_some(number)) {
                Some(msg) if msg == number || !messages.site.contains_key(&msg) => {
                    let used = entry.template.values_used();
                    let given = messages.values_of(msg);
                    if used > given {
                        messages.warnings.push(format!(
        "{}: line {}: message {} has no value ${used}, so a blank is printed there. It has {given}: see file20 messages",
        source.name(), entry.line, entry.code
    ));
                    }
                    messages.site.insert(msg, entry);
                }
                _ => messages.unused.push(entry),
            }
        }
        Ok(messages)
    }

    /// Returns the number of values that a message has. A main line of a report always has three
    /// (table, action and cur-id), even if its built-in text shows fewer.
    fn values_of(&self, msg: MessageId) -> usize {
        let shown = self.builtin.get(&msg).map_or(0, |ours| ours.template.values_used());
        if msg <= MessageId::UNREADABLE_RECORD { 3 } else { shown }
    }

    /// Finds the built-in message that has this text. Aleph's numbers for file20's 9xxx messages
    /// are not known, so a site has them under other numbers.
    fn with_text(&self, number: MessageId, text: &str) -> Option<MessageId> {
        let text = fold(text);
        let is_same = |(msg, entry): &(&MessageId, &Entry)| {
            let ours = fold(entry.template.text());
            text == ours || (MessageId::PARTLY_KNOWN.contains(msg) && text.contains(&ours))
        };
        let own_number = self.builtin.get_key_value(&number).filter(is_same);
        own_number
            .or_else(|| self.builtin.range(MessageId::CHECK_FAILED..).find(is_same))
            .map(|(msg, _)| *msg)
    }

    fn entry(&self, msg: MessageId) -> Option<&Entry> {
        self.site.get(&msg).or_else(|| self.builtin.get(&msg))
    }

    /// Returns the number that a report shows for `msg`.
    pub fn code(&self, msg: MessageId) -> &str {
        self.entry(msg).map_or("", |entry| &entry.code)
    }

    pub fn render(&self, msg: MessageId, values: &[impl AsRef<str>], out: &mut String) {
        if let Some(entry) = self.entry(msg) {
            entry.template.render(values, out);
        }
    }

    pub fn text(&self, message: &Message) -> String {
        let mut text = String::new();
        self.render(message.msg, &message.values, &mut text);
        text
    }

    pub fn ids(&self) -> impl Iterator<Item = MessageId> {
        self.builtin.keys().copied()
    }

    /// Returns every text that `msg` may have in a report: first the site's, and then the built-in
    /// one.
    pub fn wordings(&self, msg: MessageId) -> impl Iterator<Item = &Template> {
        [&self.site, &self.builtin]
            .into_iter()
            .filter_map(move |table| Some(&table.get(&msg)?.template))
    }

    /// Prints the table in Aleph's format, so that the output can be edited and used as a site's.
    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let line = |entry: &Entry| {
            format!("{} 0000 {} {}", entry.code, entry.script, entry.template.text())
        };
        for (msg, ours) in &self.builtin {
            if let Some(site) = self.site.get(msg) {
                writeln!(out, "! The site's file overrides: {}\n{}", line(ours), line(site))?;
            } else {
                writeln!(out, "{}", line(ours))?;
            }
        }
        if !self.unused.is_empty() {
            writeln!(out, "! Only in the site's file; file20 never writes these:")?;
        }
        self.unused.iter().try_for_each(|entry| writeln!(out, "{}", line(entry)))
    }
}

/// Parses a message table. If a number occurs twice, its first line is used, as in Aleph's other
/// tables.
fn parse(mut text: Text) -> Result<BTreeMap<MessageId, Entry>, InputError> {
    let mut table = BTreeMap::new();
    while text.rest().len() <= limit::RECORD_BYTES && text.grow()? {}
    let is_guessed = text.has_fallen_back();
    text.for_each_numbered_line(|number_of_line, line| {
        let mut rest = line.trim();
        if rest.starts_with('!') {
            return Ok(());
        }
        let mut word = || {
            let (word, after) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
            rest = after.trim_start();
            word
        };
        let code = word();
        let zeros = word();
        let script = word();
        let is_sound = [code, zeros].iter().all(|number| number.len() == 4 && is_digits(number))
            && script.len() == 1
            && script.bytes().all(|b| b.is_ascii_alphabetic())
            && !rest.is_empty();
        let number = code.parse().ok().filter(|_| is_sound).ok_or(
            "expected a four-digit number, 0000, a script letter and the text, as in \
             \"5001 0000 L Succeeded\". Mend the line, or start it with ! to make it a comment",
        )?;
        if is_guessed && looks_garbled(rest) {
            return Err(
                "the text is neither UTF-8 nor Latin-1. Convert the file to UTF-8, as iconv does, \
                 or name its encoding with --messages-encoding"
                    .to_owned(),
            );
        }
        let entry = || Entry {
            code: code.into(),
            script: script.into(),
            template: Template::new(rest),
            line: number_of_line,
        };
        table.entry(MessageId(number)).or_insert_with(entry);
        Ok(())
    })?;
    Ok(table)
}

/// Returns true if text in another script seems to have been read as Latin-1. No language that uses
/// Latin-1 has five accented letters in a row.
fn looks_garbled(text: &str) -> bool {
    text.split(|c| !('\u{80}'..='\u{ff}').contains(&c)).any(|run| run.chars().count() >= 5)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn source_code(folder: &Path, code: &mut String) {
        for entry in folder.read_dir().unwrap() {
            let path = entry.unwrap().path();
            if path.is_dir() {
                source_code(&path, code);
            } else if path.extension().is_some_and(|e| e == "rs") && !path.ends_with("numbers.rs") {
                let text = std::fs::read_to_string(path).unwrap();
                code.extend(text.split("#[cfg(test)]").take(1).flat_map(str::split_whitespace));
            }
        }
    }

    #[test]
    fn no_message_is_missing_or_unused() {
        let in_table: Vec<_> = Messages::builtin().unwrap().builtin.into_keys().collect();
        assert_eq!(in_table, MessageId::ALL.iter().map(|(msg, _)| *msg).collect::<Vec<_>>());
        let mut code = String::new();
        source_code(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &mut code);
        for (_, name) in MessageId::ALL {
            let uses = [format!("MessageId::{name}"), format!("message!({name}")];
            assert!(uses.iter().any(|used| code.contains(used)), "{name} is never used");
        }
    }

    #[test]
    fn every_message_as_rendered() {
        let messages = Messages::builtin().unwrap();
        let mut all = String::new();
        for &(msg, name) in MessageId::ALL {
            let values = if msg <= MessageId::UNREADABLE_RECORD {
                vec!["z308", "DELETE", "ID000001"]
            } else {
                vec!["‹1›", "‹2›", "‹3›", "‹4›", "‹5›", "‹6›", "‹7›", "‹8›", "‹9›"]
            };
            all += &format!("{} {name}: ", messages.code(msg));
            messages.render(msg, &values, &mut all);
            all.push('\n');
        }
        insta::assert_snapshot!(all);
    }

    #[test]
    fn a_value_stays_text() {
        let mut text = String::new();
        Template::new("$2 $$1 $0 $").render(&["$2", "\x1b$1"], &mut text);
        assert_eq!(text, r"\u{1b}$1 $$2 $0 $");
    }
}
