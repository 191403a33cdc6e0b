//! This module converts a patron to a [`User`], which has the values that Alma, FOLIO and Koha have
//! in common.

use super::{Losses, Settings, System};
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::value::{is_placeholder, tidy};
use crate::layout::{Field, Row, date, oracle};
use crate::message::{Message, MessageId, message};
use crate::patron::name::{has_parts, is_a_name};
use crate::patron::rows::{BARCODE, Patron, SYSTEM_ID, same_id};
use crate::patron::standing::{self, blocks, is_expired};
use crate::stored::target::SentUser;
use crate::text::escape::is_active;
use crate::text::{Value, fold_name};
use itertools::Itertools;
use jiff::civil::Date;

/// A patron as another system sees them. A missing text is empty.
#[derive(Clone, Default)]
pub struct User {
    pub user_name: Value,
    pub system_id: Value,
    pub barcode: Option<Value>,
    /// The other IDs, with the barcode first. None repeats another or the user name, unless the
    /// settings name its type.
    pub ids: Vec<Id>,
    pub last_name: Value,
    pub first_name: Value,
    pub group: Value,
    pub branch: Value,
    pub born: Option<Date>,
    pub enrolled: Option<Date>,
    pub expires: Option<Date>,
    pub has_expired: bool,
    pub is_withdrawn: bool,
    /// The addresses, with the current one first.
    pub addresses: Vec<Address>,
    pub blocks: Vec<Block>,
    pub notes: Vec<Value>,
    pub pin: Value,
}

#[derive(Clone)]
pub struct Id {
    pub key_type: Value,
    pub value: Value,
    pub is_active: bool,
}

#[derive(Clone)]
pub struct Address {
    pub address_type: Value,
    pub lines: Vec<Value>,
    pub city: Value,
    pub zip: Value,
    pub from: Option<Date>,
    pub to: Option<Date>,
    pub email: Value,
    pub phones: Vec<Value>,
    pub mobile: Value,
}

#[derive(Clone)]
pub struct Block {
    pub text: Value,
    pub until: Option<Date>,
}

impl Address {
    pub fn is_postal(&self) -> bool {
        !(self.lines.is_empty() && self.city.is_empty() && self.zip.is_empty())
    }
}

impl User {
    pub fn postal_addresses(&self) -> impl Iterator<Item = &Address> {
        self.addresses.iter().filter(|address| address.is_postal())
    }

