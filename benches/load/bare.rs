//! The baseline: one thread that tokenises a feed and inserts a row for each section. It matches
//! nobody, checks and seals nothing, and writes no journal or report.

use file20::internal::ALEPH_TABLES;
use itertools::Itertools;
use quick_xml::events::Event;
use rusqlite::{Connection, params_from_iter};
use std::collections::HashMap;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

pub fn load(feed: &Path, database: &Path) -> super::Result<()> {
    let db = Connection::open(database)?;
    db.execute_batch("PRAGMA cache_size = -65536; BEGIN")?;
    let mut inserts = Vec::new();
    for table in ALEPH_TABLES {
        let columns = table.fields.iter().map(|field| field.column()).join(", ");
        let key = match table.name {
            "z308" => "z308_key_data, z308_key_type".to_owned(),
            _ => table.key.iter().map(|field| field.column()).join(", "),
        };
        db.execute_batch(&format!(
            "CREATE TABLE {} ({columns}, PRIMARY KEY ({key})) WITHOUT ROWID",
            table.name
        ))?;
        inserts.push(db.prepare(&format!(
            "INSERT INTO {} VALUES ({})",
            table.name,
            vec!["?"; table.fields.len()].join(",")
        ))?);
    }
    db.execute_batch("CREATE INDEX z308_by_id ON z308 (z308_id)")?;

    let fields = ALEPH_TABLES.iter().enumerate().flat_map(|(table, t)| {
        t.fields.iter().map(move |field| (field.label, (table, field.index)))
    });
    let places: HashMap<_, _> = fields.collect();
    let mut rows = ALEPH_TABLES.map(|table| vec![String::new(); table.fields.len()]);
    let mut xml =
        quick_xml::Reader::from_reader(BufReader::with_capacity(1 << 16, File::open(feed)?));
    let (mut buffer, mut place, mut patrons) = (Vec::new(), None, 0);
    loop {
        buffer.clear();
        match (xml.read_event_into(&mut buffer)?, place) {
            (Event::Start(tag), _) => place = places.get(tag.name().0).copied(),
            (Event::Text(text), Some((table, column))) => rows[table][column].push_str(&text),
            (Event::End(_), Some(_)) => place = None,
            (Event::End(tag), None) => {
                match ALEPH_TABLES.iter().position(|table| table.name == tag.name().0) {
                    Some(table) => {
                        patrons += usize::from(table == 0);
                        rows[table][ALEPH_TABLES[table].key[0].index] = format!("ID{patrons:06}");
                        inserts[table].execute(params_from_iter(&rows[table]))?;
                        rows[table].iter_mut().for_each(String::clear);
                    }
                    None => continue,
                }
            }
            (Event::Eof, _) => return Ok(db.execute_batch("COMMIT")?),
            _ => {}
        }
    }
}
