//! Finding and signing in one patron, for the programs around the library.

use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{z303, z308};
use crate::layout::{Row, value};
use crate::order::Order;
use crate::patron::lookup::Holder;
use crate::patron::rows::{ALEPH, Patron, same_id};
use crate::patron::standing::{has_pin, is_barred};
use crate::patron::store::{self, Keyring};
use crate::site::{Site, libraries_meet};
use crate::text::Value;
use itertools::Itertools;
use subtle::ConstantTimeEq;
use xxhash_rust::xxh3::xxh3_64_with_seed;

pub struct Enquiry<'a> {
    pub id: &'a str,
    pub pin: Option<&'a str>,
    /// Only IDs of this type are tried.
    pub key_type: Option<&'a str>,
    /// Decides between patrons of different libraries who have the same ID.
    pub library: Option<&'a str>,
    /// Whether the types that sign in are tried, rather than those that are searched.
    pub is_sign_in: bool,
}

pub enum Answer {
    Unknown,
    /// With the first patron who has the ID.
    WrongPin(Patron),
    /// There have been too many wrong ones, so this one did not count.
    Paused(Patron),
    Found(Patron),
}

/// Stands for a patron and their PINs, so that tries at an old PIN do not count against a new one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Keyhole(Value, u64);

impl Keyhole {
    fn of(id: &str, patron: &Patron) -> Self {
        let pins = patron[&z308::TABLE].iter().filter(|row| has_pin(row));
        Self(
            id.into(),
            pins.fold(0, |hash, row| xxh3_64_with_seed(row[z308::VERIFICATION].as_bytes(), hash)),
        )
    }
}

/// `is_paused` hears of each try at a PIN, and whether it was right. It has the last word.
pub fn enquire(
    db: &Db,
    enquiry: &Enquiry,
    site: &Site,
    keyring: &Keyring,
    is_paused: impl Fn(Keyhole, bool) -> bool,
) -> Result<Answer, Error> {
    let (view, data) = (db.glance()?, value::code(enquiry.id));
    let is_tried = |holder: &Holder| {
        site.sees(&holder.library)
            && site.id_types.is_tried(&holder.key_type, enquiry.is_sign_in)
            && enquiry.key_type.is_none_or(|wanted| format!("{wanted:0>2}") == holder.key_type)
    };
    let mut holders = store::all_holders(&view, &data)?.into_iter().filter(is_tried).collect_vec();
    let rank = |holder: &Holder| {
        (
            !libraries_meet(&holder.library, enquiry.library.unwrap_or_default()),
            holder.key_type.clone(),
        )
    };
    holders.order_by_key(rank);
    let mut candidates = Vec::new();
    for holder in holders.iter().unique_by(|holder| &holder.patron) {
        let patron = store::patron(&view, &holder.patron)?;
        if patron.person().is_some_and(|person| site.sees(&person[z303::USER_LIBRARY])) {
            candidates.push((holder, patron));
        }
    }
    let Some(pin) = enquiry.pin else {
        let best = candidates.into_iter().min_set_by_key(|(holder, _)| rank(holder));
        return Ok(best
            .into_iter()
            .exactly_one()
            .map_or(Answer::Unknown, |(_, patron)| Answer::Found(patron)));
    };
    let is_matched = |row: &&Row| {
        has_pin(row)
            && !is_barred(row)
            && same_id(&row[z308::KEY_DATA], &data)
            && holders.iter().any(|holder| {
                holder.patron == row.owner() && holder.key_type == row[z308::KEY_TYPE]
            })
    };
    let (mut tried, mut right) = (Vec::new(), None);
    for (index, (_, patron)) in candidates.iter().enumerate() {
        for row in patron[&z308::TABLE].iter().filter(is_matched) {
            tried.push(index);
            if right.is_none() && opens(&keyring.unseal(row, &view)?, pin) {
                right = Some(index);
            }
        }
    }
    tried.dedup();
    tried.retain(|&index| right.is_none_or(|right| right == index));
    tried.retain(|&index| {
        is_paused(Keyhole::of(&candidates[index].0.patron, &candidates[index].1), right.is_some())
    });
    Ok(match (tried.first(), right) {
        (Some(&paused), _) => Answer::Paused(candidates.swap_remove(paused).1),
        (None, Some(index)) => Answer::Found(candidates.swap_remove(index).1),
        (None, None) => candidates
            .into_iter()
            .next()
            .map_or(Answer::Unknown, |(_, patron)| Answer::WrongPin(patron)),
    })
}

fn opens(stored: &str, pin: &str) -> bool {
    let stored = value::tidy(stored);
    let is_right: bool = stored.as_bytes().ct_eq(value::tidy(pin).as_bytes()).into();
    is_right && !stored.is_empty()
}

/// The z305 row that a caller means. Any will do if they name no library but ALEPH.
pub fn rights_at<'p>(
    patron: &'p Patron,
    sub_library: Option<&str>,
    library: Option<&str>,
    today: &str,
) -> Option<&'p Row> {
    let named = [sub_library, library, Some(ALEPH)].into_iter().filter(Option::is_some);
    let any = library.or(sub_library).is_none_or(|named| named == ALEPH).then_some(None);
    patron.current_rights(named.chain(any), today)
}

/// Fails unless the patrons and their PINs can be read.
pub fn check_health(db: &Db, keyring: &Keyring) -> Result<(), Error> {
    let view = db.read()?;
    store::is_empty(&view)?;
    keyring.check(&view)
}
