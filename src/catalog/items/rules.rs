//! This module checks an item's values, and fills in the fields that are derived from others, such
//! as the filing key of its call number.

use super::filing;
use crate::catalog::Job;
use crate::layout::tables::z30;
use crate::layout::{Field, Kind, Row};
use crate::message::{Message, message};
use crate::text::{Value, is_digits};
use itertools::Itertools;

/// The indexed fields. An item's bibliographic record is queued only if one of these changes.
pub const INDEXED: [&Field; 12] = [
    z30::SUB_LIBRARY,
    z30::MATERIAL,
    z30::ITEM_STATUS,
    z30::COLLECTION,
    z30::CALL_NO_TYPE,
    z30::CALL_NO,
    z30::CALL_NO_KEY,
    z30::CALL_NO_2_TYPE,
    z30::CALL_NO_2,
    z30::CALL_NO_2_KEY,
    z30::DESCRIPTION,
    z30::INVENTORY_NUMBER,
];

pub const CALL_NO_TYPES: &str = "0, 1, 2, 3, 4, 5, 6, 7, 8, i";

/// The fields that must be blank or hold one of a few characters, with those characters.
const CHOICES: [(&Field, &str); 5] = [
    (z30::CALL_NO_TYPE, CALL_NO_TYPES),
    (z30::CALL_NO_2_TYPE, CALL_NO_TYPES),
    (z30::TEMP_LOCATION, "Y, N"),
    (z30::TYPE_85X, "3, 4, 5"),
    (z30::GAP_INDICATOR, "g, n"),
];

/// Corrects the letter case of a choice, so that `y` becomes `Y`.
pub fn spell_choice(field: &Field, text: &mut Value) {
    let choices = CHOICES
        .iter()
        .filter(|(chosen, _)| *chosen == field)
        .flat_map(|(_, choices)| choices.split(", "));
    if let Some(choice) = choices.into_iter().find(|choice| choice.eq_ignore_ascii_case(text)) {
        *text = choice.into();
    }
}

/// Returns the faults of a finished row.
pub fn faults(row: &Row) -> Vec<Message> {
    let mandatory =
        [z30::SUB_LIBRARY, z30::MATERIAL, z30::ITEM_STATUS, z30::ALPHA, z30::TEMP_LOCATION];
    let mut faults: Vec<_> = mandatory
        .iter()
        .filter(|field| row.is_blank(field))
        .map(|field| message!(MANDATORY, field.label))
        .collect();
    for (field, choices) in CHOICES.iter().filter(|(field, choices)| {
        !row.is_blank(field) && !choices.split(", ").any(|choice| *choice == row[field])
    }) {
        faults.push(message!(NOT_A_CHOICE, field.label, &row[field], choices));
    }
    let status = &row[z30::ITEM_STATUS];
    let hour = &row[z30::HOUR_LAST_RETURN];
    let is_status = is_digits(status) && ("01"..="98").contains(&status);
    if !status.is_empty() && !is_status {
        faults.push(message!(BAD_ITEM_STATUS, status));
    }
    if hour.split_at_checked(2).is_none_or(|(hours, minutes)| hours > "23" || minutes > "59") {
        faults.push(message!(BAD_HOUR, hour));
    }
    if !row.is_blank(z30::DOC_NUMBER_2) && row[z30::DOC_NUMBER_2] != row[z30::DOC_NUMBER] {
        faults.push(message!(OTHER_DOC_NUMBER_2, &row[z30::DOC_NUMBER_2], &row[z30::DOC_NUMBER]));
    }
    faults
}

/// Fills in the derived fields of `new`. If it differs from `old`, this also sets its time stamp
/// and cataloger.
pub fn finish_change(old: Option<&Row>, new: &mut Row, job: &Job) {
    file_call_numbers(old, new);
    fill_in_dates(old, new, job.clock.today());
    describe_issue(old, new);
    sign(old, new, job);
}

