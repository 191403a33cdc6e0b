//! What a load of items and a load of catalogue records share.

use super::items::history::Triggers;
use super::queue::Origin;
use crate::clock::Clock;
use crate::error::Error;
use crate::layout::tables::z30;
use crate::site::Tab100;
use crate::site::codes::ItemCodes;
use crate::text::Value;
use std::path::Path;

/// Where an item that comes without a barcode gets one.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum ItemBarcode {
    /// From its doc-number and item-sequence, as in 2-10
    #[default]
    Key,
    /// From a counter, as in I000001
    Counter,
}

pub struct Job {
    pub(super) clock: Clock,
    pub(super) origin: Origin,
    pub(super) cataloger: Option<Value>,
    pub(super) triggers: Triggers,
    pub(super) codes: ItemCodes,
    pub(super) holdings_override_items: bool,
    pub(super) call_number_subfields: String,
    /// Whether lines list the fields of rows that come and go.
    pub(super) preview: bool,
}

impl Job {
    pub fn new(
        clock: Clock,
        origin: Origin,
        cataloger: Option<&str>,
        tab_dir: Option<&Path>,
        call_number_subfields: String,
        preview: bool,
    ) -> Result<Self, Error> {
        let cataloger = cataloger.map(crate::layout::value::tidy);
        if cataloger.as_ref().is_some_and(|name| name.len() > z30::CATALOGER.width) {
            return Err(Error::refused(format!(
                "--cataloger holds {} bytes at most. Shorten it",
                z30::CATALOGER.width
            )));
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
            preview,
        })
    }

    /// Who a history row says made the change.
    pub(super) fn responsible(&self) -> &str {
        self.cataloger.as_deref().unwrap_or("BATCH")
    }
}
