//! A delivery, as `export --to` and `night` make it and tell of it.

use super::Global;
use crate::cli::{Exit, Result};
use crate::db::Db;
use crate::error::Error;
use crate::message::{Messages, note};
use crate::patron::job::deliver::{Deliver, Delivered, Extent, Target};
use crate::patron::write::systems::Settings;
use crate::site::Site;
use itertools::Itertools;
use std::path::Path;

/// A target, with all that its settings come to.
pub struct Courier<'a> {
    pub target: &'a Target,
    global: &'a Global,
    settings: Settings,
    site: Site,
    pub messages: Messages,
}

impl<'a> Courier<'a> {
    pub fn new(target: &'a Target, global: &'a Global) -> Result<Self> {
        let settings =
            global.settings.export.of(target.system, &target.keys, global.library.as_deref());
        let settings =
            settings.map_err(|what| Error::refused(format!("targets.{}: {what}", target.name)))?;
        Ok(Self { target, global, settings, site: global.site()?, messages: global.messages()? })
    }

    /// `tell` hears of each patron who needs a person.
    pub fn deliver(
        &self,
        db: &Db,
        key_file: &Path,
        (extent, is_dry): (Extent, bool),
        mut tell: impl FnMut(Exit, String),
    ) -> Result<Delivered> {
        let Self { target, settings, site, messages, .. } = self;
        let (clock, mut told) = (&self.global.clock(), 0);
        let job = Deliver { target, settings, site, clock, key_file, extent, is_dry };
        let delivered = job.run(db, |delivered| {
            for (id, why) in &delivered.left_out {
                tell(Exit::Findings, messages.text(&note!(LEFT_OUT, id, messages.text(why))));
            }
            told = delivered.written.notices.len();
            for notice in delivered.written.notices.iter().filter(|_| extent != Extent::Nobody) {
                tell(Exit::Done, messages.text(notice));
            }
        })?;
        for notice in &delivered.written.notices[told..] {
            tell(Exit::Findings, messages.text(notice));
        }
        Ok(delivered)
    }
}

pub fn summary(delivered: &Delivered, extent: Extent, is_dry: bool) -> String {
    let Delivered { written, withdrawn, left_out, files, .. } = delivered;
    let mut parts = vec![match (extent, written.patrons) {
        (Extent::Nobody, count) => format!("Patrons taken to be level, and not sent: {count}."),
        (_, 0) => "Nothing to send.".to_owned(),
        (_, count) => format!("Patrons sent: {count}. Of these, withdrawn: {withdrawn}."),
    }];
    if !left_out.is_empty() {
        parts.push(format!("Left out: {}.", left_out.len()));
    }
    if is_dry {
        parts.push("Dry run: nothing was stored.".to_owned());
    } else if !files.is_empty() {
        let here = std::env::current_dir().unwrap_or_default();
        let mut names = files.iter().map(|file| file.strip_prefix(&here).unwrap_or(file).display());
        parts.push(format!("Written to {}.", names.join(" and ")));
    }
    parts.join(" ")
}
