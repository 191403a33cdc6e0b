//! What a patron's rows amount to on a given day.

use super::rows::{ALEPH, Patron};
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{Field, Row};
use crate::text::fold_name;

/// Each block's code, and its note.
pub const GLOBAL_BLOCKS: [[&Field; 2]; 3] = [
    [z303::DELINQ_1, z303::DELINQ_N_1],
    [z303::DELINQ_2, z303::DELINQ_N_2],
    [z303::DELINQ_3, z303::DELINQ_N_3],
];
pub const LOCAL_BLOCKS: [[&Field; 2]; 3] = [
    [z305::DELINQ_1, z305::DELINQ_N_1],
    [z305::DELINQ_2, z305::DELINQ_N_2],
    [z305::DELINQ_3, z305::DELINQ_N_3],
];

pub struct Block<'a> {
    /// Empty for a block that is only an end-block-date.
    pub code: &'a str,
    pub note: &'a str,
    /// `None` while it has no end.
    pub until: Option<&'a str>,
}

/// The blocks of a z303 or z305 row that are in force. A z305's last until its end-block-date.
pub fn blocks<'a>(row: &'a Row, today: &str) -> Vec<Block<'a>> {
    let is_local = *row.table() == z305::TABLE;
    let until =
        (is_local && !row.is_blank(z305::END_BLOCK_DATE)).then(|| &row[z305::END_BLOCK_DATE]);
    if until.is_some_and(|until| until < today) {
        return Vec::new();
    }
    let set = if is_local { LOCAL_BLOCKS } else { GLOBAL_BLOCKS }
        .into_iter()
        .filter(|[code, _]| !row.is_blank(code));
    let mut blocks: Vec<_> =
        set.map(|[code, note]| Block { code: &row[code], note: &row[note], until }).collect();
    if blocks.is_empty() && until.is_some() {
        blocks.push(Block { code: "", note: "", until });
    }
    blocks
}

/// Whether a z305 row has run out. `--expire-missing` ends one by giving it today's date.
pub fn has_run_out(rights: &Row, today: &str) -> bool {
    !rights.is_blank(z305::EXPIRY_DATE) && rights[z305::EXPIRY_DATE] <= *today
}

/// Whether one expiry-date is later than another. Zeros stand for no end.
pub fn outlasts(date: &str, other: &str) -> bool {
    let is_open = |date: &str| date.bytes().all(|digit| digit == b'0');
    !is_open(other) && (is_open(date) || date > other)
}

pub fn allows_loans(rights: &Row, today: &str) -> bool {
    rights[z305::LOAN_PERMISSION] == *"Y"
        && !has_run_out(rights, today)
        && blocks(rights, today).is_empty()
}

/// Whether an ID is barred, as a lost card is.
pub fn is_barred(id: &Row) -> bool {
    id[z308::STATUS].eq_ignore_ascii_case("NA")
}

/// Whether an ID's verification is a PIN. With type 02 LDAP checks the password, and sites store
/// the login name in its place.
pub fn has_pin(id: &Row) -> bool {
    !id.is_blank(z308::VERIFICATION) && !["02", "2"].contains(&id[z308::VERIFICATION_TYPE].trim())
}

/// What a z305 row says is owed, in cents. A credit is below zero, and `None` is no number.
pub fn debt(rights: &Row) -> Option<i64> {
    let sum = if rights.is_blank(z305::SUM) { 0 } else { rights[z305::SUM].trim().parse().ok()? };
    Some(if rights[z305::CREDIT_DEBIT] == *"C" { -sum } else { sum })
}

/// Whether a word of the name, or the birth date, agrees with the fields that `other` gives.
pub fn may_be<'a>(person: &'a Row, other: impl Fn(&'static Field) -> Option<&'a str>) -> bool {
    fn words<'a>(of: impl Fn(&'static Field) -> Option<&'a str>) -> Vec<String> {
        // Initials and particles are anybody's.
        const PARTICLES: [&str; 16] = [
            "de", "da", "di", "du", "la", "le", "el", "al", "van", "von", "der", "den", "del",
            "bin", "jr", "dr",
        ];
        let names = [z303::NAME, z303::LAST_NAME, z303::FIRST_NAME].into_iter().filter_map(of);
        let folded = fold_name(&itertools::join(names, " ").replace([',', '.'], " "));
        let is_telling = |word: &&str| {
            word.len() > 1 && !PARTICLES.iter().any(|it| it.eq_ignore_ascii_case(word))
        };
        folded.split(' ').filter(is_telling).map(str::to_owned).collect()
    }
    let is_born_alike = !person.is_blank(z303::BIRTH_DATE)
        && other(z303::BIRTH_DATE) == Some(&person[z303::BIRTH_DATE]);
    let own = words(|field| Some(&person[field]));
    is_born_alike || words(other).iter().any(|word| own.contains(word))
}

impl Patron {
    pub fn can_borrow(&self, today: &str) -> bool {
        self.person().is_some_and(|person| blocks(person, today).is_empty())
            && self[&z305::TABLE].iter().any(|rights| allows_loans(rights, today))
    }

    /// The day on which their last z305 row ran out, if all have.
    pub fn expired_on(&self, today: &str) -> Option<&str> {
        let rights = &self[&z305::TABLE];
        let last = rights.iter().map(|row| &row[z305::EXPIRY_DATE]).max();
        last.filter(|_| rights.iter().all(|row| has_run_out(row, today)))
    }

    /// Where their post goes: an address of type 02 that has not expired, else the latest that has
    /// not, else one of type 01.
    pub fn current_address(&self, today: &str) -> Option<&Row> {
        let latest_first = || self[&z304::TABLE].iter().rev();
        let unexpired = || {
            latest_first().filter(|row| row.is_blank(z304::DATE_TO) || row[z304::DATE_TO] >= *today)
        };
        let mailing = unexpired().find(|row| row[z304::ADDRESS_TYPE] == *"02");
        mailing
            .or_else(|| unexpired().next())
            .or_else(|| latest_first().find(|row| row[z304::ADDRESS_TYPE] == *"01"))
    }

    /// Their z305 row for the first of `sub_libraries` that has one. `None` among those stands for
    /// any: one that has not run out before one that has, and ALEPH last.
    pub fn current_rights<'a>(
        &self,
        sub_libraries: impl IntoIterator<Item = Option<&'a str>>,
        today: &str,
    ) -> Option<&Row> {
        let rights = &self[&z305::TABLE];
        sub_libraries.into_iter().find_map(|wanted| match wanted {
            Some(wanted) => self.find_rights(wanted).map(|index| &rights[index]),
            None => rights
                .iter()
                .min_by_key(|row| (has_run_out(row, today), row[z305::SUB_LIBRARY] == *ALEPH)),
        })
    }
}
