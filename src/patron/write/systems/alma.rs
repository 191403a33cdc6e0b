//! This module writes users as the XML that Alma's user import reads.

use super::Settings;
use super::user::{Address, User};
use crate::message::{Message, message};
use crate::patron::rows::{BARCODE, SYSTEM_ID};
use jiff::civil::Date;
use quick_xml::escape::partial_escape;
use std::io::{self, Read, Seek, Write};
use zip::write::{SimpleFileOptions, ZipWriter};

/// A writer of XML that leaves out empty elements.
#[derive(Default)]
struct Xml {
    text: String,
    depth: usize,
    /// The message for the first value that is longer than Alma's schema allows.
    overlong: Option<Message>,
}

impl Xml {
    fn indent(&mut self) {
        self.text.extend(std::iter::repeat_n("  ", self.depth));
    }

    fn leaf(&mut self, name: &str, text: &str) {
        let most = if name.ends_with("note") || name == "note_text" { 2000 } else { 255 };
        if text.chars().count() > most {
            self.overlong.get_or_insert(message!(OVER_THEIR_LIMIT, name, most));
        }
        if !text.is_empty() {
            self.indent();
            self.text.extend(["<", name, ">", &partial_escape(text), "</", name, ">\n"]);
        }
    }

    fn date(&mut self, name: &str, date: Option<Date>) {
        if let Some(date) = date {
            self.leaf(name, &format!("{date}Z"));
        }
    }

    /// Writes an element with children. `tag` is its name, followed by any attributes.
    fn parent(&mut self, tag: &str, children: impl FnOnce(&mut Self)) {
        let before = self.text.len();
        self.indent();
        self.text.extend(["<", tag, ">\n"]);
        let opened = self.text.len();
        self.depth += 1;
        children(self);
        self.depth -= 1;
        if self.text.len() == opened {
            return self.text.truncate(before);
        }
        self.indent();
        self.text.extend(["</", tag.split(' ').next().unwrap_or_default(), ">\n"]);
    }

    /// Writes an address, an e-mail address or a telephone number, with its type.
    fn contact(
        &mut self,
        name: &str,
        attributes: &str,
        kind: &str,
        children: impl FnOnce(&mut Self),
    ) {
        self.parent(&format!("{name} {attributes} {EXTERNAL}"), |xml| {
            children(xml);
            xml.parent(&format!("{name}_types"), |xml| xml.leaf(&format!("{name}_type"), kind));
        });
    }
}

/// The attribute that tells Alma that a part comes from an outside system, so that the next import
/// replaces it.
const EXTERNAL: &str = "segment_type=\"External\"";

fn preferred(index: usize) -> String {
    format!("preferred=\"{}\"", index == 0)
}

fn address_type<'s>(address: &Address, settings: &'s Settings) -> &'s str {
    match (settings.address_types.get(&address.address_type), address.address_type.as_str()) {
        (Some(named), _) => named,
        (None, "01") => "home",
        (None, "02") => "school",
        (None, _) => "alternative",
    }
}

fn contacts(xml: &mut Xml, user: &User, settings: &Settings) {
    xml.parent("addresses", |xml| {
        for (index, address) in user.postal_addresses().enumerate() {
            xml.contact("address", &preferred(index), address_type(address, settings), |xml| {
                // Alma requires a first line, so the city or the postcode is used if there is none.
                let stand_in = [&address.city, &address.zip]
                    .into_iter()
                    .find(|text| address.lines.is_empty() && !text.is_empty());
                for (number, line) in (1..).zip(address.lines.iter().chain(stand_in)) {
                    xml.leaf(&format!("line{number}"), line);
                }
                xml.leaf("city", &address.city);
                xml.leaf("postal_code", &address.zip);
                xml.date("start_date", address.from);
                xml.date("end_date", address.to);
            });
        }
    });
    xml.parent("emails", |xml| {
        for (index, (address, email)) in
            user.contacts(|address| [&address.email]).into_iter().enumerate()
        {
            let kind = match address_type(address, settings) {
                "home" => "personal",
                other => other,
            };
            xml.contact("email", &preferred(index), kind, |xml| xml.leaf("email_address", email));
        }
    });
    let mobiles = user.contacts(|address| [&address.mobile]);
    xml.parent("phones", |xml| {
        for (index, (address, phone)) in user
            .contacts(|address| address.phones.iter().chain([&address.mobile]))
            .into_iter()
            .enumerate()
        {
            let mobile = mobiles.iter().position(|(_, mobile)| *mobile == phone);
            let kind = if mobile.is_some() {
                "mobile"
            } else if address_type(address, settings) == "work" {
                "office"
            } else {
                "home"
            };
            let attributes =
                format!("{} preferred_sms=\"{}\"", preferred(index), mobile == Some(0));
            xml.contact("phone", &attributes, kind, |xml| xml.leaf("phone_number", phone));
        }
    });
}

