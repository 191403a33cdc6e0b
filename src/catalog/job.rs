//! This module holds the settings that a load of items and a load of catalogue records share.

use super::items::history::Triggers;
use super::queue::Origin;
use crate::clock::Clock;
use crate::error::Error;
use crate::layout::tables::z30;
use crate::run_mode::RunMode;
use crate::site::Tab100;
use crate::site::codes::ItemCodes;
use crate::text::Value;
use std::path::Path;

/// The way in which a barcode is made for an item that has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum ItemBarcode {
    /// From its doc-number and item-sequence, as in 2-10
    #[default]
    Key,
    /// From a counter, as in I000001
    Counter,
}

/// The settings and site tables for one load of items or catalogue records.
pub struct Job {
    pub(super) clock: Clock,
    pub(super) origin: Origin,
    pub(super) cataloger: Option<Value>,
    pub(super) triggers: Triggers,
    pub(super) codes: ItemCodes,
    pub(super) holdings_override_items: bool,
    pub(super) call_number_subfields: String,

    pub(super) mode: RunMode,
}

impl Job {
    pub fn new(
        clock: Clock,
        origin: Origin,
        cataloger: Option<&str>,
        tab_dir: Option<&Path>,
        call_number_subfields: String,
        mode: RunMode,
    ) -> Result<Self, Error> {
        let cataloger = cataloger.map(crate::layout::value::tidy);
        if cataloger.as_ref().is_some_and(|name| name.len() > z30::CATALOGER.width) {
            return Err(Error::refused(
                format!("--cataloger holds {} bytes at most", z30::CATALOGER.width),
                "Shorten it",
            ));
        }
        let holdings_override_items = Tab100::in_folder(tab_dir)?.holdings_override_items;
        Ok(Self {
            clock,
            origin,
            cataloger,
            triggers: Triggers::in_folder(tab_dir)?,
            codes: ItemCodes::read(tab_dir)?,
            holdings_override_items,
            call_number_subfields,
            mode,
        })
    }

    /// Returns the name that a history row gives as the author of a change.
    pub(super) fn responsible(&self) -> &str {
        self.cataloger.as_deref().unwrap_or("BATCH")
    }
}
