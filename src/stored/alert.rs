//! An alert, as it is stored. `alert/mod.rs` has its methods.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Stored;
use crate::text::Value;

/// Something that a person should look at.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Alert {
    /// The alert's row in the database. It is `None` if the alert has not been stored.
    #[serde(skip)]
    pub id: Option<i64>,
    #[serde(rename = "kind")]
    pub kind: Kind,
    #[serde(rename = "subject")]
    pub subject: Subject,
    /// The run that caused the alert, if a run did.
    #[serde(rename = "run")]
    pub run: Option<u64>,
    #[serde(rename = "raised_at")]
    pub raised_at: String,
    /// A few sentences that say what happened. They do not name the subject.
    #[serde(rename = "text")]
    pub text: String,
    #[serde(rename = "details")]
    pub details: Vec<Detail>,
    #[serde(rename = "files")]
    pub files: Vec<RelatedFile>,
    /// What to do about it. The first step is the one to take next.
    #[serde(rename = "steps")]
    pub steps: Vec<Step>,
    #[serde(rename = "affected")]
    pub affected: Affected,
    /// Whether a night has printed the alert.
    #[serde(rename = "printed")]
    pub is_printed: bool,
    #[serde(rename = "acknowledged")]
    pub is_acknowledged: bool,
    /// Whether the alert lists patrons whom the target itself has refused.
    #[serde(rename = "from_target", default, skip_serializing_if = "std::ops::Not::not")]
    pub is_from_target: bool,
}

impl Stored for Alert {
    const TABLE: &str = "file20_alert";
    const COLUMN: &str = "alert";
    const OWNER_COLUMN: &str = "CAST(id AS TEXT)";
}

/// The kinds of alert, the most urgent first. `status --format json` shows the same names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Kind {
    #[serde(rename = "failed")]
    Failed,
    #[serde(rename = "held")]
    Held,
    #[serde(rename = "late")]
    Late,
    #[serde(rename = "rejected")]
    Rejected,
    #[serde(rename = "not-expired")]
    NotExpired,
    #[serde(rename = "unknown")]
    Unknown,
    #[serde(rename = "left-out")]
    LeftOut,
    #[serde(rename = "unusual")]
    Unusual,
    #[serde(rename = "running-out")]
    RunningOut,
    #[serde(rename = "identity")]
    Identity,
    #[serde(rename = "by-hand")]
    ByHand,
}

/// What an alert is about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Subject {
    #[serde(rename = "source")]
    Source(Value),
    #[serde(rename = "target")]
    Target(Value),
    #[serde(rename = "database")]
    Database,
}

/// One line under an alert's text, such as a cause or an example.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Detail {
    /// The number of records or patrons that have this cause.
    #[serde(rename = "count")]
    pub count: Option<u64>,
    #[serde(rename = "text")]
    pub text: String,
    /// The values that may be the IDs of patrons. The line is removed if one of them is erased.
    #[serde(rename = "mentions")]
    pub mentions: Vec<Value>,
}

/// A file that says more about an alert, such as the run's report.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RelatedFile {
    #[serde(rename = "label")]
    pub label: String,
    #[serde(rename = "path")]
    pub path: String,
}

/// A command that an alert suggests.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    /// The words before the command, such as `Next:`.
    #[serde(rename = "label")]
    pub label: String,
    /// The command's arguments. The flags that choose the site are added when it is shown.
    #[serde(rename = "arguments")]
    pub arguments: Vec<String>,
}

/// The records or patrons that an alert is about. They decide when it ends.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Affected {
    /// The alert does not depend on particular patrons.
    #[serde(rename = "unlisted")]
    Unlisted,
    /// The records that were rejected, or the patrons who were left out of a delivery.
    #[serde(rename = "cases")]
    Cases(Vec<Case>),
    /// Groups of system IDs, such as pairs of possible duplicates. A group is settled when one of
    /// its patrons no longer exists.
    #[serde(rename = "groups")]
    Groups(Vec<Vec<Value>>),
    /// The number of patrons whose right to borrow ends on each day.
    #[serde(rename = "dates")]
    Dates(BTreeMap<Value, u64>),
}

/// One rejected record, or one patron who was left out. It is stored as a list of four values,
/// because an alert may have very many.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "StoredCase", into = "StoredCase")]
pub struct Case {
    /// A hash of the record's match-id, or of the patron's system ID.
    pub id_hash: u64,
    pub cause_hash: u64,
    pub is_acknowledged: bool,
    /// The later run that has loaded the record, if one has.
    pub loaded_by: Option<u64>,
}

type StoredCase = (u64, u64, bool, Option<u64>);

impl From<StoredCase> for Case {
    fn from((id_hash, cause_hash, is_acknowledged, loaded_by): StoredCase) -> Self {
        Self { id_hash, cause_hash, is_acknowledged, loaded_by }
    }
}

impl From<Case> for StoredCase {
    fn from(case: Case) -> Self {
        (case.id_hash, case.cause_hash, case.is_acknowledged, case.loaded_by)
    }
}
