//! `cargo bench` measures the program; `cargo bench -- small parity` only the parts named. The method
//! is in docs/speed.md.

mod bare;
mod feeds;
#[path = "../../tests/it/support/http.rs"]
mod http;
mod kinds;
mod reports;
mod server;
mod tables;
mod whole_night;
#[path = "../../tests/it/support/xlsx.rs"]
mod xlsx;
mod year;

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use itertools::Itertools;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

type Part = (&'static str, fn() -> Result<()>);

const PARTS: &[Part] = &[
    ("small", small),
    ("parity", parity),
    ("drift", reports::drift),
    ("sheets", sheets),
    ("server", server::rates),
    ("exports", exports),
    ("kinds", kinds::kinds),
    ("items", items),
    ("whole", whole_night::whole_night),
    ("disk", whole_night::disk),
    ("deliveries", year::deliveries),
    ("upkeep", year::upkeep),
    ("answers", answers),
    ("large", large),
];
const SMALL: usize = 100_000;
const LARGE: usize = 1_000_000;
const ROUNDS: usize = 9;
const FEW_ROUNDS: usize = 5;
const LARGE_ROUNDS: usize = 3;

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    /// Zero where the system does not say.
    peak_mib: f64,
}

/// The costs of one kind of work, a round each.
#[derive(Default)]
struct Series(Vec<Cost>);

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

impl Series {
    fn seconds(&self) -> f64 {
        median(self.0.iter().map(|cost| cost.seconds))
    }

    /// Prints a line of the table, with the ratio to `base`. Ratios are
    /// taken within a round, since a machine's speed drifts.
    fn print(&self, work: &str, against: Option<(&str, &Self)>) {
        let peak = self.0.iter().map(|cost| cost.peak_mib).fold(0.0, f64::max);
        print!("{work:<38} {:>7.3} s {peak:>5.0} MiB", self.seconds());
        if let Some((name, base)) = against {
            let ratios =
                || self.0.iter().zip(&base.0).map(|(own, base)| own.seconds / base.seconds);
            let (ratio, low, high) =
                (median(ratios()), ratios().fold(f64::MAX, f64::min), ratios().fold(0.0, f64::max));
            print!("  {ratio:>5.2} x {name} ({low:.2} to {high:.2})");
        }
        println!();
    }
}

fn peak_mib_of(child: &Child) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
    let kib: f64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kib / 1024.0)
}

/// Runs a command to its end, watching its memory.
fn measure(command: &mut Command) -> Result<Cost> {
    measure_with_exit(command, 0)
}

fn measure_with_exit(command: &mut Command, code: i32) -> Result<Cost> {
    let (started, mut peak_mib) = (Instant::now(), 0.0);
    let mut child = command.stdout(Stdio::null()).spawn()?;
    loop {
        match child.try_wait()? {
            Some(exit) if exit.code() == Some(code) => {
                return Ok(Cost { seconds: started.elapsed().as_secs_f64(), peak_mib });
            }
            Some(exit) => return Err(format!("{command:?}: {exit}").into()),
            None => peak_mib = peak_mib_of(&child).unwrap_or(peak_mib),
        }
        std::thread::sleep((started.elapsed() / 200).min(Duration::from_millis(20)));
    }
}

fn file20(arguments: &str) -> Result<Cost> {
    measure(Command::new(env!("CARGO_BIN_EXE_file20")).arg("--quiet").args(arguments.split(' ')))
}

fn remove(files: &[&str]) {
    files.iter().for_each(|file| drop(fs::remove_file(file)));
}

/// A load with default settings, and an XML report written to a file.
fn load(feed: &str, database: &str) -> Result<Cost> {
    remove(&["report.xml"]);
    file20(&format!("load {feed} --db {database} --key-file key --report report.xml"))
}

/// Loads items and their records into a new database, and indexes them.
fn catalogue(count: usize, series: &mut [Series; 3]) -> Result<()> {
    remove(&["catalogue.db"]);
    let steps = [
        format!("docs load records-{count}.seq --report catalogue.xml"),
        format!("items load items-{count}.csv --report catalogue.xml"),
        "index run".to_owned(),
    ];
    for (step, series) in steps.iter().zip(series) {
        series.0.push(file20(&format!("{step} --db catalogue.db"))?);
    }
    Ok(())
}

