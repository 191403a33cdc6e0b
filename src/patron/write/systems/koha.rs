//! The CSV of Koha's import_patrons.

use super::user::{Address, Id, User};
use super::{Losses, Settings};
use crate::message::{Msg, Note, note};

use crate::text::Value;
use crate::text::escape::bare_csv_line;
use itertools::Itertools;
use jiff::civil::Date;
use std::io::{self, Read, Write};

pub(super) const NAMES: [&str; 27] = [
    "cardnumber",
    "userid",
    "surname",
    "firstname",
    "branchcode",
    "categorycode",
    "dateofbirth",
    "dateenrolled",
    "dateexpiry",
    "address",
    "address2",
    "city",
    "zipcode",
    "email",
    "phone",
    "smsalertnumber",
    "B_address",
    "B_address2",
    "B_city",
    "B_zipcode",
    "B_email",
    "B_phone",
    "debarred",
    "debarredcomment",
    "borrowernotes",
    "password",
    "patron_attributes",
];
const LIMITS: [(&str, usize); 5] = [
    ("cardnumber", 32),
    ("userid", 75),
    ("branchcode", 10),
    ("categorycode", 10),
    ("smsalertnumber", 50),
];
const LONGEST_COMMENT: usize = 255;
/// Without these a user cannot be found, or withdrawn.
pub(super) const NEEDED: [&str; 2] = ["userid", "dateexpiry"];
/// These must arrive exactly as they are.
const EXACT: [&str; 5] = ["cardnumber", "userid", "branchcode", "categorycode", "password"];

/// Which columns any row has used. Koha reads a row that has all of its columns by position.
#[derive(Default)]
pub struct Columns([bool; NAMES.len()]);

/// Koha empties a formula, and would keep an apostrophe before it. A blank does no harm.
fn as_text(name: &str, cell: Value) -> Result<Value, Note> {
    let is_number = cell.chars().all(|c| c.is_ascii_digit() || " +-()./".contains(c));
    match (LIMITS.iter().find(|(limited, _)| *limited == name), EXACT.contains(&name)) {
        (Some((_, most)), _) if cell.chars().count() > *most => {
            Err(note!(OVER_THEIR_LIMIT, name, most))
        }
        (_, true) if cell.starts_with('=') => Err(note!(LIKE_A_FORMULA, name)),
        (_, false) if cell.starts_with(['=', '+', '-', '@']) && !is_number => {
            Ok(Value::from(" ") + &cell)
        }
        _ => Ok(cell),
    }
}

fn postal(address: Option<&Address>) -> [Value; 4] {
    address.map_or_else(Default::default, |address| {
        let (first, others) =
            (address.lines.first().cloned(), address.lines.iter().skip(1).join(", "));
        [first.unwrap_or_default(), others.into(), address.city.clone(), address.zip.clone()]
    })
}

/// The last day of the blocks, and their texts.
fn debarment(user: &User, losses: &mut Losses) -> [Value; 2] {
    let comment = user.blocks.iter().map(|block| &block.text).join("; ");
    losses.add(Msg::LOST_BLOCKS, usize::from(comment.chars().count() > LONGEST_COMMENT));
    [day(user.blocked_to()), comment.chars().take(LONGEST_COMMENT).collect()]
}

fn attributes(user: &User, settings: &Settings, losses: &mut Losses) -> Value {
    let is_barcode = |id: &Id| Some(&id.value) == user.barcode.as_ref();
    let (named, unnamed): (Vec<_>, Vec<_>) = user
        .ids
        .iter()
        .partition(|id| id.is_active && settings.id_types.contains_key(&id.key_type));
    losses.add(Msg::LOST_IDS, unnamed.into_iter().filter(|id| !is_barcode(id)).count());
    let pairs = named.iter().map(|id| format!("{}:{}", settings.id_types[&id.key_type], id.value));
    if named.is_empty() { Value::default() } else { bare_csv_line(pairs).trim_end().into() }
}

fn day(date: Option<Date>) -> Value {
    date.map(|date| date.to_string().into()).unwrap_or_default()
}

impl Columns {
    /// Those that the settings could ever fill. An empty one would wipe what Koha's desk has typed.
    pub(super) fn all(settings: &Settings, with_pins: bool) -> Self {
        Self(NAMES.map(|name| match name {
            _ if settings.omits(name) => false,
            "password" => with_pins,
            "patron_attributes" => !settings.id_types.is_empty(),
            _ => true,
        }))
    }

    /// A line with all the columns.
    pub(super) fn row(
        &mut self,
        user: &User,
        settings: &Settings,
        losses: &mut Losses,
    ) -> Result<String, Note> {
        if user.branch.is_empty() {
            return Err(note!(WITHOUT_BRANCH));
        }
        let [emails, phones, mobiles] = [
            user.contacts(|address| [&address.email]),
            user.contacts(|address| &address.phones),
            user.contacts(|address| [&address.mobile]),
        ];
        let nth = |all: &[(&Address, &str)], index: usize| {
            all.get(index).map_or(Value::default(), |(_, value)| (*value).into())
        };
        let pin = Some(user.pin.clone()).filter(|pin| !pin.starts_with('='));
        losses.add(Msg::LOST_PINS, usize::from(pin.is_none()));
        losses.add(Msg::LOST_ADDRESSES, user.postal_addresses().skip(2).count());
        losses.add(
            Msg::LOST_CONTACTS,
            emails.len().saturating_sub(2)
                + phones.len().saturating_sub(2)
                + mobiles.len().saturating_sub(1),
        );
        let barcode = user.barcode.clone().unwrap_or_default();
        let cells = itertools::chain!(
            [
                &barcode,
                &user.user_name,
                &user.last_name,
                &user.first_name,
                &user.branch,
                &user.group
            ]
            .map(Value::clone),
            [user.born, user.enrolled, user.expires].map(day),
            postal(user.postal_addresses().next()),
            [nth(&emails, 0), nth(&phones, 0), nth(&mobiles, 0)],
            postal(user.postal_addresses().nth(1)),
            [nth(&emails, 1), nth(&phones, 1)],
            debarment(user, losses),
            [
                user.notes.join("; ").into(),
                pin.unwrap_or_default(),
                attributes(user, settings, losses)
            ],
        );
        let cell = |(name, cell): (&&str, _)| {
            if settings.omits(name) { Ok(Value::default()) } else { as_text(name, cell) }
        };
        let cells: Vec<_> = NAMES.iter().zip(cells).map(cell).try_collect()?;
        self.0.iter_mut().zip(&cells).for_each(|(is_used, cell)| *is_used |= !cell.is_empty());
        Ok(bare_csv_line(&cells))
    }

    /// Copies the rows under a header, without the columns that none has used.
    pub fn file(&self, rows: impl Read, out: impl Write) -> io::Result<()> {
        let is_empty = !self.0.contains(&true);
        let kept = (0..NAMES.len())
            .filter(|&index| self.0[index] || (is_empty && index < 6))
            .collect_vec();
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(kept.iter().map(|&index| NAMES[index]))?;
        for row in csv::ReaderBuilder::new().has_headers(false).from_reader(rows).byte_records() {
            let row = row?;
            writer.write_record(kept.iter().map(|&index| &row[index]))?;
        }
        writer.flush()
    }
}
