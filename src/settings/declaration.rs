//! Describes a setting, so that its flag, its key in the settings file and its entry in the manual
//! all come from one place. `options.rs` has the list of settings.

use super::values::{Arity, SettingType};
use clap::builder::ValueParser;
use clap::{Arg, ArgAction, ValueEnum};

/// A set of flags that commands accept together. A command names the groups that it takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Group {
    /// Every command takes these.
    Global,
    Brief,
    Reports,
    /// The files that a load of patrons writes beside its reports.
    LoadOutputs,
    Guards,
    /// What a record may do to a patron, whether it comes from a feed or from the server.
    Rules,
    /// How a load treats the source that its feed comes from.
    Sources,
    Markers,
    DateOrder,
    Mapping,
    Encoding,
    /// How dumps of Aleph's tables are read.
    Dumps,
    Compare,
    Diff,
    /// What `diff` and `compare` share.
    Parallel,
    Prune,
    Server,
    Catalog,
    Items,
    Docs,
    Index,
}

impl Group {
    /// The groups that `load` takes. A source's table may have these settings and the global ones.
    pub const OF_LOAD: [Self; 10] = [
        Self::Brief,
        Self::Reports,
        Self::LoadOutputs,
        Self::Guards,
        Self::Rules,
        Self::Sources,
        Self::Markers,
        Self::DateOrder,
        Self::Mapping,
        Self::Encoding,
    ];

    /// The heading that `--help` lists the group's flags under.
    fn heading(self) -> Option<&'static str> {
        match self {
            Self::Global => Some("Options for every command"),
            Self::Guards => Some("Guards"),
            Self::Rules | Self::Sources => Some("Rules"),
            Self::Markers | Self::DateOrder | Self::Mapping | Self::Encoding | Self::Dumps => {
                Some("Reading")
            }
            _ => None,
        }
    }

    /// Starts the declaration of a setting that is either on or off.
    pub(super) fn switch(self) -> Details {
        self.value("")
    }

    /// Starts the declaration of a setting whose value the help shows as `<value_name>`.
    pub(super) fn value(self, value_name: &'static str) -> Details {
        Details {
            group: self,
            value_name,
            short: None,
            default: None,
            splits_at_commas: false,
            is_top_level_only: false,
            is_feed_only: false,
            takes_placeholders: false,
        }
    }
}

/// The part of a declaration that is written out for each setting in `options.rs`.
pub struct Details {
    pub(super) group: Group,
    value_name: &'static str,
    short: Option<char>,
    pub default: Option<String>,
    pub(super) splits_at_commas: bool,
    is_top_level_only: bool,
    pub(super) is_feed_only: bool,
    pub(super) takes_placeholders: bool,
}

impl Details {
    pub(super) fn short(self, letter: char) -> Self {
        Self { short: Some(letter), ..self }
    }

    /// Gives the default as it would be typed.
    pub(super) fn default(self, text: &str) -> Self {
        Self { default: Some(text.to_owned()), ..self }
    }

    pub(super) fn default_choice(self, choice: impl ValueEnum) -> Self {
        Self {
            default: choice.to_possible_value().map(|value| value.get_name().to_owned()),
            ..self
        }
    }

    /// Lets one value stand for a list, as in `--keep title,z304-telephone`.
    pub(super) fn split_at_commas(self) -> Self {
        Self { splits_at_commas: true, ..self }
    }

    /// Forbids the setting in a source's table.
    pub(super) fn top_level_only(self) -> Self {
        Self { is_top_level_only: true, ..self }
    }

    /// Says that a source's value is meant for its feed, and not for a file loaded by hand.
    pub(super) fn feed_only(self) -> Self {
        Self { is_feed_only: true, ..self }
    }

    /// Says that the value names an output, and may contain `{date}`, `{source}` and `{run}`.
    pub(super) fn with_placeholders(self) -> Self {
        Self { takes_placeholders: true, ..self }
    }
}

/// Where in the settings file a setting may stand.
#[derive(Clone, Copy, PartialEq)]
pub enum Placement {
    TopLevel,
    TopLevelOrSource,
    TopLevelOrServer,
}

