//! This module counts wrong PINs and passwords, and pauses further attempts after ten, so that
//! guessing takes too long.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const MAX_TRIES: u8 = 10;
const PAUSE: Duration = Duration::from_secs(15 * 60);
const MAX_REMEMBERED: usize = 50_000;

struct Failures {
    count: u8,
    last: Instant,
}

/// The recent failed attempts for each key, such as a patron or an address.
pub struct Throttle<K>(Mutex<HashMap<K, Failures>>);

impl<K> Default for Throttle<K> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq> Throttle<K> {
    /// Records an attempt, and returns true if attempts are paused. An attempt during a pause does
    /// not make it longer.
    pub fn is_paused(&self, key: K, is_right: bool, now: Instant) -> bool {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_recent = |failures: &Failures| now.duration_since(failures.last) < PAUSE;
        let count = known
            .get(&key)
            .filter(|failures| is_recent(failures))
            .map_or(0, |failures| failures.count);
        if count >= MAX_TRIES || is_right {
            return count >= MAX_TRIES;
        }
        // The keys with the fewest failures are forgotten first, so that a flood of attempts cannot
        // easily end a pause.
        let mut least = 0;
        while known.len() >= MAX_REMEMBERED {
            known.retain(|_, failures| is_recent(failures) && failures.count > least);
            least += 1;
        }
        known.insert(key, Failures { count: count + 1, last: now });
        false
    }

    pub fn forget(&self, key: &K) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).remove(key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pause_ends_after_a_quarter_of_an_hour_and_outlasts_a_flood() {
        let throttle = Throttle::default();
        let start = Instant::now();
        for _ in 0..MAX_TRIES {
            assert!(!throttle.is_paused(0, false, start));
        }
        for other in 1..2 * MAX_REMEMBERED {
            assert!(!throttle.is_paused(other, false, start));
        }
        assert!(throttle.0.lock().unwrap().len() <= MAX_REMEMBERED);
        assert!(throttle.is_paused(0, true, start + PAUSE - Duration::from_secs(1)));
        assert!(!throttle.is_paused(0, true, start + PAUSE));
    }
}
