//! Real nights: feeds that are valid but wrong, several sources, a desk, and guards.

mod desk;
mod guards;
mod harm;
mod sources;

/// A patron who may borrow at LAW until `year` ends.
fn borrower(id: &str, status: &str, year: u32) -> String {
    format!(
        "z303 A 00 {id}; name=Example {id} | z305 A LAW {status}; loan-permission=Y; expiry-date={year}1231"
    )
}
