//! Aleph's X-Server shows dates in a local format and codes by their names, such as `Undergraduate`
//! for `01`. This module converts values to that form, and converts a client's update back.

use super::record::Record;
use super::rows::Patron;
use crate::clock::compact;
use crate::input::InputError;
use crate::layout::tables::{z303, z305};
use crate::layout::value::code;
use crate::layout::{Field, Kind, Row, date};
use crate::site::codes::{self, Menus, Named, SubLibrary};
use crate::text::Value;
use itertools::Itertools;
use jiff::civil::Date;
use jiff::fmt::strtime::BrokenDownTime;
use std::path::Path;

const DATES: [&Field; 8] = [
    z303::OPEN_DATE,
    z303::UPDATE_DATE,
    z303::BIRTH_DATE,
    z305::OPEN_DATE,
    z305::UPDATE_DATE,
    z305::EXPIRY_DATE,
    z305::LAST_ACTIVITY_DATE,
    z305::END_BLOCK_DATE,
];

/// The site's date format, and the names of its codes.
pub struct Translation {
    date_format: String,
    sub_libraries: Vec<SubLibrary>,
    menus: Menus,
}

/// Formats a date. Returns `None` if the format needs more than a date, such as an hour.
pub fn formatted(date: Date, format: &str) -> Option<Value> {
    let mut text = String::new();
    BrokenDownTime::from(date).format(format, &mut text).ok().map(|()| text.into())
}

impl Translation {
    pub fn read(
        tab_dir: Option<&Path>,
        date_format: String,
        with_statuses: bool,
    ) -> Result<Self, InputError> {
        let sub_libraries = codes::sub_libraries(tab_dir)?.unwrap_or_default();
        Ok(Self {
            date_format,
            sub_libraries,
            menus: Menus::read(tab_dir.filter(|_| with_statuses))?,
        })
    }

    fn choices(&self, field: &Field, sub_library: impl FnOnce() -> Value) -> Vec<&Named> {
        if field == z305::BOR_STATUS {
            self.menus.choices("BOR-STATUS", &sub_library())
        } else if field == z305::BOR_TYPE {
            self.menus.choices("BOR-TYPE", &sub_library())
        } else if field == z303::HOME_LIBRARY || field == z303::ILL_LIBRARY {
            self.sub_libraries.iter().map(|known| &known.named).collect()
        } else {
            Vec::new()
        }
    }

    /// Returns the text that is shown for a field, or `None` if the stored value is shown as it is.
    pub fn of(&self, row: &Row, field: &Field) -> Option<Value> {
        match field.kind {
            Kind::Date if DATES.contains(&field) => match date::parse(&row[field], None) {
                Ok(Some(date)) => formatted(date, &self.date_format),
                _ => row.is_blank(field).then(Value::default),
            },
            Kind::Code | Kind::NumberedCode if !row.is_blank(field) => {
                let choices = self.choices(field, || row[z305::SUB_LIBRARY].into());
                let choice = choices.into_iter().find(|choice| choice.code == row[field]);
                choice.map(|choice| choice.name.clone()).filter(|name| !name.is_empty())
            }
            _ => None,
        }
    }

    /// Converts the values in a client's record back to their stored form. `stored` is the patron
    /// that the client was shown.
    pub fn convert_back(&self, record: &mut Record, stored: &Patron) {
        for section in [&mut record.person].into_iter().chain(&mut record.sections) {
            let sub_library = code(section.get(z305::SUB_LIBRARY).unwrap_or_default());
            let row = if *section.table == z305::TABLE {
                stored.find_rights(&sub_library).map(|index| &stored[&z305::TABLE][index])
            } else {
                stored.person()
            };
            for given in section.values.iter_mut().filter(|given| !given.text.trim().is_empty()) {
                let field = given.field;
                let text = given.text.trim();
                // A value that the client left as it was shown keeps its stored value. Converting
                // it could go wrong, because two libraries may have one name, and a date may be
                // shown without its century.
                let unchanged = row.filter(|row| {
                    row.table().name == field.table
                        && self.of(row, field).is_some_and(|shown| shown == text)
                });
                let value = unchanged
                    .map(|row| row[field].into())
                    .or_else(|| self.meaning(field, text, &sub_library));
                if let Some(value) = value {
                    given.text = value;
                }
            }
        }
    }

    fn meaning(&self, field: &Field, text: &str, sub_library: &str) -> Option<Value> {
        if field.kind == Kind::Date {
            let is_plain =
                text.len() == 8 && crate::text::is_digits(text) && date::parse(text, None).is_ok();
            return Date::strptime(&self.date_format, text)
                .ok()
                .filter(|date| !is_plain && date.year() >= 1000)
                .map(compact);
        }
        let choices = self.choices(field, || sub_library.into());
        let is_code = choices.iter().any(|choice| choice.code == code(text));
        let named = choices.iter().filter(|choice| !is_code && choice.name == text);
        named.map(|choice| choice.code.clone()).all_equal_value().ok()
    }
}
