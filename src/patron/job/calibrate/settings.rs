//! The settings that a site cannot know of its Aleph.

use crate::layout::value::{Empty, Spelling};
use crate::patron::plan::{IdReplace, Rules};
use clap::ValueEnum;
use itertools::iproduct;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Knob {
    Empty,
    IdReplace,
    IgnoreChar,
    SpaceChar,
    SkipBlankIds,
}

impl Knob {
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
    pub fn of(spelling: &Spelling, rules: &Rules) -> Self {
        let Spelling { ignore_char, space_char, empty, .. } = *spelling;
        Self {
            empty,
            id_replace: rules.id_replace,
            ignore_char,
            space_char,
            skip_blank_ids: rules.skip_blank_ids,
        }
    }

    pub fn apply(self, spelling: &mut Spelling, rules: &mut Rules) {
        (spelling.empty, spelling.ignore_char, spelling.space_char) =
            (self.empty, self.ignore_char, self.space_char);
        (rules.id_replace, rules.skip_blank_ids) = (self.id_replace, self.skip_blank_ids);
    }

    pub fn get(self, knob: Knob) -> toml::Value {
        let marker = |marker: Option<char>| marker.map(String::from).unwrap_or_default().into();
        match knob {
            Knob::Empty => name_of(&self.empty),
            Knob::IdReplace => name_of(&self.id_replace),
            Knob::IgnoreChar => marker(self.ignore_char),
            Knob::SpaceChar => marker(self.space_char),
            Knob::SkipBlankIds => self.skip_blank_ids.into(),
        }
    }

    /// These, with one knob as `other` has it.
    pub fn with(mut self, knob: Knob, other: Self) -> Self {
        match knob {
            Knob::Empty => self.empty = other.empty,
            Knob::IdReplace => self.id_replace = other.id_replace,
            Knob::IgnoreChar => self.ignore_char = other.ignore_char,
            Knob::SpaceChar => self.space_char = other.space_char,
            Knob::SkipBlankIds => self.skip_blank_ids = other.skip_blank_ids,
        }
        self
    }

    /// The knobs at which the two differ.
    pub fn differences(self, other: Self) -> impl Iterator<Item = Knob> {
        Knob::ALL.into_iter().filter(move |&knob| self.get(knob) != other.get(knob))
    }

    /// Every combination, with these characters as the markers.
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