    /// Returns the distinct values that `of` takes from the addresses, starting with the current
    /// address.
    pub fn contacts<'a, I: IntoIterator<Item = &'a Value>>(
        &'a self,
        of: impl Fn(&'a Address) -> I,
    ) -> Vec<(&'a Address, &'a str)> {
        let all = self.addresses.iter().flat_map(|address| {
            of(address).into_iter().map(move |value| (address, value.as_str()))
        });
        all.filter(|(_, value)| !value.is_empty())
            .unique_by(|(_, value)| value.to_lowercase())
            .collect()
    }

    /// Returns the last day on which the user is blocked.
    pub fn blocked_to(&self) -> Option<Date> {
        self.blocks.iter().map(|block| block.until.unwrap_or(Date::MAX)).max()
    }

    pub(super) fn withdrawn(user_name: &str, known: &SentUser, expired_on: Option<Date>) -> Self {
        let SentUser { system_id, name: [last_name, first_name], group, branch, .. } =
            known.clone();
        Self {
            user_name: user_name.into(),
            system_id,
            // Every system requires a last name.
            last_name: if last_name.is_empty() { "Withdrawn".into() } else { last_name },
            first_name,
            group,
            branch,
            expires: expired_on,
            has_expired: true,
            is_withdrawn: true,
            ..Self::default()
        }
    }

    /// Converts a patron, or returns the reason why the system would refuse them. They keep
    /// `main_id` as their user name while it is one of their IDs.
    pub(super) fn of(
        now: &Patron,
        main_id: Option<&str>,
        system: System,
        settings: &Settings,
        today: &str,
        losses: &mut Losses,
    ) -> Result<Self, Message> {
        let rights = now.current_rights(settings.sub_libraries.iter().map(Option::as_deref), today);
        let (Some(person), Some(rights)) = (now.person(), rights) else {
            return Err(message!(WITHOUT_RIGHTS));
        };
        losses.add(MessageId::LOST_RIGHTS, now[&z305::TABLE].len() - 1);

        count_other_fields(person, rights, losses);
        let mut reader = Reader { losses, settings };
        let (last_name, first_name) = reader.names(person);
        let status = &rights[z305::BOR_STATUS];
        let group = settings
            .groups
            .as_ref()
            .map_or(Some(status), |groups| groups.get(status).map(Value::as_str));
        let group = group
            .filter(|group| !group.is_empty())
            .ok_or_else(|| message!(WITHOUT_GROUP, status))?;
        if last_name.is_empty() {
            return Err(message!(WITHOUT_NAME));
        }
        let home = &person[z303::HOME_LIBRARY];
        let named = settings
            .branches
            .as_ref()
            .and_then(|branches| branches.get(home))
            .or(settings.default_branch.as_ref());
        // Koha needs a branch. Alma does not need a campus, and would refuse one that it does not
        // know.
        let own = (system == System::Koha && settings.branches.is_none()).then(|| clean(home));
        let (user_name, ids) = reader.ids(now, person, main_id, system);
        let current = now.current_address(today);
        let addresses = now[&z304::TABLE].iter().sorted_by_key(|row| Some(*row) != current);
        let notes = [&person[z303::NOTE_1], &person[z303::NOTE_2], &rights[z305::NOTE]];
        let barcode = now[&z308::TABLE]
            .iter()
            .find(|row| row[z308::KEY_TYPE] == *BARCODE && is_usable(row) && is_in_force(row));
        Ok(Self {
            pin: reader.pin(now, &user_name),
            user_name,
            system_id: clean(person.owner()),
            barcode: barcode.map(|row| clean(&row[z308::KEY_DATA])),
            ids,
            group: clean(group),
            branch: named.cloned().or(own).unwrap_or_default(),
            born: reader.date(&person[z303::BIRTH_DATE]),
            enrolled: reader
                .date(&rights[z305::REGISTRATION_DATE])
                .or_else(|| reader.date(&rights[z305::OPEN_DATE])),
            expires: reader.date(&rights[z305::EXPIRY_DATE]),
            has_expired: is_expired(rights, today),
            is_withdrawn: false,
            addresses: addresses
                .map(|row| reader.address(row, person, [&last_name, &first_name]))
                .collect(),
            blocks: reader.blocks(now, today),
            notes: notes
                .map(|note| reader.text(note))
                .into_iter()
                .filter(|note| !note.is_empty())
                .collect(),
            last_name,
            first_name,
        })
    }
}

fn count_other_fields(person: &Row, rights: &Row, losses: &mut Losses) {
    let filled =
        |row: &Row, fields: &[&Field]| fields.iter().filter(|field| !row.is_blank(field)).count();
    let personal = [
        z303::TITLE,
        z303::SALUTATION,
        z303::GENDER,
        z303::BIRTHPLACE,
        z303::BUDGET,
        z303::FIELD_1,
        z303::FIELD_2,
        z303::FIELD_3,
    ];
    losses.add(
        MessageId::LOST_FIELDS,
        filled(person, &personal)
            + filled(rights, &[z305::BOR_TYPE, z305::FIELD_1, z305::FIELD_2, z305::FIELD_3]),
    );
    losses.add(MessageId::LOST_PROXIES, filled(person, &[z303::PROXY_FOR_ID, z303::PRIMARY_ID]));
}

/// Returns a text on one line, without the characters that XML cannot hold.
fn clean(text: &str) -> Value {
    let mut text = tidy(text);
    text.retain(|c| !is_active(c));
    text.trim().into()
}

fn is_usable(id: &Row) -> bool {
    !id.is_blank(z308::KEY_DATA) && !is_placeholder(&id[z308::KEY_DATA])
}

fn is_in_force(id: &Row) -> bool {
    !standing::is_barred(id)
}

/// Converts a patron's values, and counts what is lost in doing so.
struct Reader<'a> {
    losses: &'a mut Losses,
    settings: &'a Settings,
}

