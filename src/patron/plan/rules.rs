//! This module holds the settings that the planner follows.

use super::{ChangeOrigin, IdReplace};
use crate::clock::{Clock, Period};
use crate::layout::Field;
use crate::site::Site;
use crate::text::Value;

/// The settings that decide how the records of a run are applied.
#[derive(Clone)]
pub struct Rules {
    pub site: Site,
    pub clock: Clock,
    pub id_replace: IdReplace,
    pub skip_blank_ids: bool,
    /// The types of ID that are tried if action A finds nobody by its match-id.
    pub also_match: Vec<Value>,
    /// The fields that are protected for every patron (rule 8.3).
    pub keep: Vec<&'static Field>,
    pub origin: ChangeOrigin,
    /// The sources in order of rank, the highest first (rule 10).
    pub source_order: Vec<Value>,
    pub extend_only: bool,
    pub reapply_tab31: bool,
    pub keep_corrections: bool,
    pub check_identity: bool,
    /// How long a patron whom a complete feed leaves out may still borrow.
    pub grace: Option<Period>,
    /// If this is true, a line also lists the fields of a row that is inserted or deleted.
    /// Otherwise it lists only those of an update.
    pub preview: bool,
}

impl Rules {
    /// Creates the rules with every setting at its default.
    pub fn new(site: Site, clock: Clock) -> Self {
        Self {
            site,
            clock,
            id_replace: IdReplace::default(),
            skip_blank_ids: false,
            also_match: Vec::new(),
            keep: Vec::new(),
            origin: ChangeOrigin::default(),
            source_order: Vec::new(),
            extend_only: false,
            reapply_tab31: false,
            keep_corrections: false,
            check_identity: false,
            grace: None,
            preview: false,
        }
    }
}