/// Everything that is known about one setting.
pub struct Declaration {
    /// The key in the settings file. The flag is the same with `--` in front.
    pub name: String,
    /// The name of the setting's field in [`Options`](super::Options).
    pub(super) field: &'static str,
    pub help: String,
    pub details: Details,
    pub(super) arity: Arity,
    pub(super) is_path: bool,
    value_parser: ValueParser,
}

impl Declaration {
    /// Completes the declaration of a field of type `T`. `doc` has the lines of its doc comment.
    pub(super) fn new<T: SettingType>(field: &'static str, doc: &[&str], details: Details) -> Self {
        Self {
            name: field.replace('_', "-"),
            field,
            help: itertools::join(doc.iter().map(|line| line.trim()), " "),
            details,
            arity: T::ARITY,
            is_path: T::IS_PATH,
            value_parser: T::value_parser(),
        }
    }

    pub fn is_switch(&self) -> bool {
        self.arity == Arity::Switch
    }

    /// Whether `load` has this setting's flag.
    pub(super) fn is_for_load(&self) -> bool {
        self.details.group == Group::Global || Group::OF_LOAD.contains(&self.details.group)
    }

    pub fn placement(&self) -> Placement {
        if self.details.group == Group::Server {
            Placement::TopLevelOrServer
        } else if self.is_for_load() && !self.details.is_top_level_only {
            Placement::TopLevelOrSource
        } else {
            Placement::TopLevel
        }
    }

    /// The flag. Its ID in clap is [`flag_id`] of the setting's name.
    pub fn flag(&self) -> Arg {
        let Details { group, value_name, short, default, splits_at_commas, .. } = &self.details;
        let flag = Arg::new(flag_id(&self.name))
            .long(self.name.clone())
            .short(*short)
            .help(self.help.clone())
            .help_heading(group.heading())
            .global(*group == Group::Global);
        let action = match self.arity {
            Arity::Switch => return flag.action(ArgAction::SetTrue),
            Arity::One => ArgAction::Set,
            Arity::Many => ArgAction::Append,
        };
        flag.action(action)
            .num_args(1)
            .value_name(*value_name)
            .value_parser(self.value_parser.clone())
            .value_delimiter(splits_at_commas.then_some(','))
            .default_values(default.clone())
    }

    /// The hidden flag, such as `--no-quiet`, that turns off a switch that the settings turn on.
    pub(super) fn negation(&self) -> Option<Arg> {
        if !self.is_switch() {
            return None;
        }
        let name = format!("no-{}", self.name);
        let flag = Arg::new(flag_id(&name)).long(name).action(ArgAction::SetTrue).hide(true);
        Some(flag.overrides_with(flag_id(&self.name)).global(self.details.group == Group::Global))
    }
}

/// The prefix keeps a setting apart from a command's own argument of the same name. For example,
/// `merge` has an argument called `keep`.
pub fn flag_id(name: &str) -> String {
    format!("setting:{name}")
}

/// Declares the struct `Options` with one field for each setting, and the list `DECLARATIONS`.
/// A field's doc comment is the help text of its flag.
macro_rules! declare_options {
    ($($(#[doc = $help:literal])+ $field:ident: $type:ty = $details:expr;)*) => {
        /// The value of every setting. A setting that nobody has given has its default.
        #[derive(Clone)]
        pub struct Options {
            $($(#[doc = $help])+ pub $field: $type,)*
            /// The settings that were given, by name.
            pub(super) given: BTreeMap<&'static str, GivenSetting>,
        }

        pub static DECLARATIONS: LazyLock<Vec<Declaration>> = LazyLock::new(|| {
            vec![$(Declaration::new::<$type>(stringify!($field), &[$($help),+], $details)),*]
        });

        impl Options {
            pub(super) fn without_defaults() -> Self {
                Self { $($field: Default::default(),)* given: BTreeMap::new() }
            }

            /// Sets one field from the texts of its values.
            pub(super) fn parse_field(&mut self, setting: &Declaration, texts: &[OsString]) -> Result<(), String> {
                match setting.field {
                    $(stringify!($field) => self.$field = SettingType::parse(&setting.flag(), texts)?,)*
                    _ => {}
                }
                Ok(())
            }

            pub(super) fn copy_field(&mut self, setting: &Declaration, from: &Self) {
                match setting.field {
                    $(stringify!($field) => self.$field.clone_from(&from.$field),)*
                    _ => {}
                }
            }
        }
    };
}

pub(super) use declare_options;
