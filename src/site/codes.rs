//! This module reads the tables that list a site's codes and their names: sub-libraries, item
//! statuses, collections and patron statuses.
//!
//! These tables only supply names and warnings, and never decide what is stored. A line that cannot
//! be understood is therefore skipped.

use super::columns::Ruler;
use super::tab31::fits;
use crate::input::InputError;
use crate::layout::tables::z30;
use crate::layout::value::code;
use crate::layout::{Field, Row};
use crate::text::Value;
use std::path::Path;

pub const SUB_LIBRARIES: &[&str] = &["tab_sub_library.eng", "tab_sub_library"];
pub const ITEM_STATUSES: &[&str] = &["tab15.eng", "tab15"];
pub const COLLECTIONS: &[&str] = &["tab40.eng", "tab40"];
pub const MENUS: &[&str] = &["pc_tab_exp_field_extended.eng", "pc_tab_exp_field_extended"];

/// Reads a table, and returns the columns of each line that is not a comment. Returns `None` if the
/// site has no such table.
fn lines(
    tab_dir: Option<&Path>,
    names: &[&str],
    widths: &[usize],
) -> Result<Option<Vec<Vec<Value>>>, InputError> {
    let Some(text) = super::open(tab_dir, names)? else {
        return Ok(None);
    };
    let ruler = Ruler::of(widths);
    let mut lines = Vec::new();
    text.for_each_line(|line| {
        if !line.trim_start().starts_with('!') {
            lines.push(ruler.split_loosely(line).into_iter().map(Value::from).collect());
        }
        Ok(())
    })?;
    Ok(Some(lines))
}

/// A code and its name, such as `01` and `Undergraduate`.
#[derive(Debug)]
pub struct Named {
    pub code: Value,
    pub name: Value,
}

/// One line of tab_sub_library.
#[derive(Debug)]
pub struct SubLibrary {
    pub named: Named,
    /// The code under which tab15 lists the item statuses of this sub-library.
    status_group: Value,
}

pub fn sub_libraries(tab_dir: Option<&Path>) -> Result<Option<Vec<SubLibrary>>, InputError> {
    let sub_library = |line: Vec<Value>| SubLibrary {
        named: Named { code: code(&line[0]), name: line[4].clone() },
        status_group: code(&line[5]),
    };
    Ok(lines(tab_dir, SUB_LIBRARIES, &[5, 1, 5, 1, 30, 5])?
        .map(|lines| lines.into_iter().map(sub_library).collect()))
}

/// The lists of choices that Aleph's staff client offers, such as the patron statuses.
#[derive(Debug, Default)]
pub struct Menus(Vec<Choice>);

#[derive(Debug)]
struct Choice {
    menu: Value,
    sub_library: Value,
    named: Named,
}

impl Menus {
    pub fn read(tab_dir: Option<&Path>) -> Result<Self, InputError> {
        let choice = |line: Vec<Value>| Choice {
            menu: code(&line[0]),
            sub_library: code(&line[1]),
            named: Named { code: code(&line[4]), name: line[3].clone() },
        };
        Ok(Self(
            lines(tab_dir, MENUS, &[20, 5, 1, 50, 100])?
                .into_iter()
                .flatten()
                .map(choice)
                .collect(),
        ))
    }

    /// Returns the choices of one menu that apply at `sub_library`, in the table's order.
    pub fn choices(&self, menu: &str, sub_library: &str) -> Vec<&Named> {
        let offered = self
            .0
            .iter()
            .filter(|choice| choice.menu == menu && fits(&choice.sub_library, sub_library));
        offered.map(|choice| &choice.named).collect()
    }
}

/// A code that a table allows at the sub-libraries that match a pattern.
struct Listed {
    sub_library: Value,
    code: Value,
}

/// The codes that a site's items may have. If the site lacks one of the tables, any code of that
/// kind is allowed.
pub struct ItemCodes {
    sub_libraries: Option<Vec<SubLibrary>>,
    statuses: Option<[Vec<Listed>; 2]>,
    collections: Option<Vec<Listed>>,
}

fn listed(lines: &[Vec<Value>], sub_library: usize, column: usize) -> Vec<Listed> {
    let all = lines
        .iter()
        .map(|line| Listed { sub_library: code(&line[sub_library]), code: code(&line[column]) });
    all.filter(|listed| !listed.code.is_empty()).collect()
}

/// Returns true if the table allows the code `wanted` at this sub-library. A sub-library that has
/// no lines in the table may use any code that the table lists.
fn is_listed(list: &[Listed], sub_library: &str, wanted: &str) -> bool {
    let is_its = |listed: &Listed| fits(&listed.sub_library, sub_library);
    let has_own_lines = list.iter().any(is_its);
    // tab15 has two columns of codes. A line with `##` in this column is about the other one, so it
    // allows nothing here.
    list.iter().any(|listed| {
        listed.code != "##" && fits(&listed.code, wanted) && (is_its(listed) || !has_own_lines)
    })
}

impl ItemCodes {
    pub fn read(tab_dir: Option<&Path>) -> Result<Self, InputError> {
        Ok(Self {
            sub_libraries: sub_libraries(tab_dir)?,
            statuses: lines(tab_dir, ITEM_STATUSES, &[5, 2, 2])?
                .map(|lines| [1, 2].map(|column| listed(&lines, 0, column))),
            collections: lines(tab_dir, COLLECTIONS, &[5, 5])?.map(|lines| listed(&lines, 1, 0)),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.sub_libraries.is_none() && self.statuses.is_none() && self.collections.is_none()
    }

    /// Returns the item's fields whose codes are not in the site's tables, each with the name of
    /// the table that lacks it.
    pub fn unknown_in(&self, item: &Row) -> Vec<(&'static Field, &'static str)> {
        let own = &item[z30::SUB_LIBRARY];
        let sub_library =
            self.sub_libraries.as_ref().map(|all| all.iter().find(|known| known.named.code == own));
        let group = sub_library
            .flatten()
            .map(|known| known.status_group.as_str())
            .filter(|group| !group.is_empty());
        let status = |index: usize, field| {
            self.statuses
                .as_ref()
                .map(|lists| is_listed(&lists[index], group.unwrap_or(own), &code(&item[field])))
        };
        let checks = [
            (z30::SUB_LIBRARY, SUB_LIBRARIES, sub_library.map(|known| known.is_some())),
            (z30::ITEM_STATUS, ITEM_STATUSES, status(0, z30::ITEM_STATUS)),
            (z30::ITEM_PROCESS_STATUS, ITEM_STATUSES, status(1, z30::ITEM_PROCESS_STATUS)),
            (
                z30::COLLECTION,
                COLLECTIONS,
                self.collections.as_ref().map(|list| is_listed(list, own, &item[z30::COLLECTION])),
            ),
        ];
        let failed = checks
            .into_iter()
            .filter(|(field, _, is_known)| *is_known == Some(false) && !item.is_blank(field));
        failed.map(|(field, names, _)| (field, names[0])).collect()
    }
}
