//! A site's own tables, read as Aleph keeps them.

pub mod codes;
mod columns;
mod id_types;
mod tab100;
mod tab31;

pub use id_types::IdTypes;
pub use tab31::{Privileges, Tab31};
pub use tab100::{DefaultPin, Tab100};

use crate::input::{InputError, Problem, Source, Text};
use crate::order::Order;
use crate::text::Value;
use std::path::{Path, PathBuf};

// The names that each table may have.
const TAB31: &[&str] = &["tab31"];
const TAB100: &[&str] = &["tab100"];
const TAB_BOR_ID: &[&str] = &["tab_bor_id.eng", "tab_bor_id"];
pub const TAB_ITEM_HISTORY: &[&str] = &["tab_item_history.eng", "tab_item_history"];

#[derive(Clone, Debug, Default)]
pub struct Site {
    pub tab31: Option<Tab31>,
    pub tab100: Tab100,
    pub id_types: IdTypes,
    /// The library whose patrons a run works on; empty for all.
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

    /// Whether the folder has any table that file20 reads. If not, it is probably the wrong one.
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

    /// The user-library of new rows.
    pub fn library(&self) -> &str {
        &self.library
    }

    /// Whether matching and conflicts see a row with this user-library.
    pub fn sees(&self, user_library: &str) -> bool {
        libraries_meet(&self.library, user_library)
    }
}

/// Whether two user-libraries see each other's rows. A blank one is shared by all.
pub fn libraries_meet(a: &str, b: &str) -> bool {
    a.is_empty() || b.is_empty() || a == b
}

/// Opens the table that has one of `names`, if there is one.
pub fn open(tab_dir: Option<&Path>, names: &[&str]) -> Result<Option<Text>, InputError> {
    let Some(folder) = tab_dir else {
        return Ok(None);
    };
    find(folder, names)?.map(|path| Source::new(path).open_lenient()).transpose()
}

/// The first of `names` that the folder holds, in any letter case.
fn find(folder: &Path, names: &[&str]) -> Result<Option<PathBuf>, InputError> {
    let listing =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        listing.map_err(|error| Source::new(folder).error(Problem::Io(error)))?;
    // Lower case sorts last, and is what Aleph itself would read.
    paths.order();
    let named = |name| {
        paths
            .iter()
            .rfind(|path| path.file_name().is_some_and(|found| found.eq_ignore_ascii_case(name)))
    };
    Ok(names.iter().find_map(named).cloned())
}
