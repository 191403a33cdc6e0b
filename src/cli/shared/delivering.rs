//! This module words the summary of a delivery, for `export --to` and `night`.

use crate::patron::job::systems::deliver::{Delivered, Extent};
use crate::run_mode::RunMode;
use itertools::Itertools;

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
