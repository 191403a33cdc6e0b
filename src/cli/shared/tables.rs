//! The options for reading Aleph's tables.

use super::{EncodingArgs, FieldName, Global, Setting};
use crate::cli::Result;
use crate::input::Source;
use crate::message::Messages;
use crate::patron::job::compare::Scope;
use crate::patron::read::tables::{Contents, Release, Tables};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct TableArgs {
    /// A COBOL copybook, for dumps whose fields differ from Aleph's usual ones. Repeat it for several
    #[arg(long, value_name = "FILE", help_heading = "Reading", add = Setting::Path)]
    layout: Vec<PathBuf>,
    /// The release that wrote the dumps, for one that fits both layouts
    #[arg(long, value_enum, value_name = "N", help_heading = "Reading", add = Setting::Value)]
    release: Option<Release>,
    #[command(flatten)]
    pub encoding: EncodingArgs,
}

impl TableArgs {
    pub fn open<'a>(&self, paths: &[PathBuf], messages: &'a Messages) -> Result<Tables<'a>> {
        let copybooks: Vec<_> = self.layout.iter().map(Source::new).collect();
        Ok(Tables::new(&self.encoding.sources(paths)?, &copybooks, self.release, messages)?)
    }
}

impl Global {
    /// Says what each file was taken for, and gives the warnings.
    pub fn describe(&self, contents: &Contents, messages: &Messages) {
        contents.files.iter().for_each(|file| self.say(&messages.text(&file.form)));
        self.warn_of(&contents.warnings, messages);
    }
}

#[derive(clap::Args)]
pub struct ScopeArgs {
    /// Do not compare this field, such as z303-note-1. Repeat it, or give a list with commas
    #[arg(long, value_name = "FIELD", value_delimiter = ',', add = Setting::Value)]
    ignore: Vec<FieldName>,
    /// Compare generated IDs, system fields, open dates and what circulation owns too
    #[arg(long)]
    strict: bool,
}

impl ScopeArgs {
    pub fn scope(&self) -> Scope {
        Scope { ignored: FieldName::all(&self.ignore), is_strict: self.strict }
    }
}
