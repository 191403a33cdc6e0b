//! This module expires a patron whom a source's complete feed no longer lists. It is the work of
//! `--expire-missing` (rule 9).

use super::draft::Draft;
use super::listing::has_copy;
use super::{IdentityNotes, Plan, Rules};
use crate::clock::compact;
use crate::layout::Row;
use crate::layout::tables::z305::{EXPIRY_DATE, SUB_LIBRARY, TABLE};
use crate::message::{MessageId, message};
use crate::patron::claims::{Claim, State};
use crate::patron::rows::{ALEPH, Patron};
use crate::patron::standing::{allows_loans, ends_later, is_expired};
use crate::patron::suspected_mistake::SuspectedMistake;
use crate::report::{Line, Op, Outcome, Person};
use crate::text::Value;

/// Gives up the source's claims on a patron, and expires the rows that no other source vouches for.
pub fn release_claims(id: &str, patron: Patron, source: &str, rules: &Rules) -> Plan {
    let mut draft = Draft::new(rules, id.into(), patron);
    let was_listed = draft.claims.is_listed_by(source);
    if was_listed && takes_copy_along(&draft, source, rules) {
        draft.claims.hold(ALEPH, source);
    }
    let feed_id = draft.claims.listing(source).finds_by().map_or("", |(_, data)| data).into();
    let person = Some(Person { name: draft.name().into(), feed_id, ..Person::default() });
    let own: Vec<_> = draft.claims.by(source).cloned().collect();
    let lines = own.iter().filter_map(|claim| give_up(&mut draft, claim, rules)).collect();
    let mut suspected_mistakes = Vec::new();
    if was_listed {
        suspected_mistakes.extend(leaver_can_still_borrow(&draft, rules));
    }
    let (verdict, changes) = draft.finish();
    let id = id.into();
    let match_id = Value::default();
    let outcome =
        Outcome { origin: None, id, match_id, person, verdict, lines, warnings: Vec::new() };
    Plan {
        outcome,
        changes,
        tallied: Vec::new(),
        suspected_mistakes,
        is_lost: was_listed.then_some(true),
        identity: IdentityNotes::default(),
    }
}

/// Rule 9.2: whether an ALEPH row that no source claims ends with this source's rows. It does if it
/// is a copy of one of them, or if its original has expired.
fn takes_copy_along(draft: &Draft, source: &str, rules: &Rules) -> bool {
    if draft.claims.on(ALEPH).next().is_some() {
        return false;
    }
    let rights = &draft.stored[&TABLE];
    let originals: Vec<_> =
        rights.iter().filter(|row| has_copy(draft, &row[SUB_LIBRARY], rules)).collect();
    let is_own = |row: &&Row| {
        draft.claims.on(&row[SUB_LIBRARY]).any(|claim| claim.is_held() && claim.source == source)
    };
    let have_all_expired =
        !originals.is_empty() && originals.iter().all(|row| is_expired(row, rules.clock.today()));
    have_all_expired || originals.iter().any(is_own)
}

/// The day on which the rights of a patron who is left out today end.
fn last_day(rules: &Rules) -> Value {
    match rules.grace {
        Some(grace) => compact(grace.after(rules.clock.now()).date()),
        None => rules.clock.today().into(),
    }
}

