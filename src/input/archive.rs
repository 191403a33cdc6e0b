//! This module opens zip archives, which includes xlsx and ods workbooks. It enforces limits on
//! size, so that a small file cannot unpack into more than the machine's memory.

use super::Problem;
use crate::files::At;
use flate2::read::DeflateDecoder;
use itertools::Itertools;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::sync::Arc;
use zip::{CompressionMethod, ZipArchive};

pub const MIB: u64 = 1 << 20;
const FILE: u64 = 256 * MIB;
pub const UNPACKED: u64 = 1024 * MIB;
/// The greatest ratio of unpacked to packed size that is accepted. No sheet that a spreadsheet
/// program saves compresses better than this.
pub const RATIO: u64 = 150;

pub fn damaged(why: impl std::fmt::Display) -> Problem {
    Problem::Content(format!(
        "it is no workbook that can be read ({why}). It may be cut off or have a password. Fetch \
         it again, or save it as xlsx or CSV"
    ))
}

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

/// Copies the bytes to a temporary file, and returns that file and its size. An archive is not read
/// from start to end, so it cannot be read straight from a pipe.
pub fn spool(bytes: impl Read) -> Result<(File, u64), Problem> {
    let mut file = tempfile::tempfile().map_err(Problem::Io)?;
    let size = io::copy(&mut bytes.take(FILE + 1), &mut file).map_err(Problem::Io)?;
    check("the file", size, FILE)?;
    Ok((file, size))
}

/// Opens a zip file. A workbook is returned whole. From any other archive, this returns the member
/// that is `wanted`, or else its only file.
pub fn unpack(bytes: impl Read, wanted: Option<&str>) -> Result<Unpacked, Problem> {
    let mut file = spool(bytes)?.0;
    let listing = ZipArchive::new(&mut file).map_err(damaged)?;
    let is_of_a_workbook = |name: &str| {
        name == "content.xml" || name.ends_with(".rels") || name.ends_with("workbook.bin")
    };
    let mut names = (0..listing.len()).filter_map(|index| listing.name_for_index(index)?.ok());
    if names.any(|name| is_of_a_workbook(&name.to_lowercase())) {
        return Ok(Unpacked::Workbook(Box::new(At(Arc::new(file), 0))));
    }
    let archive = Archive::open(file)?;
    let base = |name: &str| name.rsplit('/').next().unwrap_or_default().to_lowercase();
    let is_a_file = |name: &&str| !base(name).is_empty() && !base(name).starts_with('.');
    let files = archive.names().filter(is_a_file).collect_vec();
    let is_wanted = |name: &&&str| {
        wanted.is_none_or(|member| {
            member.eq_ignore_ascii_case(name) || member.to_lowercase() == base(name)
        })
    };
    let only =
        files.iter().filter(is_wanted).exactly_one().ok().and_then(|name| archive.read(name));
    only.map(Unpacked::Member).ok_or_else(|| {
        let names = files.iter().take(20).join(", ");
        Problem::Content(match wanted {
            Some(wanted) => format!("it is a zip archive with no one member {wanted:?}. Name one of these: {names}"),
            None => format!("it is a zip archive of {} files: {names}. Unpack it, or name one as the mapping's member", files.len()),
        })
    })
}

/// The bytes of a whole workbook, or of one member of another archive.
pub enum Unpacked {
    Workbook(Box<dyn Read + Send>),
    Member(Box<dyn Read + Send>),
}

/// Returns the names of the members of a zip file, or an empty list if the file is not a zip.
pub fn names_in(path: &std::path::Path) -> Vec<String> {
    let archive =
        crate::files::open(path).ok().and_then(|file| Archive::open(spool(file).ok()?.0).ok());
    archive.iter().flat_map(Archive::names).map(str::to_owned).collect()
}

/// The name of one file in an archive, and where its packed bytes are.
struct Member {
    name: String,
    start: u64,
    packed: u64,
    is_deflated: bool,
}

/// A zip archive whose members have all been checked against their stated sizes and checksums.
pub struct Archive {
    file: Arc<File>,
    members: Vec<Member>,
}

impl Archive {
    /// Opens and checks an archive. It first checks the sizes that the archive states, which is
    /// quick. It then unpacks each member to see that those sizes are true.
    pub fn open(file: File) -> Result<Self, Problem> {
        let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        let mut members = Vec::new();
        let mut total = 0_u64;
        for index in 0..archive.len() {
            let part = archive.by_index_raw(index).map_err(damaged)?;
            let name = String::from_utf8_lossy(part.name_raw()).replace('\\', "/");
            total = total.saturating_add(part.size());
            check("what it unpacks to", total, UNPACKED)?;
            let plausible = part.compressed_size().saturating_mul(RATIO).max(16 * MIB);
            check(&format!("its part {name}"), part.size(), most_for(&name).min(plausible))?;
            members.push(Member {
                name,
                start: part.data_start().unwrap_or_default(),
                packed: part.compressed_size(),
                is_deflated: part.compression() != CompressionMethod::Stored,
            });
        }
        let mut chunk = vec![0; MIB as usize / 4];
        for index in 0..archive.len() {
            let mut part = archive.by_index(index).map_err(damaged)?;
            let stated = part.size();
            let is_xml = part.name_raw().ends_with(b".xml");
            let mut unpacked = 0;
            let mut since_tag = 0;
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
        Ok(Self { file: archive.into_inner().into_inner().into(), members })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|member| member.name.as_str())
    }

    /// Opens the member that has this name. Letter case is ignored.
    pub fn read(&self, name: &str) -> Option<Box<dyn Read + Send>> {
        let member = self.members.iter().find(|member| member.name.eq_ignore_ascii_case(name))?;
        let packed = At(self.file.clone(), member.start).take(member.packed);
        Some(if member.is_deflated {
            Box::new(DeflateDecoder::new(packed))
        } else {
            Box::new(packed)
        })
    }
}

/// Returns the greatest size that a part of a workbook may have. A sheet is read as a stream and
/// may be large. The other parts are held in memory, so their limits are lower.
fn most_for(part: &str) -> u64 {
    match part.to_lowercase() {
        part if part.contains("sharedstrings") => 128 * MIB,
        part if ["styles.xml", "workbook.xml", ".rels"].iter().any(|held| part.ends_with(held)) => {
            16 * MIB
        }
        _ => UNPACKED,
    }
}