fn identifiers(xml: &mut Xml, user: &User, settings: &Settings) {
    for id in &user.ids {
        let kind = match (settings.id_types.get(&id.key_type), id.key_type.as_str()) {
            (Some(named), _) => named,
            (None, SYSTEM_ID) => "OTHER_ID_1",
            (None, BARCODE) => "BARCODE",
            (None, "02") => "UNIV_ID",
            (None, _) => "OTHER_ID_2",
        };
        xml.parent(&format!("user_identifier {EXTERNAL}"), |xml| {
            xml.leaf("id_type", kind);
            xml.leaf("value", &id.value);
            xml.leaf("status", if id.is_active { "ACTIVE" } else { "INACTIVE" });
        });
    }
}

fn blocks(xml: &mut Xml, user: &User, settings: &Settings) {
    for block in &user.blocks {
        xml.parent(&format!("user_block {EXTERNAL}"), |xml| {
            xml.leaf("block_type", "GENERAL");
            xml.leaf("block_description", &settings.block_description);
            xml.leaf("block_status", "ACTIVE");
            xml.leaf("block_note", &block.text);
            if let Some(until) = block.until {
                xml.leaf("expiry_date", &format!("{until}T23:59:59Z"));
            }
        });
    }
}

fn notes(xml: &mut Xml, user: &User) {
    for note in &user.notes {
        xml.parent(&format!("user_note {EXTERNAL}"), |xml| {
            xml.leaf("note_type", "OTHER");
            xml.leaf("note_text", note);
            xml.leaf("user_viewable", "false");
            xml.leaf("popup_note", "false");
        });
    }
}

pub(super) fn user(user: &User, settings: &Settings) -> Result<String, Message> {
    let mut xml = Xml::default();
    xml.parent("user", |xml| {
        xml.leaf("record_type", "PUBLIC");
        xml.leaf("primary_id", &user.user_name);
        xml.leaf("first_name", &user.first_name);
        xml.leaf("last_name", &user.last_name);
        xml.leaf("pin_number", &user.pin);
        xml.leaf("user_group", &user.group);
        xml.leaf("campus_code", &user.branch);
        xml.date("birth_date", user.born);
        xml.date("expiry_date", user.expires);
        let purged =
            settings.purge_after.zip(user.expires).map(|(wait, day)| wait.after(day.into()));
        xml.date("purge_date", purged.map(Date::from));
        xml.leaf("account_type", "EXTERNAL");
        xml.leaf("status", if user.is_withdrawn { "INACTIVE" } else { "ACTIVE" });
        xml.parent("contact_info", |xml| contacts(xml, user, settings));
        xml.parent("user_identifiers", |xml| identifiers(xml, user, settings));
        xml.parent("user_blocks", |xml| blocks(xml, user, settings));
        xml.parent("user_notes", |xml| notes(xml, user));
    });
    xml.overlong.map_or(Ok(xml.text), Err)
}

pub fn file(users: impl Read, mut out: impl Write + Seek, is_zipped: bool) -> io::Result<()> {
    let head: &[u8] = b"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<users>\n";
    let mut xml = head.chain(users).chain(&b"</users>\n"[..]);
    if !is_zipped {
        return io::copy(&mut xml, &mut out).map(drop);
    }
    let mut zip = ZipWriter::new(out);
    zip.start_file("users.xml", SimpleFileOptions::default().compression_level(Some(2)))?;
    io::copy(&mut xml, &mut zip)?;
    Ok(zip.finish().map(drop)?)
}
