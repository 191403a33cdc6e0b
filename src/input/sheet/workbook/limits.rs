//! What keeps a small file from unpacking into all the memory there is.

use super::{Bytes, damaged};
use crate::input::Problem;
use std::io::Read;
use zip::ZipArchive;

const MIB: u64 = 1 << 20;
pub const ROWS: u64 = 1 << 20;
pub const COLUMNS: usize = 1024;
pub const FILE: u64 = 256 * MIB;
/// An xls is held whole.
pub const XLS_FILE: u64 = 32 * MIB;
const UNPACKED: u64 = 1024 * MIB;
/// No sheet that a program has saved packs better than this.
const RATIO: u64 = 150;

pub fn check(what: &str, bytes: u64, most: u64) -> Result<(), Problem> {
    if bytes <= most {
        return Ok(());
    }
    let most = most / MIB;
    Err(Problem::Content(format!(
        "the workbook is too large: {what} is over the limit of {most} MiB. Save the sheet as \
         CSV, which has no limit"
    )))
}

/// Sheets are streamed. The other parts that are read at all are held whole.
fn most_for(part: &str) -> u64 {
    match part.to_lowercase() {
        part if part.contains("sharedstrings") => 128 * MIB,
        part if ["styles", "workbook", "theme", "rels"].iter().any(|held| part.contains(held)) => {
            16 * MIB
        }
        _ => UNPACKED,
    }
}

/// Goes by the sizes that the archive states, which is quick, and then holds it to them.
pub fn check_archive(archive: &mut ZipArchive<Bytes>) -> Result<(), Problem> {
    let mut total = 0_u64;
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw());
        total = total.saturating_add(part.size());
        check("what it unpacks to", total, UNPACKED)?;
        let plausible = part.compressed_size().saturating_mul(RATIO).max(16 * MIB);
        check(&format!("its part {name}"), part.size(), most_for(&name).min(plausible))?;
    }
    let mut chunk = vec![0; MIB as usize / 4];
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?;
        let (stated, is_xml) = (part.size(), part.name_raw().ends_with(b".xml"));
        let (mut unpacked, mut since_tag) = (0, 0);
        while let read @ 1.. = part.read(&mut chunk).map_err(damaged)? {
            unpacked += read as u64;
            if unpacked > stated {
                return Err(damaged("it unpacks to more than it says"));
            }
            since_tag =
                memchr::memrchr(b'<', &chunk[..read]).map_or(since_tag + read, |at| read - at);
            check("one of its cells", if is_xml { since_tag as u64 } else { 0 }, 4 * MIB)?;
        }
    }
    Ok(())
}
