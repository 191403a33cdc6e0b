//! This module writes users as the CSV that Koha's import_patrons reads.

use std::io::{self, Read, Write};

use itertools::Itertools;
use jiff::civil::Date;

use super::koha_columns::ColumnSet;
use super::user::{Address, Id, User};
use super::{Losses, Settings};
use crate::message::{Message, MessageId, message};
use crate::text::Value;
use crate::text::escape::bare_csv_line;

/// One column of the file.
pub(super) struct Column {
    pub name: &'static str,
    /// Koha refuses a longer value.
    max_chars: Option<usize>,
    /// The value is a code or a secret, so not even a space may be added to it.
    is_exact: bool,
    /// Without this column a user cannot be loaded or withdrawn, so `omit` may not name it.
    pub is_needed: bool,
    value: fn(&Cells) -> Value,
}

impl Column {
    const fn new(name: &'static str, value: fn(&Cells) -> Value) -> Self {
        Self { name, max_chars: None, is_exact: false, is_needed: false, value }
    }

    const fn max_chars(self, limit: usize) -> Self {
        Self { max_chars: Some(limit), ..self }
    }

    const fn exact(self) -> Self {
        Self { is_exact: true, ..self }
    }

    const fn needed(self) -> Self {
        Self { is_needed: true, ..self }
    }

    /// Returns the cell to write, or the reason why Koha would refuse it.
    ///
    /// Koha empties a cell that looks like a formula. It would keep an apostrophe in front of such
    /// a value, so we put a space there instead.
    fn cell(&self, cells: &Cells) -> Result<Value, Message> {
        let value = (self.value)(cells);
        if let Some(limit) = self.max_chars
            && value.chars().count() > limit
        {
            return Err(message!(OVER_THEIR_LIMIT, self.name, limit));
        }
        if self.is_exact && value.starts_with('=') {
            return Err(message!(LIKE_A_FORMULA, self.name));
        }
        let is_phone_number = value.chars().all(|c| c.is_ascii_digit() || " +-()./".contains(c));
        if !self.is_exact && value.starts_with(['=', '+', '-', '@']) && !is_phone_number {
            return Ok(Value::from(" ") + &value);
        }
        Ok(value)
    }
}

/// The columns, in the order in which they are written.
pub(super) const COLUMNS: [Column; 27] = [
    Column::new("cardnumber", |row| row.user.barcode.clone().unwrap_or_default())
        .exact()
        .max_chars(32),
    Column::new("userid", |row| row.user.user_name.clone()).exact().max_chars(75).needed(),
    Column::new("surname", |row| row.user.last_name.clone()).needed(),
    Column::new("firstname", |row| row.user.first_name.clone()),
    Column::new("branchcode", |row| row.user.branch.clone()).exact().max_chars(10).needed(),
    Column::new("categorycode", |row| row.user.group.clone()).exact().max_chars(10).needed(),
    Column::new("dateofbirth", |row| day(row.user.born)),
    Column::new("dateenrolled", |row| day(row.user.enrolled)),
    // Koha would work out a missing date from the day of enrolment, which may be long ago.
    Column::new("dateexpiry", |row| day(row.user.expires.or(Some(Date::MAX)))).needed(),
    Column::new("address", |row| row.address.first_line.clone()),
    Column::new("address2", |row| row.address.other_lines.clone()),
    Column::new("city", |row| row.address.city.clone()),
    Column::new("zipcode", |row| row.address.zip.clone()),
    Column::new("email", |row| nth(&row.emails, 0)),
    Column::new("phone", |row| nth(&row.phones, 0)),
    Column::new("smsalertnumber", |row| nth(&row.mobiles, 0)).max_chars(50),
    Column::new("B_address", |row| row.second_address.first_line.clone()),
    Column::new("B_address2", |row| row.second_address.other_lines.clone()),
    Column::new("B_city", |row| row.second_address.city.clone()),
    Column::new("B_zipcode", |row| row.second_address.zip.clone()),
    Column::new("B_email", |row| nth(&row.emails, 1)),
    Column::new("B_phone", |row| nth(&row.phones, 1)),
    Column::new("debarred", |row| day(row.user.blocked_to())),
    Column::new("debarredcomment", |row| row.block_comment.clone()),
    Column::new("borrowernotes", |row| row.user.notes.join("; ").into()),
    Column::new("password", |row| row.password.clone()).exact(),
    Column::new("patron_attributes", |row| row.attributes.clone()),
];

const LONGEST_COMMENT: usize = 255;