fn give_up(draft: &mut Draft, claim: &Claim, rules: &Rules) -> Option<Line> {
    let (Claim { sub_library, source, state, .. }, today) = (claim, rules.clock.today());
    let Some(index) = draft.now.find_rights(sub_library) else {
        draft.claims.release(sub_library, source);
        return None;
    };
    if draft.claims.on(sub_library).any(|claim| claim.is_held() && claim.source != source) {
        draft.claims.release(sub_library, source);
        return shorten_to_other_sources(draft, index, source, rules);
    }
    let mut row = draft.now[&TABLE][index].clone();
    let date = Value::from(&row[EXPIRY_DATE]);
    let last_day = last_day(rules);
    let ends_by_itself = !ends_later(&date, &last_day);
    match state {
        // The patron's own date falls within the grace period, so that is the day of the lapse.
        State::Held if ends_by_itself && !is_expired(&row, today) => {
            draft.claims.lapse(sub_library, source, &date, &date);
        }
        State::Held => draft.claims.lapse(sub_library, source, today, &date),
        // The grace period is still running.
        State::Lapsed { on, .. } if *on == date => return None,
        // The claim lapsed earlier, but protection kept the row from expiring. That protection may
        // have been lifted since.
        State::Lapsed { former, .. } if *former == date || is_expired(&row, today) => {}
        State::Lapsed { .. } => {
            draft.claims.end_lapse(sub_library);
            return None;
        }
    }
    if ends_by_itself {
        return None;
    }
    row.set(EXPIRY_DATE, &last_day);
    let mut line = draft.update(index, row, Op::Rewrite, 0);
    if !line.changes.is_empty() {
        draft.claims.lapse(sub_library, source, &last_day, &date);
        let detail = if last_day == today {
            message!(EXPIRED_AS_MISSING, source, sub_library, date)
        } else {
            message!(EXPIRES_AFTER_GRACE, source, sub_library, date, last_day)
        };
        line.details.push(detail.at(0));
    }
    Some(line)
}

/// Rule 9.4: the other sources that list a row keep it valid only until the date that they sent.
fn shorten_to_other_sources(
    draft: &mut Draft,
    index: usize,
    source: &str,
    rules: &Rules,
) -> Option<Line> {
    let mut row = draft.now[&TABLE][index].clone();
    let mut end = last_day(rules);
    for claim in draft.claims.on(&row[SUB_LIBRARY]).filter(|claim| claim.is_held()) {
        let until = vouched_until(draft, claim, rules)?;
        if ends_later(&until, &end) {
            end = until;
        }
    }
    let date = Value::from(&row[EXPIRY_DATE]);
    if !ends_later(&date, &end) {
        return None;
    }
    let detail = message!(SHORTENED_TO_OTHER_SOURCE, source, &row[SUB_LIBRARY], date, end);
    row.set(EXPIRY_DATE, end);
    let mut line = draft.update(index, row, Op::Rewrite, 0);
    if !line.changes.is_empty() {
        line.details.push(detail.at(0));
    }
    Some(line)
}

/// Returns the last day for which a claim vouches, or `None` if it has no limit. A claim on an ALEPH
/// copy vouches for as long as the same source's claims on its other rows.
fn vouched_until(draft: &Draft, claim: &Claim, rules: &Rules) -> Option<Value> {
    if !claim.until.is_empty() {
        return Some(claim.until.clone());
    }
    let is_original =
        |other: &&Claim| other.is_held() && has_copy(draft, &other.sub_library, rules);
    let mut dates = Vec::new();
    for original in
        draft.claims.by(&claim.source).filter(|_| claim.sub_library == ALEPH).filter(is_original)
    {
        let row = &draft.stored[&TABLE][draft.stored.find_rights(&original.sub_library)?];
        dates.push(if original.until.is_empty() { &row[EXPIRY_DATE] } else { &original.until });
    }
    dates.into_iter().reduce(|a, b| if ends_later(a, b) { a } else { b }).map(Value::from)
}

/// Warns if a patron who has left can still borrow everywhere, through an ALEPH row that is not
/// known to be a copy.
fn leaver_can_still_borrow(draft: &Draft, rules: &Rules) -> Option<SuspectedMistake> {
    let row = &draft.now[&TABLE][draft.now.find_rights(ALEPH)?];
    let is_nobodys = draft.claims.held().chain(draft.claims.on(ALEPH)).next().is_none();
    (is_nobodys && allows_loans(row, rules.clock.today())).then(|| SuspectedMistake {
        warning: MessageId::LEAVER_CAN_BORROW,
        example: message!(CASE_LEFT_BEHIND, draft.id, ALEPH, &row[EXPIRY_DATE]),
        only_if_row_has: None,
    })
}
