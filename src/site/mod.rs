//! This module reads a site's own configuration tables, such as tab31 and tab100, in the format
//! that Aleph keeps them in. They are found in the folder that `--tab-dir` names.

pub mod codes;
mod columns;
mod id_types;
mod tab100;
mod tab31;

pub use id_types::IdTypes;
pub use tab31::{Privileges, Tab31};
pub use tab100::{DefaultPin, Tab100};

use crate::input::{InputError, InputFile, Problem, Text};
use crate::text::Value;
use std::path::{Path, PathBuf};

// Each of these lists has the file names that one table may have, the preferred name first.
const TAB31: &[&str] = &["tab31"];
const TAB100: &[&str] = &["tab100"];
const TAB_BOR_ID: &[&str] = &["tab_bor_id.eng", "tab_bor_id"];
pub const TAB_ITEM_HISTORY: &[&str] = &["tab_item_history.eng", "tab_item_history"];

/// The site's tables that affect how patrons are loaded. A missing table has its defaults.
#[derive(Clone, Debug, Default)]
pub struct Site {
    pub tab31: Option<Tab31>,
    pub tab100: Tab100,
    pub id_types: IdTypes,
    /// The library whose patrons a run works on. It is empty if the run works on all patrons.
    library: Value,
}

impl Site {
    pub fn read(tab_dir: Option<&Path>, library: Option<Value>) -> Result<Self, InputError> {
        let tab31 = open(tab_dir, TAB31)?.map(Tab31::read).transpose()?;
        let tab100 = Tab100::in_folder(tab_dir)?;
        let id_types = open(tab_dir, TAB_BOR_ID)?.map(IdTypes::read).transpose()?;
        let library = library.filter(|_| !tab100.user_sharing).unwrap_or_default();
        Ok(Self { tab31, tab100, id_types: id_types.unwrap_or_default(), library })
    }

    /// Returns true if the folder has any table that file20 reads. A folder with none is probably
    /// the wrong one.
    pub fn is_in(folder: &Path) -> Result<bool, InputError> {
        Ok(find(
            folder,
            &[
                TAB31,
                TAB100,
                TAB_BOR_ID,
                TAB_ITEM_HISTORY,
                codes::SUB_LIBRARIES,
                codes::MENUS,
                codes::ITEM_STATUSES,
                codes::COLLECTIONS,
            ]
            .concat(),
        )?
        .is_some())
    }

    /// Returns the user-library that new rows get.
    pub fn library(&self) -> &str {
        &self.library
    }

    /// Returns true if this run can match, or conflict with, a row that has this user-library.
    pub fn sees(&self, user_library: &str) -> bool {
        libraries_meet(&self.library, user_library)
    }
}

/// Returns true if rows of these two user-libraries are visible to each other. A row with a blank
/// user-library is visible to all.
pub fn libraries_meet(a: &str, b: &str) -> bool {
    a.is_empty() || b.is_empty() || a == b
}

/// Opens the table that has one of `names`. Returns `None` if the site has no such table.
pub fn open(tab_dir: Option<&Path>, names: &[&str]) -> Result<Option<Text>, InputError> {
    let Some(folder) = tab_dir else {
        return Ok(None);
    };
    find(folder, names)?.map(|path| InputFile::new(path).open_lenient()).transpose()
}

/// Returns the first of `names` that the folder holds. Letter case is ignored.
fn find(folder: &Path, names: &[&str]) -> Result<Option<PathBuf>, InputError> {
    let listing =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        listing.map_err(|error| InputFile::new(folder).error(Problem::Io(error)))?;
    // If a name is there in two letter cases, Aleph would read the lower-case one, which sorts
    // last.
    paths.sort();
    let named = |name| {
        paths
            .iter()
            .rfind(|path| path.file_name().is_some_and(|found| found.eq_ignore_ascii_case(name)))
    };
    Ok(names.iter().find_map(named).cloned())
}