/// A user, with the values that the columns choose from.
struct Cells<'a> {
    user: &'a User,
    address: PostalAddress,
    second_address: PostalAddress,
    emails: Vec<(&'a Address, &'a str)>,
    phones: Vec<(&'a Address, &'a str)>,
    mobiles: Vec<(&'a Address, &'a str)>,
    block_comment: Value,
    password: Value,
    attributes: Value,
}

impl<'a> Cells<'a> {
    /// Counts in `losses` whatever the columns have no room for.
    fn of(user: &'a User, settings: &Settings, losses: &mut Losses) -> Self {
        let emails = user.contacts(|address| [&address.email]);
        let phones = user.contacts(|address| &address.phones);
        let mobiles = user.contacts(|address| [&address.mobile]);
        losses.add(MessageId::LOST_CONTACTS, emails.len().saturating_sub(2));
        losses.add(MessageId::LOST_CONTACTS, phones.len().saturating_sub(2));
        losses.add(MessageId::LOST_CONTACTS, mobiles.len().saturating_sub(1));

        let mut addresses = user.postal_addresses();
        let address = addresses.next().map(PostalAddress::of).unwrap_or_default();
        let second_address = addresses.next().map(PostalAddress::of).unwrap_or_default();
        losses.add(MessageId::LOST_ADDRESSES, addresses.count());

        let comment = user.blocks.iter().map(|block| &block.text).join("; ");
        losses.add(MessageId::LOST_BLOCKS, usize::from(comment.chars().count() > LONGEST_COMMENT));
        let block_comment = comment.chars().take(LONGEST_COMMENT).collect();

        // Koha would take such a PIN for a formula. The user is sent without it.
        let mut password = user.pin.clone();
        if password.starts_with('=') {
            password.clear();
            losses.add(MessageId::LOST_PINS, 1);
        }
        let attributes = attributes(user, settings, losses);
        Self {
            user,
            address,
            second_address,
            emails,
            phones,
            mobiles,
            block_comment,
            password,
            attributes,
        }
    }
}

#[derive(Default)]
struct PostalAddress {
    first_line: Value,
    other_lines: Value,
    city: Value,
    zip: Value,
}

impl PostalAddress {
    fn of(address: &Address) -> Self {
        Self {
            first_line: address.lines.first().cloned().unwrap_or_default(),
            other_lines: address.lines.iter().skip(1).join(", ").into(),
            city: address.city.clone(),
            zip: address.zip.clone(),
        }
    }
}

fn nth(contacts: &[(&Address, &str)], index: usize) -> Value {
    contacts.get(index).map(|(_, value)| Value::from(*value)).unwrap_or_default()
}

fn attributes(user: &User, settings: &Settings, losses: &mut Losses) -> Value {
    let is_barcode = |id: &Id| Some(&id.value) == user.barcode.as_ref();
    let (named, unnamed): (Vec<_>, Vec<_>) = user
        .ids
        .iter()
        .partition(|id| id.is_active && settings.id_types.contains_key(&id.key_type));
    losses.add(MessageId::LOST_IDS, unnamed.into_iter().filter(|id| !is_barcode(id)).count());
    let pairs = named.iter().map(|id| format!("{}:{}", settings.id_types[&id.key_type], id.value));
    if named.is_empty() { Value::default() } else { bare_csv_line(pairs).trim_end().into() }
}

fn day(date: Option<Date>) -> Value {
    date.map(|date| date.to_string().into()).unwrap_or_default()
}

/// Returns a user's cells, one for each of [`COLUMNS`].
pub(super) fn cells(
    user: &User,
    settings: &Settings,
    losses: &mut Losses,
) -> Result<Vec<Value>, Message> {
    if user.branch.is_empty() {
        return Err(message!(WITHOUT_BRANCH));
    }
    let values = Cells::of(user, settings, losses);
    let cell = |column: &Column| {
        if settings.omits(column.name) { Ok(Value::default()) } else { column.cell(&values) }
    };
    COLUMNS.iter().map(cell).collect()
}

/// Writes a header and the rows, with only these columns. `rows` has every column.
pub(super) fn file(columns: ColumnSet, rows: impl Read, out: impl Write) -> io::Result<()> {
    let kept = columns.positions().collect_vec();
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(kept.iter().map(|&index| COLUMNS[index].name))?;
    for row in csv::ReaderBuilder::new().has_headers(false).from_reader(rows).byte_records() {
        let row = row?;
        writer.write_record(kept.iter().map(|&index| &row[index]))?;
    }
    writer.flush()
}
