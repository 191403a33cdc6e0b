//! This module remembers for whom each account in a target was opened.
//!
//! A target finds an account by an ID, such as a login. If that ID is later given to someone else,
//! their record would take over the account with its loans and its password. So an account is
//! remembered for good, even after its holder has been erased. Only keyed hashes remain then.

use rusqlite::{Connection, OptionalExtension, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::targets::{self, SentRecords};
use crate::db;
use crate::patron::cipher::PinCipher;
use crate::patron::name;
use crate::patron::rows::id_hash;
use crate::stored::Stored;
use crate::stored::target::{AccountHolder, SentPatron, SentStatus, TargetState};
use crate::text::{Value, fold_letters};

/// The greatest number of former names that are remembered of one holder.
const MAX_NAMES: usize = 4;

impl AccountHolder {
    /// `birth_date` is empty if it is not known.
    pub fn of(name: &str, birth_date: &str) -> Self {
        let hash = |text: &str| xxh3_64(text.as_bytes()) as u32;
        let words: Vec<_> = name::words(name).iter().map(|word| hash(word)).collect();
        Self {
            names: if words.is_empty() { Vec::new() } else { vec![words] },
            birth_date: (!birth_date.is_empty()).then(|| hash(birth_date)),
        }
    }

    /// With two birth dates, they and one word of the name must agree. Without, the whole name must
    /// agree, apart from a middle name.
    pub fn is_same_person(&self, other: &Self) -> bool {
        let mut pairs = itertools::iproduct!(&self.names, &other.names);
        match self.birth_date.zip(other.birth_date) {
            Some((own, theirs)) => {
                own == theirs
                    && pairs.any(|(own, theirs)| own.iter().any(|word| theirs.contains(word)))
            }
            None => pairs.any(|(own, theirs)| {
                let shared = own.iter().filter(|word| theirs.contains(word)).count();
                shared == own.len().min(theirs.len()) && (shared > 1 || own.len() == theirs.len())
            }),
        }
    }

    /// The account is mixed into each hash, so that two erased namesakes cannot be linked.
    fn keyed(&self, account: i64, cipher: &PinCipher) -> Self {
        let hash = |part: u32| keyed_hash(&format!("{account} {part}"), cipher) as u32;
        Self {
            names: self
                .names
                .iter()
                .map(|words| words.iter().copied().map(hash).collect())
                .collect(),
            birth_date: self.birth_date.map(hash),
        }
    }
}

fn keyed_hash(text: &str, cipher: &PinCipher) -> i64 {
    xxh3_64(cipher.encrypt(text, "", "account").as_bytes()).cast_signed()
}

/// An account that a target has.
pub struct Account {
    /// The holder's system ID. It is empty if they have been erased.
    pub patron: Value,
    /// Whether the person who was asked about looks like the holder.
    pub is_same_person: bool,
    /// Whether nothing is known by which the holder could be recognised.
    pub is_anonymous: bool,
}

/// The accounts of one target.
#[derive(Clone, Copy)]
pub struct Accounts<'c> {
    pub connection: &'c Connection,
    pub target: &'c str,
    /// The target's format, such as `koha`.
    pub format: &'c str,
}

impl Accounts<'_> {
    /// Koha compares logins without their accents.
    fn key(self, id: &str) -> i64 {
        if self.format == "koha" { id_hash(&fold_letters(id)) } else { id_hash(id) }.cast_signed()
    }

    fn row(self, key: i64) -> Result<Option<(Value, AccountHolder)>> {
        let sql = "SELECT patron, holder FROM file20_account WHERE target = ? AND account = ?";
        let read = |row: &rusqlite::Row| {
            Ok((db::text(row, 0), AccountHolder::decode(&db::text(row, 1), self.target)?))
        };
        self.connection.prepare_cached(sql)?.query_row((self.target, key), read).optional()
    }

    fn put(self, key: i64, patron: &str, holder: &AccountHolder) -> Result<()> {
        let mut replace =
            self.connection.prepare_cached("REPLACE INTO file20_account VALUES (?, ?, ?, ?)")?;
        replace.execute((self.target, key, patron, holder.encode())).map(drop)
    }

    pub fn is_empty(self) -> Result<bool> {
        let mut select =
            self.connection.prepare("SELECT 1 FROM file20_account WHERE target = ?")?;
        Ok(!select.exists([self.target])?)
    }

    /// Finds the account that the target would give to `person` under this ID. An erased holder's
    /// account is found only if one of the `ciphers` has the key that was in use at the erasure.
    pub fn find(
        self,
        id: &str,
        person: &AccountHolder,
        ciphers: &[PinCipher],
    ) -> Result<Option<Account>> {
        let key = self.key(id);
        let account = |(patron, holder): (Value, AccountHolder), person: &AccountHolder| Account {
            patron,
            is_same_person: holder.is_same_person(person),
            is_anonymous: holder.names.is_empty(),
        };
        if let Some(row) = self.row(key)? {
            return Ok(Some(account(row, person)));
        }
        for cipher in ciphers {
            if let Some(row) = self.row(keyed_hash(&key.to_string(), cipher))? {
                return Ok(Some(account(row, &person.keyed(key, cipher))));
            }
        }
        Ok(None)
    }

    /// Records that the account with this ID is the patron's.
    pub fn open(self, id: &str, patron: &str, person: &AccountHolder) -> Result<()> {
        let key = self.key(id);
        let stored =
            self.row(key)?.filter(|(holder, _)| holder == patron).map(|(_, holder)| holder);
        let mut holder = stored.clone().unwrap_or_default();
        holder.names.retain(|name| !person.names.contains(name));
        holder.names.drain(..holder.names.len().saturating_sub(MAX_NAMES - 1));
        holder.names.extend_from_slice(&person.names);
        holder.birth_date = person.birth_date.or(holder.birth_date);
        if stored.as_ref() == Some(&holder) { Ok(()) } else { self.put(key, patron, &holder) }
    }

    pub fn clear(self) -> Result<()> {
        self.connection
            .execute("DELETE FROM file20_account WHERE target = ?", [self.target])
            .map(drop)
    }
}

