//! This module opens zip archives, which includes xlsx and ods workbooks. It enforces limits on
//! size, so that a small file cannot unpack into more than the machine's memory.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::sync::Arc;

use flate2::read::DeflateDecoder;
use itertools::Itertools;
use zip::{CompressionMethod, ZipArchive};

use super::Problem;
use crate::files::At;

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
pub fn unpack(mut bytes: impl Read, wanted: Option<&str>) -> Result<Unpacked, Problem> {
    let mut file = tempfile::tempfile().map_err(Problem::Io)?;
    io::copy(&mut bytes, &mut file).map_err(Problem::Io)?;
    let listing = ZipArchive::new(&mut file).map_err(damaged)?;
    let is_of_a_workbook = |name: &str| {
        name == "content.xml" || name.ends_with(".rels") || name.ends_with("workbook.bin")
    };
    let mut names = (0..listing.len()).filter_map(|index| listing.name_for_index(index)?.ok());
    if names.any(|name| is_of_a_workbook(&name.to_lowercase())) {
        return Ok(Unpacked::Workbook(Box::new(At(Arc::new(file), 0))));
    }
    let mut zip = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let members = list(&mut zip)?;
    let base = |name: &str| name.rsplit('/').next().unwrap_or_default().to_lowercase();
    let is_a_file = |name: &&str| !base(name).is_empty() && !base(name).starts_with('.');
    let files = members.iter().map(|member| member.name.as_str()).filter(is_a_file).collect_vec();
    let is_wanted = |name: &str| {
        is_a_file(&name)
            && wanted.is_none_or(|member| {
                member.eq_ignore_ascii_case(name) || member.to_lowercase() == base(name)
            })
    };
    if let Ok(index) = members.iter().positions(|member| is_wanted(&member.name)).exactly_one() {
        // The member is read as a stream, so it needs no limit. This pass checks its checksum.
        let checked = zip
            .by_index(index)
            .map_err(io::Error::other)
            .and_then(|mut member| io::copy(&mut member, &mut io::sink()));
        checked.map_err(|why| {
            Problem::Content(format!(
                "the zip archive is damaged or has a password ({why}). Fetch it again"
            ))
        })?;
        let name = base(&members[index].name);
        let manifest = members.iter().find(|member| base(&member.name) == "manifest.csv");
        let file = Arc::new(zip.into_inner().into_inner());
        let is_delta = manifest.is_some_and(|manifest| says_delta(manifest.read(&file), &name));
        return Ok(Unpacked::Member { bytes: members[index].read(&file), is_delta });
    }
    Err({
        let names = files.iter().take(20).join(", ");
        Problem::Content(match wanted {
            Some(wanted) => format!(
                "it is a zip archive with no one member {wanted:?}. Name one of these: {names}"
            ),
            None => format!(
                "it is a zip archive of {} files: {names}. Unpack it, or name one as the mapping's member",
                files.len()
            ),
        })
    })
}

/// The bytes of a whole workbook, or of one member of another archive.
pub enum Unpacked {
    Workbook(Box<dyn Read + Send>),
    Member { bytes: Box<dyn Read + Send>, is_delta: bool },
}

/// Returns true if a OneRoster manifest has a line such as `file.users,delta` for this member.
fn says_delta(manifest: impl Read, member: &str) -> bool {
    let mut bytes = Vec::new();
    let _ = manifest.take(MIB).read_to_end(&mut bytes);
    let wanted = format!("file.{},delta", member.trim_end_matches(".csv"));
    String::from_utf8_lossy(&bytes)
        .to_lowercase()
        .replace(['"', ' '], "")
        .lines()
        .any(|line| line.trim_end_matches(',') == wanted)
}

/// Returns the names of the members of a zip file, or an empty list if the file is not a zip.
pub fn names_in(path: &std::path::Path) -> Vec<String> {
    let zip =
        crate::files::open(path).ok().and_then(|file| ZipArchive::new(BufReader::new(file)).ok());
    let members = zip.and_then(|mut zip| list(&mut zip).ok()).unwrap_or_default();
    members.into_iter().map(|member| member.name).collect()
}

fn list(zip: &mut ZipArchive<BufReader<File>>) -> Result<Vec<Member>, Problem> {
    let count = zip.len();
    let member = |index| {
        let part = zip.by_index_raw(index).map_err(damaged)?;
        Ok(Member {
            name: String::from_utf8_lossy(part.name_raw()).replace('\\', "/"),
            start: part.data_start().unwrap_or_default(),
            packed: part.compressed_size(),
            unpacked: part.size(),
            is_deflated: part.compression() != CompressionMethod::Stored,
            has_merged_cells: false,
        })
    };
    (0..count).map(member).collect()
}

/// The name of one file in an archive, and where its packed bytes are.
struct Member {
    name: String,
    start: u64,
    packed: u64,
    unpacked: u64,
    is_deflated: bool,
    has_merged_cells: bool,
}

impl Member {
    fn read(&self, file: &Arc<File>) -> Box<dyn Read + Send> {
        let packed = At(file.clone(), self.start).take(self.packed);
        if self.is_deflated { Box::new(DeflateDecoder::new(packed)) } else { Box::new(packed) }
    }
}

/// A workbook's zip archive, whose members have all been checked against their stated sizes and checksums.
pub struct Archive {
    file: Arc<File>,
    members: Vec<Member>,
}

impl Archive {
    /// Opens and checks an archive. It first checks the sizes that the archive states, which is
    /// quick. It then unpacks each member to see that those sizes are true.
    pub fn open(file: File) -> Result<Self, Problem> {
        let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        let mut members = list(&mut archive)?;
        let mut total = 0_u64;
        for Member { name, packed, unpacked, .. } in &members {
            total = total.saturating_add(*unpacked);
            check("what it unpacks to", total, UNPACKED)?;
            let plausible = packed.saturating_mul(RATIO).max(16 * MIB);
            check(&format!("its part {name}"), *unpacked, most_for(name).min(plausible))?;
        }
        let mut chunk = vec![0; MIB as usize / 4];
        for (index, member) in members.iter_mut().enumerate() {
            let mut part = archive.by_index(index).map_err(damaged)?;
            let stated = part.size();
            let is_xml = part.name_raw().ends_with(b".xml");
            let mut unpacked = 0;
            let mut since_tag = 0;
            while let read @ 1.. = part.read(&mut chunk).map_err(damaged)? {
                unpacked += read as u64;
                // The word occurs at least three times, so a chunk's end cannot hide all of them.
                member.has_merged_cells |=
                    memchr::memmem::find(&chunk[..read], b"mergeCell").is_some();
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
        Some(member.read(&self.file))
    }

    pub fn has_merged_cells(&self, name: &str) -> bool {
        self.members
            .iter()
            .any(|member| member.has_merged_cells && member.name.eq_ignore_ascii_case(name))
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
