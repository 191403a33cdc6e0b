//! The options that say how a site's files are written.

use super::Setting;
use crate::cli::Result;
use crate::clock::Clock;
use crate::error::Error;
use crate::input::{Charset, Progress, Source};
use crate::layout::DateOrder;
use crate::layout::value::{Empty, Spelling};
use crate::output::folder_of;
use crate::patron::read::Feed;
use crate::patron::read::mapping::{Mapping, Options};
use crate::text::names::nearest;
use std::path::{Path, PathBuf};

#[derive(Default, clap::Args)]
pub struct EncodingArgs {
    /// The files' encoding, such as windows-1252, if it is not UTF-8 or UTF-16 and they do not name it
    #[arg(long, value_name = "NAME", help_heading = "Reading", add = Setting::Value)]
    pub encoding: Option<Charset>,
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
                digest: None,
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
                "--ignore-char and --space-char are the same character. Change one, or give \
                 --ignore-char ''",
            ));
        }
        Ok(Spelling { ignore_char, space_char, empty: self.empty, date_order: self.date_order })
    }
}

#[derive(clap::Args)]
pub struct MapArgs {
    /// Read CSV, a workbook, JSON or LDIF through this mapping. file20 map writes a first one
    #[arg(long, value_name = "FILE", help_heading = "Reading", add = Setting::Path)]
    map: Option<PathBuf>,
    /// Set one of the mapping's variables. Repeat it for several
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, help_heading = "Reading", add = Setting::Value)]
    var: Vec<(String, String)>,
}

fn assignment(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as library=XXX50")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

fn no_such_mapping(path: &Path) -> Error {
    let beside = folder_of(path).read_dir().into_iter().flatten().flatten();
    let names: Vec<_> = beside
        .map(|entry| entry.file_name().display().to_string())
        .filter(|name| name.ends_with(".toml"))
        .collect();
    let nearest = match nearest(
        &path.file_name().unwrap_or_default().to_string_lossy(),
        names.iter().map(String::as_str),
    ) {
        "" => String::new(),
        name => format!("; the nearest is {name}"),
    };
    Error::refused(format!(
        "map: {}: cannot read it, as there is no such file{nearest}. Check the path",
        path.display()
    ))
}

impl MapArgs {
    pub fn feed(&self, sources: Vec<Source>, spelling: Spelling, clock: &Clock) -> Result<Feed> {
        let options = Options { vars: &self.var, clock, date_order: spelling.date_order };
        if let Some(path) = &self.map
            && !path.exists()
        {
            return Err(no_such_mapping(path));
        }
        let mapping = self.map.as_ref().map(|path| Mapping::read(path, &options)).transpose()?;
        Ok(Feed { mapping: mapping.map(Into::into), ..Feed::new(sources, Some(spelling)) })
    }
}
