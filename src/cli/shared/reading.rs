//! The options that say how a site's files are written.

use super::Setting;
use crate::cli::Result;
use crate::error::Error;
use crate::input::{Charset, Progress, Source};
use crate::layout::DateOrder;
use crate::layout::value::{Empty, Spelling};
use std::path::PathBuf;

#[derive(Default, clap::Args)]
pub struct EncodingArgs {
    /// The files' encoding, such as windows-1252, if it is not UTF-8 or UTF-16 and they do not name it
    #[arg(long, value_name = "NAME", help_heading = "Reading", add = Setting::Value)]
    encoding: Option<Charset>,
}

impl EncodingArgs {
    /// The files, which share one count of progress.
    pub fn sources(&self, files: &[PathBuf]) -> Result<Vec<Source>> {
        let progress = Progress::default();
        let sources: Vec<_> = files
            .iter()
            .map(|path| Source {
                path: path.clone(),
                charset: self.encoding,
                progress: progress.clone(),
            })
            .collect();
        if sources.iter().filter(|source| source.is_stdin()).count() > 1 {
            return Err(Error::refused("standard input can be read only once. Name - once"));
        }
        Ok(sources)
    }
}

#[derive(clap::Args)]
pub struct ValueArgs {
    /// A value that is just this character leaves the stored value; '' for none
    #[arg(long, value_name = "CHAR", default_value = "%", value_parser = marker, help_heading = "Reading", add = Setting::Value)]
    ignore_char: Marker,
    /// A value that is just this character clears the field
    #[arg(long, value_name = "CHAR", value_parser = marker, help_heading = "Reading", add = Setting::Value)]
    space_char: Option<Marker>,
    /// What an empty field does
    #[arg(long, value_enum, value_name = "RULE", default_value_t, help_heading = "Reading", add = Setting::Value)]
    empty: Empty,
    /// How to read a date such as 03/04/2027
    #[arg(long, value_enum, value_name = "ORDER", help_heading = "Reading", add = Setting::Value)]
    date_order: Option<DateOrder>,
}

#[derive(Clone, Copy)]
struct Marker(Option<char>);

fn marker(text: &str) -> std::result::Result<Marker, &'static str> {
    let mut chars = text.trim().chars();
    Some(Marker(chars.next())).filter(|_| chars.next().is_none()).ok_or("expected one character")
}

impl ValueArgs {
    pub fn spelling(&self) -> Result<Spelling> {
        let (ignore_char, space_char) =
            (self.ignore_char.0, self.space_char.and_then(|marker| marker.0));
        if ignore_char.is_some() && ignore_char == space_char {
            return Err(Error::refused(
                "--ignore-char and --space-char are the same character. Change one, or give --ignore-char ''",
            ));
        }
        Ok(Spelling { ignore_char, space_char, empty: self.empty, date_order: self.date_order })
    }
}
