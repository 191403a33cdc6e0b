//! This module puts an alert in the form in which people and monitors see it.

use super::{Alert, Kind};
use crate::message::{Messages, message};
use crate::text::escape::{shell_word, visible};
use crate::text::grouped;
use itertools::Itertools;
use std::fmt;
use std::path::Path;

/// The flags that make a suggested command work on this site from any folder.
#[derive(Clone, Default)]
pub struct Program {
    /// The flags that the user typed, as words for a shell. They come before the arguments.
    pub typed_flags: Vec<String>,
    /// The flags that the user did not need, because of the folder that they were in. They come
    /// last.
    pub implied_flags: Vec<String>,
}

impl Program {
    /// Returns a command that can be pasted into a shell.
    pub fn command(&self, arguments: &[String]) -> String {
        let mut words = vec!["file20".to_owned()];
        words.extend_from_slice(&self.typed_flags);
        words.extend(arguments.iter().map(|argument| shell_word(argument)));
        words.extend_from_slice(&self.implied_flags);
        words.join(" ")
    }
}

/// An alert that is ready to be shown. It serializes as `status --format json` gives it, and it
/// displays as one paragraph of the night's mail.
#[derive(serde::Serialize)]
pub struct ShownAlert {
    pub kind: Kind,
    pub subject: String,
    pub run: Option<u64>,
    pub text: String,
    /// The command to run next.
    pub command: String,
    pub details: Vec<ShownDetail>,
    /// The subject followed by the text.
    #[serde(skip)]
    pub heading: String,
    /// Each file's label and path.
    #[serde(skip)]
    pub files: Vec<(String, String)>,
    /// Each step's label and command.
    #[serde(skip)]
    pub steps: Vec<(String, String)>,
}

#[derive(serde::Serialize)]
pub struct ShownDetail {
    pub count: Option<u64>,
    pub text: String,
}

impl ShownAlert {
    pub fn new(alert: &Alert, program: &Program, messages: &Messages) -> Self {
        let subject = match alert.subject.name() {
            Some(name) => name.to_owned(),
            None => messages.text(&message!(THE_DATABASE)),
        };
        let mut steps = Vec::new();
        for step in &alert.steps {
            steps.push((
                step.label.clone(),
                visible(&program.command(&step.arguments)).into_owned(),
            ));
        }
        // An erasure removes a step that names the patron.
        let command = match steps.first() {
            Some((_, command)) => command.clone(),
            None => program.command(&["status".to_owned()]),
        };
        // A report is missing if it was deleted, or if the process was killed before it appeared.
        let files = alert.files.iter().filter(|file| Path::new(&file.path).exists());
        let details = alert.details.iter().map(|detail| ShownDetail {
            count: detail.count,
            text: visible(&detail.text).into_owned(),
        });
        Self {
            kind: alert.kind,
            heading: messages.text(&message!(ALERT, subject, alert.text)),
            subject,
            run: alert.run,
            text: alert.text.clone(),
            command,
            details: details.collect(),
            files: files
                .map(|file| (file.label.clone(), visible(&file.path).into_owned()))
                .collect(),
            steps,
        }
    }

    /// Leaves out the files and commands, for an alert about a run that was not stored.
    pub fn without_steps(self) -> Self {
        Self { files: Vec::new(), steps: Vec::new(), ..self }
    }
}

impl fmt::Display for ShownAlert {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.heading)?;
        let counts = self.details.iter().map(|detail| detail.count.map(grouped)).collect_vec();
        let width = counts.iter().flatten().map(String::len).max().unwrap_or(0);
        for (detail, count) in self.details.iter().zip(&counts) {
            match count {
                Some(count) => write!(f, "\n  {count:>width$}  {}", detail.text)?,
                None => write!(f, "\n  {}", detail.text)?,
            }
        }
        // The paths line up with the first command. Later steps have longer labels.
        let aligned = self.files.iter().chain(self.steps.first());
        let width = aligned.map(|(label, _)| label.chars().count()).max().unwrap_or(0);
        for (label, text) in self.files.iter().chain(&self.steps) {
            write!(f, "\n  {label:<width$} {text}")?;
        }
        Ok(())
    }
}