/// Does the same as [`finish_change`] for a row from Aleph's own table. Such a row gets only the
/// dates that it is `given`.
pub fn finish_copy<'a>(
    old: Option<&Row>,
    new: &mut Row,
    given: impl Fn(&Field) -> Option<&'a str>,
    job: &Job,
) {
    file_call_numbers(old, new);
    if old.is_none() {
        for date in z30::TABLE.fields.iter().filter(|field| field.kind == Kind::Date) {
            new.set(date, given(date).unwrap_or(date.blank()));
        }
    }
    if given(z30::DESCRIPTION).is_none() {
        describe_issue(old, new);
    }
    sign(old, new, job);
}

fn differs(old: Option<&Row>, new: &Row, field: &Field) -> bool {
    old.map_or(!new.is_blank(field), |old| old[field] != new[field])
}

fn file_call_numbers(old: Option<&Row>, new: &mut Row) {
    let differs = |new: &Row, field| differs(old, new, field);
    for [call_number_type, call_number, key] in [
        [z30::CALL_NO_TYPE, z30::CALL_NO, z30::CALL_NO_KEY],
        [z30::CALL_NO_2_TYPE, z30::CALL_NO_2, z30::CALL_NO_2_KEY],
    ] {
        // A filing key that the input gives is the site's own, and is kept.
        if new.is_blank(key)
            || (!differs(new, key) && (differs(new, call_number) || differs(new, call_number_type)))
        {
            new.set(key, filing::key(&new[call_number], &new[call_number_type]));
        }
    }
}

fn fill_in_dates(old: Option<&Row>, new: &mut Row, today: &str) {
    let differs = |new: &Row, field| differs(old, new, field);
    // A date that was filled in earlier is kept, so that loading the same file again changes
    // nothing.
    let fill_in = |new: &mut Row, date: &Field| {
        if new.is_blank(date) {
            new.set(date, old.filter(|old| !old.is_blank(date)).map_or(today, |old| &old[date]));
        }
    };
    if old.is_none_or(|old| !old.is_blank(z30::PROCESS_STATUS_DATE)) {
        fill_in(new, z30::PROCESS_STATUS_DATE);
    }
    if old.is_some()
        && differs(new, z30::ITEM_PROCESS_STATUS)
        && !differs(new, z30::PROCESS_STATUS_DATE)
    {
        new.set(z30::PROCESS_STATUS_DATE, today);
    }
    if new[z30::MATERIAL] == *"ISSUE" {
        fill_in(new, z30::ISSUE_DATE);
        fill_in(new, z30::EXPECTED_ARRIVAL_DATE);
    }
}

fn sign(old: Option<&Row>, new: &mut Row, job: &Job) {
    if let Some(old) = old.filter(|old| old.differences(new).next().is_some()) {
        new.stamp(&job.clock);
        if let Some(cataloger) =
            job.cataloger.clone().filter(|_| old[z30::CATALOGER] == new[z30::CATALOGER])
        {
            new.set(z30::CATALOGER, cataloger);
        }
    }
}

/// Builds the description of an issue from its numbering, such as `v.5:no.1(2020:Jan.)`.
fn numbering(issue: &Row) -> String {
    let levels = |first: &Field, last: &Field| {
        issue
            .filled()
            .filter(|(field, _)| (first.index..=last.index).contains(&field.index))
            .map(|(_, level)| level)
            .join(":")
    };
    let mut text = match (
        levels(z30::ENUMERATION_A, z30::ENUMERATION_F),
        levels(z30::CHRONOLOGICAL_I, z30::CHRONOLOGICAL_L),
    ) {
        (enumeration, chronology) if enumeration.is_empty() || chronology.is_empty() => {
            enumeration + &chronology
        }
        (enumeration, chronology) => format!("{enumeration}({chronology})"),
    };
    text.truncate(text.floor_char_boundary(z30::DESCRIPTION.width));
    text
}

/// Keeps an issue's description in step with its numbering, unless someone has given it another
/// description.
fn describe_issue(old: Option<&Row>, new: &mut Row) {
    if new[z30::MATERIAL] != *"ISSUE" {
        return;
    }
    let text = numbering(new);
    let is_blank = new.is_blank(z30::DESCRIPTION);
    let is_due = old.map_or(is_blank, |old| match &old[z30::DESCRIPTION] {
        "" => is_blank && numbering(old) != text,
        former => is_blank || (*former == new[z30::DESCRIPTION] && former == numbering(old)),
    });
    if is_due {
        new.set(z30::DESCRIPTION, text);
    }
}
