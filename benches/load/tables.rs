//! A database's patrons as Aleph would dump them, but for their PINs and name-keys.

use file20::internal::ALEPH_TABLES;
use itertools::Itertools;
use rusqlite::Connection;
use std::fs::{self, File};
use std::io::{BufWriter, Write};

/// The rows come in the order of no key.
pub fn dump(database: &str, folder: &str) -> super::Result<()> {
    let db = Connection::open(database)?;
    fs::create_dir_all(folder)?;
    for table in ALEPH_TABLES {
        let padded = table.fields.iter().map(|field| match field.name {
            "verification" | "name-key" => format!("printf('%{}s', '')", field.width),
            _ => format!("printf('%-{}s', {})", field.width, field.column()),
        });
        let (name, line) = (table.name, padded.format(" || "));
        let mut select =
            db.prepare(&format!("SELECT {line} FROM {name} ORDER BY substr({name}_id, -2)"))?;
        let mut out = BufWriter::new(File::create(format!("{folder}/{name}.seqaa"))?);
        for line in select.query_map([], |row| row.get::<_, String>(0))? {
            writeln!(out, "{}", line?)?;
        }
        out.flush()?;
    }
    Ok(())
}
