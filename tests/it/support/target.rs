//! Systems that take deliveries.

use std::collections::BTreeMap;

use serde_json::Value;

use super::Sandbox;

/// Takes the files out of a folder, in the order of their names.
pub fn collect(site: &Sandbox, folder: &str) -> Vec<String> {
    if !site.path(folder).exists() {
        return Vec::new();
    }
    let take = |name: &str| {
        let name = format!("{folder}/{name}");
        let text = site.read(&name);
        std::fs::remove_file(site.path(&name)).unwrap();
        text
    };
    site.files_in(folder).split_whitespace().map(take).collect()
}

/// Koha, as its importer behaves with `--matchpoint userid --overwrite`. Each account has its
/// columns by name, and is found by its userid in capitals.
#[derive(Default)]
pub struct Koha(pub BTreeMap<String, BTreeMap<String, String>>);

impl Koha {
    /// Loads a file. An absent column keeps its value, and an empty cell clears it.
    #[track_caller]
    pub fn apply(&mut self, file: &str) {
        for row in csv::Reader::from_reader(file.as_bytes()).deserialize() {
            let row: BTreeMap<String, String> = row.unwrap();
            for column in ["userid", "surname", "branchcode", "categorycode"] {
                assert!(
                    row.get(column).is_some_and(|cell| !cell.is_empty()),
                    "no {column}: {row:?}"
                );
            }
            let userid = row["userid"].to_uppercase().replace('É', "E");
            if let Some(card) = row.get("cardnumber").filter(|card| !card.is_empty()) {
                let has_card = |(id, account): (&String, &BTreeMap<_, _>)| {
                    *id != userid && account.get("cardnumber") == Some(card)
                };
                assert!(!self.0.iter().any(has_card), "the card is in use: {row:?}");
            }
            let account = self.0.entry(userid).or_default();
            account.extend(row);
            // Koha works a missing date out from the day of enrolment.
            assert!(account.get("dateexpiry").is_some_and(|date| !date.is_empty()), "{account:?}");
        }
    }

    pub fn get(&self, userid: &str, column: &str) -> &str {
        self.0[userid].get(column).map_or("", String::as_str)
    }

    /// Changes an account as Koha's own desk would.
    pub fn set(&mut self, userid: &str, column: &str, value: &str) {
        self.0.get_mut(userid).unwrap().insert(column.to_owned(), value.to_owned());
    }
}

/// Alma, which loads only the first record of each user in a file. This has each user's IDs.
#[derive(Default)]
pub struct Alma(pub BTreeMap<String, Vec<String>>);

impl Alma {
    #[track_caller]
    pub fn apply(&mut self, file: &str) {
        let texts = |xml: &str, name: &str| -> Vec<String> {
            let start = format!("<{name}>");
            xml.split(&start)
                .skip(1)
                .map(|rest| rest[..rest.find('<').unwrap()].to_owned())
                .collect()
        };
        let mut seen = Vec::new();
        for user in file.split("<user>").skip(1) {
            let id = texts(user, "primary_id").concat();
            assert!(!seen.contains(&id), "{id} is in the file twice");
            let values = texts(user, "value");
            self.0.remove(&id);
            assert!(
                self.0.values().flatten().all(|other| !values.contains(other)),
                "in use: {user}"
            );
            seen.push(id.clone());
            self.0.insert(id, values);
        }
    }
}

/// FOLIO, which finds a user by externalSystemId, and refuses a barcode or name that is in use.
#[derive(Default)]
pub struct Folio(pub BTreeMap<String, Value>);

fn users(lines: &str) -> impl Iterator<Item = (String, Value)> {
    lines.lines().map(|line| {
        let user: Value = serde_json::from_str(line).unwrap();
        (user["externalSystemId"].as_str().unwrap().to_owned(), user)
    })
}

impl Folio {
    pub fn apply(&mut self, delivery: &str) {
        for (id, user) in users(delivery) {
            self.0.remove(&id);

            for key in ["barcode", "username"].into_iter().filter(|key| !user[key].is_null()) {
                assert!(self.0.values().all(|other| other[key] != user[key]), "in use: {user}");
            }
            self.0.insert(id, user);
        }
    }

    /// It has what a full export gives, and everyone else is inactive.
    #[track_caller]
    pub fn assert_level_with(&self, full: &str) {
        let mut others = self.0.clone();
        for (id, user) in users(full) {
            assert_eq!(others.remove(&id), Some(user));
        }
        for user in others.values() {
            assert!(user["active"] == false && user["barcode"].is_null(), "{user}");
        }
    }
}

/// Of those who can borrow on `day`, what any two copies of the tables must agree on.
pub fn borrowers(site: &Sandbox, day: &str) -> Vec<String> {
    site.rows(&format!(
        "SELECT (SELECT group_concat(z308_key_data, ' ' ORDER BY z308_key_data) FROM z308
                WHERE z308_id = z303_id AND z308_key_data NOT GLOB 'ID0*'),
            z303_name, z305_sub_library, z305_bor_status, z305_expiry_date, z305_note,
            (SELECT coalesce(group_concat(z304_zip || z304_address_type, ' ' ORDER BY z304_sequence), '')
                FROM z304 WHERE z304_id = z303_id)
        FROM z303 JOIN z305 ON z305_id = z303_id WHERE z305_expiry_date > '{day}' ORDER BY 1, 3"
    ))
}
