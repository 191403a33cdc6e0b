//! This module writes a user as one line of JSON, for FOLIO's folio-data-import.

use super::user::{Address, User};
use super::{Losses, Settings};
use crate::message::MessageId;
use crate::text::escape;
use itertools::Itertools;
use jiff::civil::Date;
use serde_json::{Value, json};

fn address_type<'s>(address: &Address, settings: &'s Settings) -> &'s str {
    let usual = if address.address_type == "02" { "Work" } else { "Home" };
    settings.address_types.get(&address.address_type).map_or(usual, |named| named)
}

/// Removes the keys whose values are null or empty.
fn prune(value: &mut Value) {
    match value {
        Value::Object(members) => {
            members.values_mut().for_each(prune);
            members.retain(|_, member| {
                !(member.is_null() || *member == "" || member.as_array().is_some_and(Vec::is_empty))
            });
        }
        Value::Array(items) => items.iter_mut().for_each(prune),
        _ => {}
    }
}

pub(super) fn user(user: &User, settings: &Settings, losses: &mut Losses) -> String {
    let postal = user.postal_addresses().unique_by(|address| address_type(address, settings));
    let addresses = postal.enumerate().map(|(index, address)| {
        json!({
            "addressLine1": address.lines.first(),
            "addressLine2": address.lines.iter().skip(1).join(", "),
            "city": address.city,
            "postalCode": address.zip,
            "addressTypeId": address_type(address, settings),
            "primaryAddress": index == 0,
        })
    });
    let addresses = addresses.collect_vec();
    let emails = user.contacts(|address| [&address.email]);
    let phones = user.contacts(|address| &address.phones);
    let mobiles = user.contacts(|address| [&address.mobile]);
    let is_carried = |id: &str| id == user.system_id || Some(id) == user.barcode.as_deref();
    losses.add(MessageId::LOST_ADDRESSES, user.postal_addresses().count() - addresses.len());
    losses.add(
        MessageId::LOST_CONTACTS,
        [&emails, &phones, &mobiles].iter().map(|all| all.len().saturating_sub(1)).sum(),
    );
    losses.add(MessageId::LOST_IDS, user.ids.iter().filter(|id| !is_carried(&id.value)).count());
    losses.add(MessageId::LOST_NOTES, user.notes.len());
    losses.add(MessageId::LOST_BLOCKS, user.blocks.len());
    losses.add(MessageId::LOST_PINS, usize::from(!user.pin.is_empty()));
    let [email, phone, mobile] =
        [emails, phones, mobiles].map(|all| all.first().map(|(_, value)| *value));
    let at = |date: Option<Date>, time| date.map(|date| format!("{date}T{time}Z"));
    let mut object = json!({
        "username": user.user_name,
        "externalSystemId": user.system_id,
        "barcode": user.barcode,
        "active": user.blocks.is_empty() && !user.has_expired,
        "type": "patron",
        "patronGroup": user.group,
        "enrollmentDate": at(user.enrolled, "00:00:00"),
        "expirationDate": at(user.expires, "23:59:59"),
        "personal": {
            "lastName": user.last_name,
            "firstName": user.first_name,
            "dateOfBirth": at(user.born, "00:00:00"),
            "email": email,
            "phone": phone,
            "mobilePhone": mobile,
            "addresses": addresses,
        },
    });
    prune(&mut object);
    escape::json(&object) + "\n"
}
