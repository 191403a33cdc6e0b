//! This module reverses one change field by field, and decides whether a later change is in the way.

use crate::layout::tables::{z303, z308};
use crate::layout::{Change, Row};
use crate::patron::rows::{Patron, is_bookkeeping};
use crate::patron::store::journal::Entry;

/// Whether an entry is about the patron's own rows, and not only about a source's claim on them.
pub fn is_of_aleph_rows(entry: &Entry) -> bool {
    !matches!(entry, Entry::Row(change) if is_bookkeeping(change.row()))
}

/// Whether a `later` entry keeps an `earlier` one from being reversed. It does if both changed the
/// same field. A note that was typed later does not keep an e-mail address from being repaired.
pub fn conflicts(earlier: &Entry, later: &Entry) -> bool {
    if !is_of_aleph_rows(earlier) || !is_of_aleph_rows(later) {
        return false;
    }
    let (Entry::Row(earlier), Entry::Row(later)) = (earlier, later) else { return true };
    if is_deletion_of_patron(earlier) || is_deletion_of_patron(later) {
        return true;
    }
    match (earlier, later) {
        (Change::Update { old, new }, Change::Update { old: later_old, new: later_new }) => {
            let is_changed_later = |field| !later_old.agrees(later_new, field);
            new.same_key(later_old) && old.differences(new).any(is_changed_later)
        }
        _ => are_in_same_place(earlier.row(), later.row()),
    }
}

fn is_deletion_of_patron(change: &Change) -> bool {
    matches!(change, Change::Delete(row) if *row.table() == z303::TABLE)
}

/// Whether two rows of a patron have the same key, or are IDs of the same type. Bringing back an old
/// barcode beside a newer one would give the patron two.
fn are_in_same_place(one: &Row, other: &Row) -> bool {
    let are_ids = *one.table() == z308::TABLE && *other.table() == z308::TABLE;
    one.same_key(other) || (are_ids && one.agrees(other, z308::KEY_TYPE))
}

/// Reverses one change. Returns false if that would overwrite an edit that was made outside file20.
pub fn reverse_change(patron: &mut Patron, change: &Change) -> bool {
    let table = change.row().table();
    let current = patron.find(change.row()).map(|index| &patron[table][index]);
    let (before_run, after_run) = change.sides();
    let restored = if current == after_run {
        before_run.cloned()
    } else if is_bookkeeping(change.row()) {
        // A later run has taken the claim over, so it stays as that run left it.
        return true;
    } else if let (Change::Update { old, new }, Some(current)) = (change, current)
        && old.differences(new).all(|field| current[field] == new[field])
    {
        // The row was changed since, but only in fields that the run did not change.
        Some(Row::from_fn(table, |field| {
            if current[field] == new[field] { &old[field] } else { &current[field] }
        }))
    } else {
        return false;
    };
    patron.put(change.row(), restored);
    true
}
