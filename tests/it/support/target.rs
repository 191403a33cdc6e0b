//! Systems that take deliveries.

use super::Sandbox;
use serde_json::Value;
use std::collections::BTreeMap;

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
            // An administrator has long purged those who were erased.
            self.0.retain(|_, other| {
                other["username"] != user["username"]
                    || other["personal"]["lastName"] != "Withdrawn"
            });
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
