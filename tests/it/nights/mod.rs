//! Real nights: feeds that are valid but wrong, several sources, a desk, and guards.

mod choice;
mod claims;
mod desk;
mod guards;
mod housekeeping;
mod load_options;
mod night;
mod sources;
mod status;
mod warnings;

use crate::support::{Sandbox, feed};

/// A feed of the borrowers with these numbers.
fn roll(numbers: std::ops::Range<u32>) -> String {
    let records: Vec<_> = numbers.map(|n| borrower(&format!("P{n}"), "01", 2030)).collect();
    feed::plif(&records.join("\n"))
}

/// A complete feed of students under dated names, and changes to staff under a higher rank.
fn campus() -> Sandbox {
    let site = Sandbox::new();
    site.write(
        "file20.toml",
        "source-order = ['staff', 'students']
[sources.students]
feed = 'in/students-*.xml'
expire-missing = true
report = 'out/{date}/{source}-{run}.txt'
rejects = 'out/{source}-rejects.xml'
[sources.staff]
feed = 'in/staff-*.xml'
late-after = '8 days'",
    );
    site.arrives("in/students-1.xml", 1, roll(0..60)).arrives("in/staff-1.xml", 1, roll(100..101));
    site
}

/// A patron who may borrow at LAW until `year` ends.
fn borrower(id: &str, status: &str, year: u32) -> String {
    format!(
        "z303 A 00 {id}; name=Example {id} | z305 A LAW {status}; loan-permission=Y; expiry-date={year}1231"
    )
}
