//! `--source`, `--source-order` and `--expire-missing`. Each source that loads a z305 row has a claim
//! on it. When the last lets go the row expires, and that claim keeps its former expiry-date.

use super::draft::Draft;
use super::{Plan, Planner, Rules};
use crate::layout::Row;
use crate::layout::tables::{claim, z305};
use crate::message::note;
use crate::patron::rows::{ALEPH, Patron};
use crate::patron::standing::has_run_out;
use crate::report::{Op, Outcome};
use crate::text::Value;

fn is_held(claim: &Row) -> bool {
    claim.is_blank(claim::EXPIRED_ON)
}

/// The claims that have not been given up.
fn held(patron: &Patron) -> impl Iterator<Item = &Row> {
    patron[&claim::TABLE].iter().filter(|claim| is_held(claim))
}

impl Rules {
    /// The lower the higher. Sources that the order leaves out share the last place.
    fn rank(&self, source: &str) -> usize {
        self.source_order.iter().position(|ranked| ranked == source).unwrap_or(usize::MAX)
    }
}

/// The highest source above the run's that lists the patron, and the sub-libraries that such sources
/// claim. A run with no source is someone's correction, and is outranked by none.
pub fn held_from_above(patron: &Patron, rules: &Rules) -> (Option<Value>, Vec<Value>) {
    let own = rules.source.as_ref().map_or(0, |source| rules.rank(source));
    let higher = || held(patron).filter(|claim| rules.rank(&claim[claim::SOURCE]) < own);
    let highest =
        higher().map(|claim| &claim[claim::SOURCE]).min_by_key(|source| rules.rank(source));
    (highest.map(Value::from), higher().map(|claim| claim[claim::SUB_LIBRARY].into()).collect())
}

/// Gives up the source's claims on a patron whom its feed now leaves out, and expires the rows that
/// no other source claims.
pub fn let_go(id: &str, patron: Patron, rules: &Rules) -> Plan {
    let (today, source) = (rules.clock.today(), rules.source.as_deref().unwrap_or_default());
    let (mut draft, mut lines) = (Draft::new(rules, id.into(), patron), Vec::new());
    let own = draft.now[&claim::TABLE].extract_if(.., |claim| claim[claim::SOURCE] == *source);
    for mut claim in own.collect::<Vec<_>>() {
        let sub_library = Value::from(&claim[claim::SUB_LIBRARY]);
        let is_anothers = held(&draft.now).any(|other| other[claim::SUB_LIBRARY] == *sub_library);
        let Some(index) = draft.now.find_rights(&sub_library).filter(|_| !is_anothers) else {
            continue;
        };
        let mut row = draft.now[&z305::TABLE][index].clone();
        let (former, mut is_ended) = (Value::from(&row[z305::EXPIRY_DATE]), is_held(&claim));
        if !has_run_out(&row, today) {
            row.set(z305::EXPIRY_DATE, today);
            let mut line = draft.update(index, row, Op::Rewrite, 0);
            if !line.changes.is_empty() {
                is_ended = true;
                line.details.push(note!(EXPIRED_AS_MISSING, source, sub_library, former).at(0));
            }
            lines.push(line);
        }
        if is_ended {
            claim.set(claim::EXPIRED_ON, today);
            claim.set(claim::FORMER_EXPIRY, former);
        }
        draft.now[&claim::TABLE].push(claim);
    }
    let (verdict, changes) = draft.finish();
    let outcome = Outcome {
        origin: None,
        id: id.into(),
        match_id: Value::default(),
        verdict,
        lines,
        warnings: Vec::new(),
    };
    Plan { outcome, changes, tallied: Vec::new(), suspicions: Vec::new() }
}

