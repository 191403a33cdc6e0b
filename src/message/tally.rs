//! This module counts warnings that could occur on many lines, so that each is given only once in a
//! run.

use super::{Message, MessageId};
use crate::text::{Value, excerpt};
use compact_str::{ToCompactString, format_compact};
use std::sync::Arc;

/// The greatest number of different warnings. A file can hold any number of unknown names, and
/// those beyond this limit share one warning.
const MAX_SUBJECTS: usize = 100;

struct Entry {
    msg: MessageId,
    subject: Value,
    hint: Value,
    count: u64,
    first_line: Value,
}

/// The counted warnings of a run. In each message, `$1` is the count, `$2` the first line, `$3` the
/// subject and `$4` a hint.
#[derive(Default)]
pub struct Tally {
    entries: Vec<Entry>,
    file: Option<Arc<str>>,
}

impl Tally {
    /// Sets the file that the following lines are in, for a run of several files.
    pub fn in_file(&mut self, file: &Option<Arc<str>>) {
        self.file.clone_from(file);
    }

    #[inline]
    pub fn add(&mut self, msg: MessageId, line: u64, count: u64) {
        if count > 0 {
            self.entry(msg, "", line, || "").count += count;
        }
    }

    /// Counts one occurrence for `subject`, such as an unknown element's name. `hint` is called
    /// only for the first.
    pub fn add_about<'a>(
        &mut self,
        msg: MessageId,
        subject: &str,
        line: u64,
        hint: impl FnOnce() -> &'a str,
    ) {
        let subject = excerpt(subject);
        if self.entries.len() < MAX_SUBJECTS || self.position(msg, &subject).is_some() {
            self.entry(msg, &subject, line, hint).count += 1;
        } else {
            self.add(MessageId::MORE_UNKNOWN_NAMES, line, 1);
        }
    }

    pub fn into_messages(self) -> impl Iterator<Item = Message> {
        self.entries.into_iter().map(|entry| Message {
            msg: entry.msg,
            values: vec![
                entry.count.to_compact_string(),
                entry.first_line,
                entry.subject,
                entry.hint,
            ],
        })
    }

    fn position(&self, msg: MessageId, subject: &str) -> Option<usize> {
        self.entries.iter().position(|entry| entry.msg == msg && entry.subject == subject)
    }

    fn entry<'a>(
        &mut self,
        msg: MessageId,
        subject: &str,
        line: u64,
        hint: impl FnOnce() -> &'a str,
    ) -> &mut Entry {
        let index = self.position(msg, subject).unwrap_or_else(|| {
            let first_line = match &self.file {
                Some(file) => format_compact!("{line} ({file})"),
                None => line.to_compact_string(),
            };
            self.entries.push(Entry {
                msg,
                subject: subject.into(),
                hint: hint().into(),
                count: 0,
                first_line,
            });
            self.entries.len() - 1
        });
        &mut self.entries[index]
    }
}
