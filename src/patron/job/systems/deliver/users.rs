//! This module works out a delivery for Alma, FOLIO or Koha. These systems are sent one record for
//! each user who has changed.

use std::collections::BTreeSet;
use std::sync::mpsc;

use itertools::Itertools;

use super::accounts::{OtherAccounts, has_id_in_force, holder_of};
use super::{Deliver, Delivered, Pass};
use crate::error::Error;
use crate::message::message;
use crate::output::Output;
use crate::patron::rows::same_id;
use crate::patron::store::accounts::account_id;
use crate::patron::write::Exported;
use crate::patron::write::systems::{DeliveryFile, Entry, System, UserFile};
use crate::pipeline::write_behind;
use crate::stored::target::{AccountHolder, SentPatron, SentRows, SentStatus};
use crate::text::Value;

/// A patron as they are today, and as the target was last sent them.
struct Pair {
    patron: Exported,
    pins: SentRows,
    former: Option<SentPatron>,
    accounts: OtherAccounts,
}

/// What must be stored about a patron who has been compared.
struct Update {
    patron: Value,
    sent: SentPatron,
    holder: AccountHolder,
    is_in_file: bool,
}

/// A delivery of users that is being built.
struct Comparison<'a> {
    job: &'a Deliver<'a>,
    user_file: UserFile<'a>,
    sends_everyone: bool,
    delivered: Delivered,
    /// The patrons whom the target would refuse, and who are therefore withdrawn.
    refused: Vec<Value>,
    /// The users who must be withdrawn, because their patron now has another main ID.
    superseded: Vec<(Value, SentPatron)>,
}

pub(super) fn compare(
    mut pass: Pass,
    system: System,
    out: &Output,
) -> Result<(Delivered, Vec<DeliveryFile>), Error> {
    let Pass { job, sent_records, sends_everyone, .. } = pass;
    let mut user_file = UserFile::new(system, job.settings, job.clock.today(), out)?;
    user_file.use_every_column(job.target.with_pins);
    let mut comparison = Comparison {
        job,
        user_file,
        sends_everyone,
        delivered: Delivered::default(),
        refused: Vec::new(),
        superseded: Vec::new(),
    };
    let absent = match pass.touched.take() {
        Some(touched) => compare_touched(touched, &mut pass, &mut comparison)?,
        None => compare_everyone(&mut pass, &mut comparison)?,
    };
    let Comparison { mut user_file, mut delivered, refused, superseded, .. } = comparison;
    let present = user_file.written;
    for (id, former) in &superseded {
        user_file.withdraw(id, former)?;
    }
    for id in absent.iter().chain(&refused) {
        let Some(former) = sent_records.get(id)? else { continue };
        delivered.has_forgotten |= former.status == SentStatus::Erased;
        delivered.written.notices.extend(pass.merge_notice(id, &former)?);
        let left = user_file.withdraw(id, &former)?;
        if left.is_some() {
            delivered.compare_again.push(id.clone());
        }
        if left != Some(former) {
            sent_records.set(id, left.as_ref())?;
        }
    }
    delivered.withdrawn = user_file.written - present;
    let written = &mut delivered.written;
    written.patrons = user_file.written;
    written.lacks_cities = user_file.lacks_cities();
    written.notices.append(&mut user_file.notices);
    written.losses = user_file.take_losses();
    let files = user_file.write_delivery(out, crate::output::is_zip(job.target.output.path()))?;
    Ok((delivered, files))
}

/// Compares only the `touched` patrons, and returns the IDs of those who are gone.
///
/// If two patrons have the same barcode or user name, the one with the lower ID gets it. So the
/// untouched patrons reserve their values in their turn, and are compared after all if one is taken.
fn compare_touched(
    touched: BTreeSet<Value>,
    pass: &mut Pass,
    comparison: &mut Comparison,
) -> Result<Vec<Value>, Error> {
    let mut untouched = Vec::new();
    pass.sent_records.each(|id, sent| {
        if !touched.contains(&id) {
            untouched.push((id, Some(comparison.user_file.reservation(&sent))));
        }
    })?;
    let touched = touched.into_iter().map(|id| (id, None));
    let mut absent = Vec::new();
    for (id, reservation) in untouched.into_iter().merge_by(touched, |one, other| one.0 < other.0) {
        if reservation.is_some_and(|values| comparison.user_file.reserve(&values)) {
            continue;
        }
        let Some(pair) = pass.pair(&id)? else {
            absent.push(id);
            continue;
        };
        if let Some(update) = comparison.visit(&pair)? {
            pass.store(update)?;
        }
    }
    Ok(absent)
}

