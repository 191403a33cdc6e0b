//! Aleph's four patron tables, in the forms that sites have them: dumps and SQL exports.

mod closing;
mod copybook;
mod dump;
mod export;
mod files;
mod widths;

pub use dump::Release;

use crate::input::rows::Opened;
use crate::input::{InputError, Source};
use crate::layout::tables::z308;
use crate::layout::{FieldSet, Row, Table};
use crate::message::{Messages, Note, note};
use crate::output::resolve;
use dump::Layouts;
use std::path::Path;

/// Files of tables, and how to read them.
pub struct Tables<'a> {
    pub files: Vec<Source>,
    layouts: Layouts,
    messages: &'a Messages,
}

/// A row as a file gives it.
pub struct Partial {
    pub row: Row,
    /// The fields that the file has a say in. The others have their defaults.
    pub known: FieldSet,
}

/// What one file turned out to be.
pub struct Content {
    pub table: &'static Table,
    pub fields: FieldSet,
    pub rows: u64,
    /// In words.
    pub form: Note,
}

#[derive(Default)]
pub struct Contents {
    pub files: Vec<Content>,
    pub warnings: Vec<Note>,
}

impl Contents {
    pub fn rows_of(&self, table: &Table) -> u64 {
        self.files.iter().filter(|file| file.table == table).map(|file| file.rows).sum()
    }

    /// The fields that all files of `table` have; `None` if there is no such file.
    pub fn fields_of(&self, table: &Table) -> Option<FieldSet> {
        let files = self.files.iter().filter(|file| file.table == table);
        files.map(|file| file.fields).reduce(FieldSet::shared_with)
    }
}

impl<'a> Tables<'a> {
    /// A folder stands for the table files in it.
    pub fn new(
        sources: &[Source],
        copybooks: &[Source],
        release: Option<Release>,
        messages: &'a Messages,
    ) -> Result<Self, InputError> {
        let layouts = Layouts::new(copybooks, release)?;
        let is_table = |file: &Source| {
            let is_named = files::table_named_by(&file.path).is_some();
            match export::open(&file.apart()) {
                Ok(Opened::Sheet(_)) => true,
                _ if files::is_paperwork(&file.path) => false,
                Ok(Opened::Other(text)) if is_named => !copybook::recognises(text.rest()),
                Ok(Opened::Other(text)) => layouts.recognises(&text),
                Err(_) => is_named,
            }
        };
        Ok(Self { files: files::in_folders(sources, is_table)?, layouts, messages })
    }

    /// Hands each row to `take`. A row that cannot be read ends the reading.
    pub fn read<E: From<InputError>>(
        &self,
        mut take: impl FnMut(Partial) -> Result<(), E>,
    ) -> Result<Contents, E> {
        let (mut contents, mut ciphers) = (Contents::default(), 0);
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
                contents.warnings.push(note!(EMPTY_DUMP, file.name()));
            }
            contents.files.extend(content);
        }
        let is_named =
            |path: &Path| self.files.iter().any(|file| resolve(&file.path) == resolve(path));
        let left_out =
            self.files.iter().filter_map(files::continuation).filter(|path| !is_named(path));
        contents.warnings.extend(left_out.map(|path| note!(DUMP_LEFT_OUT, path.display())));
        contents.warnings.extend(self.layouts.skipped_fields());
        contents.warnings.extend((ciphers > 0).then(|| note!(CIPHER_TEXT, ciphers)));
        Ok(contents)
    }
}

/// Oracle holds an encrypted PIN as 40 hex digits, and only file-03 writes it in clear. Straight
/// from Oracle, not even a damaged one is a PIN.
fn holds_cipher_text(row: &Row, is_from_oracle: bool) -> bool {
    if *row.table() != z308::TABLE || row.is_blank(z308::VERIFICATION) {
        return false;
    }
    let (text, encryption) = (&row[z308::VERIFICATION], row[z308::ENCRYPTION].to_uppercase());
    let has_its_shape = text.len() == 40 && text.bytes().all(|b| b.is_ascii_hexdigit());
    (has_its_shape && encryption != "N") || (is_from_oracle && ["H", "Y"].contains(&&*encryption))
}
