//! This module reads items from a dump such as `z30.seqaa`, or from a table with a column for each
//! field.

use itertools::Itertools;

use super::cell;
use super::rules::spell_choice;
use crate::input::rows::{Dialect, Finding, KeyColumns, Opened, Sheet, SheetRow};
use crate::input::{InputError, InputFile, Problem, Text};
use crate::layout::dump::{self, Layout};
use crate::layout::oracle::{self, HISTORY_KEY};
use crate::layout::tables::{z30, z30h};
use crate::layout::value::{Given, Reading, ValueConventions, too_long};
use crate::layout::{Field, Initial, Rule};
use crate::message::{Message, MessageId, Tally, faulty_row, message};
use crate::pipeline::BatchSender;
use crate::report::Origin;
use crate::text::{Value, excerpt, is_digits, names};

/// What a row asks for. `Add` updates the item if it exists, and otherwise inserts it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Add,
    Insert,
    Update,
    Delete,
    /// Deletes the item, because it was bound into a volume.
    Bind,
}

/// One row of a file of items.
pub struct Item {
    pub origin: Origin,
    pub action: Action,
    /// The values that the row gives, in their stored form.
    pub values: Vec<(&'static Field, Value)>,
    pub faults: Vec<Message>,
    pub is_unreadable: bool,
    /// True if this is a row of Z30H.
    pub is_history: bool,
    /// True if the row is from Aleph's own table. The item is then not new to the library, and
    /// keeps its dates.
    pub is_from_aleph: bool,
}

impl Item {
    pub fn get(&self, wanted: &Field) -> Option<&str> {
        self.values.iter().find(|(field, _)| *field == wanted).map(|(_, text)| text.as_str())
    }
}

/// The meaning of one column of a table of items.
#[derive(Clone, Copy, PartialEq)]
enum Column {
    Action,
    Fields(oracle::Column),
    Unknown,
}

impl Column {
    fn named(heading: &str) -> Self {
        let name = oracle::plain_heading(heading);
        if ["action", "record-action"].contains(&name.as_str()) {
            return Self::Action;
        }
        if name == HISTORY_KEY.label {
            return Self::Fields(oracle::Column::Group(&HISTORY_KEY));
        }
        let column = match name.strip_prefix("z30h-") {
            None => oracle::Column::headed(&name, &z30::TABLE),
            Some(rest) => match z30h::TABLE.field(rest) {
                Some(field) => Some(oracle::Column::Field(field)),
                None => oracle::Column::headed(&format!("z30-{rest}"), &z30::TABLE),
            },
        };
        column.map_or(Self::Unknown, Self::Fields)
    }

    fn fields(&self) -> &[&'static Field] {
        match self {
            Self::Fields(column) => column.fields(),
            Self::Action | Self::Unknown => &[],
        }
    }

    fn overlaps(&self, other: &Self) -> bool {
        (*self == Self::Action && self == other)
            || self.fields().iter().any(|field| other.fields().contains(field))
    }
}

fn open(source: &InputFile) -> Result<Opened, InputError> {
    let score = |headings: &[Value]| {
        let columns = headings.iter().map(|heading| Column::named(heading));
        let known: Vec<_> = columns.filter(|column| *column != Column::Unknown).collect();
        let finds_items = known
            .iter()
            .flat_map(Column::fields)
            .any(|field| [z30::BARCODE, z30::DOC_NUMBER].contains(field));
        if finds_items { known.len() } else { 0 }
    };
    let is_dump =
        |text: &Text| text.rest().lines().any(|line| line.get(..15).is_some_and(is_digits));
    match Sheet::open(source, &Dialect::default(), &score)? {
        Opened::Other(mut text) if !is_dump(&text) => {
            let what = "it is no z30 dump, and has no header row with a barcode or doc-number \
                column. Head each column with its field's name";
            let is_empty = text.peek()?.is_empty();
            Err(source.error(if is_empty {
                Problem::Empty
            } else {
                Problem::Content(what.to_owned())
            }))
        }
        opened => Ok(opened),
    }
}

/// Checks that the file exists and holds items. A command calls this before it creates a database
/// or a report.
pub fn probe(source: &InputFile) -> Result<(), InputError> {
    if source.is_stream() { Ok(()) } else { open(&source.apart()).map(drop) }
}

/// Sends each row to `feeder`, and returns the warnings about the whole file.
pub fn read(
    source: &InputFile,
    conventions: &ValueConventions,
    sender: &mut BatchSender<Item>,
) -> Result<Tally, InputError> {
    let mut reader = Reader {
        conventions,
        sender,
        tally: Tally::default(),
        count: 0,
        is_history: false,
        is_from_aleph: true,
    };
    match open(source)? {
        Opened::Sheet(sheet) => reader.sheet(*sheet)?,
        Opened::Other(text) => {
            reader.is_history = source
                .path
                .file_name()
                .is_some_and(|name| name.to_string_lossy().to_lowercase().contains("z30h"));
            reader.dump(*text)?;
        }
    }
    Ok(reader.tally)
}

/// Turns the rows of one file into items, and sends them on.
struct Reader<'a> {
    conventions: &'a ValueConventions,
    sender: &'a mut BatchSender<Item>,
    tally: Tally,
    count: u64,
    is_history: bool,
    is_from_aleph: bool,
}