impl Reader<'_> {
    fn text(&mut self, text: &str) -> Value {
        if text.is_empty() {
            return Value::default();
        }
        self.losses.add(
            MessageId::LOST_CHARACTERS,
            text.chars().filter(|&c| is_active(c) && !c.is_whitespace()).count(),
        );
        clean(text)
    }

    fn date(&mut self, stored: &str) -> Option<Date> {
        let parsed = date::parse(stored, None);
        self.losses.add(MessageId::LOST_DATES, usize::from(parsed.is_err() && !stored.is_empty()));
        parsed.ok().flatten()
    }

    fn names(&mut self, person: &Row) -> (Value, Value) {
        let [name, last, first] =
            [z303::NAME, z303::LAST_NAME, z303::FIRST_NAME].map(|field| self.text(&person[field]));
        let (before, after) = name
            .split_once(',')
            .map_or((name.as_str(), ""), |(before, after)| (before.trim(), after.trim()));
        if last.is_empty() && before.is_empty() {
            (after.into(), Value::default())
        } else if last.is_empty()
            || (first.is_empty() && last == before)
            || (is_a_name(&name) && !has_parts(&name, [&last, &first]))
        {
            (before.into(), after.into())
        } else {
            (last, first)
        }
    }

    /// Returns the user name and the other IDs.
    fn ids(
        &mut self,
        patron: &Patron,
        person: &Row,
        kept: Option<&str>,
        system: System,
    ) -> (Value, Vec<Id>) {
        let id = |row: &Row| Id {
            key_type: row[z308::KEY_TYPE].into(),
            value: self.text(&row[z308::KEY_DATA]),
            is_active: is_in_force(row),
        };
        let system_id =
            Id { key_type: SYSTEM_ID.into(), value: clean(person.owner()), is_active: true };
        let all =
            patron[&z308::TABLE].iter().filter(|row| is_usable(row)).map(id).chain([system_id]);
        let all = all.sorted_by_key(|id| id.key_type != BARCODE).collect_vec();
        let kept =
            kept.and_then(|kept| all.iter().find(|id| id.is_active && same_id(&id.value, kept)));
        let main = kept.or_else(|| {
            let is_own = |id: &Id| id.key_type != SYSTEM_ID || same_id(&id.value, person.owner());
            all.iter().find(|id| id.key_type == self.settings.main_id && id.is_active && is_own(id))
        });
        let user_name = main.map_or_else(|| clean(person.owner()), |id| id.value.clone());
        let mut others: Vec<Id> = Vec::new();
        for id in all {
            let is_named =
                system != System::Folio && self.settings.id_types.contains_key(&id.key_type);
            let repeats = |other: &Id| {
                same_id(&other.value, &id.value) && (!is_named || other.key_type == id.key_type)
            };
            if (is_named || !same_id(&id.value, &user_name)) && !others.iter().any(repeats) {
                others.push(id);
            }
        }
        (user_name, others)
    }

    /// Returns the PIN of the barcode, or else that of the user name, or else any other.
    fn pin(&mut self, patron: &Patron, user_name: &str) -> Value {
        let with_pins = patron[&z308::TABLE].iter().filter(|row| standing::has_pin(row));
        let likeliest_first = with_pins.sorted_by_key(|row| {
            (!is_in_force(row), row[z308::KEY_TYPE] != *BARCODE, row[z308::KEY_DATA] != *user_name)
        });
        let pins = likeliest_first.unique_by(|row| &row[z308::VERIFICATION]).collect_vec();
        let pin =
            pins.first().filter(|row| is_in_force(row)).map(|row| clean(&row[z308::VERIFICATION]));
        self.losses.add(MessageId::LOST_PINS, pins.len() - usize::from(pin.is_some()));
        pin.unwrap_or_default()
    }

    fn address(&mut self, row: &Row, person: &Row, [last, first]: [&str; 2]) -> Address {
        let mut lines =
            oracle::ADDRESS.fields.iter().map(|field| self.text(&row[field])).collect_vec();
        let words = |text: &str| {
            fold_name(&text.replace(',', " ")).split(' ').map(Value::from).sorted().collect_vec()
        };
        let names = [
            person[z303::NAME].to_owned(),
            format!("{first} {last}"),
            format!("{} {first} {last}", &person[z303::TITLE]),
        ];
        let first_line = words(&lines[0]);
        if names.iter().any(|name| words(name) == first_line) {
            lines[0].clear();
        }
        let city = self.settings.city_line.map(|line| std::mem::take(&mut lines[line]));
        lines.retain(|line| !line.is_empty());
        let phones = [z304::TELEPHONE, z304::TELEPHONE_2, z304::TELEPHONE_3, z304::TELEPHONE_4];
        Address {
            address_type: row[z304::ADDRESS_TYPE].into(),
            lines,
            city: city.unwrap_or_default(),
            zip: self.text(&row[z304::ZIP]),
            from: self.date(&row[z304::DATE_FROM]),
            to: self.date(&row[z304::DATE_TO]),
            email: self.text(&row[z304::EMAIL_ADDRESS]),
            phones: phones.iter().map(|field| self.text(&row[field])).collect(),
            mobile: self.text(&row[z304::SMS_NUMBER]),
        }
    }

    /// Returns all the blocks that are in force. The other systems have no sub-libraries, so a
    /// block at any one of them blocks the user.
    fn blocks(&mut self, patron: &Patron, today: &str) -> Vec<Block> {
        let in_force = patron
            .person()
            .into_iter()
            .chain(&patron[&z305::TABLE])
            .flat_map(|row| blocks(row, today));
        let block = |block: standing::Block| {
            let label = format!("Aleph block {}", block.code);
            let text = [label.trim(), &self.text(block.note)]
                .into_iter()
                .filter(|part| !part.is_empty())
                .join(": ");
            Block { text: text.into(), until: block.until.and_then(|until| self.date(until)) }
        };
        in_force.map(block).unique_by(|block| (block.text.clone(), block.until)).collect()
    }
}
