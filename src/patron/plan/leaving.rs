//! `--expire-missing`: a source lets go of a patron whom its feed now leaves out.

use super::draft::Draft;
use super::listing::has_copy;
use super::{Plan, Rules};
use crate::layout::tables::z305;
use crate::message::{Msg, note};
use crate::patron::claims::{Claim, State};
use crate::patron::rows::{ALEPH, Patron};
use crate::patron::standing::{allows_loans, has_run_out};
use crate::patron::suspicion::Suspicion;
use crate::report::{Line, Op, Outcome};
use crate::text::Value;

/// Gives up the source's claims, and expires the rows that no other source claims.
pub fn let_go(id: &str, patron: Patron, source: &str, rules: &Rules) -> Plan {
    let mut draft = Draft::new(rules, id.into(), patron);
    let was_listed = draft.claims.is_listed_by(source);
    let is_original =
        |claim: &Claim| claim.is_held() && has_copy(&draft, &claim.sub_library, rules);
    if draft.claims.on(ALEPH).next().is_none() && draft.claims.by(source).any(is_original) {
        draft.claims.hold(ALEPH, source);
    }
    let own: Vec<_> = draft.claims.by(source).cloned().collect();
    let lines = own.iter().filter_map(|claim| give_up(&mut draft, claim, rules)).collect();
    let suspicions = Vec::from_iter(open_door(&draft, rules).filter(|_| was_listed));
    let (verdict, changes) = draft.finish();
    let (id, match_id) = (id.into(), Value::default());
    let outcome = Outcome { origin: None, id, match_id, verdict, lines, warnings: Vec::new() };
    Plan { outcome, changes, tallied: Vec::new(), suspicions, is_lost: was_listed.then_some(true) }
}

fn give_up(draft: &mut Draft, claim: &Claim, rules: &Rules) -> Option<Line> {
    let (Claim { sub_library, source, state, .. }, today) = (claim, rules.clock.today());
    let is_shared = draft.claims.on(sub_library).any(|it| it.is_held() && it.source != source);
    let (Some(index), false) = (draft.now.find_rights(sub_library), is_shared) else {
        draft.claims.release(sub_library, source);
        return None;
    };
    let mut row = draft.now[&z305::TABLE][index].clone();
    let date = Value::from(&row[z305::EXPIRY_DATE]);
    match state {
        State::Held => draft.claims.lapse(sub_library, source, today, &date),
        // Protection has kept the row from ending, and may have been lifted since.
        State::Lapsed { former, .. } if *former == date || has_run_out(&row, today) => {}
        State::Lapsed { .. } => {
            draft.claims.end_lapse(sub_library);
            return None;
        }
    }
    if has_run_out(&row, today) {
        return None;
    }
    row.set(z305::EXPIRY_DATE, today);
    let mut line = draft.update(index, row, Op::Rewrite, 0);
    if !line.changes.is_empty() {
        draft.claims.lapse(sub_library, source, today, &date);
        line.details.push(note!(EXPIRED_AS_MISSING, source, sub_library, date).at(0));
    }
    Some(line)
}

/// An ALEPH row that is not known to be a copy stays, and lets a leaver borrow in every library.
fn open_door(draft: &Draft, rules: &Rules) -> Option<Suspicion> {
    let row = &draft.now[&z305::TABLE][draft.now.find_rights(ALEPH)?];
    let is_nobodys = draft.claims.held().chain(draft.claims.on(ALEPH)).next().is_none();
    (is_nobodys && allows_loans(row, rules.clock.today())).then(|| Suspicion {
        warning: Msg::LEAVER_CAN_BORROW,
        example: note!(CASE_LEFT_BEHIND, draft.id, ALEPH, &row[z305::EXPIRY_DATE]),
        unless_mended: None,
    })
}
