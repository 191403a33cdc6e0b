//! Reads [`Options`] from the flags or from a table of the settings file, and combines them.
//!
//! There are three layers: the flags, a source's table, and the top level of the file. Each is
//! read into the same struct, which remembers the settings that were given. One rule decides
//! between them: **a setting has its value from the highest layer that gives it.** A list
//! replaces a lower list, and is not added to it.

use super::declaration::{Declaration, Group, flag_id};
use super::options::{DECLARATIONS, Options};
use super::values::Arity;
use crate::output::Name;
use crate::text::escape::shell_word;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// The placeholders that the name of a report or a rejects file may contain.
const PLACEHOLDERS: [&str; 3] = ["date", "source", "run"];

/// A setting as the user wrote it.
#[derive(Clone)]
pub struct GivenSetting {
    setting: &'static Declaration,
    texts: Vec<OsString>,
    /// The folder of the settings file, or `None` if the setting was given as a flag.
    folder: Option<PathBuf>,
}

impl GivenSetting {
    /// The texts to parse. A path from the settings file gets that file's folder in front.
    fn values(&self) -> Vec<OsString> {
        let value = |text: &OsString| match &self.folder {
            Some(folder) if self.setting.is_path && text != "-" => folder.join(text).into(),
            _ => text.clone(),
        };
        self.texts.iter().map(value).collect()
    }

    fn is_switched_off(&self) -> bool {
        self.setting.is_switch() && self.texts == ["false"]
    }
}

/// The way in which a suggested command writes a path.
#[derive(Clone, Copy)]
pub(super) enum PathForm {
    AsTyped,
    Absolute,
}

impl PathForm {
    pub(super) fn shell_word(self, path: &Path) -> String {
        let written = match self {
            Self::AsTyped => path.to_owned(),
            Self::Absolute => std::path::absolute(path).unwrap_or_else(|_| path.to_owned()),
        };
        shell_word(&written.to_string_lossy())
    }
}

/// The flags of the settings in these groups, for a command's `#[command(args = ...)]`.
pub fn flags(groups: &[Group]) -> Vec<Arg> {
    let mut flags = Vec::new();
    for group in groups {
        for setting in DECLARATIONS.iter().filter(|setting| setting.details.group == *group) {
            flags.push(setting.flag());
            flags.extend(setting.negation());
        }
    }
    flags
}

impl Default for Options {
    fn default() -> Self {
        let mut options = Self::without_defaults();
        for setting in DECLARATIONS.iter() {
            if let Some(text) = &setting.details.default {
                let parsed = options.parse_field(setting, &[text.into()]);
                debug_assert_eq!(parsed, Ok(()), "the default of {}", setting.name);
            }
        }
        options
    }
}

impl Options {
    /// Reads the settings that were typed on the command line.
    pub fn from_flags(mut matches: &ArgMatches) -> Result<Self, String> {
        // clap copies the global flags into the matches of the innermost command.
        while let Some((_, inner)) = matches.subcommand() {
            matches = inner;
        }
        let is_typed = |id: &str| {
            matches.ids().any(|known| known == id)
                && matches.value_source(id) == Some(ValueSource::CommandLine)
        };
        let mut options = Self::default();
        for setting in DECLARATIONS.iter() {
            let id = flag_id(&setting.name);
            let texts = if is_typed(&id) {
                matches.get_raw(&id).into_iter().flatten().map(OsString::from).collect()
            } else if is_typed(&flag_id(&format!("no-{}", setting.name))) {
                vec!["false".into()]
            } else {
                continue;
            };
            options.give(GivenSetting { setting, texts, folder: None })?;
        }
        Ok(options)
    }

    /// Reads a table of the settings file in `folder`, which may have the `allowed` settings.
    /// The caller has removed its `other_keys`, which are only suggested for a misspelt key.
    pub(super) fn from_table(
        table: toml::Table,
        folder: &Path,
        allowed: impl Fn(&Declaration) -> bool,
        other_keys: &[&str],
    ) -> Result<Self, String> {
        let known: Vec<_> = DECLARATIONS.iter().filter(|setting| allowed(setting)).collect();
        let mut options = Self::default();
        for (key, value) in table {
            let Some(&setting) = known.iter().find(|setting| setting.name == key) else {
                let names = known.iter().map(|setting| setting.name.as_str());
                return Err(super::unknown_key(&key, names.chain(other_keys.iter().copied())));
            };
            let texts = texts_of(value, setting).map_err(|why| format!("{key}: {why}"))?;
            options.give(GivenSetting { setting, texts, folder: Some(folder.to_owned()) })?;
        }
        Ok(options)
    }

