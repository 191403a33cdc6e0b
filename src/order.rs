//! Stable sorting through one shared copy of the algorithm. The standard library's is compiled anew
//! for every call, which would add a tenth to the build. It is still the one for millions of rows.

use std::cmp::Ordering;

/// For each place in turn, the place with which to swap it.
#[inline(never)]
fn swaps(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    if (1..length).all(|at| compare(at - 1, at).is_le()) {
        return Vec::new();
    }
    let mut from: Vec<_> = (0..length).collect();
    from.sort_by(|&a, &b| compare(a, b));
    for at in 0..length {
        // What was at an earlier place has been swapped away from there.
        while from[at] < at {
            from[at] = from[from[at]];
        }
    }
    from
}

pub trait Order<T> {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|a, b| key(a).cmp(&key(b)));
    }

    fn order(&mut self)
    where
        T: Ord,
    {
        self.order_by(T::cmp);
    }
}

impl<T> Order<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        for (at, from) in
            swaps(self.len(), &|a, b| compare(&self[a], &self[b])).into_iter().enumerate()
        {
            self.swap(at, from);
        }
    }
}

pub trait Ordered: Iterator + Sized {
    fn ordered_by_key<K: Ord>(
        self,
        key: impl Fn(&Self::Item) -> K,
    ) -> std::vec::IntoIter<Self::Item> {
        let mut all: Vec<_> = self.collect();
        all.order_by_key(key);
        all.into_iter()
    }

    fn ordered(self) -> std::vec::IntoIter<Self::Item>
    where
        Self::Item: Ord,
    {
        let mut all: Vec<_> = self.collect();
        all.order();
        all.into_iter()
    }
}

impl<I: Iterator> Ordered for I {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_standard_order() {
        for length in 0..60 {
            let mut expected: Vec<_> =
                (0..length).map(|at| (at * at * 7 % (length / 2 + 1), at)).collect();
            let ordered: Vec<_> =
                expected.iter().copied().ordered_by_key(|(key, _)| *key).collect();
            expected.sort();
            assert_eq!(ordered, expected);
        }
    }
}
