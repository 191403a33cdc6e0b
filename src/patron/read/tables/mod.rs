//! This module reads Aleph's four patron tables, for `import`, `compare` and `calibrate`. A site
//! has them either as fixed-width dumps (`dump`) or as exports from an SQL client (`export`).

mod copybook;
mod dump;
mod export;
mod files;
mod widths;

use std::path::Path;

use dump::Layouts;
pub use dump::Release;

use crate::input::rows::Opened;
use crate::input::{InputError, InputFile};
use crate::layout::tables::z308;
use crate::layout::{FieldSet, Row, Table};
use crate::message::{Message, Messages, message};
use crate::output::resolve;

/// The files that hold a site's tables, and the layouts to read them with.
pub struct Tables<'a> {
    pub files: Vec<InputFile>,
    layouts: Layouts,
    messages: &'a Messages,
}

/// One row from a file, which may not have all the table's fields.
pub struct Partial {
    pub row: Row,
    /// The fields that the file has. The other fields of the row have their defaults.
    pub known: FieldSet,
}

/// The table and the fields that one file was found to hold.
pub struct Content {
    pub table: &'static Table,
    pub fields: FieldSet,
    pub rows: u64,
    /// A message that describes the file's format.
    pub form: Message,
}

/// The description of each file that was read, and the warnings about them.
#[derive(Default)]
pub struct Contents {
    pub files: Vec<Content>,
    pub warnings: Vec<Message>,
}

impl Contents {
    pub fn rows_of(&self, table: &Table) -> u64 {
        self.files.iter().filter(|file| file.table == table).map(|file| file.rows).sum()
    }

    /// Returns the fields that every file of `table` has, or `None` if no file holds that table.
    pub fn fields_of(&self, table: &Table) -> Option<FieldSet> {
        let files = self.files.iter().filter(|file| file.table == table);
        files.map(|file| file.fields).reduce(FieldSet::shared_with)
    }
}

impl<'a> Tables<'a> {
    /// Lists the files to read. A folder is replaced by the table files in it.
    pub fn new(
        sources: &[InputFile],
        copybooks: &[InputFile],
        release: Option<Release>,
        messages: &'a Messages,
    ) -> Result<Self, InputError> {
        let layouts = Layouts::new(copybooks, release)?;
        let is_table = |file: &InputFile| {
            let is_named = files::table_named_by(&file.path).is_some();
            match export::open(&file.apart()) {
                Ok(Opened::Sheet(_)) => true,
                Ok(Opened::Other(_)) | Err(_) if files::is_script_or_log(&file.path) => false,
                Ok(Opened::Other(text)) if is_named => !copybook::recognises(text.rest()),
                Ok(Opened::Other(text)) => layouts.recognises(&text),
                Err(_) => is_named,
            }
        };
        Ok(Self { files: files::in_folders(sources, is_table)?, layouts, messages })
    }

    /// Reads the files, and calls `take` for each row. A row that cannot be read is an error.
    pub fn read<E: From<InputError>>(
        &self,
        mut take: impl FnMut(Partial) -> Result<(), E>,
    ) -> Result<Contents, E> {
        let mut contents = Contents::default();
        let mut ciphers = 0;
        let mut take = |mut partial: Partial, is_from_oracle| {
            if holds_cipher_text(&partial.row, is_from_oracle) {
                ciphers += 1;
                partial.row.set(z308::VERIFICATION, "");
                partial.known = partial.known.without(z308::VERIFICATION);
            }
            take(partial)
        };
        for file in &self.files {
            let content = match export::open(file)? {
                Opened::Sheet(sheet) => {
                    Some(export::read(file, *sheet, &mut contents.warnings, &mut take)?)
                }
                Opened::Other(text) => self.layouts.read(file, *text, self.messages, |row| {
                    take(Partial { row, known: FieldSet::ALL }, false)
                })?,
            };
            if content.as_ref().is_none_or(|content| content.rows == 0) {
                contents.warnings.push(message!(EMPTY_DUMP, file.name()));
            }
            contents.files.extend(content);
        }
        let is_named =
            |path: &Path| self.files.iter().any(|file| resolve(&file.path) == resolve(path));
        let left_out =
            self.files.iter().filter_map(files::continuation).filter(|path| !is_named(path));
        contents.warnings.extend(left_out.map(|path| message!(DUMP_LEFT_OUT, path.display())));
        contents.warnings.extend(self.layouts.skipped_fields());
        contents.warnings.extend((ciphers > 0).then(|| message!(CIPHER_TEXT, ciphers)));
        Ok(contents)
    }
}

/// Returns true if a z308 row holds an encrypted PIN, which file20 cannot use.
///
/// Oracle holds such a PIN as 40 hex digits, and only Aleph's file-03 service writes it in clear.
/// In a row that comes straight from Oracle and is marked as encrypted, no value is a PIN.
fn holds_cipher_text(row: &Row, is_from_oracle: bool) -> bool {
    if *row.table() != z308::TABLE || row.is_blank(z308::VERIFICATION) {
        return false;
    }
    let text = &row[z308::VERIFICATION];
    let encryption = row[z308::ENCRYPTION].to_uppercase();
    let has_its_shape = text.len() == 40 && text.bytes().all(|b| b.is_ascii_hexdigit());
    (has_its_shape && encryption != "N") || (is_from_oracle && ["H", "Y"].contains(&&*encryption))
}
