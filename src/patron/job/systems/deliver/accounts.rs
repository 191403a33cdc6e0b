//! This module keeps one account in a target for one person. It finds the accounts that a patron
//! must not be sent to, because they were opened for somebody else.

use super::Pass;
use crate::error::Error;
use crate::layout::tables::{z303, z308};
use crate::message::{Message, message};
use crate::patron::lookup::Lookup;
use crate::patron::rows::{Patron, SYSTEM_ID};
use crate::patron::standing::is_barred;
use crate::patron::store::accounts::account_id;
use crate::stored::target::{AccountHolder, SentPatron, SentStatus};
use crate::text::Value;

/// What the target has under the IDs that a patron could be sent with.
#[derive(Default)]
pub struct OtherAccounts {
    /// The IDs whose accounts belong to other people.
    pub of_strangers: Vec<Value>,
    /// The accounts that the same person had under an earlier record, as they were last sent.
    pub earlier: Vec<(Value, SentPatron)>,
}

pub fn holder_of(patron: &Patron) -> AccountHolder {
    let birth_date = patron.person().filter(|person| !person.is_blank(z303::BIRTH_DATE));
    AccountHolder::of(patron.name(), birth_date.map_or("", |person| &person[z303::BIRTH_DATE]))
}

pub fn has_id_in_force(patron: &Patron, id: &str) -> bool {
    patron[&z308::TABLE].iter().any(|row| row[z308::KEY_DATA] == *id && !is_barred(row))
}

impl Pass<'_> {
    /// Looks up the accounts under the patron's IDs. `former` is what the target has of them.
    pub fn other_accounts(
        &mut self,
        id: &str,
        patron: &Patron,
        former: Option<&SentPatron>,
    ) -> Result<OtherAccounts, Error> {
        let mut found = OtherAccounts::default();
        let open = former.filter(|former| former.status == SentStatus::Present).map(account_id);
        let rows = &patron[&z308::TABLE];
        if !self.has_accounts || open.is_some_and(|open| has_id_in_force(patron, open)) {
            return Ok(found);
        }
        let person = holder_of(patron);
        let logins = rows.iter().filter(|row| row[z308::KEY_TYPE] == *self.job.settings.main_id);
        for key in logins.map(|row| &row[z308::KEY_DATA]).chain([id]) {
            let Some(account) = self.accounts.find(key, &person, &self.ciphers)? else { continue };
            let holder = &account.patron;
            let is_theirs = if holder == id {
                open.is_some() || account.is_same_person || account.is_anonymous
            } else if patron.find_id(SYSTEM_ID, holder).is_some() {
                // The holder's record has been merged into this one.
                true
            } else {
                account.is_same_person && self.patrons.store.patron(holder)?.person().is_none()
            };
            if !is_theirs && !self.job.is_named(id) {
                found.of_strangers.push(key.into());
            } else if holder != id {
                let unknown = SentPatron {
                    main_id: key.into(),
                    status: SentStatus::Withdrawn,
                    user: Some(Default::default()),
                    ..SentPatron::default()
                };
                let sent = self.sent_records.get(holder)?.filter(|sent| account_id(sent) == key);
                found.earlier.push((key.into(), sent.unwrap_or(unknown)));
            }
        }
        Ok(found)
    }

    /// If a patron who is gone was merged into another, returns the notice that says so.
    pub fn merge_notice(
        &mut self,
        id: &str,
        former: &SentPatron,
    ) -> Result<Option<Message>, Error> {
        if former.status != SentStatus::Present {
            return Ok(None);
        }
        let holders = self.patrons.store.holders(id)?;
        let Some(kept) =
            holders.iter().find(|holder| holder.key_type == SYSTEM_ID && holder.patron != id)
        else {
            return Ok(None);
        };
        let sent = self.sent_records.get(&kept.patron)?;
        let other = sent.filter(|sent| account_id(sent) != account_id(former));
        Ok(other.map(|other| message!(MERGE_BY_HAND, former.main_id, other.main_id)))
    }
}

impl super::Deliver<'_> {
    /// Returns the reason why the patron `id` cannot be sent to the account `key`.
    pub fn account_of_another(&self, key: &str, id: &str) -> Message {
        let [target, id] = [&*self.target.name, id].map(crate::text::escape::shell_word);
        if self.target.system.is_some_and(|system| system.finds_by_system_id()) {
            message!(ACCOUNT_OF_ANOTHER_BY_SYSTEM_ID, key, target, id)
        } else {
            message!(ACCOUNT_OF_ANOTHER, key, target, id)
        }
    }
}
