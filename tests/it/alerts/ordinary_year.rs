//! A false alarm is a fault too, because people stop reading the mail.

use crate::support::library::{Library, edited, students};
use jiff::civil::Weekday;
use std::collections::BTreeSet;

#[test]
fn an_ordinary_year_raises_no_alert_and_a_graduation_raises_one() {
    let library = Library::empty();
    let mut enrolled: BTreeSet<u32> = (0..150).collect();
    let mut next_number = 150;
    let mut mails = Vec::new();
    for day in 0..364_u32 {
        let tomorrow = library.today().tomorrow().unwrap();
        if matches!(tomorrow.weekday(), Weekday::Saturday | Weekday::Sunday) {
            library.wait(1);
            mails.push(library.mail());
            continue;
        }
        let (leavers, newcomers) = match (tomorrow.month(), tomorrow.day(), tomorrow.weekday()) {
            (7, 2, _) => (25, 0),
            (9, 3, _) => (0, 80),
            (_, _, Weekday::Monday) => (2, 2),
            _ => (0, 0),
        };
        for _ in 0..leavers {
            enrolled.pop_first();
        }
        enrolled.extend(next_number..next_number + newcomers);
        next_number += newcomers;

        // Everyone is renewed in June, and a few students change their address each day.
        let until = if tomorrow.month() < 6 { "20300731" } else { "20310731" };
        let feed = students(enrolled.iter().copied()).replace("20350630", until);
        let movers = next_number - 1 - day % 40;
        mails.push(library.night(&edited(
            &feed,
            movers..movers + 3,
            ".org",
            &format!(".org{day}"),
        )));
    }
    mails.retain(|mail| !mail.is_empty());
    assert_eq!(mails.len(), 1, "{mails:#?}");
    assert!(
        mails[0].contains("25 of the source's 150 patrons can no longer borrow"),
        "{}",
        mails[0]
    );
}
