//! What a site runs beside the load: `night`, `status`, deliveries and erasures.

use std::fs::{self, File};
use std::path::Path;

use super::{Cost, FEW_ROUNDS, LARGE, LARGE_ROUNDS, Result, Series, feeds, file20, load, remove};

const SOURCE: &str =
    "db = 'site.db'\nkey-file = 'key'\n[sources.s]\nfeed = 'second.xml'\nexpire-missing = true
report = 'report.xml'\nmax-new = '5%'\nmax-changed = '10%'\nmax-expired = '5%'\n";
const TARGETS: &str =
    "key-file = 'key'\n[targets.alma]\nformat = 'alma'\noutput = 'out/{number}.zip'
[targets.folio]\nformat = 'folio'\noutput = 'out/{number}.jsonl'
[targets.aleph]\nformat = 'aleph'\noutput = 'out/{number}.xml'\n";

fn start_from(database: &str) -> Result<()> {
    fs::copy(database, "site.db")?;
    Ok(File::open("site.db")?.sync_all()?)
}

fn edit(database: &str, sql: &str) -> Result<()> {
    Ok(rusqlite::Connection::open(database)?.execute_batch(sql)?)
}

fn load_as_source(feed: &str, database: &str) -> Result<Cost> {
    file20(&format!("load {feed} --db {database} --key-file key --source s --report report.xml"))
}

/// Changes 2% of the patrons, and delivers them. Each round is on a later day.
fn delivery(database: &str, target: &str, round: usize) -> Result<Cost> {
    edit(
        database,
        "UPDATE z304 SET z304_zip = abs(random() % 100000) WHERE substr(z304_id, 3) % 50 = 0",
    )?;
    let now = format!("2027-01-{:02}T04:30:00", round + 1);
    file20(&format!("export --to {target} --config targets.toml --db {database} --now {now}"))
}

/// Records that the target has everyone, and returns the bytes that this adds to the database.
fn mark(database: &str, target: &str) -> Result<u64> {
    let before = fs::metadata(database)?.len();
    file20(&format!(
        "export --to {target} --mark --config targets.toml --db {database} --now 2027-01-01T04:30:00"
    ))?;
    Ok(fs::metadata(database)?.len() - before)
}

pub fn prepare_source() -> Result<()> {
    fs::write("source.toml", SOURCE)?;
    load_as_source("first.xml", "sourced.db").map(drop)
}

/// Times a second night with a source, expiry and guards.
pub fn night_with_guards(feed: &str) -> Result<Cost> {
    start_from("sourced.db")?;
    remove(&["report.xml"]);
    file20(&format!(
        "--config source.toml load {feed} --source s --expire-missing --report report.xml"
    ))
}

pub fn deliveries() -> Result<()> {
    fs::write("targets.toml", TARGETS)?;
    remove(&["first.db"]);
    load("first.xml", "first.db")?;
    println!("the database of 100,000: {} MB", fs::metadata("first.db")?.len() / 1_000_000);
    for (target, format, file) in [
        ("alma", "alma", "users.zip"),
        ("folio", "folio", "users.jsonl"),
        ("aleph", "xml", "users.xml"),
    ] {
        println!("a target for {target} adds {} MB", mark("first.db", target)? / 1_000_000);
        let [mut full, mut small] = <[Series; 2]>::default();
        for round in 1..=FEW_ROUNDS {
            full.0
                .push(file20(&format!("export --db first.db --format {format} --output {file}"))?);
            small.0.push(delivery("first.db", target, round)?);
        }
        full.print(&format!("export of 100,000 for {target}"), None);
        small.print("a delivery of 2%", Some(("full export", &full)));
    }
    Ok(())
}

pub fn upkeep() -> Result<()> {
    fs::write("targets.toml", TARGETS)?;
    let [mut first, mut purge] = <[Series; 2]>::default();
    for _ in 0..FEW_ROUNDS {
        remove(&["first.db"]);
        first.0.push(load("first.xml", "first.db")?);
        start_from("first.db")?;
        edit("site.db", "UPDATE z305 SET z305_expiry_date = '20200101' WHERE z305_id GLOB '*0'")?;
        purge.0.push(file20("erase --expired-before 2021-01-01 --yes --db site.db")?);
    }
    purge.print("erasing 10,000 of 100,000", Some(("first night", &first)));

    feeds::patrons(Path::new("large.xml"), LARGE, false, "A")?;
    Series(vec![load_as_source("large.xml", "million.db")?])
        .print("1,000,000 with a source, once", None);
    remove(&["large.xml"]);
    mark("million.db", "alma")?;
    let [mut large, mut status] = <[Series; 2]>::default();
    for round in 1..=LARGE_ROUNDS {
        large.0.push(delivery("million.db", "alma", round)?);
        // The generated patrons may raise alerts, and `status` would then count as failed.
        file20("status --acknowledge --db million.db")?;
        status.0.push(file20("status --db million.db")?);
    }
    large.print("delivery of 2% of 1,000,000 to Alma", None);
    status.print("status of 1,000,000", None);
    Series(vec![file20("erase ID000500 --yes --db million.db")?])
        .print("erasing one of 1,000,000, once", None);
    remove(&["million.db"]);
    Ok(())
}
