//! The tables that list a site's codes and name them. A line that says nothing useful is passed over,
//! since no patron or item is stored by what these say.

use super::columns::Ruler;
use super::tab31::fits;
use crate::input::InputError;
use crate::layout::value::code;
use crate::text::Value;
use std::path::Path;

pub const SUB_LIBRARIES: &[&str] = &["tab_sub_library.eng", "tab_sub_library"];
pub const MENUS: &[&str] = &["pc_tab_exp_field_extended.eng", "pc_tab_exp_field_extended"];

/// The columns of each line that is no comment; `None` if the site has no such table.
fn lines(
    tab_dir: Option<&Path>,
    names: &[&str],
    widths: &[usize],
) -> Result<Option<Vec<Vec<Value>>>, InputError> {
    let Some(text) = super::open(tab_dir, names)? else {
        return Ok(None);
    };
    let (ruler, mut lines) = (Ruler::of(widths), Vec::new());
    text.for_each_line(|line| {
        if !line.trim_start().starts_with('!') {
            lines.push(ruler.split_loosely(line).into_iter().map(Value::from).collect());
        }
        Ok(())
    })?;
    Ok(Some(lines))
}

/// A code, and what it is called.
#[derive(Debug)]
pub struct Named {
    pub code: Value,
    pub name: Value,
}

#[derive(Debug)]
pub struct SubLibrary {
    pub named: Named,
}

pub fn sub_libraries(tab_dir: Option<&Path>) -> Result<Option<Vec<SubLibrary>>, InputError> {
    let sub_library = |line: Vec<Value>| SubLibrary {
        named: Named { code: code(&line[0]), name: line[4].clone() },
    };
    Ok(lines(tab_dir, SUB_LIBRARIES, &[5, 1, 5, 1, 30, 5])?
        .map(|lines| lines.into_iter().map(sub_library).collect()))
}

/// The choices that Aleph's client offers, such as the patron statuses.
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

    /// Those that hold at `sub_library`, in the table's order.
    pub fn choices(&self, menu: &str, sub_library: &str) -> Vec<&Named> {
        let offered = self
            .0
            .iter()
            .filter(|choice| choice.menu == menu && fits(&choice.sub_library, sub_library));
        offered.map(|choice| &choice.named).collect()
    }
}
