//! Which of a source's files a night loads.

use crate::input::{Digest, Found, Stamp};
use crate::order::Order;
use crate::patron::job::load::Nightly;
use crate::patron::store::sources::File;
use std::collections::HashMap;

/// The files to load, in order. Of a complete feed that is at most the newest.
pub fn new_files(mut found: Vec<Found>, known: &[File], is_complete: bool) -> Vec<Nightly> {
    let known: HashMap<_, _> = known.iter().map(|file| (&file.stamp, &file.loaded)).collect();
    let is_new = |file: &Found| !known.contains_key(&file.stamp);
    if !is_complete {
        return found.into_iter().filter(is_new).map(|file| nightly(file, Vec::new())).collect();
    }
    // A file that is dated in the future must not stay the newest for ever.
    found.order_by_key(|file| match known.get(&file.stamp) {
        Some(Some(loaded)) => loaded.dated,
        Some(None) => 0,
        None => file.stamp.modified,
    });
    let newest = found.pop().filter(is_new);
    let passed_over = found.into_iter().filter(is_new).map(|file| file.stamp).collect();
    newest.map(|file| nightly(file, passed_over)).into_iter().collect()
}

pub fn nightly(file: Found, passed_over: Vec<Stamp>) -> Nightly {
    Nightly { file, digest: Digest::default(), passed_over, approved: None }
}
