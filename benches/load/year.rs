//! What a site runs beside the load: `night`, `status`, deliveries and erasures.

use super::{
    Cost, FEW_ROUNDS, LARGE, LARGE_ROUNDS, ROUNDS, Result, SMALL, Series, feeds, file20, load,
    remove,
};
use std::fs::{self, File};
use std::path::Path;

const SOURCE: &str =
    "db = 'site.db'\nkey-file = 'key'\n[sources.s]\nfeed = 'second.xml'\nexpire-missing = true
report = 'report.xml'\nmax-new = '5%'\nmax-changed = '10%'\nmax-expired = '5%'\n";
const TARGETS: &str =
    "key-file = 'key'\n[targets.alma]\nformat = 'alma'\noutput = 'out/{number}.zip'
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

/// Changes 2% of the patrons, and delivers them.
fn delivery(database: &str, target: &str) -> Result<Cost> {
    edit(
        database,
        "UPDATE z304 SET z304_zip = abs(random() % 100000) WHERE substr(z304_id, 3) % 50 = 0",
    )?;
    file20(&format!("export --to {target} --config targets.toml --db {database}"))
}

/// Gives the bytes that the target's memory takes.
fn mark(database: &str, target: &str) -> Result<u64> {
    let before = fs::metadata(database)?.len();
    file20(&format!("export --to {target} --mark --config targets.toml --db {database}"))?;
    Ok(fs::metadata(database)?.len() - before)
}

pub fn nights() -> Result<()> {
    fs::write("source.toml", SOURCE)?;
    load_as_source("first.xml", "sourced.db")?;
    feeds::patrons(Path::new("second.xml"), SMALL, true, "A")?;
    let [mut by_hand, mut night] = <[Series; 2]>::default();
    for _ in 0..ROUNDS {
        start_from("sourced.db")?;
        by_hand.0.push(file20(
            "--config source.toml load second.xml --source s --expire-missing --report report.xml",
        )?);
        start_from("sourced.db")?;
        night.0.push(file20("--config source.toml night")?);
    }
    by_hand.print("second night, with a source and guards", None);
    night.print("the same through night", Some(("load", &by_hand)));
    Ok(())
}

pub fn upkeep() -> Result<()> {
    fs::write("targets.toml", TARGETS)?;
    let [mut first, mut purge, mut full, mut small, mut aleph] = <[Series; 5]>::default();
    for _ in 0..FEW_ROUNDS {
        remove(&["first.db"]);
        first.0.push(load("first.xml", "first.db")?);
        start_from("first.db")?;
        edit("site.db", "UPDATE z305 SET z305_expiry_date = '20200101' WHERE z305_id GLOB '*0'")?;
        purge.0.push(file20("erase --expired-before 2021-01-01 --yes --db site.db")?);
    }
    purge.print("erasing 10,000 of 100,000", Some(("first night", &first)));
    println!("the database of 100,000: {} MB", fs::metadata("first.db")?.len() / 1_000_000);
    for target in ["alma", "aleph"] {
        println!("a target for {target} adds {} MB", mark("first.db", target)? / 1_000_000);
    }

    feeds::patrons(Path::new("large.xml"), LARGE, false, "A")?;
    Series(vec![load_as_source("large.xml", "million.db")?])
        .print("1,000,000 with a source, once", None);
    remove(&["large.xml"]);
    mark("million.db", "alma")?;
    let [mut large, mut status] = <[Series; 2]>::default();
    for _ in 0..LARGE_ROUNDS {
        full.0.push(file20("export --db first.db --format alma --output users.zip")?);
        small.0.push(delivery("first.db", "alma")?);
        aleph.0.push(delivery("first.db", "aleph")?);
        large.0.push(delivery("million.db", "alma")?);
        // The generated patrons may raise alerts, and `status` would then count as failed.
        file20("status --acknowledge --db million.db")?;
        status.0.push(file20("status --db million.db")?);
    }
    small.print("delivery of 2% of 100,000 to Alma", Some(("full export", &full)));
    aleph.print("the same to Aleph", Some(("full export", &full)));
    large.print("delivery of 2% of 1,000,000 to Alma", Some(("100,000", &small)));
    status.print("status of 1,000,000", None);
    Series(vec![file20("erase ID000500 --yes --db million.db")?])
        .print("erasing one of 1,000,000, once", None);
    remove(&["million.db"]);
    Ok(())
}