/// Returns the ID by which the target finds this account.
pub fn account_id(sent: &SentPatron) -> &str {
    let system_id = sent.user.as_ref().map(|user| user.system_id.as_str());
    system_id.filter(|id| !id.is_empty()).unwrap_or(&sent.main_id)
}

/// Lists the accounts of a target from before schema 10, from the records of what it was sent.
pub fn list_if_needed(connection: &Connection, target: &str) -> Result<()> {
    let state = targets::state(connection, target)?;
    if state.has_accounts || state.compared_at.is_none() {
        return Ok(());
    }
    let accounts = Accounts { connection, target, format: &state.format };
    let records = SentRecords::new(connection, target);
    let mut person_of = connection
        .prepare("SELECT z303_name, ltrim(z303_birth_date, '0') FROM z303 WHERE z303_id = ?")?;
    for id in records.everyone()? {
        let Some(sent) = records.get(&id)?.filter(|sent| sent.status != SentStatus::Erased) else {
            continue;
        };
        let stored = person_of.query_row([id.as_str()], |row| {
            Ok(AccountHolder::of(&db::text(row, 0), &db::text(row, 1)))
        });
        let as_sent =
            || AccountHolder::of(&sent.user.clone().unwrap_or_default().name.join(" "), "");
        let is_shadowed = sent.status != SentStatus::Present
            && accounts.row(accounts.key(account_id(&sent)))?.is_some();
        if !is_shadowed {
            accounts.open(account_id(&sent), &id, &stored.optional()?.unwrap_or_else(as_sent))?;
        }
    }
    targets::set_state(connection, target, &TargetState { has_accounts: true, ..state })
}

/// Replaces the accounts of the patrons in the table `temp.erased` with keyed hashes. Without a key,
/// they are forgotten.
pub(super) fn erase(
    connection: &Connection,
    target: &str,
    cipher: Option<&PinCipher>,
) -> Result<()> {
    list_if_needed(connection, target)?;
    let sql = "DELETE FROM file20_account WHERE target = ? AND patron IN temp.erased RETURNING account, holder";
    let read =
        |row: &rusqlite::Row| Ok((row.get(0)?, AccountHolder::decode(&db::text(row, 1), target)?));
    let removed: Vec<(i64, _)> =
        connection.prepare(sql)?.query_map([target], read)?.collect::<Result<_>>()?;
    let Some(cipher) = cipher else { return Ok(()) };
    let accounts = Accounts { connection, target, format: "" };
    for (key, holder) in removed {
        accounts.put(keyed_hash(&key.to_string(), cipher), "", &holder.keyed(key, cipher))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn who_counts_as_the_same_person() {
        for (name, birth_date, is_same) in [
            ("Example, Ada", "", true),
            ("Ada Eva Éxample", "", true),
            ("Married, Ada", "20010203", true),
            ("Example, Ada", "19990203", false),
            ("Example, Bruno", "", false),
            ("Example", "", false),
            ("Sample, Bruno", "20010203", false),
        ] {
            let holder = AccountHolder::of("Example, Ada", "20010203");
            assert_eq!(
                holder.is_same_person(&AccountHolder::of(name, birth_date)),
                is_same,
                "{name}"
            );
        }
    }
}
