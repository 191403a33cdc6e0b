//! The last runs of a source as bars, so that an odd night stands out.

use super::Totals;
use crate::order::Order;

/// How many runs are drawn before the present one.
pub const PAST_RUNS: usize = 29;
const HEIGHT: u64 = 40;
const PITCH: usize = 20;

#[derive(Clone)]
pub struct PastRun {
    pub started: String,
    pub totals: Totals,
}

/// One count over all the runs, on a scale of its own.
pub struct Series<'a> {
    pub name: &'static str,
    pub median: u64,
    pub most: u64,
    pub bars: Vec<Bar<'a>>,
}

pub struct Bar<'a> {
    pub x: usize,
    pub y: u64,
    pub height: u64,
    pub count: u64,
    pub started: &'a str,
}

/// The last of `runs` stands at the right edge.
pub fn series(runs: &[PastRun]) -> [Series<'_>; 3] {
    let series = |name, count: fn(&Totals) -> u64| {
        let mut counts: Vec<_> = runs.iter().map(|run| count(&run.totals)).collect();
        counts.order();
        let most = counts.last().copied().unwrap_or(0);
        let bars = runs.iter().rev().zip((0..=PAST_RUNS).rev()).map(|(run, place)| {
            let count = count(&run.totals);
            // By square roots, or a first load would flatten every other night.
            let share = (count as f64 / most.max(1) as f64).sqrt();
            let height = 1 + (share * (HEIGHT - 1) as f64).ceil() as u64;
            Bar { x: place * PITCH, y: HEIGHT - height, height, count, started: &run.started }
        });
        Series {
            name,
            median: counts.get(counts.len() / 2).copied().unwrap_or(0),
            most,
            bars: bars.collect(),
        }
    };
    [
        series("New", |totals| totals.new),
        series("Changed", |totals| totals.changed),
        series("Rejected", |totals| totals.rejected),
    ]
}
