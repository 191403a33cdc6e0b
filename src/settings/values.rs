//! The types that a setting can have, and how each is parsed from text.
//!
//! A flag and a key in the settings file use the same parser, so they accept the same values and
//! give the same error messages.

use crate::catalog::ItemBarcode;
use crate::catalog::queue::Origin;
use crate::clock::Clock;
use crate::input::Charset;
use crate::internal::tables::z308;
use crate::layout::Field;
use crate::layout::date::DateOrder;
use crate::layout::value::{self, Empty};
use crate::patron::job::feeds::guard::Limit;
use crate::patron::plan::IdReplace;
use crate::patron::read::tables::Release;
use crate::report::Format;
use crate::text::Value;
use clap::builder::{
    EnumValueParser, PathBufValueParser, RangedI64ValueParser, StringValueParser, TypedValueParser,
    ValueParser,
};
use clap::{Arg, Command};
use std::ffi::OsString;
use std::path::PathBuf;
use std::str::FromStr;

/// How many values a setting takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Arity {
    /// The flag takes no value, and the key takes `true` or `false`.
    Switch,
    One,
    Many,
}

/// The type of a field of [`Options`](super::Options): `bool`, or a [`SingleValue`] by itself, in
/// an `Option` or in a `Vec`.
pub trait SettingType: Sized {
    const ARITY: Arity;
    const IS_PATH: bool;

    fn value_parser() -> ValueParser;

    /// Parses the values of the setting whose flag is `flag`.
    fn parse(flag: &Arg, texts: &[OsString]) -> Result<Self, String>;
}

/// A type that is parsed from one text.
pub trait SingleValue: Clone + Send + Sync + 'static {
    /// A path in the settings file is relative to that file, because cron runs in another folder.
    const IS_PATH: bool = false;

    fn parser() -> impl TypedValueParser<Value = Self>;
}

impl SettingType for bool {
    const ARITY: Arity = Arity::Switch;
    const IS_PATH: bool = false;

    fn value_parser() -> ValueParser {
        ValueParser::bool()
    }

    fn parse(_: &Arg, texts: &[OsString]) -> Result<Self, String> {
        match texts {
            [text] if text == "true" => Ok(true),
            [text] if text == "false" => Ok(false),
            _ => Err("expected true or false".to_owned()),
        }
    }
}

impl<T: SingleValue> SettingType for Vec<T> {
    const ARITY: Arity = Arity::Many;
    const IS_PATH: bool = T::IS_PATH;

    fn value_parser() -> ValueParser {
        T::parser().into()
    }

    fn parse(flag: &Arg, texts: &[OsString]) -> Result<Self, String> {
        let command = Command::new("file20");
        let parse = |text: &OsString| {
            T::parser()
                .parse_ref(&command, Some(flag), text)
                .map_err(|error| first_paragraph(&error, &text.to_string_lossy()))
        };
        texts.iter().map(parse).collect()
    }
}

/// An empty list gives `None`, so `map = []` lets a source do without the top level's mapping.
impl<T: SingleValue> SettingType for Option<T> {
    const ARITY: Arity = Arity::One;
    const IS_PATH: bool = T::IS_PATH;

    fn value_parser() -> ValueParser {
        T::parser().into()
    }

    fn parse(flag: &Arg, texts: &[OsString]) -> Result<Self, String> {
        let mut values = Vec::<T>::parse(flag, texts)?;
        if values.len() > 1 {
            return Err(format!("the argument '{flag}' cannot be used multiple times"));
        }
        Ok(values.pop())
    }
}

impl<T: SingleValue> SettingType for T {
    const ARITY: Arity = Arity::One;
    const IS_PATH: bool = <T as SingleValue>::IS_PATH;

    fn value_parser() -> ValueParser {
        T::parser().into()
    }

    fn parse(flag: &Arg, texts: &[OsString]) -> Result<Self, String> {
        Option::<T>::parse(flag, texts)?
            .ok_or_else(|| "the list is empty. Give one value".to_owned())
    }
}

