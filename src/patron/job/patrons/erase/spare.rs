//! This module reads the file of `erase --spare`, which lists patrons who must not be erased.
//! Anything in it that could be an ID counts as one, because sparing too many does no harm.

use rusqlite::Connection;
use rustc_hash::FxHashSet;

use crate::error::Error;
use crate::input::rows::every_cell;
use crate::input::rows::number::{Damage, damage, guarded, plain_id, ungrouped_numbers};
use crate::input::{Content, InputError, InputFile, Problem};
use crate::layout::tables::{z303, z308};
use crate::layout::value::code;
use crate::patron::store;
use crate::text::Value;

/// The IDs in a `--spare` file.
pub struct Spare {
    name: String,
    ids: FxHashSet<Value>,
}

/// Returns an ID without the quotes, leading zeros and fraction that a spreadsheet may have added
/// or removed.
fn plain(id: &str) -> Value {
    let id = code(guarded(id).unwrap_or(id).trim_matches(['"', '\'', ' ']));
    plain_id(&id).trim_start_matches('0').into()
}

impl Spare {
    pub fn read(source: &InputFile) -> Result<Self, InputError> {
        let mut ids = FxHashSet::default();
        let mut lost = None;
        let mut add = |text: &str| {
            let cells = text.split([',', ';', '\t', '|']);
            let words = text.split(|c: char| c.is_whitespace() || ",;|\"'<>[]{}():=".contains(c));
            for word in cells.chain(words).chain([text]) {
                if damage(word) == Some(Damage::LostDigits) {
                    lost.get_or_insert_with(|| word.trim().to_owned());
                }
                ids.insert(plain(word));
            }
            ids.extend(ungrouped_numbers(text).iter().map(|number| plain(number)));
        };
        match source.open_any()? {
            Content::Text(text) => text.or_latin1().for_each_line(|line| {
                add(line);
                Ok(())
            })?,
            Content::Binary(bytes) => {
                every_cell(bytes, |cell| add(cell.text()))
                    .map_err(|problem| source.error(problem))?;
            }
        }
        if let Some(number) = lost {
            let what = format!(
                "{number} has lost its digits, and may be anyone's ID. Export the IDs as text"
            );
            return Err(source.error(Problem::Content(what)));
        }
        ids.remove("");
        Ok(Self { name: source.name(), ids })
    }

    pub fn has(&self, id: &str) -> bool {
        self.ids.contains(&plain(id))
    }

    /// Fails if the list names no stored patron. Such a list is more likely a failed export than a
    /// library with no loans.
    pub(super) fn check(&self, connection: &Connection) -> Result<(), Error> {
        let mut has_any = false;
        for field in [z303::ID, z308::KEY_DATA] {
            store::scan(connection, [field], |[id]| has_any = has_any || self.has(&id))?;
        }
        if has_any {
            return Ok(());
        }
        Err(Error::refused(
            format!("{}: it has no IDs of any patron, so nobody was erased", self.name),
            "Export it again, or leave --spare off",
        ))
    }
}