/// Compares all patrons, and returns the IDs of those who are gone.
///
/// This thread uses the database while another formats the users. That thread sends back what must
/// be stored.
fn compare_everyone(pass: &mut Pass, comparison: &mut Comparison) -> Result<Vec<Value>, Error> {
    let (update_sender, updates) = mpsc::channel::<Update>();
    let mut absent = Vec::new();
    write_behind(
        |sender| {
            for id in pass.sent_records.everyone()? {
                let Some(pair) = pass.pair(&id)? else {
                    absent.push(id);
                    continue;
                };
                if !sender.send(pair, 0) {
                    break;
                }
                updates.try_iter().try_for_each(|update| pass.store(update))?;
            }
            Ok::<(), Error>(())
        },
        |pair| {
            if let Some(update) = comparison.visit(pair)? {
                let _ = update_sender.send(update);
            }
            Ok::<(), Error>(())
        },
    )?;
    updates.try_iter().try_for_each(|update| pass.store(update))?;
    Ok(absent)
}

impl Pass<'_> {
    /// Fetches a patron and their record in the target. Returns `None` if the patron is gone.
    fn pair(&mut self, id: &Value) -> Result<Option<Pair>, Error> {
        let Some(mut patron) = self.patrons.fetch(id.clone())? else { return Ok(None) };
        let with_pins = self.job.target.with_pins;
        let pins = if with_pins { SentRows::of_pins(&patron.now) } else { SentRows::default() };
        self.patrons.open_pins(&mut patron)?;
        let former = self.sent_records.get(id)?;
        let accounts = self.other_accounts(id, &patron.now, former.as_ref())?;
        Ok(Some(Pair { patron, pins, former, accounts }))
    }

    fn store(&self, Update { patron, sent, holder, is_in_file }: Update) -> Result<(), Error> {
        self.accounts.open(account_id(&sent), &patron, &holder)?;
        let records =
            if is_in_file { self.sent_records } else { self.sent_records.without_delivery() };
        Ok(records.set(&patron, Some(&sent))?)
    }
}

impl Comparison<'_> {
    /// Sends the patron if they have changed.
    fn visit(
        &mut self,
        Pair { patron, pins, former, accounts }: &Pair,
    ) -> Result<Option<Update>, Error> {
        let mut former = former.as_ref();
        let mut is_of_stranger = false;
        let check_account = |key: &str| {
            is_of_stranger = accounts.of_strangers.iter().any(|taken| same_id(taken, key));
            if is_of_stranger { Err(self.job.account_of_another(key, &patron.id)) } else { Ok(()) }
        };
        let kept_id = former.map(|known| known.main_id.as_str());
        let mut entry = match self.user_file.admit(patron, kept_id, check_account) {
            Ok(entry) => entry,
            Err(why) => {
                self.delivered.left_out.push((patron.id.clone(), why));
                self.delivered.compare_again.push(patron.id.clone());
                // A patron whose new login is taken keeps their old account meanwhile.
                if !is_of_stranger {
                    self.refused.push(patron.id.clone());
                }
                return Ok(None);
            }
        };
        complete(&mut entry, &self.user_file, pins.clone());
        if entry.has_lost_ids || !has_id_in_force(&patron.now, account_id(&entry.sent)) {
            self.delivered.compare_again.push(patron.id.clone());
        }
        let update = |sent, is_in_file| Update {
            patron: patron.id.clone(),
            sent,
            holder: holder_of(&patron.now),
            is_in_file,
        };
        let resends = self.sends_everyone || self.job.is_named(&patron.id);
        if let Some(former) = former
            && former.is_up_to_date(&entry.sent)
            && !resends
        {
            // A record from before schema 10 gains the hashes of its cells here.
            return Ok((*former != entry.sent).then(|| update(entry.sent, false)));
        }
        if let Some(old) = former
            && !same_id(&old.main_id, &entry.sent.main_id)
        {
            let notice = message!(MAIN_ID_LOST, patron.id, old.main_id, entry.sent.main_id);
            self.delivered.written.notices.push(notice);
            if self.user_file.is_another(&entry, old) {
                self.superseded.push((patron.id.clone(), old.clone()));
                former = None;
            }
        }
        let earlier =
            accounts.earlier.iter().find(|(key, _)| same_id(key, account_id(&entry.sent)));
        let sent = entry.sent.clone();
        self.user_file.send(entry, former.or(earlier.map(|(_, sent)| sent)), resends)?;
        Ok(Some(update(sent, true)))
    }
}

/// Adds what shows a change to the record of what the target has: a hash of the user, and their
/// encrypted PINs.
pub(super) fn complete(entry: &mut Entry, user_file: &UserFile, pins: SentRows) {
    let digest = user_file.digest(entry);
    if let Some(known) = &mut entry.sent.user {
        known.digest = digest;
    }
    entry.sent.rows = pins;
}
