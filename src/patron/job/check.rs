//! Checking the database, by itself and against a feed.

use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{z303, z308};
use crate::message::{Messages, Remark, note};
use crate::output::Output;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{Match, find_match};
use crate::patron::read::Feed;
use crate::patron::record::{Action, Record, Section};
use crate::patron::rows::{Patron, SYSTEM_ID};
use crate::patron::store::lookalikes::{Likeness, Registers};
use crate::patron::store::{Store, audit::audit};
use crate::site::Site;
use crate::text::Value;
use crate::text::escape::{shell_word, visible};
use std::collections::HashSet;

/// Lists orphans, blank keys and ID conflicts, and counts them.
pub fn check(db: &Db, site: &Site, messages: &Messages, out: &mut Output) -> Result<u64, Error> {
    let mut count = 0;
    audit(&*db.read()?, site, |finding| {
        count += 1;
        out.line(&messages.text(&finding)).map_err(Error::from)
    })?;
    Ok(count)
}

#[derive(Default)]
pub struct Compared {
    pub ids: u64,
    pub findings: u64,
}

/// Lists the IDs in a feed that their patron lacks.
pub fn against(
    db: &Db,
    feed: Feed,
    site: &Site,
    messages: &Messages,
    out: &mut Output,
) -> Result<Compared, Error> {
    let transaction = db.read()?;
    let (mut store, mut compared) = (Store::new(&transaction)?, Compared::default());
    feed.read(|record| {
        let ids = wanted_ids(record);
        compared.ids += ids.len() as u64;
        for finding in findings(record, &ids, &mut store, site)? {
            compared.findings += 1;
            out.line(&record.origin.place(finding.line, &messages.text(&finding.note), messages))?;
        }
        Ok::<_, Error>(())
    })?;
    Ok(compared)
}

struct WantedId<'a> {
    key_type: &'a str,
    data: &'a str,
    line: u64,
}

/// The IDs that a record leaves its patron with.
fn wanted_ids(record: &Record) -> Vec<WantedId<'_>> {
    let mut ids: Vec<WantedId> = Vec::new();
    for section in record.sections_of(&z308::TABLE).filter(|section| !section.is_skipped()) {
        let (Some(key_type), Some(data)) =
            (section.get(z308::KEY_TYPE), section.get(z308::KEY_DATA))
        else {
            continue;
        };
        ids.retain(|id| (id.key_type, id.data) != (key_type, data));
        if section.action != Some(Action::Delete) {
            ids.push(WantedId { key_type, data, line: section.line_of(z308::KEY_DATA) });
        }
    }
    ids
}

fn findings(
    record: &Record,
    ids: &[WantedId],
    store: &mut Store,
    site: &Site,
) -> Result<Vec<Remark>, Error> {
    if let Some(cause) = &record.unreadable {
        return Ok(vec![cause.clone()]);
    }
    // An ID that cannot even be read is certainly not stored.
    let is_unread = |section: &&Section| {
        section.get(z308::KEY_TYPE).is_none() || section.get(z308::KEY_DATA).is_none()
    };
    let mut findings: Vec<_> = record
        .sections_of(&z308::TABLE)
        .filter(is_unread)
        .flat_map(|section| section.faults.clone())
        .collect();
    let patron = if ids.is_empty() { None } else { patron_of(record, ids, store, site)? };
    for WantedId { key_type, data, line } in ids {
        let finding = match &patron {
            None => {
                note!(ID_WITHOUT_PATRON, data, key_type, record.match_type(), record.match_id())
            }
            Some((_, patron)) if patron.find_id(key_type, data).is_some() => continue,
            Some((id, _)) => match store.holders(data)?.iter().find(|holder| holder.patron != id) {
                Some(other) => {
                    note!(ID_WITH_ANOTHER, data, key_type, id, other.patron, other.key_type)
                }
                None => note!(ID_MISSING, data, key_type, id),
            },
        };
        findings.push(finding.at(*line));
    }
    Ok(findings)
}

/// The record's patron after a load. A record that changes its match ID, or never stores it, no
/// longer matches, and is then known by the IDs that it gave.
fn patron_of(
    record: &Record,
    ids: &[WantedId],
    store: &mut Store,
    site: &Site,
) -> Result<Option<(Value, Patron)>, Error> {
    if let Match::One(id, patron) = find_match(record, site, store)? {
        return Ok(Some((id, patron)));
    }
    let given_id = record.person.get(z303::ID).map(|id| (SYSTEM_ID, id));
    let keeps_match =
        ids.iter().any(|id| (id.key_type, id.data) == (record.match_type(), record.match_id()));
    let others = ids.iter().filter(|_| !keeps_match).map(|id| (id.key_type, id.data));
    for (key_type, data) in given_id.into_iter().chain(others) {
        if let Some(holder) = store
            .holders(data)?
            .into_iter()
            .find(|holder| holder.key_type == key_type && site.sees(&holder.library))
        {
            let patron = store.patron(&holder.patron)?;
            return Ok(Some((holder.patron, patron)));
        }
    }
    Ok(None)
}

/// Lists the pairs of patrons who may be one person, each with a command for `program` that merges
/// them, and counts them.
pub fn duplicates(
    db: &Db,
    program: &str,
    site: &Site,
    messages: &Messages,
    out: &mut Output,
) -> Result<u64, Error> {
    /// In a larger group, each is paired with the first only.
    const MOST_PAIRED: usize = 10;
    let transaction = db.read()?;
    let (mut store, mut listed) = (Store::new(&transaction)?, HashSet::new());
    Registers::of_everyone(&transaction, site)?.each_group(
        &transaction,
        site,
        |likeness, ids| {
            let patron = store.patron(ids[0])?;
            let name = patron.person().map_or("", |person| &person[z303::NAME]);
            for (index, one) in
                ids.iter().enumerate().take(if ids.len() > MOST_PAIRED { 1 } else { MOST_PAIRED })
            {
                for other in ids[index + 1..]
                    .iter()
                    .filter(|&&other| listed.insert([*one, other].map(Value::from)))
                {
                    out.line(&messages.text(&match likeness {
                        Likeness::BirthDate => note!(SAME_BIRTH_DATE, one, other, name),
                        Likeness::Email => note!(SAME_EMAIL, one, other, name),
                    }))?;
                    out.line(&visible(&format!(
                        "  {program} merge {} {}",
                        shell_word(one),
                        shell_word(other)
                    )))?;
                }
            }
            Ok::<(), Error>(())
        },
    )?;
    Ok(listed.len() as u64)
}
