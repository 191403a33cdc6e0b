//! This module notices changes that are valid but are probably mistakes, such as a name that is
//! replaced by a completely different one. They become warnings at the end of the run.

use super::Planner;
use super::draft::Draft;
use crate::layout::Row;
use crate::layout::tables::{claim, z303, z305};
use crate::message::{MessageId, message};
use crate::patron::claims::Claims;
use crate::patron::rows::{ALEPH, SYSTEM_ID};
use crate::patron::standing::debt;
use crate::patron::suspected_mistake::{Expiry, SuspectedMistake};
use crate::text::fold_name;

fn as_it_stands(rights: &Row) -> Option<Expiry> {
    Some(Expiry {
        sub_library: rights[z305::SUB_LIBRARY].into(),
        date: rights[z305::EXPIRY_DATE].into(),
    })
}

impl Planner<'_> {
    pub(super) fn suspected_mistakes(&self) -> Vec<SuspectedMistake> {
        let mut found = Vec::from_iter(self.other_name());
        for (old, new) in self.rights_before_and_after().filter(|(old, new)| old != new) {
            found.extend(self.expiry_in_the_past(old, new));
            found.extend(self.left_behind(old, new));
            found.extend(self.overwritten_status(old, new));
        }
        found.extend(self.shut_out());
        found.extend(self.lost_match_key());
        found.extend(self.deleted_debt());
        found
    }

    /// Returns true if the record deletes a patron that its source listed, or ends their right to
    /// borrow. Returns false if it gives that right back, and otherwise `None`.
    pub(super) fn is_lost(&self) -> Option<bool> {
        let Draft { stored, now, .. } = &self.draft;
        let today = self.rules.clock.today();
        if self.draft.is_new() {
            return None;
        }
        let is_deleted = now.person().is_none();
        let can_borrow = now.can_borrow(today);
        if !is_deleted && can_borrow == stored.can_borrow(today) {
            return None;
        }
        if let Some(source) = self.rules.origin.source()
            && !Claims::of(stored).is_listed_by(source)
        {
            return None;
        }
        Some(!can_borrow)
    }

    /// Warns of a patron who cannot borrow, although the source has renewed them or lists them
    /// again.
    fn shut_out(&self) -> Option<SuspectedMistake> {
        let draft = &self.draft;
        let source = self.rules.origin.source()?;
        let is_back = || {
            let lapsed =
                draft.stored[&claim::TABLE].iter().filter(|row| !row.is_blank(claim::EXPIRED_ON));
            lapsed
                .flat_map(|row| draft.claims.on(&row[claim::SUB_LIBRARY]))
                .any(|claim| claim.is_held() && claim.source == source)
        };
        let warning = if self.is_shut_out_by_rank {
            MessageId::SHUT_OUT_BY_RANK
        } else if is_back() {
            MessageId::BACK_AND_SHUT_OUT
        } else {
            return None;
        };
        if draft.now.can_borrow(self.rules.clock.today()) {
            return None;
        }
        Some(SuspectedMistake {
            warning,
            example: message!(CASE_OF_PATRON, draft.id),
            only_if_row_has: None,
        })
    }

    fn deleted_debt(&self) -> Option<SuspectedMistake> {
        let Draft { id, stored, now, .. } = &self.draft;
        let owes = |rights: &Row| debt(rights).is_none_or(|debt| debt > 0);
        (now.person().is_none() && stored[&z305::TABLE].iter().any(owes)).then(|| {
            SuspectedMistake {
                warning: MessageId::DELETED_WITH_DEBT,
                example: message!(CASE_OF_PATRON, id),
                only_if_row_has: None,
            }
        })
    }

    /// Rule 10.4: warns if the record removes the ID by which another source finds the patron. That
    /// source's next feed would create a duplicate.
    fn lost_match_key(&self) -> Option<SuspectedMistake> {
        let Draft { id, stored, now, .. } = &self.draft;
        now.person()?;
        let own = self.rules.origin.source();
        self.draft.claims.held().filter(|claim| own != Some(&claim.source)).find_map(|claim| {
            let (key_type, data) = claim.listing.finds_by()?;
            let is_gone = key_type != SYSTEM_ID
                && now.find_id(key_type, data).is_none()
                && stored.find_id(key_type, data).is_some();
            is_gone.then(|| SuspectedMistake {
                warning: MessageId::MATCH_KEY_LOST,
                example: message!(CASE_OF_MATCH_KEY, id, key_type, data, claim.source),
                only_if_row_has: None,
            })
        })
    }

    fn rights_before_and_after(&self) -> impl Iterator<Item = (&Row, &Row)> {
        let stored = &self.draft.stored;
        let now = &self.draft.now;
        stored[&z305::TABLE]
            .iter()
            .filter_map(|old| Some((old, &now[&z305::TABLE][now.find(old)?])))
    }

    /// Warns if the new name shares no word with the old one, and no birth date confirms the
    /// person. A wrong match-id may have overwritten one person with another.
    fn other_name(&self) -> Option<SuspectedMistake> {
        let old = self.draft.stored.person()?;
        let new = self.draft.now.person()?;
        if old.agrees(new, z303::NAME) || old.is_blank(z303::NAME) {
            return None;
        }
        let is_confirmed = !old.is_blank(z303::BIRTH_DATE)
            && self.record.person.get(z303::BIRTH_DATE) == Some(&old[z303::BIRTH_DATE]);
        let [old_words, new_words] =
            [old, new].map(|row| fold_name(&row[z303::NAME].replace([',', '.'], " ")));
        let share_a_word =
            old_words.split(' ').any(|word| new_words.split(' ').any(|other| other == word));
        let example = message!(CASE_OF_NAME, self.draft.id, &old[z303::NAME], &new[z303::NAME]);
        (!is_confirmed && !share_a_word).then_some(SuspectedMistake {
            warning: MessageId::OTHER_NAME,
            example,
            only_if_row_has: None,
        })
    }

    fn expiry_in_the_past(&self, old: &Row, new: &Row) -> Option<SuspectedMistake> {
        let is_past = |row: &Row| {
            !row.is_blank(z305::EXPIRY_DATE) && row[z305::EXPIRY_DATE] < *self.rules.clock.today()
        };
        (is_past(new) && !is_past(old)).then(|| SuspectedMistake {
            warning: MessageId::MOVED_INTO_PAST,
            example: message!(
                CASE_OF_ROW,
                self.draft.id,
                &new[z305::SUB_LIBRARY],
                &old[z305::EXPIRY_DATE],
                &new[z305::EXPIRY_DATE]
            ),
            only_if_row_has: as_it_stands(new),
        })
    }

    /// Warns of z305 rows that had the same expiry-date as a renewed row, and were not renewed with
    /// it. The ALEPH row has a warning of its own.
    fn left_behind(&self, old: &Row, new: &Row) -> Vec<SuspectedMistake> {
        let former_date = &old[z305::EXPIRY_DATE];
        let is_renewed = !old.is_blank(z305::EXPIRY_DATE) && new[z305::EXPIRY_DATE] > *former_date;
        if !is_renewed {
            return Vec::new();
        }
        let mut suspected_mistakes = Vec::new();
        for (before, after) in self.rights_before_and_after() {
            let keeps_former_date =
                [before, after].iter().all(|row| row[z305::EXPIRY_DATE] == *former_date);
            if keeps_former_date && after[z305::SUB_LIBRARY] != *ALEPH {
                suspected_mistakes.push(SuspectedMistake {
                    warning: MessageId::LEFT_BEHIND,
                    example: message!(
                        CASE_LEFT_BEHIND,
                        self.draft.id,
                        &after[z305::SUB_LIBRARY],
                        former_date
                    ),
                    only_if_row_has: as_it_stands(after),
                });
            }
        }
        suspected_mistakes
    }

    fn overwritten_status(&self, old: &Row, new: &Row) -> Option<SuspectedMistake> {
        let sub_library = &old[z305::SUB_LIBRARY];
        if old.agrees(new, z305::BOR_STATUS) {
            return None;
        }
        let rank = self.rules.rank(self.rules.origin.source()?);
        let mut rivals = self.rival_claims().filter(|claim| claim.sub_library == sub_library);
        let peer = &rivals.find(|claim| self.rules.rank(&claim.source) == rank)?.source;
        let example = message!(
            CASE_OF_STATUS,
            self.draft.id,
            sub_library,
            &old[z305::BOR_STATUS],
            &new[z305::BOR_STATUS],
            peer
        );
        Some(SuspectedMistake {
            warning: MessageId::STATUS_OVERWRITTEN,
            example,
            only_if_row_has: None,
        })
    }
}
