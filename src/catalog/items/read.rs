//! Items from a `z30.seqaa` dump or a sheet.

use super::cell;
use super::rules::spell_choice;
use crate::handover::Feeder;
use crate::input::rows::{Dialect, Opened, Sheet, SheetRow};
use crate::input::{InputError, Problem, Source, Text};
use crate::layout::dump::{self, Layout};
use crate::layout::oracle::{self, HISTORY_KEY};
use crate::layout::tables::{z30, z30h};
use crate::layout::value::{Given, Reading, Spelling, too_long};
use crate::layout::{Field, Initial, Rule};
use crate::message::{Msg, Note, Tally, flawed_row, note};
use crate::report::Origin;
use crate::text::{Value, excerpt, is_digits, names};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Add,
    Insert,
    Update,
    Delete,
    /// Delete, because the item was bound into a volume.
    Bind,
}

pub struct Item {
    pub origin: Origin,
    pub action: Action,
    /// As they would be stored.
    pub values: Vec<(&'static Field, Value)>,
    pub faults: Vec<Note>,
    pub is_unreadable: bool,
    /// Whether it is a row of Z30H.
    pub is_history: bool,
    /// Whether it is a row of Aleph's own table, and so no item that is new to the library.
    pub is_alephs: bool,
}

impl Item {
    pub fn get(&self, wanted: &Field) -> Option<&str> {
        self.values.iter().find(|(field, _)| *field == wanted).map(|(_, text)| text.as_str())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Action,
    Fields(oracle::Column),
    Unknown,
}

impl Column {
    fn named(heading: &str) -> Self {
        let name = oracle::plain_heading(heading);
        let of_history = |rest| match z30h::TABLE.field(rest) {
            _ if name == HISTORY_KEY.label => Some(oracle::Column::Group(&HISTORY_KEY)),
            Some(field) => Some(oracle::Column::Field(field)),
            None => oracle::Column::headed(&format!("z30-{rest}"), &z30::TABLE),
        };
        let column = name
            .strip_prefix("z30h-")
            .map_or_else(|| oracle::Column::headed(&name, &z30::TABLE), of_history);
        match column {
            _ if ["action", "record-action"].contains(&name.as_str()) => Self::Action,
            column => column.map_or(Self::Unknown, Self::Fields),
        }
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

fn open(source: &Source) -> Result<Opened, InputError> {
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
    match Sheet::open(source, &Dialect { has_free_trailer: true, ..Dialect::default() }, &score)? {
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

/// Finds a file that is missing or holds no items, before anything is created for it.
pub fn probe(source: &Source) -> Result<(), InputError> {
    if source.is_stream() { Ok(()) } else { open(&source.apart()).map(drop) }
}

/// Sends each row on, and returns the warnings about the file as a whole.
pub fn read(
    source: &Source,
    spelling: &Spelling,
    feeder: &mut Feeder<Item>,
) -> Result<Tally, InputError> {
    let mut reader = Reader {
        spelling,
        feeder,
        tally: Tally::default(),
        count: 0,
        is_history: false,
        is_alephs: true,
    };
    match open(source)? {
        Opened::Sheet(sheet) => reader.sheet(*sheet)?,
        Opened::Other(text) => {
            reader.is_history = source
                .path
                .file_name()
                .is_some_and(|name| name.to_string_lossy().to_lowercase().contains("z30h"));
            reader.dump(*text)?
        }
    }
    Ok(reader.tally)
}

struct Reader<'a> {
    spelling: &'a Spelling,
    feeder: &'a mut Feeder<Item>,
    tally: Tally,
    count: u64,
    is_history: bool,
    is_alephs: bool,
}

impl Reader<'_> {
    fn start(&mut self, line: u64, unreadable: Option<Note>) -> Item {
        self.count += 1;
        let (origin, is_unreadable) =
            (Origin { record: self.count, line, ..Origin::default() }, unreadable.is_some());
        Item {
            origin,
            action: Action::Add,
            values: Vec::new(),
            faults: unreadable.into_iter().collect(),
            is_unreadable,
            is_history: self.is_history,
            is_alephs: self.is_alephs,
        }
    }

    fn set(&mut self, item: &mut Item, field: &'static Field, text: &str, is_exact: bool) {
        let mut given = Given { field, text: text.into(), line: item.origin.line, is_exact };
        match self.spelling.read(&mut given) {
            Ok(Reading::Present) if field.is_stamp() && given.text == field.blank() => {}
            Ok(Reading::Present) => {
                spell_choice(field, &mut given.text);
                item.values.push((field, given.text));
            }
            Ok(Reading::Absent) => {}
            Ok(Reading::UndeclaredMarker) => self.tally.add(Msg::UNDECLARED_MARKER, given.line, 1),
            Ok(Reading::Overlong) => item.faults.push(too_long(field, &given.text)),
            Err(fault) => item.faults.push(fault),
        }
    }

    fn dump(&mut self, mut text: Text) -> Result<(), InputError> {
        let (item, encoding) = (Layout::new(&z30::TABLE, z30::HOL_DOC_NUMBER), text.encoding());
        let (layout, event) = if self.is_history { history_layouts(item) } else { (item, None) };
        let mut reach = 0;
        while let Some(line) = text.next_line()? {
            let cut = if line.too_long {
                Err(note!(RECORD_TOO_LONG))
            } else {
                layout.cut(line.text, encoding)
            };
            if !line.terminated && cut.as_ref().map_or(true, |cut| cut.reach < reach) {
                let problem = Problem::CutOff { line: line.number, inside: "a row".to_owned() };
                return Err(text.error(problem));
            }
            let mut item = self.start(line.number, cut.as_ref().err().cloned());
            for cut in cut.iter() {
                reach = cut.reach;
                // A dump has every field, so a blank is a value, but where it cannot be one.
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
                cut.row.iter().for_each(|(field, value)| self.set(&mut item, field, value, true));
            }
            if !self.feeder.send(item, line.text.len()) {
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
                self.tally.add_about(Msg::UNKNOWN_COLUMN, heading, line, nearest);
            }
        }
        self.is_history =
            headings.iter().any(|heading| oracle::plain_heading(heading).starts_with("z30h-"));
        let is_oracles =
            |column: &Column| matches!(column, Column::Fields(oracle::Column::Group(_)));
        self.is_alephs = columns
            .iter()
            .any(|column| is_oracles(column) && column.fields().contains(&z30::DOC_NUMBER))
            && !columns.contains(&Column::Action);
        while let Some(row) = sheet.next_row()? {
            let mut item =
                self.start(row.line, row.flaw.map(|flaw| flawed_row(flaw, columns.len())));
            if !item.is_unreadable {
                self.cells(&mut item, &columns, &row);
            }
            if !self.feeder.send(item, row.bytes()) {
                break;
            }
        }
        for name in &sheet.unread_sheets {
            self.tally.add_about(Msg::SHEET_OF_ITEMS_UNREAD, name, line, || "");
        }
        Ok(())
    }

    fn cells(&mut self, item: &mut Item, columns: &[Column], row: &SheetRow) {
        let cells = || columns.iter().zip(row.cells.iter().map(|cell| cell.text().trim()));
        match cells()
            .find(|(column, _)| **column == Column::Action)
            .map_or(Value::default(), |(_, cell)| Value::from(cell).to_ascii_uppercase())
            .as_str()
        {
            "" | "A" | "ADD" => {}
            "I" | "INSERT" => item.action = Action::Insert,
            "U" | "UPDATE" => item.action = Action::Update,
            "D" | "DELETE" => item.action = Action::Delete,
            "BIND" => item.action = Action::Bind,
            other => item.faults.push(note!(UNKNOWN_ITEM_ACTION, excerpt(other))),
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

/// A line of Z30H is one of Z30, with a sequence after the key and the event at the end. Each of
/// these layouts reads one of the two, and passes over the other.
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
