//! What is stored about a source: the files that it has sent, and its last unsuccessful night.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Stored;
use super::alert::RelatedFile;
use crate::input::{Found, Stamp};
use crate::report::Totals;
use crate::text::Value;

/// A file that a source has sent. A night never loads a file that has such a record.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileRecord {
    #[serde(rename = "stamp", with = "StoredStamp")]
    pub stamp: Stamp,
    /// This is `None` if the file was passed over, because a newer complete feed had arrived.
    #[serde(rename = "loaded")]
    pub loaded: Option<LoadRecord>,
}

impl Stored for FileRecord {
    const TABLE: &str = "file20_file";
    const COLUMN: &str = "file";
    const OWNER_COLUMN: &str = "source";
}

/// The run that loaded a file. It is kept even after the run has been pruned from the journal.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LoadRecord {
    #[serde(rename = "run")]
    pub run: u64,
    #[serde(rename = "started")]
    pub started: String,
    /// A hash of the file's bytes, which shows when the same file is sent again.
    #[serde(rename = "digest")]
    pub digest: String,
    /// The file's modification time in nanoseconds since 1970. If that was in the future, this is
    /// the time of the load, so that later feeds do not look older.
    #[serde(rename = "dated")]
    pub modified: u64,
    /// This is false for a correction that someone loaded by hand under the source's name.
    #[serde(rename = "is_feed")]
    pub is_feed: bool,
    #[serde(rename = "counts", with = "totals_as_list")]
    pub totals: Totals,
    /// The warnings that say what the run did not do, such as expiring missing patrons.
    #[serde(rename = "left_undone")]
    pub left_undone: Vec<String>,
    /// Whether the run raised an `unusual` alert.
    #[serde(rename = "unusual", default, skip_serializing_if = "std::ops::Not::not")]
    pub is_unusual: bool,
    /// The fields that the run overwrote for many patrons.
    #[serde(rename = "widely_changed", default, skip_serializing_if = "Vec::is_empty")]
    pub widely_changed: Vec<Value>,
    #[serde(rename = "joined", default, skip_serializing_if = "Vec::is_empty")]
    pub joined: Vec<JoinedFile>,
    /// A hash of the mapping, its code tables and its joined files, as they were for this run.
    #[serde(rename = "mapping", default, skip_serializing_if = "Option::is_none")]
    pub mapping_digest: Option<String>,
}

/// A file that the mapping joined to a feed.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct JoinedFile {
    /// The name of the join in the mapping.
    #[serde(rename = "join")]
    pub join: String,
    #[serde(rename = "stamp", with = "StoredStamp")]
    pub stamp: Stamp,
    /// The time of the first run that read this version of the file.
    #[serde(rename = "first_loaded")]
    pub first_loaded: String,
}

/// A night on which a source stored nothing. It is removed when the source next stores a feed.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Attempt {
    #[serde(rename = "at")]
    pub at: String,
    #[serde(rename = "end")]
    pub result: AttemptResult,
}

impl Stored for Attempt {
    const TABLE: &str = "file20_attempt";
    const COLUMN: &str = "attempt";
    const OWNER_COLUMN: &str = "source";
}

/// The reason why a source stored nothing.
#[derive(Clone, Serialize, Deserialize)]
pub enum AttemptResult {
    /// The source's first file has not arrived yet.
    #[serde(rename = "Waiting")]
    Waiting,
    /// The load failed with this error message.
    #[serde(rename = "Failed")]
    Failed(String),
    #[serde(rename = "Held")]
    Held(Box<HeldRun>),
}

/// A run that was not stored because it looks wrong. It waits for `night --approve`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HeldRun {
    #[serde(rename = "file", with = "StoredFound")]
    pub file: Found,
    /// The run's other files, if the feed comes in parts.
    #[serde(rename = "other_parts", default, skip_serializing_if = "Vec::is_empty")]
    pub other_parts: Vec<StoredPart>,
    /// A hash of the file's bytes. An approval applies only to a file with the same hash.
    #[serde(rename = "digest")]
    pub digest: String,
    #[serde(rename = "reasons")]
    pub reasons: Vec<String>,
    /// What else is unusual about the run. The person who approves it should know.
    #[serde(rename = "unusual", default, skip_serializing_if = "Vec::is_empty")]
    pub unusual: Vec<String>,
    /// The run's report and its rejects file.
    #[serde(rename = "outputs", default, skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<RelatedFile>,
    /// The totals that the run would have had.
    #[serde(rename = "counts", with = "totals_as_list")]
    pub totals: Totals,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StoredPart(#[serde(with = "StoredStamp")] pub Stamp);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Stamp", deny_unknown_fields)]
struct StoredStamp {
    #[serde(rename = "modified")]
    modified: u64,
    #[serde(rename = "name")]
    name: String,
    #[serde(rename = "size")]
    size: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Found", deny_unknown_fields)]
struct StoredFound {
    #[serde(rename = "path")]
    path: PathBuf,
    #[serde(rename = "stamp", with = "StoredStamp")]
    stamp: Stamp,
}

/// Totals are stored as a list of numbers, in the order below. The last is left out if it
/// is zero, and schema 8 never had it.
mod totals_as_list {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::report::Totals;

    pub fn serialize<S: Serializer>(totals: &Totals, serializer: S) -> Result<S::Ok, S::Error> {
        let Totals { read, new, changed, unchanged, deleted, rejected, warnings, expired } =
            *totals;
        let numbers = [read, new, changed, unchanged, deleted, rejected, warnings, expired];
        numbers[..if expired == 0 { 7 } else { 8 }].serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Totals, D::Error> {
        let mut numbers = Vec::<u64>::deserialize(deserializer)?;
        if numbers.len() == 7 {
            numbers.push(0);
        }
        let [read, new, changed, unchanged, deleted, rejected, warnings, expired] = numbers[..]
        else {
            return Err(serde::de::Error::invalid_length(numbers.len(), &"eight totals"));
        };
        Ok(Totals { read, new, changed, unchanged, deleted, rejected, warnings, expired })
    }
}