fn write_catalogue(count: usize) -> Result<()> {
    feeds::items(Path::new(&format!("items-{count}.csv")), count)?;
    Ok(feeds::records(Path::new(&format!("records-{count}.seq")), count / 2)?)
}

fn small() -> Result<()> {
    feeds::patrons(Path::new("second-a.xml"), SMALL, true, "A")?;
    feeds::patrons(Path::new("second-i.xml"), SMALL, true, "I")?;
    let [mut bare, mut first, mut second_a, mut second_i, mut guarded] = <[Series; 5]>::default();
    year::prepare_source()?;
    for _ in 0..ROUNDS {
        remove(&["bare.db", "first.db"]);
        bare.0.push(measure(Command::new(std::env::current_exe()?).arg("bare"))?);
        first.0.push(load("first.xml", "first.db")?);

        for (series, feed) in [(&mut second_a, "second-a.xml"), (&mut second_i, "second-i.xml")] {
            fs::copy("first.db", "second.db")?;
            File::open("second.db")?.sync_all()?;
            series.0.push(load(feed, "second.db")?);
        }
        guarded.0.push(year::night_with_guards("second-a.xml")?);
    }
    bare.print("100,000 patrons, bare inserts", None);
    first.print("first night", Some(("bare", &bare)));
    second_a.print("second night", Some(("bare", &bare)));
    second_i.print("second night, IDs with action I", Some(("bare", &bare)));
    guarded.print("with a source, expiry and guards", Some(("bare", &bare)));
    Ok(())
}

fn items() -> Result<()> {
    write_catalogue(SMALL)?;
    let mut series = Default::default();
    for _ in 0..FEW_ROUNDS {
        catalogue(SMALL, &mut series)?;
    }
    for (series, work) in
        series.iter().zip(["50,000 catalogue records", "100,000 items", "indexing them"])
    {
        series.print(work, None);
    }
    Ok(())
}

/// Times `work` in each round beside a first night, which leaves `first.db`.
fn beside_first_night(rounds: usize, works: &[(&str, &str)]) -> Result<()> {
    let (mut first, mut all) =
        (Series::default(), works.iter().map(|_| Series::default()).collect_vec());
    for _ in 0..rounds {
        remove(&["first.db"]);
        first.0.push(load("first.xml", "first.db")?);
        for ((_, command), series) in works.iter().zip(&mut all) {
            remove(&["new.db"]);
            series.0.push(file20(&format!("{command} --key-file key"))?);
        }
    }
    works
        .iter()
        .zip(all)
        .for_each(|((name, _), series)| series.print(name, Some(("first night", &first))));
    Ok(())
}

fn parity() -> Result<()> {
    feeds::patrons(Path::new("ten-1.xml"), SMALL / 10, false, "A")?;
    feeds::patrons(Path::new("ten-2.xml"), SMALL / 10, true, "I")?;
    load("ten-1.xml", "ten.db")?;
    tables::dump("ten.db", "before")?;
    file20("load ten-2.xml --db ten.db --key-file key --empty keep --id-replace type")?;
    tables::dump("ten.db", "after")?;
    load("first.xml", "first.db")?;
    tables::dump("first.db", "dumps")?;
    beside_first_night(
        FEW_ROUNDS,
        &[
            ("diff of two XML reports", "diff report.xml report.xml"),
            ("compare with dumps of 100,000", "compare dumps --db first.db"),
            ("calibrate on 10,000", "calibrate --before before --feed ten-2.xml --after after"),
        ],
    )
}

fn load_sheet(file: &str) -> String {
    format!("load {file} --map students.toml --db new.db --report report.xml")
}

fn sheets() -> Result<()> {
    fs::write("students.toml", include_str!("../../samples/students.toml"))?;
    fs::write("cards.csv", feeds::cards(SMALL / 2))?;
    fs::write("students.csv", feeds::students(SMALL))?;
    fs::write("students.xlsx", xlsx::workbook(&feeds::students(SMALL)))?;
    fs::write("million.csv", feeds::students(LARGE))?;
    beside_first_night(
        FEW_ROUNDS,
        &[
            ("100,000 rows of CSV", &load_sheet("students.csv")),
            ("100,000 rows of xlsx", &load_sheet("students.xlsx")),
            ("1,000,000 rows of CSV", &load_sheet("million.csv")),
        ],
    )
}