impl Reader<'_> {
    fn start(&mut self, line: u64, unreadable: Option<Message>) -> Item {
        self.count += 1;
        let origin = Origin { record: self.count, line, ..Origin::default() };
        let is_unreadable = unreadable.is_some();
        Item {
            origin,
            action: Action::Add,
            values: Vec::new(),
            faults: unreadable.into_iter().collect(),
            is_unreadable,
            is_history: self.is_history,
            is_from_aleph: self.is_from_aleph,
        }
    }

    fn set(&mut self, item: &mut Item, field: &'static Field, text: &str, is_exact: bool) {
        let mut given = Given { field, text: text.into(), line: item.origin.line, is_exact };
        match self.conventions.read(&mut given) {
            Ok(Reading::Present) if field.is_stamp() && given.text == field.blank() => {}
            Ok(Reading::Present) => {
                spell_choice(field, &mut given.text);
                item.values.push((field, given.text));
            }
            Ok(Reading::Absent) => {}
            Ok(Reading::UndeclaredMarker) => {
                self.tally.add(MessageId::UNDECLARED_MARKER, given.line, 1)
            }
            Ok(Reading::Overlong) => item.faults.push(too_long(field, &given.text)),
            Err(fault) => item.faults.push(fault),
        }
    }

    fn dump(&mut self, mut text: Text) -> Result<(), InputError> {
        let item = Layout::new(&z30::TABLE, z30::HOL_DOC_NUMBER);
        let encoding = text.encoding();
        let (layout, event) = if self.is_history { history_layouts(item) } else { (item, None) };
        let mut reach = 0;
        while let Some(line) = text.next_line()? {
            let cut = if line.too_long {
                Err(message!(RECORD_TOO_LONG))
            } else {
                layout.cut(line.text, encoding)
            };
            if !line.terminated && cut.as_ref().map_or(true, |cut| cut.reach < reach) {
                let problem = Problem::CutOff { line: line.number, inside: "a row".to_owned() };
                return Err(text.error(problem));
            }
            let mut item = self.start(line.number, cut.as_ref().err().cloned());
            if let Ok(cut) = &cut {
                reach = cut.reach;
                // A dump has every field, so a blank clears the stored value. The exception is a
                // field that must not be blank.
                let may_be_blank = |field: &Field| match field.rule {
                    Rule::Keep => field.kind.is_numeric() && field.initial == Initial::Blank,
                    rule => rule == Rule::Clear,
                };
                for (field, value) in cut
                    .row
                    .iter()
                    .filter(|(field, _)| may_be_blank(field) || !cut.row.is_blank(field))
                {
                    self.set(&mut item, field, value, true);
                }
            }
            for cut in event.iter().filter_map(|event| event.cut(line.text, encoding).ok()) {
                for (field, value) in cut.row.iter() {
                    self.set(&mut item, field, value, true);
                }
            }
            if !self.sender.send(item, line.text.len()) {
                break;
            }
        }
        Ok(())
    }

    fn sheet(&mut self, mut sheet: Sheet) -> Result<(), InputError> {
        let crate::input::rows::Header { line, cells: headings, .. } = sheet.header.clone();
        let columns: Vec<_> = headings.iter().map(|heading| Column::named(heading)).collect();
        for (index, (column, heading)) in columns.iter().zip(&headings).enumerate() {
            if columns[..index].iter().any(|earlier| earlier.overlaps(column)) {
                let what = format!("two columns are headed {:?}. Remove one", excerpt(heading));
                return Err(sheet.error_at(line, what));
            } else if *column == Column::Unknown && !heading.is_empty() {
                let nearest = || {
                    names::nearest(
                        heading,
                        z30::TABLE.fields.iter().flat_map(|field| [field.name, field.label]),
                    )
                };
                self.tally.add_about(MessageId::UNKNOWN_COLUMN, heading, line, nearest);
            }
        }
        self.is_history =
            headings.iter().any(|heading| oracle::plain_heading(heading).starts_with("z30h-"));
        let is_oracles =
            |column: &Column| matches!(column, Column::Fields(oracle::Column::Group(_)));
        self.is_from_aleph = columns
            .iter()
            .any(|column| is_oracles(column) && column.fields().contains(&z30::DOC_NUMBER))
            && !columns.contains(&Column::Action);
        let is_key = |column: &Column| {
            column.fields().iter().any(|field| [z30::BARCODE, z30::DOC_NUMBER].contains(field))
        };
        sheet.set_keys(KeyColumns::new(columns.iter().positions(is_key).collect(), Vec::new()));
        while let Some(row) = sheet.next_row()? {
            let mut item =
                self.start(row.line, row.flaw.map(|flaw| faulty_row(flaw, columns.len())));
            if !item.is_unreadable {
                self.cells(&mut item, &columns, &row);
            }
            if !self.sender.send(item, row.bytes()) {
                break;
            }
        }
        for finding in sheet.findings() {
            match finding {
                Finding::UnreadSheets(names) => {
                    for name in names {
                        self.tally.add_about(MessageId::SHEET_OF_ITEMS_UNREAD, name, line, || "");
                    }
                }
                Finding::Utf8(encoding, line) => {
                    self.tally.add_about(MessageId::ITEMS_READ_AS_UTF8, encoding, *line, || "")
                }
                Finding::Partial(_) | Finding::CutList(..) => {}
            }
        }
        Ok(())
    }

    fn cells(&mut self, item: &mut Item, columns: &[Column], row: &SheetRow) {
        let cells = || columns.iter().zip(row.cells.iter().map(|cell| cell.text().trim()));
        let action = cells().find(|(column, _)| **column == Column::Action);
        let action = action.map_or("", |(_, cell)| cell).to_ascii_uppercase();
        match action.as_str() {
            "" | "A" | "ADD" => {}
            "I" | "INSERT" => item.action = Action::Insert,
            "U" | "UPDATE" => item.action = Action::Update,
            "D" | "DELETE" => item.action = Action::Delete,
            "BIND" => item.action = Action::Bind,
            other => item.faults.push(message!(UNKNOWN_ITEM_ACTION, excerpt(other))),
        }
        let keys_only = matches!(item.action, Action::Delete | Action::Bind);
        let is_wanted =
            |field: &Field| !keys_only || field.rule == Rule::Key || field == z30::BARCODE;
        for (column, cell) in columns
            .iter()
            .zip(&row.cells)
            .filter(|(column, _)| column.fields().iter().any(|field| is_wanted(field)))
        {
            if let Some(cause) = crate::message::failed_cell(cell, column.fields()[0].label) {
                item.faults.push(cause);
                continue;
            }
            let cell = oracle::without_null(cell.text());
            let parts = match column {
                Column::Fields(oracle::Column::Group(group)) => cell::parts(group, cell),
                _ => cell::value(column.fields()[0], cell.trim())
                    .map(|text| text.into_iter().map(Value::from).collect()),
            };
            match parts {
                Ok(parts) => column
                    .fields()
                    .iter()
                    .zip(parts)
                    .for_each(|(field, text)| self.set(item, field, &text, self.is_history)),
                Err(fault) => item.faults.push(fault),
            }
        }
    }
}

/// Returns two layouts for a line of Z30H. Such a line is a Z30 line with a sequence after the key
/// and the event at the end. The first layout reads the item, and the second reads the event.
fn history_layouts(mut item: Layout) -> (Layout, Option<Layout>) {
    let mut event = Layout::new(&z30h::TABLE, z30h::H_DATE);
    let (sequence, rest) = event.columns.split_at(1);
    let all = [&item.columns[..2], sequence, &item.columns[2..], rest].concat();
    for layout in [&mut item, &mut event] {
        let name = layout.table.name;
        let own = |column: &dump::Column| dump::Column {
            field: column.field.filter(|field| field.table == name),
            ..column.clone()
        };
        layout.columns = all.iter().map(own).collect();
    }
    (item, Some(event))
}
