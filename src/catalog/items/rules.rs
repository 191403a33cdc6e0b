//! Z30's checks, and the fields that follow from others.

use super::filing;
use crate::catalog::Job;
use crate::layout::tables::z30;
use crate::layout::{Field, Kind, Row};
use crate::message::{Note, note};
use crate::text::{Value, is_digits};
use itertools::Itertools;

/// A change to one of these, and to no other, queues the item's bibliographic record.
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

/// The fields that hold one of a few characters, if anything.
const CHOICES: [(&Field, &str); 5] = [
    (z30::CALL_NO_TYPE, CALL_NO_TYPES),
    (z30::CALL_NO_2_TYPE, CALL_NO_TYPES),
    (z30::TEMP_LOCATION, "Y, N"),
    (z30::TYPE_85X, "3, 4, 5"),
    (z30::GAP_INDICATOR, "g, n"),
];

/// A choice typed in the other letter case means the same.
pub fn spell_choice(field: &Field, text: &mut Value) {
    let choices = CHOICES
        .iter()
        .filter(|(chosen, _)| *chosen == field)
        .flat_map(|(_, choices)| choices.split(", "));
    if let Some(choice) = choices.into_iter().find(|choice| choice.eq_ignore_ascii_case(text)) {
        *text = choice.into();
    }
}

/// What is wrong with a finished row.
pub fn faults(row: &Row) -> Vec<Note> {
    let mandatory =
        [z30::SUB_LIBRARY, z30::MATERIAL, z30::ITEM_STATUS, z30::ALPHA, z30::TEMP_LOCATION];
    let mut faults: Vec<_> = mandatory
        .iter()
        .filter(|field| row.is_blank(field))
        .map(|field| note!(MANDATORY, field.label))
        .collect();
    for (field, choices) in CHOICES.iter().filter(|(field, choices)| {
        !row.is_blank(field) && !choices.split(", ").any(|choice| *choice == row[field])
    }) {
        faults.push(note!(NOT_A_CHOICE, field.label, &row[field], choices));
    }
    let (status, hour) = (&row[z30::ITEM_STATUS], &row[z30::HOUR_LAST_RETURN]);
    let is_status = is_digits(status) && ("01"..="98").contains(&status);
    if !status.is_empty() && !is_status {
        faults.push(note!(BAD_ITEM_STATUS, status));
    }
    if hour.split_at_checked(2).is_none_or(|(hours, minutes)| hours > "23" || minutes > "59") {
        faults.push(note!(BAD_HOUR, hour));
    }
    if !row.is_blank(z30::DOC_NUMBER_2) && row[z30::DOC_NUMBER_2] != row[z30::DOC_NUMBER] {
        faults.push(note!(OTHER_DOC_NUMBER_2, &row[z30::DOC_NUMBER_2], &row[z30::DOC_NUMBER]));
    }
    faults
}

/// Fills in what follows from the rest of `new`, and stamps it if it differs from `old`.
pub fn finish_change(old: Option<&Row>, new: &mut Row, job: &Job) {
    file_call_numbers(old, new);
    fill_in_dates(old, new, job.clock.today());
    describe_issue(old, new);
    sign(old, new, job);
}

/// The same for a row of Aleph's, which has no date but those that it is `given`.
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
        // A key that the input gives is the site's own filing, and stands.
        if new.is_blank(key)
            || (!differs(new, key) && (differs(new, call_number) || differs(new, call_number_type)))
        {
            new.set(key, filing::key(&new[call_number], &new[call_number_type]));
        }
    }
}

fn fill_in_dates(old: Option<&Row>, new: &mut Row, today: &str) {
    let differs = |new: &Row, field| differs(old, new, field);
    // Loading the same file again must not move a date that was filled in.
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

/// `v.5:no.1(2020:Jan.)`.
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

/// A description follows the numbering, until someone gives another.
fn describe_issue(old: Option<&Row>, new: &mut Row) {
    if new[z30::MATERIAL] != *"ISSUE" {
        return;
    }
    let (text, is_blank) = (numbering(new), new.is_blank(z30::DESCRIPTION));
    let is_due = old.map_or(is_blank, |old| match &old[z30::DESCRIPTION] {
        "" => is_blank && numbering(old) != text,
        former => is_blank || (*former == new[z30::DESCRIPTION] && former == numbering(old)),
    });
    if is_due {
        new.set(z30::DESCRIPTION, text);
    }
}
