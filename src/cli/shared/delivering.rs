//! This module words the summary of a delivery, for `export --to` and `night`.

use itertools::Itertools;

use crate::message::{Messages, message};
use crate::patron::job::systems::deliver::{Delivered, Extent, Sent};
use crate::run_mode::RunMode;

pub fn summary(delivered: &Delivered, extent: Extent, mode: RunMode) -> String {
    let Delivered { written, withdrawn, left_out, files, .. } = delivered;
    let mut parts = vec![match (extent, written.patrons) {
        (Extent::Nobody, count) => format!("Patrons taken to be level, and not sent: {count}."),
        (_, 0) => "Nothing to send.".to_owned(),
        (_, count) => format!("Patrons sent: {count}. Of these, withdrawn: {withdrawn}."),
    }];
    if !left_out.is_empty() {
        parts.push(format!("Left out: {}.", left_out.len()));
    }
    if mode.is_dry_run() {
        parts.push("Dry run: nothing was stored.".to_owned());
    } else if !files.is_empty() {
        let here = std::env::current_dir().unwrap_or_default();
        let mut names = files.iter().map(|file| file.strip_prefix(&here).unwrap_or(file).display());
        parts.push(format!("Written to {}.", names.join(" and ")));
    }
    parts.join(" ")
}

/// Returns a line for each patron whom the target has refused.
pub fn refusals(sent: &Sent, messages: &Messages) -> impl Iterator<Item = String> {
    sent.refused
        .iter()
        .map(|(id, reason)| messages.text(&message!(LEFT_OUT, id, messages.text(reason))))
}

pub fn taken(sent: &Sent) -> Option<String> {
    (sent.files > 0).then(|| format!("Files that the target has taken: {}.", sent.files))
}
