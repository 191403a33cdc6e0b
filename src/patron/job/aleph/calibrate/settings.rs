//! This module defines the settings that `calibrate` varies. A site usually cannot tell which
//! values its Aleph follows.

use crate::layout::value::{Empty, ValueConventions};
use crate::patron::plan::{IdReplace, Rules};
use clap::ValueEnum;
use itertools::iproduct;

/// One of the settings that are varied.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Setting {
    Empty,
    IdReplace,
    IgnoreChar,
    SpaceChar,
    SkipBlankIds,
}

impl Setting {
    pub const ALL: [Self; 5] =
        [Self::Empty, Self::IdReplace, Self::IgnoreChar, Self::SpaceChar, Self::SkipBlankIds];

    pub fn name(self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::IdReplace => "id-replace",
            Self::IgnoreChar => "ignore-char",
            Self::SpaceChar => "space-char",
            Self::SkipBlankIds => "skip-blank-ids",
        }
    }
}

/// A value for each of the settings that are varied.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub empty: Empty,
    pub id_replace: IdReplace,
    pub ignore_char: Option<char>,
    pub space_char: Option<char>,
    pub skip_blank_ids: bool,
}

fn name_of(choice: &impl ValueEnum) -> toml::Value {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default().into()
}

impl Settings {
    pub fn of(conventions: &ValueConventions, rules: &Rules) -> Self {
        let ValueConventions { ignore_char, space_char, empty, .. } = *conventions;
        Self {
            empty,
            id_replace: rules.id_replace,
            ignore_char,
            space_char,
            skip_blank_ids: rules.skip_blank_ids,
        }
    }

    pub fn apply(self, conventions: &mut ValueConventions, rules: &mut Rules) {
        conventions.empty = self.empty;
        conventions.ignore_char = self.ignore_char;
        conventions.space_char = self.space_char;
        rules.id_replace = self.id_replace;
        rules.skip_blank_ids = self.skip_blank_ids;
    }

    pub fn get(self, setting: Setting) -> toml::Value {
        let marker = |marker: Option<char>| marker.map(String::from).unwrap_or_default().into();
        match setting {
            Setting::Empty => name_of(&self.empty),
            Setting::IdReplace => name_of(&self.id_replace),
            Setting::IgnoreChar => marker(self.ignore_char),
            Setting::SpaceChar => marker(self.space_char),
            Setting::SkipBlankIds => self.skip_blank_ids.into(),
        }
    }

    /// Returns these settings with one of them taken from `other`.
    pub fn with(mut self, setting: Setting, other: Self) -> Self {
        match setting {
            Setting::Empty => self.empty = other.empty,
            Setting::IdReplace => self.id_replace = other.id_replace,
            Setting::IgnoreChar => self.ignore_char = other.ignore_char,
            Setting::SpaceChar => self.space_char = other.space_char,
            Setting::SkipBlankIds => self.skip_blank_ids = other.skip_blank_ids,
        }
        self
    }

    /// Returns the settings in which the two differ.
    pub fn differences(self, other: Self) -> impl Iterator<Item = Setting> {
        Setting::ALL.into_iter().filter(move |&setting| self.get(setting) != other.get(setting))
    }

    /// Returns every combination of settings, with these characters as the possible markers.
    pub fn all(markers: &[char]) -> Vec<Self> {
        let markers = || markers.iter().copied().map(Some).chain([None]);
        iproduct!(
            Empty::value_variants(),
            IdReplace::value_variants(),
            markers(),
            markers(),
            [false, true]
        )
        .map(|(&empty, &id_replace, ignore_char, space_char, skip_blank_ids)| Self {
            empty,
            id_replace,
            ignore_char,
            space_char,
            skip_blank_ids,
        })
        .filter(|settings| {
            settings.ignore_char.is_none() || settings.ignore_char != settings.space_char
        })
        .collect()
    }
}
