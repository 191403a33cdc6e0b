//! This module finds the files that hold a site's tables, and tells from a file's name which table
//! it holds.

use crate::input::{InputError, InputFile, Problem};
use crate::layout::Table;
use crate::patron::rows::ALEPH_TABLES;
use itertools::Itertools;
use std::path::{Path, PathBuf};

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn table_named_by(path: &Path) -> Option<&'static Table> {
    let name = name_of(path);
    ALEPH_TABLES.into_iter().find(|table| name.contains(table.name))
}

/// Replaces each folder in a list of files with the files in it that `is_table` accepts.
pub fn in_folders(
    sources: &[InputFile],
    is_table: impl Fn(&InputFile) -> bool,
) -> Result<Vec<InputFile>, InputError> {
    let mut files = Vec::new();
    for source in sources {
        if !source.path.is_dir() {
            source.probe()?;
            files.push(source.clone());
            continue;
        }
        let listing = source
            .path
            .read_dir()
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let paths: Vec<PathBuf> = listing.map_err(|error| source.error(Problem::Io(error)))?;
        let is_ordinary = |path: &PathBuf| path.is_file() && !name_of(path).starts_with(['.', '~']);
        let inside = paths.into_iter().filter(is_ordinary).sorted();
        let found =
            inside.map(|path| InputFile { path, ..source.clone() }).filter(&is_table).collect_vec();
        if found.is_empty() {
            let what =
                "the folder holds no dump or export of z303, z304, z305 or z308. Check the path";
            return Err(source.error(Problem::Content(what.to_owned())));
        }
        files.extend(found);
    }
    Ok(files)
}

/// Returns true for the name of a script, a copybook or a log. Such a file may also be named after
/// a table, as `z303.sql` is.
pub fn is_script_or_log(path: &Path) -> bool {
    let name = name_of(path);
    [".sql", ".cpy", ".cbl", ".log", ".md", ".sh", ".md5", ".sha256"]
        .iter()
        .any(|end| name.ends_with(end))
}

/// Returns the file that continues a dump, if it exists. For example, `z303.seqab` continues
/// `z303.seqaa`.
pub fn continuation(source: &InputFile) -> Option<PathBuf> {
    let name = source.path.file_name()?.to_str()?;
    let (table, rest) = name.split_once(".seq")?;
    let next = match *rest.as_bytes() {
        [first @ b'a'..=b'y', b'z', ..] => [first + 1, b'a'],
        [first @ b'a'..=b'z', second @ b'a'..=b'y', ..] => [first, second + 1],
        _ => return None,
    };
    let path =
        source.path.with_file_name(format!("{table}.seq{}{}", next.escape_ascii(), &rest[2..]));
    path.exists().then_some(path)
}
