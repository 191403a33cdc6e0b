//! This module works out a patron's standing on a given day: whether they are blocked, have
//! expired, owe money or can borrow.

use super::rows::{ALEPH, Patron};
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{Field, Row};
use crate::text::fold_name;

/// The fields for the code and the note of each of the three blocks in z303.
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

/// A block that is in force.
pub struct Block<'a> {
    /// The block's code. It is empty if the row has only an end-block-date.
    pub code: &'a str,
    pub note: &'a str,
    /// The last day of the block, or `None` if it has no end.
    pub until: Option<&'a str>,
}

/// Returns the blocks of a z303 or z305 row that are in force. Those of a z305 row last until its
/// end-block-date.
pub fn blocks<'a>(row: &'a Row, today: &str) -> Vec<Block<'a>> {
    let is_local = *row.table() == z305::TABLE;
    let until =
        (is_local && !row.is_blank(z305::END_BLOCK_DATE)).then(|| &row[z305::END_BLOCK_DATE]);
    if until.is_some_and(|until| until < today) {
        return Vec::new();
    }
    let fields = if is_local { LOCAL_BLOCKS } else { GLOBAL_BLOCKS };
    let set = fields.into_iter().filter(|[code, _]| !row.is_blank(code));
    let mut blocks: Vec<_> =
        set.map(|[code, note]| Block { code: &row[code], note: &row[note], until }).collect();
    if blocks.is_empty() && until.is_some() {
        blocks.push(Block { code: "", note: "", until });
    }
    blocks
}

/// Returns true if a z305 row has expired. That includes today's date, which is the date that
/// `--expire-missing` gives.
pub fn is_expired(rights: &Row, today: &str) -> bool {
    !rights.is_blank(z305::EXPIRY_DATE) && rights[z305::EXPIRY_DATE] <= *today
}

/// Returns true if the expiry-date `date` is later than `other`. A date of zeros means that there
/// is no end.
pub fn ends_later(date: &str, other: &str) -> bool {
    let is_open = |date: &str| date.bytes().all(|digit| digit == b'0');
    !is_open(other) && (is_open(date) || date > other)
}

pub fn allows_loans(rights: &Row, today: &str) -> bool {
    rights[z305::LOAN_PERMISSION] == *"Y"
        && !is_expired(rights, today)
        && blocks(rights, today).is_empty()
}

/// Returns true if an ID has the status `NA`, as a lost card does.
pub fn is_barred(id: &Row) -> bool {
    id[z308::STATUS].eq_ignore_ascii_case("NA")
}

/// Returns true if an ID has a PIN. With verification type 02, LDAP checks the password, and sites
/// store a login name in that field.
pub fn has_pin(id: &Row) -> bool {
    !id.is_blank(z308::VERIFICATION) && !["02", "2"].contains(&id[z308::VERIFICATION_TYPE].trim())
}

/// Returns the debt in a z305 row, in cents. A credit is negative. Returns `None` if the sum is not
/// a number.
pub fn debt(rights: &Row) -> Option<i64> {
    let sum = if rights.is_blank(z305::SUM) { 0 } else { rights[z305::SUM].trim().parse().ok()? };
    Some(if rights[z305::CREDIT_DEBIT] == *"C" { -sum } else { sum })
}

/// Returns true if `other` may be the same person, because the birth date or one word of the name
/// agrees.
pub fn may_be_same_person<'a>(
    person: &'a Row,
    other: impl Fn(&'static Field) -> Option<&'a str>,
) -> bool {
    fn words<'a>(of: impl Fn(&'static Field) -> Option<&'a str>) -> Vec<String> {
        // Initials and particles are too common to identify anyone.
        const PARTICLES: [&str; 16] = [
            "de", "da", "di", "du", "la", "le", "el", "al", "van", "von", "der", "den", "del",
            "bin", "jr", "dr",
        ];
        let names = [z303::NAME, z303::LAST_NAME, z303::FIRST_NAME].into_iter().filter_map(of);
        let folded = fold_name(&itertools::join(names, " ").replace([',', '.'], " "));
        let is_telling = |word: &&str| {
            word.len() > 1 && !PARTICLES.iter().any(|particle| particle.eq_ignore_ascii_case(word))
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

    /// Returns the day on which the patron's last z305 row expired, if they all have.
    pub fn expired_on(&self, today: &str) -> Option<&str> {
        let rights = &self[&z305::TABLE];
        let last = rights.iter().map(|row| &row[z305::EXPIRY_DATE]).max();
        last.filter(|_| rights.iter().all(|row| is_expired(row, today)))
    }

    /// Returns the address for the patron's post. The first choice is an unexpired address of type
    /// 02, then the latest unexpired one, and then one of type 01.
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

    /// Returns the patron's z305 row for the first of `sub_libraries` that has one. A `None` in
    /// that list matches any row. An unexpired row is then preferred, and the ALEPH row comes last.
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
                .min_by_key(|row| (is_expired(row, today), row[z305::SUB_LIBRARY] == *ALEPH)),
        })
    }
}
