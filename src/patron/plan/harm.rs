//! Noticing what a record does that is valid, and may well be wrong.

use super::Planner;
use super::draft::Draft;
use crate::layout::Row;
use crate::layout::tables::{claim, z303, z305};
use crate::message::{Msg, note};
use crate::patron::claims::Claims;
use crate::patron::rows::{ALEPH, SYSTEM_ID};
use crate::patron::standing::debt;
use crate::patron::suspicion::{Expiry, Suspicion};
use crate::text::fold_name;

fn as_it_stands(rights: &Row) -> Option<Expiry> {
    Some(Expiry {
        sub_library: rights[z305::SUB_LIBRARY].into(),
        date: rights[z305::EXPIRY_DATE].into(),
    })
}

impl Planner<'_> {
    pub(super) fn suspicions(&self) -> Vec<Suspicion> {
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

    /// Whether the record takes from the speaker a patron whom it had, or gives one back.
    pub(super) fn is_lost(&self) -> Option<bool> {
        let (draft, today) = (&self.draft, self.rules.clock.today());
        let is_lost = match draft.now.person() {
            _ if draft.is_new() => return None,
            None => true,
            Some(_) if draft.stored.can_borrow(today) == draft.now.can_borrow(today) => {
                return None;
            }
            Some(_) => !draft.now.can_borrow(today),
        };
        let source = self.rules.speaker.source();
        source
            .is_none_or(|source| Claims::of(&draft.stored).is_listed_by(source))
            .then_some(is_lost)
    }

    /// Someone whom the source has as valid, or has back, and who cannot borrow all the same.
    fn shut_out(&self) -> Option<Suspicion> {
        let (draft, source) = (&self.draft, self.rules.speaker.source()?);
        let is_back = || {
            let lapsed =
                draft.stored[&claim::TABLE].iter().filter(|row| !row.is_blank(claim::EXPIRED_ON));
            lapsed
                .flat_map(|row| draft.claims.on(&row[claim::SUB_LIBRARY]))
                .any(|claim| claim.is_held() && claim.source == source)
        };
        let warning = match self.is_shut_out_by_rank {
            true => Msg::SHUT_OUT_BY_RANK,
            false if is_back() => Msg::BACK_AND_SHUT_OUT,
            false => return None,
        };
        let example = note!(CASE_OF_PATRON, draft.id);
        (!draft.now.can_borrow(self.rules.clock.today())).then_some(Suspicion {
            warning,
            example,
            unless_mended: None,
        })
    }

    fn deleted_debt(&self) -> Option<Suspicion> {
        let Draft { id, stored, now, .. } = &self.draft;
        let owes = |rights: &Row| debt(rights).is_none_or(|debt| debt > 0);
        (now.person().is_none() && stored[&z305::TABLE].iter().any(owes)).then(|| Suspicion {
            warning: Msg::DELETED_WITH_DEBT,
            example: note!(CASE_OF_PATRON, id),
            unless_mended: None,
        })
    }

    /// A source that no longer finds a patron makes a second.
    fn lost_match_key(&self) -> Option<Suspicion> {
        let Draft { id, stored, now, .. } = &self.draft;
        now.person()?;
        let own = self.rules.speaker.source();
        self.draft.claims.held().filter(|claim| own != Some(&claim.source)).find_map(|claim| {
            let (key_type, data) = claim.listing.finds_by()?;
            let is_gone = key_type != SYSTEM_ID
                && now.find_id(key_type, data).is_none()
                && stored.find_id(key_type, data).is_some();
            is_gone.then(|| Suspicion {
                warning: Msg::MATCH_KEY_LOST,
                example: note!(CASE_OF_MATCH_KEY, id, key_type, data, claim.source),
                unless_mended: None,
            })
        })
    }

    fn rights_before_and_after(&self) -> impl Iterator<Item = (&Row, &Row)> {
        let (stored, now) = (&self.draft.stored, &self.draft.now);
        stored[&z305::TABLE]
            .iter()
            .filter_map(|old| Some((old, &now[&z305::TABLE][now.find(old)?])))
    }

    /// A wrong match key overwrites one person with another.
    fn other_name(&self) -> Option<Suspicion> {
        let (old, new) = (self.draft.stored.person()?, self.draft.now.person()?);
        if old.agrees(new, z303::NAME) || old.is_blank(z303::NAME) {
            return None;
        }
        let is_confirmed = !old.is_blank(z303::BIRTH_DATE)
            && self.record.person.get(z303::BIRTH_DATE) == Some(&old[z303::BIRTH_DATE]);
        let [old_words, new_words] =
            [old, new].map(|row| fold_name(&row[z303::NAME].replace([',', '.'], " ")));
        let share_a_word =
            old_words.split(' ').any(|word| new_words.split(' ').any(|other| other == word));
        let example = note!(CASE_OF_NAME, self.draft.id, &old[z303::NAME], &new[z303::NAME]);
        (!is_confirmed && !share_a_word).then_some(Suspicion {
            warning: Msg::OTHER_NAME,
            example,
            unless_mended: None,
        })
    }

    fn expiry_in_the_past(&self, old: &Row, new: &Row) -> Option<Suspicion> {
        let is_past = |row: &Row| {
            !row.is_blank(z305::EXPIRY_DATE) && row[z305::EXPIRY_DATE] < *self.rules.clock.today()
        };
        (is_past(new) && !is_past(old)).then(|| Suspicion {
            warning: Msg::MOVED_INTO_PAST,
            example: note!(
                CASE_OF_ROW,
                self.draft.id,
                &new[z305::SUB_LIBRARY],
                &old[z305::EXPIRY_DATE],
                &new[z305::EXPIRY_DATE]
            ),
            unless_mended: as_it_stands(new),
        })
    }

    /// The ALEPH row has a warning of its own.
    fn left_behind(&self, old: &Row, new: &Row) -> Vec<Suspicion> {
        let former = &old[z305::EXPIRY_DATE];
        let is_renewed = !old.is_blank(z305::EXPIRY_DATE) && new[z305::EXPIRY_DATE] > *former;
        let is_left = |row: &&Row| {
            is_renewed && row[z305::EXPIRY_DATE] == *former && row[z305::SUB_LIBRARY] != *ALEPH
        };
        let left = self
            .rights_before_and_after()
            .filter(|(was, _)| is_left(was))
            .map(|(_, is)| is)
            .filter(is_left);
        left.map(|row| Suspicion {
            warning: Msg::LEFT_BEHIND,
            example: note!(CASE_LEFT_BEHIND, self.draft.id, &row[z305::SUB_LIBRARY], former),
            unless_mended: as_it_stands(row),
        })
        .collect()
    }

    fn overwritten_status(&self, old: &Row, new: &Row) -> Option<Suspicion> {
        let sub_library = &old[z305::SUB_LIBRARY];
        if old.agrees(new, z305::BOR_STATUS) {
            return None;
        }
        let rank = self.rules.rank(self.rules.speaker.source()?);
        let mut rivals = self.rival_claims().filter(|claim| claim.sub_library == sub_library);
        let peer = &rivals.find(|claim| self.rules.rank(&claim.source) == rank)?.source;
        let example = note!(
            CASE_OF_STATUS,
            self.draft.id,
            sub_library,
            &old[z305::BOR_STATUS],
            &new[z305::BOR_STATUS],
            peer
        );
        Some(Suspicion { warning: Msg::STATUS_OVERWRITTEN, example, unless_mended: None })
    }
}
