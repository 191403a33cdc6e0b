//! This module describes a patron in ordinary words, without field codes, for people at the desk.

use super::plan::PROTECTION_CODES;
use super::rows::{ALEPH, ALEPH_TABLES, BARCODE, Patron, SYSTEM_ID};
use super::standing::{Block, allows_loans, blocks, ends_later, is_barred, is_expired};
use crate::layout::date::with_hyphens;
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{Field, Row, Table};
use itertools::Itertools;

/// Whether a patron can borrow at the desk today, and why not.
pub struct Borrowing {
    /// Each reason why the patron cannot borrow, as a clause such as `they have no library card`.
    /// There are none if they can.
    pub reasons: Vec<String>,
    /// If they can borrow: where, and until when.
    pub places: Vec<String>,
    /// If they can borrow: the reason for each sub-library at which they cannot.
    pub exceptions: Vec<String>,
}

impl Borrowing {
    /// `needs_card` is false for a library in which nobody has a barcode.
    pub fn of(patron: &Patron, today: &str, needs_card: bool) -> Self {
        let rights = &patron[&z305::TABLE];
        let mut reasons = Vec::new();
        match patron.person() {
            Some(person) => reasons
                .extend(blocks(person, today).iter().map(|block| blocked("everywhere", block))),
            None => reasons.push("their personal details are missing".to_owned()),
        }
        if rights.is_empty() {
            reasons.push("they have no right to borrow at any sub-library".to_owned());
        }
        let valid = rights.iter().filter(|row| allows_loans(row, today)).collect_vec();
        let mut exceptions = rights.iter().flat_map(|row| obstacles(row, today)).collect_vec();
        let card = card_problem(patron, needs_card);
        if valid.is_empty() || !reasons.is_empty() || card.is_some() {
            reasons.append(&mut exceptions);
        }
        reasons.extend(card);
        let until = |row: &&Row| match expiry_date(row) {
            Some(date) => format!("{} until {date}", place(row)),
            None => format!("{} with no end date", place(row)),
        };
        let places =
            if reasons.is_empty() { valid.iter().map(until).collect() } else { Vec::new() };
        Self { reasons, places, exceptions }
    }

    pub fn is_possible(&self) -> bool {
        self.reasons.is_empty()
    }
}

/// Says where a z305 row is valid, as in `at MAIN`.
pub fn place(rights: &Row) -> String {
    match &rights[z305::SUB_LIBRARY] {
        ALEPH => "at all sub-libraries".to_owned(),
        code => format!("at {code}"),
    }
}

/// Returns a z305 row's expiry date as people write it, if it has one.
pub fn expiry_date(rights: &Row) -> Option<String> {
    (!rights.is_blank(z305::EXPIRY_DATE)).then(|| with_hyphens(&rights[z305::EXPIRY_DATE]))
}

/// Returns the z305 row that lasts longest.
pub fn longest_right(patron: &Patron) -> Option<&Row> {
    patron[&z305::TABLE].iter().reduce(|longest, row| {
        if ends_later(&row[z305::EXPIRY_DATE], &longest[z305::EXPIRY_DATE]) { row } else { longest }
    })
}

/// Returns every reason why one z305 row does not allow loans.
fn obstacles(rights: &Row, today: &str) -> Vec<String> {
    let place = place(rights);
    let mut reasons = Vec::new();
    if is_expired(rights, today) {
        let date = expiry_date(rights).unwrap_or_default();
        reasons.push(format!("the right to borrow {place} expired on {date}"));
    }
    if rights[z305::LOAN_PERMISSION] != *"Y" {
        reasons.push(format!("they have no loan permission {place}"));
    }
    reasons.extend(blocks(rights, today).iter().map(|block| blocked(&place, block)));
    reasons
}

fn blocked(place: &str, block: &Block) -> String {
    let mut text = format!("they are blocked {place}");
    if let Some(until) = block.until {
        text += &format!(" until {}", with_hyphens(until));
    }
    if !block.code.is_empty() {
        text += &format!(" (block {})", block.code);
    }
    if !block.note.trim().is_empty() {
        text += &format!(", with the note \"{}\"", block.note);
    }
    text
}