impl Planner<'_> {
    /// The date that a z305 row had before it was expired, unless someone has set another since.
    pub(super) fn expiry_before_lapse(&self, row: &Row) -> Option<Value> {
        let mut lapsed = self.draft.now[&claim::TABLE].iter().filter(|claim| !is_held(claim));
        let has_ended_it = |claim: &&Row| {
            claim[claim::SUB_LIBRARY] == row[z305::SUB_LIBRARY]
                && claim[claim::EXPIRED_ON] == row[z305::EXPIRY_DATE]
        };
        lapsed.find(has_ended_it).map(|claim| claim[claim::FORMER_EXPIRY].into())
    }

    /// Another source that claims a row, and that no order ranks above or below the run's.
    pub(super) fn peer_claiming(&self, sub_library: &str) -> Option<&str> {
        let (rules, own) = (self.rules, self.rules.source.as_deref()?);
        let claims =
            held(&self.draft.stored).filter(|claim| claim[claim::SUB_LIBRARY] == *sub_library);
        claims
            .map(|claim| &claim[claim::SOURCE])
            .find(|&other| other != own && rules.rank(other) == rules.rank(own))
    }

    /// Brings the claims up to date, given the sub-libraries that the record loaded.
    pub(super) fn settle_claims(&mut self, loaded: &[Value]) {
        let (source, claims) =
            (self.rules.source.as_deref(), self.draft.now[&claim::TABLE].clone());
        let is_loaded = |claim: &Row| {
            loaded.iter().any(|sub_library| *sub_library == claim[claim::SUB_LIBRARY])
        };
        let is_renewed =
            |of: &str| claims.iter().any(|claim| is_loaded(claim) && claim[claim::SOURCE] == *of);
        let mut settled = Vec::new();
        for claim in &claims {
            let (sub_library, of) = (&claim[claim::SUB_LIBRARY], &claim[claim::SOURCE]);
            let Some(index) = self.draft.now.find_rights(sub_library) else {
                settled
                    .extend((sub_library.is_empty() && source != Some(of)).then(|| claim.clone()));
                continue;
            };
            // A patron who is back gets back all that was expired. Another source takes over only
            // the rows that it loads, and their ALEPH copy.
            let heir = match source {
                _ if is_held(claim) => None,
                Some(own)
                    if own == of
                        || is_loaded(claim)
                        || (sub_library == ALEPH && is_renewed(of)) =>
                {
                    Some(own)
                }
                None if is_renewed(of) => Some(of),
                _ => None,
            };
            if heir.is_some() && !is_loaded(claim) {
                self.restore_expiry(index);
            }
            settled.push(heir.map_or_else(|| claim.clone(), |heir| self.claim(sub_library, heir)));
        }
        if let Some(source) = source {
            let present = loaded
                .iter()
                .filter(|sub_library| self.draft.now.find_rights(sub_library).is_some());
            settled.extend(present.map(|sub_library| self.claim(sub_library, source)));
            if settled.iter().all(|claim| claim[claim::SOURCE] != *source) {
                settled.push(self.claim("", source));
            }
        }
        settled.sort_by(|a, b| a.key().cmp(b.key()));
        settled.dedup_by(|a, b| a.same_key(b));
        self.draft.now[&claim::TABLE] = settled;
    }

    /// Whether sources have claimed the patron's row for `sub_library`.
    pub(super) fn is_claimed(&self, sub_library: &str) -> bool {
        held(&self.draft.now).any(|claim| claim[claim::SUB_LIBRARY] == *sub_library)
    }

    fn restore_expiry(&mut self, index: usize) {
        let (mut row, at) = (self.draft.now[&z305::TABLE][index].clone(), self.record.person.line);
        let Some(former) =
            self.expiry_before_lapse(&row).filter(|former| *former != row[z305::EXPIRY_DATE])
        else {
            return;
        };
        let detail = note!(EXPIRY_RESTORED, &row[z305::SUB_LIBRARY], former).at(at);
        row.set(z305::EXPIRY_DATE, former);
        let mut line = self.draft.update(index, row, Op::Rewrite, at);
        line.details.extend(Some(detail).filter(|_| !line.changes.is_empty()));
        self.add_unasked(line);
    }

    fn claim(&self, sub_library: &str, source: &str) -> Row {
        let mut claim = self.new_row(&claim::TABLE);
        claim.set(claim::SUB_LIBRARY, sub_library);
        claim.set(claim::SOURCE, source);
        claim
    }
}