/// The rest of clap's message is about the command line, which does not apply to a settings file.
fn first_paragraph(error: &clap::Error, value: &str) -> String {
    let text = error.to_string().replace(value, &crate::text::escape::visible(value));
    text.trim_start_matches("error: ")
        .split("\n\n")
        .next()
        .unwrap_or_default()
        .trim_end()
        .to_owned()
}

/// Implements [`SingleValue`] for each of the types, with the same parser.
macro_rules! parse_with {
    ($parser:expr => $($type:ty),*) => {
        $(impl SingleValue for $type {
            fn parser() -> impl TypedValueParser<Value = Self> {
                $parser
            }
        })*
    };
}

parse_with!(StringValueParser::new() => String);
parse_with!(RangedI64ValueParser::new().range(0..=i64::from(u32::MAX)) => u32);
parse_with!(EnumValueParser::new() => DateOrder, Empty, Format, IdReplace, ItemBarcode, Origin, Release);
parse_with!(Self::from_str => Charset, Clock, Limit, crate::clock::Period);
parse_with!(Self::from_str => DateFormat, FieldName, IdType, LibraryCode, Marker, SubfieldCodes, Variable);

impl SingleValue for PathBuf {
    const IS_PATH: bool = true;

    fn parser() -> impl TypedValueParser<Value = Self> {
        PathBufValueParser::new()
    }
}

/// The fields that a name stands for. A name without its table, such as `note`, can mean several.
#[derive(Clone)]
pub struct FieldName(Vec<&'static Field>);

impl FieldName {
    pub fn all(names: &[Self]) -> Vec<&'static Field> {
        names.iter().flat_map(|name| name.0.clone()).collect()
    }
}

impl FromStr for FieldName {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        crate::patron::plan::fields_named(name).map(Self)
    }
}

/// The code of a library, such as `XXX50`, in upper case.
#[derive(Clone)]
pub struct LibraryCode(pub Value);

impl FromStr for LibraryCode {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let code = value::code(text);
        if code.is_empty() || code.len() > 5 {
            return Err("expected a code of up to five characters");
        }
        Ok(Self(code))
    }
}

/// A z308 key type as it is stored, such as `03`.
#[derive(Clone)]
pub struct IdType(pub Value);

impl FromStr for IdType {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut code = value::code(text);
        match value::convert(z308::KEY_TYPE, &mut code, None) {
            Ok(()) if !code.is_empty() => Ok(Self(code)),
            _ => Err("expected a type of ID, such as 03"),
        }
    }
}

/// A character that is an instruction when it is a field's whole value. An empty text means none.
#[derive(Clone, Copy, Default)]
pub struct Marker(pub Option<char>);

impl FromStr for Marker {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.trim().chars().count() > 1 {
            return Err("expected one character");
        }
        Ok(Self(text.trim().chars().next()))
    }
}

/// One of a mapping's variables, given as `NAME=VALUE`.
#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub value: String,
}

impl FromStr for Variable {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, value) =
            text.split_once('=').ok_or("expected NAME=VALUE, such as library=XXX50")?;
        Ok(Self { name: name.trim().to_owned(), value: value.to_owned() })
    }
}

/// A `strftime` format that shows at least one part of a date, such as `%d/%m/%Y`.
#[derive(Clone, Default)]
pub struct DateFormat(pub String);

impl FromStr for DateFormat {
    type Err = &'static str;

    fn from_str(format: &str) -> Result<Self, Self::Err> {
        match crate::patron::translation::formatted(jiff::civil::date(2001, 2, 3), format) {
            Some(example) if example != format => Ok(Self(format.to_owned())),
            _ => Err("expected a format such as %d/%m/%Y"),
        }
    }
}

/// The codes of MARC subfields, such as `khi`, in lower case.
#[derive(Clone, Default)]
pub struct SubfieldCodes(pub String);

impl FromStr for SubfieldCodes {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Err("expected subfield codes, such as khi");
        }
        Ok(Self(text.to_ascii_lowercase()))
    }
}
