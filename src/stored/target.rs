//! What is stored about a target: its last delivery, and what it has been sent of each patron.
//!
//! A delivery compares each patron with their [`SentPatron`], and sends those who differ.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Stored;
use crate::layout::Table;
use crate::layout::tables::{z303, z304, z305, z308};
use crate::text::Value;

/// How the deliveries to one target stand. A target that has had none has the default state.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TargetState {
    /// The format that the patrons were sent in. After a change of format, all are sent again.
    #[serde(rename = "format")]
    pub format: String,
    #[serde(rename = "last")]
    pub last_delivery: Option<Delivery>,
    /// When the target was last brought up to date, whether or not that needed a file.
    #[serde(rename = "level_at")]
    pub compared_at: Option<String>,
    /// How many patrons could not be sent at that time.
    #[serde(rename = "left_out")]
    pub left_out: u64,
    /// This is set if the last attempt at a delivery failed.
    #[serde(rename = "failure")]
    pub failure: Option<Failure>,
    /// This is set after a restore, when the target may have been sent more than we remember.
    #[serde(rename = "is_in_doubt")]
    pub needs_everyone: bool,
    /// The files that were in the outbox when it was last looked at, oldest first.
    #[serde(rename = "waiting", default, skip_serializing_if = "Vec::is_empty")]
    pub waiting: Vec<WaitingFile>,
    /// No delivery may have this number or a lower one. A restore from a lost disk sets it.
    #[serde(rename = "skipped_to", default, skip_serializing_if = "is_zero")]
    pub skipped_to: u64,
    /// The date in the name of the last file, as in `2026-09-02`.
    #[serde(rename = "named_on", default, skip_serializing_if = "Option::is_none")]
    pub named_on: Option<String>,
    /// This is false for a target from before schema 10, whose accounts have not been listed yet.
    #[serde(rename = "has_accounts", default, skip_serializing_if = "std::ops::Not::not")]
    pub has_accounts: bool,
}

fn is_zero(number: &u64) -> bool {
    *number == 0
}

/// A file in a target's outbox.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WaitingFile {
    /// The number of the delivery. It is 0 if the file's name does not show it.
    #[serde(rename = "number")]
    pub number: u64,
    #[serde(rename = "at")]
    pub at: String,
    #[serde(rename = "file")]
    pub file: PathBuf,
}

/// Hashes by which the holder of an account can be told from another person.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AccountHolder {
    /// The words of each name that the holder has had, the latest last.
    #[serde(rename = "names")]
    pub names: Vec<Vec<u32>>,
    #[serde(rename = "born", default, skip_serializing_if = "Option::is_none")]
    pub birth_date: Option<u32>,
}

impl Stored for AccountHolder {
    const TABLE: &str = "file20_account";
    const COLUMN: &str = "holder";
    const OWNER_COLUMN: &str = "target";
}

impl Stored for TargetState {
    const TABLE: &str = "file20_target";
    const COLUMN: &str = "state";
    const OWNER_COLUMN: &str = "target";
}

impl TargetState {
    /// The number of the last delivery, or 0 if there has been none.
    pub fn last_number(&self) -> u64 {
        self.last_delivery.as_ref().map_or(0, |delivery| delivery.number)
    }
}

/// A file that was written for a target. `status --format json` shows it under the same names.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Delivery {
    #[serde(rename = "number")]
    pub number: u64,
    #[serde(rename = "at")]
    pub at: String,
    #[serde(rename = "file")]
    pub file: String,
    /// How many patrons the file has, including those whom it withdraws.
    #[serde(rename = "patrons")]
    pub patrons: u64,
    #[serde(rename = "withdrawn")]
    pub withdrawn: u64,
}

/// A delivery that failed. It is stored as a list of two texts.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "[String; 2]", into = "[String; 2]")]
pub struct Failure {
    pub at: String,
    pub reason: String,
}

impl From<[String; 2]> for Failure {
    fn from([at, reason]: [String; 2]) -> Self {
        Self { at, reason }
    }
}

impl From<Failure> for [String; 2] {
    fn from(failure: Failure) -> Self {
        [failure.at, failure.reason]
    }
}

/// What one target has been sent of one patron.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SentPatron {
    /// The ID by which the target finds the patron.
    #[serde(rename = "main_id")]
    pub main_id: Value,
    #[serde(rename = "standing")]
    pub status: SentStatus,
    /// This is set for Alma, FOLIO and Koha, and not for Aleph.
    #[serde(rename = "user", default, skip_serializing_if = "Option::is_none")]
    pub user: Option<SentUser>,
    /// The z308 key type of the main ID. Only Aleph needs it.
    #[serde(rename = "main_type", default, skip_serializing_if = "Value::is_empty")]
    pub main_type: Value,
    /// For Aleph, these are all the rows that it was sent. For the other systems, they are the
    /// z308 rows that have PINs, so that a changed PIN is noticed. The PINs stay encrypted.
    #[serde(rename = "rows", default, skip_serializing_if = "SentRows::is_empty")]
    pub rows: SentRows,
}

impl Stored for SentPatron {
    const TABLE: &str = "file20_sent";
    const COLUMN: &str = "sent";
    const OWNER_COLUMN: &str = "target";
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum SentStatus {
    #[default]
    #[serde(rename = "Present")]
    Present,
    /// The target has been told that the patron is expired and inactive.
    #[serde(rename = "Withdrawn")]
    Withdrawn,
    /// The patron was erased here. The next delivery withdraws them and removes this record.
    #[serde(rename = "Erased")]
    Erased,
}

/// The facts that are needed to notice that a user has changed, and to withdraw the user.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SentUser {
    /// This is empty unless the system finds its users by our system ID, as FOLIO does.
    #[serde(rename = "system_id")]
    pub system_id: Value,
    /// The last name and the first name.
    #[serde(rename = "name")]
    pub name: [Value; 2],
    #[serde(rename = "group")]
    pub group: Value,
    #[serde(rename = "branch")]
    pub branch: Value,
    /// Hashes of the values that no other user of the system may have, such as the barcode.
    #[serde(rename = "holds")]
    pub unique_values: Vec<u64>,
    /// The last day of the user's blocks. It is empty if the user has no block.
    #[serde(rename = "blocked_to")]
    pub blocked_to: Value,
    /// A hash of the record that was sent, written without its PIN.
    #[serde(rename = "digest")]
    pub digest: u64,
    /// For Koha, a hash of each column's cell, where 0 stands for an empty one. The list is empty
    /// if the cells are not known.
    #[serde(rename = "cells", default, skip_serializing_if = "Vec::is_empty")]
    pub cells: Vec<u32>,
}

/// The tables of a [`SentRows`], in the order in which they are stored.
pub static SENT_TABLES: [&Table; 4] = [&z303::TABLE, &z304::TABLE, &z305::TABLE, &z308::TABLE];

/// The rows of each of [`SENT_TABLES`]. A row is one text, with tabs between its values.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "[Vec<String>; 4]")]
pub struct SentRows(pub [Vec<String>; 4]);

impl SentRows {
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Vec::is_empty)
    }
}

impl TryFrom<[Vec<String>; 4]> for SentRows {
    type Error = String;

    fn try_from(tables: [Vec<String>; 4]) -> Result<Self, String> {
        for (table, rows) in SENT_TABLES.iter().zip(&tables) {
            for row in rows {
                let values = memchr::memchr_iter(b'\t', row.as_bytes()).count() + 1;
                if values != table.fields.len() {
                    return Err(format!("a {} row has {values} values", table.name));
                }
            }
        }
        Ok(Self(tables))
    }
}
