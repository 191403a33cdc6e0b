//! This module reads tab100, which holds a library's switches as lines such as `USER-SHARING=Y`.

use crate::input::{InputError, Text};
use crate::text::names;
use std::collections::HashSet;
use std::path::Path;

/// The PIN that a new ID gets if the record gives none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum DefaultPin {
    #[default]
    Nothing,
    Counter,
    KeyData,
}

/// The switches of tab100 that file20 follows.
#[derive(Clone, Debug, Default)]
pub struct Tab100 {
    pub user_sharing: bool,
    pub unique_name_and_birth: bool,
    pub system_id_is_compulsory: bool,
    pub barcode_from_counter: bool,
    pub system_id_pin: DefaultPin,
    pub barcode_pin: DefaultPin,
    pub holdings_override_items: bool,
}

impl Tab100 {
    pub fn in_folder(tab_dir: Option<&Path>) -> Result<Self, InputError> {
        super::open(tab_dir, super::TAB100)?.map_or(Ok(Self::default()), Self::read)
    }

    fn read(text: Text) -> Result<Self, InputError> {
        let mut table = Self::default();
        let mut seen = HashSet::new();
        text.for_each_line(|line| {
            let Some((name, value)) = line.split('!').next().and_then(|line| line.split_once('='))
            else {
                return Ok(());
            };
            let name = names::canonical(name.trim()).to_ascii_uppercase();
            match value.split_whitespace().next() {
                Some(value) if seen.insert(name.clone()) => {
                    table.set(&name, &value.to_ascii_uppercase())
                }
                _ => Ok(()),
            }
        })?;
        Ok(table)
    }

    fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let switch = || match value {
            "Y" | "YES" => Ok(true),
            "N" | "NO" => Ok(false),
            _ => Err(format!("{name} is {value:?}. Make it Y or N")),
        };
        let pin = || match value {
            "Y" => Ok(DefaultPin::Counter),
            "K" => Ok(DefaultPin::KeyData),
            "N" => Ok(DefaultPin::Nothing),
            _ => Err(format!("{name} is {value:?}. Make it Y, K or N")),
        };
        match name {
            "USER-SHARING" => self.user_sharing = switch()?,
            "CHECK-UNIQUE-NAME-BIRTH" => self.unique_name_and_birth = switch()?,
            "DEFAULT-BOR-ID" => self.system_id_is_compulsory = !switch()?,
            "DEFAULT-BOR-ID-1" => self.barcode_from_counter = switch()?,
            "DEFAULT-BOR-VERIFY-1" => self.system_id_pin = pin()?,
            "DEFAULT-BOR-VERIFY-2" => self.barcode_pin = pin()?,
            "X852-ITEM-OVERRIDE" => self.holdings_override_items = switch()?,
            _ => {}
        }
        Ok(())
    }
}