    fn give(&mut self, given: GivenSetting) -> Result<(), String> {
        let setting = given.setting;
        self.parse_field(setting, &given.values())
            .map_err(|why| format!("{}: {why}", setting.name))?;
        self.given.insert(&setting.name, given);
        Ok(())
    }

    /// Combines layers, which are listed from the lowest to the highest.
    pub(super) fn combine(layers: &[&Self]) -> Self {
        let mut combined = Self::default();
        for layer in layers {
            for (name, given) in &layer.given {
                combined.copy_field(given.setting, layer);
                combined.given.insert(name, given.clone());
            }
        }
        combined
    }

    /// The part of a source's layer that applies to a file that is loaded by hand.
    ///
    /// Such a file is usually a correction, so it does not get the settings that are meant for the
    /// feed. A switch that the source turns off stays off: if a source sends only changes, its
    /// `expire-missing = false` must also hold for its corrections.
    pub(super) fn for_load_by_hand(&self) -> Self {
        self.keeping(|given| !given.setting.details.is_feed_only || given.is_switched_off())
    }

    /// This layer without the settings of one group.
    pub(super) fn without(&self, group: Group) -> Self {
        self.keeping(|given| given.setting.details.group != group)
    }

    fn keeping(&self, is_kept: impl Fn(&GivenSetting) -> bool) -> Self {
        let mut layer = self.clone();
        layer.given.retain(|_, given| is_kept(given));
        Self::combine(&[&layer])
    }

    /// Whether any layer gives the setting with this name.
    pub fn is_given(&self, name: &str) -> bool {
        debug_assert!(DECLARATIONS.iter().any(|setting| setting.name == name), "{name}");
        self.given.contains_key(name)
    }

    /// Fails if the name of an output contains a placeholder that does not exist, such as `{dat}`.
    pub(super) fn check_placeholders(&self) -> Result<(), String> {
        for (name, given) in
            self.given.iter().filter(|(_, given)| given.setting.details.takes_placeholders)
        {
            for text in &given.texts {
                Name::check(&text.to_string_lossy(), &PLACEHOLDERS)
                    .map_err(|why| format!("{name}: {why}"))?;
            }
        }
        Ok(())
    }

    /// A given setting as a value for a settings file in any folder, so paths are absolute.
    pub fn as_toml(&self, name: &str) -> Option<toml::Value> {
        let given = self.given.get(name)?;
        let mut texts = Vec::new();
        for value in given.values() {
            let absolute = std::path::absolute(&value).ok().filter(|_| given.setting.is_path);
            texts.push(absolute.map_or(value, OsString::from).display().to_string());
        }
        match given.setting.arity {
            Arity::Switch => Some((!given.is_switched_off()).into()),
            Arity::One => texts.pop().map(toml::Value::from),
            Arity::Many => Some(texts.into()),
        }
    }

    /// The flags for every command that were typed, as words for a shell: `--db`, `site.db` and so
    /// on. `--quiet` and `--now` are left out, because they are meant for one invocation.
    pub(super) fn global_flags(&self, paths: PathForm) -> Vec<String> {
        let mut words = Vec::new();
        for setting in DECLARATIONS.iter().filter(|setting| setting.details.group == Group::Global)
        {
            if let Some(given) = self.given.get(setting.name.as_str())
                && !["quiet", "now"].contains(&setting.name.as_str())
            {
                words.push(format!("--{}", setting.name));
                let form = if setting.is_path { paths } else { PathForm::AsTyped };
                words.extend(given.texts.iter().map(|text| form.shell_word(Path::new(text))));
            }
        }
        words
    }
}

/// The value of a key, as the texts that would be typed after its flag.
fn texts_of(value: toml::Value, setting: &Declaration) -> Result<Vec<OsString>, &'static str> {
    let values = match value {
        toml::Value::Array(values) => values,
        value => vec![value],
    };
    let mut texts = Vec::new();
    for value in values {
        let text = match value {
            toml::Value::String(text) => text,
            toml::Value::Datetime(time) => time.to_string(),
            toml::Value::Array(_) | toml::Value::Table(_) => {
                return Err("expected a text, a number, true or false");
            }
            other => other.to_string(),
        };
        if setting.details.splits_at_commas {
            texts.extend(text.split(',').map(OsString::from));
        } else {
            texts.push(text.into());
        }
    }
    Ok(texts)
}