fn exports() -> Result<()> {
    beside_first_night(
        FEW_ROUNDS,
        &[
            (
                "export of 100,000 for Alma",
                "export --db first.db --format alma --with-pins --output users.xml",
            ),
            (
                "the same, zipped",
                "export --db first.db --format alma --with-pins --output users.zip",
            ),
            ("for FOLIO", "export --db first.db --format folio --output users.jsonl"),
            ("for Koha", "export --db first.db --format koha --with-pins --output users.csv"),
        ],
    )
}

/// The desk's questions, asked of a million patrons after a night that changed 2% of them.
fn answers() -> Result<()> {
    let mapping = include_str!("../../samples/students.toml");
    fs::write("students.toml", mapping)?;
    fs::write("cards.csv", feeds::cards(SMALL / 2))?;
    let first = feeds::students(LARGE);
    let moved = |(index, row): (usize, &str)| {
        if index % 50 == 1 { row.replace("example.org", "example.net") } else { row.to_owned() }
    };
    let second: String = first.split_inclusive('\n').enumerate().map(moved).collect();
    remove(&["answers.db"]);
    for feed in [first, second] {
        fs::write("million.csv", feed)?;
        file20(
            "load million.csv --map students.toml --source students --db answers.db --key-file key --report report.xml",
        )?;
    }
    for command in [
        "show ID500000 --brief",
        "runs 2",
        "find --anywhere muestermann77",
        "find --anywhere U7@example.net",
    ] {
        let mut series = Series::default();
        for _ in 0..FEW_ROUNDS {
            series.0.push(file20(&format!("{command} --db answers.db"))?);
        }
        series.print(command, None);
    }
    Ok(())
}

fn large() -> Result<()> {
    remove(&["second-a.xml", "second-i.xml"]);
    feeds::patrons(Path::new("large.xml"), LARGE, false, "A")?;
    write_catalogue(SMALL)?;
    write_catalogue(LARGE)?;
    let [mut first, mut large, mut into_empty, mut into_large] = <[Series; 4]>::default();
    let [mut small_items, mut items] = <[[Series; 3]; 2]>::default();
    for _ in 0..FEW_ROUNDS {
        remove(&["first.db", "large.db"]);
        first.0.push(load("first.xml", "first.db")?);
        large.0.push(load("large.xml", "large.db")?);
        catalogue(SMALL, &mut small_items)?;
        catalogue(LARGE, &mut items)?;
    }
    feeds::patrons(Path::new("none.xml"), 0, false, "A")?;
    feeds::patrons(Path::new("one.xml"), 1, false, "A")?;
    let one = fs::read_to_string("one.xml")?;
    for round in 0..ROUNDS * 3 {
        fs::write(
            "one.xml",
            one.replace(">U0", &format!(">V{round}")).replace(">29", &format!(">3{round}")),
        )?;
        remove(&["empty.db"]);
        load("none.xml", "empty.db")?;
        into_empty.0.push(load("one.xml", "empty.db")?);
        into_large.0.push(load("one.xml", "large.db")?);
    }
    server::update_cost("large.db")?;
    large.print("1,000,000 patrons", Some(("100,000", &first)));
    into_empty.print("one patron into an empty database", None);
    into_large.print("one patron into 1,000,000", Some(("empty", &into_empty)));
    for (index, work) in
        ["500,000 catalogue records", "1,000,000 items", "indexing them"].iter().enumerate()
    {
        items[index].print(work, Some(("a tenth", &small_items[index])));
    }
    Ok(())
}

fn main() -> Result<()> {
    let has = |word: &str| std::env::args().any(|argument| argument == word);
    if has("bare") {
        return bare::load(Path::new("first.xml"), Path::new("bare.db"));
    }
    // `cargo test --all-targets` runs benchmarks too, unoptimised and without this flag.
    if !has("--bench") {
        return Ok(());
    }
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    std::env::set_current_dir(&folder)?;
    println!("Median times, and peak memory.");
    feeds::patrons(Path::new("first.xml"), SMALL, false, "A")?;
    let is_all = PARTS.iter().all(|(name, _)| !has(name));
    PARTS.iter().filter(|(name, _)| is_all || has(name)).try_for_each(|(_, part)| part())
}
