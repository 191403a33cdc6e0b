//! Counting wrong PINs and passwords, so that guessing them takes too long.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const MOST_TRIES: u8 = 10;
const PAUSE: Duration = Duration::from_secs(15 * 60);
const MOST_REMEMBERED: usize = 50_000;

struct Failures {
    count: u8,
    last: Instant,
}

pub struct Throttle<K>(Mutex<HashMap<K, Failures>>);

impl<K> Default for Throttle<K> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq> Throttle<K> {
    /// Notes a try, unless it comes during a pause, which it then does not make longer.
    pub fn is_paused(&self, key: K, is_right: bool, now: Instant) -> bool {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_recent = |failures: &Failures| now.duration_since(failures.last) < PAUSE;
        let count = known
            .get(&key)
            .filter(|failures| is_recent(failures))
            .map_or(0, |failures| failures.count);
        if count >= MOST_TRIES || is_right {
            return count >= MOST_TRIES;
        }
        // Those who have failed least are forgotten first, so that a flood frees nobody cheaply.
        let mut least = 0;
        while known.len() >= MOST_REMEMBERED {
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
        let (throttle, start) = (Throttle::default(), Instant::now());
        (0..MOST_TRIES).for_each(|_| assert!(!throttle.is_paused(0, false, start)));
        (1..2 * MOST_REMEMBERED)
            .for_each(|other| assert!(!throttle.is_paused(other, false, start)));
        assert!(throttle.0.lock().unwrap().len() <= MOST_REMEMBERED);
        assert!(throttle.is_paused(0, true, start + PAUSE - Duration::from_secs(1)));
        assert!(!throttle.is_paused(0, true, start + PAUSE));
    }
}
