//! This module lays out a bar chart of a source's last runs, in which an unusual night stands out.

use super::Totals;

/// The number of runs that are drawn before the present one.
pub const PAST_RUNS: usize = 29;
const HEIGHT: u64 = 40;
const PITCH: usize = 20;

/// The time and totals of one run in the chart.
#[derive(Clone)]
pub struct PastRun {
    pub started: String,
    pub totals: Totals,
}

/// The bars for one count, such as the new patrons of each run. Each series has its own scale.
pub struct Series<'a> {
    pub name: &'static str,
    pub median: u64,
    pub most: u64,
    pub bars: Vec<Bar<'a>>,
}

/// The position and size of one bar, in the units of the SVG image.
pub struct Bar<'a> {
    pub x: usize,
    pub y: u64,
    pub height: u64,
    pub count: u64,
    pub started: &'a str,
}

/// Returns the series for a list of runs. The last run is drawn at the right edge.
pub fn series(runs: &[PastRun]) -> [Series<'_>; 4] {
    let series = |name, count: fn(&Totals) -> u64| {
        let mut counts: Vec<_> = runs.iter().map(|run| count(&run.totals)).collect();
        counts.sort();
        let most = counts.last().copied().unwrap_or(0);
        let bars = runs.iter().rev().zip((0..=PAST_RUNS).rev()).map(|(run, place)| {
            let count = count(&run.totals);
            // The height follows the square root of the count. Otherwise a first load would make
            // every other bar too small to see.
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
        series("Expired", |totals| totals.expired),
        series("Rejected", |totals| totals.rejected),
    ]
}
