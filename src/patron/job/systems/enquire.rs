//! This module finds one patron and checks their PIN, for the server's `bor-auth`, `bor-info` and
//! `bor-by-key`.

use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{z303, z308};
use crate::layout::{Row, value};
use crate::patron::lookup::Holder;
use crate::patron::rows::{ALEPH, Patron, same_id};
use crate::patron::standing::{has_pin, is_barred};
use crate::patron::store::{self, Keyring};
use crate::site::{Site, libraries_meet};
use crate::text::Value;
use itertools::Itertools;
use subtle::ConstantTimeEq;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A request to find a patron by an ID, and perhaps to check a PIN.
pub struct Enquiry<'a> {
    pub id: &'a str,
    pub pin: Option<&'a str>,
    /// If this is set, only IDs of this type are tried.
    pub key_type: Option<&'a str>,
    /// The library to prefer if patrons of different libraries have the same ID.
    pub library: Option<&'a str>,
    /// If this is true, the types of ID that can sign in are tried. Otherwise those that can be
    /// searched are.
    pub is_sign_in: bool,
}

/// The answer to an [`Enquiry`].
pub enum Answer {
    Unknown,
    /// The PIN is wrong. This holds the first patron who has the ID.
    WrongPin(Patron),
    /// There have been too many wrong PINs, so this attempt is refused even if it is right.
    Paused(Patron),
    Found(Patron),
}

/// The key under which wrong PINs are counted. It includes a hash of the patron's PINs, so that
/// attempts at an old PIN do not count against a new one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct PinAttemptKey(Value, u64);

impl PinAttemptKey {
    fn of(id: &str, patron: &Patron) -> Self {
        let pins = patron[&z308::TABLE].iter().filter(|row| has_pin(row));
        Self(
            id.into(),
            pins.fold(0, |hash, row| xxh3_64_with_seed(row[z308::VERIFICATION].as_bytes(), hash)),
        )
    }
}

/// Answers a request. `is_paused` is called for each attempt at a PIN, with whether it was right.
/// If it returns true, the attempt is refused.
pub fn enquire(
    db: &Db,
    enquiry: &Enquiry,
    site: &Site,
    keyring: &Keyring,
    is_paused: impl Fn(PinAttemptKey, bool) -> bool,
) -> Result<Answer, Error> {
    let view = db.read_cached()?;
    let data = value::code(enquiry.id);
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
    holders.sort_by_key(rank);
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
    let mut tried = Vec::new();
    let mut right = None;
    for (index, (_, patron)) in candidates.iter().enumerate() {
        for row in patron[&z308::TABLE].iter().filter(is_matched) {
            tried.push(index);
            if right.is_none() && pin_matches(&keyring.decrypt(row, &view)?, pin) {
                right = Some(index);
            }
        }
    }
    tried.dedup();
    // A right PIN counts only for its own patron. A wrong one counts against every patron who was
    // tried.
    if let Some(index) = right {
        tried = vec![index];
    }
    let mut paused = None;
    for index in tried {
        let (holder, patron) = &candidates[index];
        if is_paused(PinAttemptKey::of(&holder.patron, patron), right.is_some()) {
            paused.get_or_insert(index);
        }
    }
    Ok(if let Some(index) = paused {
        Answer::Paused(candidates.swap_remove(index).1)
    } else if let Some(index) = right {
        Answer::Found(candidates.swap_remove(index).1)
    } else if let Some((_, patron)) = candidates.into_iter().next() {
        Answer::WrongPin(patron)
    } else {
        Answer::Unknown
    })
}

fn pin_matches(stored: &str, pin: &str) -> bool {
    let stored = value::tidy(stored);
    let is_right: bool = stored.as_bytes().ct_eq(value::tidy(pin).as_bytes()).into();
    is_right && !stored.is_empty()
}

/// Returns the z305 row that a caller means. If they name no library, or only ALEPH, any of the
/// patron's rows will do.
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

/// Fails if the patrons or their PINs cannot be read.
pub fn check_health(db: &Db, keyring: &Keyring) -> Result<(), Error> {
    let view = db.read()?;
    store::is_empty(&view)?;
    keyring.check(&view)
}