fn card_problem(patron: &Patron, needs_card: bool) -> Option<String> {
    let is_card = |id: &&Row| id[z308::KEY_TYPE] == *BARCODE && !id.is_blank(z308::KEY_DATA);
    let cards = patron[&z308::TABLE].iter().filter(is_card).collect_vec();
    match cards.first() {
        None if needs_card => Some("they have no library card".to_owned()),
        Some(card) if cards.iter().all(|card| is_barred(card)) => {
            Some(format!("their card {} is barred, as a lost card is", &card[z308::KEY_DATA]))
        }
        _ => None,
    }
}

/// Lists a patron's IDs other than their system ID, as in `["ID S1412", "card 29000000001412"]`.
pub fn other_ids(patron: &Patron) -> Vec<String> {
    let ids = patron[&z308::TABLE].iter().filter(|id| !id.is_blank(z308::KEY_DATA));
    let mut words = Vec::new();
    for id in ids.sorted_by_key(|id| id[z308::KEY_TYPE] == *BARCODE) {
        let data = &id[z308::KEY_DATA];
        match &id[z308::KEY_TYPE] {
            SYSTEM_ID if data == id.owner() => {}
            SYSTEM_ID => words.push(format!("former ID {data}")),
            BARCODE => words.push(format!("card {data}")),
            _ => words.push(format!("ID {data}")),
        }
    }
    words
}

/// Returns the everyday name of a field, such as `e-mail address`.
pub fn field(field: &Field) -> String {
    let words = match field.name {
        "email-address" => "e-mail address",
        "zip" => "postcode",
        "bor-status" => "patron status",
        "bor-type" => "patron type",
        "con-lng" => "language",
        "key-data" => "ID",
        "verification" => "PIN",
        "status" => "status of an ID",
        "plif-modification" => "protection",
        name if name.starts_with("delinq") => "block",
        name if name.starts_with("address-") && field != z304::ADDRESS_TYPE => "postal address",
        name => return name.replace('-', " "),
    };
    words.to_owned()
}

/// Returns the everyday name of what one table holds.
pub fn table(table: &Table) -> &'static str {
    match table.name {
        "z303" => "personal details",
        "z304" => "addresses",
        "z305" => "rights to borrow",
        "z308" => "IDs",
        _ => "protection",
    }
}

/// Returns the codes, fields and tables that protect a patron, as `file20 protect` takes them.
pub fn protections(patron: &Patron) -> Vec<String> {
    let codes = patron.person().map_or("", |person| &person[z303::PLIF_MODIFICATION]);
    let codes = codes.chars().filter(|code| !code.is_whitespace()).map(String::from);
    codes.chain(patron.protected_names().into_iter().map(str::to_owned)).collect()
}

/// Returns the everyday name of one of a patron's [`protections`].
pub fn protection(name: &str) -> String {
    let mut fields = ALEPH_TABLES.iter().flat_map(|table| table.fields);
    if let Some(found) = fields.find(|field| field.label == name) {
        return field(found);
    }
    if let Some(found) = ALEPH_TABLES.iter().find(|table| table.name == name) {
        return format!("all {}", table(found));
    }
    match PROTECTION_CODES.iter().find(|(code, _)| code.eq_ignore_ascii_case(name)) {
        Some((_, "e-mail")) => field(z304::EMAIL_ADDRESS),
        Some((_, "bor-status")) => field(z305::BOR_STATUS),
        Some((_, meaning)) => meaning.replace('-', " "),
        None => name.to_owned(),
    }
}

/// Returns the everyday name of what a correction changed. The IDs of a merge have none.
pub fn corrected(label: &str) -> Option<String> {
    if label == super::corrections::LOST_CARD {
        return Some("card".to_owned());
    }
    let mut fields = ALEPH_TABLES.iter().flat_map(|table| table.fields);
    let found = fields.find(|field| field.label == label)?;
    Some(if *found == z308::KEY_DATA { "card".to_owned() } else { field(found) })
}

/// Turns a clause into a sentence.
pub fn sentence(clause: &str) -> String {
    let mut letters = clause.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).chain(['.']).collect()
}
