//! This module does the work of `file20 check`. It looks for faults in the database, for IDs that a
//! feed has and the database lacks, and for duplicate patrons.

use std::collections::HashSet;

use crate::db::{Db, DbError};
use crate::error::Error;
use crate::layout::tables::{z303, z308};
use crate::message::{LocatedMessage, Messages, message};
use crate::output::Output;
use crate::patron::job::feeds::night::Lock;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{Match, find_match};
use crate::patron::read::Feed;
use crate::patron::record::{Action, Record, Section};
use crate::patron::rows::{Patron, SYSTEM_ID, same_id};
use crate::patron::store::audit::audit;
use crate::patron::store::lookalikes::{DuplicateIndex, Resemblance};
use crate::patron::store::{Store, journal};
use crate::site::Site;
use crate::text::Value;
use crate::text::escape::{shell_word, visible};

/// How many faults of each kind `check` has found.
pub struct Checked {
    /// The number of orphans, blank keys and ID conflicts.
    pub faulty_rows: u64,
    pub unreadable_values: usize,
    /// If this is true, the file itself is damaged, and nothing else was checked.
    pub is_damaged: bool,
}

/// Writes a line for each orphan, blank key and ID conflict, and for each of file20's own stored
/// values that cannot be read.
pub fn check(
    db: &Db,
    site: &Site,
    messages: &Messages,
    out: &mut Output,
) -> Result<Checked, Error> {
    let transaction = db.read()?;
    match crate::db::check_integrity(&transaction) {
        Err(DbError::Damaged(why)) => {
            out.line(&messages.text(&message!(FOUND_DAMAGE, why)))?;
            return Ok(Checked { faulty_rows: 0, unreadable_values: 0, is_damaged: true });
        }
        result => result?,
    }
    let mut faulty_rows = 0;
    audit(&transaction, site, |finding| {
        faulty_rows += 1;
        out.line(&messages.text(&finding)).map_err(Error::from)
    })?;
    let mut unreadable = crate::stored::unreadable_values(&transaction)?;
    unreadable.extend(journal::unreadable_entries(&transaction)?);
    unreadable.extend(Lock::failures(db.path()).err());
    for value in &unreadable {
        out.line(&messages.text(&message!(
            FOUND_UNREADABLE,
            value.place,
            value.owner,
            value.cause
        )))?;
    }
    Ok(Checked { faulty_rows, unreadable_values: unreadable.len(), is_damaged: false })
}

/// The number of IDs in a feed, and the number of findings about them.
#[derive(Default)]
pub struct Compared {
    pub ids: u64,
    pub findings: u64,
}

/// Writes a line for each ID in a feed that its patron does not have.
pub fn against(
    db: &Db,
    feed: Feed,
    site: &Site,
    messages: &Messages,
    out: &mut Output,
) -> Result<Compared, Error> {
    let transaction = db.read()?;
    let mut store = Store::new(&transaction)?;
    let mut compared = Compared::default();
    feed.read(|record| {
        let ids = wanted_ids(record);
        compared.ids += ids.len() as u64;
        for finding in findings(record, &ids, &mut store, site)? {
            compared.findings += 1;
            out.line(&record.origin.place(
                finding.line,
                &messages.text(&finding.message),
                messages,
            ))?;
        }
        Ok::<_, Error>(())
    })?;
    Ok(compared)
}

/// An ID that a record names.
struct WantedId<'a> {
    key_type: &'a str,
    data: &'a str,
    line: u64,
}

impl<'a> WantedId<'a> {
    fn of(section: &'a Section) -> Option<Self> {
        let (key_type, data) = (section.get(z308::KEY_TYPE)?, section.get(z308::KEY_DATA)?);
        Some(Self { key_type, data, line: section.line_of(z308::KEY_DATA) })
    }
}

/// Returns the IDs that a patron should have after this record is loaded. The sections that are not
/// applied are taken first, so that any other section about the same ID overrules them.
fn wanted_ids(record: &Record) -> Vec<WantedId<'_>> {
    let mut ids: Vec<WantedId> = Vec::new();
    let applied = record.sections_of(&z308::TABLE).filter(|section| !section.is_skipped());
    for section in record.unapplied_ids().chain(applied) {
        let Some(named) = WantedId::of(section) else { continue };
        ids.retain(|id| id.key_type != named.key_type || !same_id(id.data, named.data));
        if section.action != Some(Action::Delete) {
            ids.push(named);
        }
    }
    ids.sort_by_key(|id| id.line);
    ids
}

fn findings(
    record: &Record,
    ids: &[WantedId],
    store: &mut Store,
    site: &Site,
) -> Result<Vec<LocatedMessage>, Error> {
    if let Some(cause) = &record.unreadable {
        return Ok(vec![cause.clone()]);
    }
    // An ID that cannot be read is certainly not stored, so its fault is a finding too.
    let is_unread = |section: &&Section| WantedId::of(section).is_none();
    let mut findings = Vec::new();
    for section in record.sections_of(&z308::TABLE).filter(is_unread) {
        findings.extend(section.faults.iter().cloned());
        if section.faults.is_empty() && section.get(z308::KEY_DATA).is_some() {
            findings.push(message!(NO_KEY_TYPE).at(section.line));
        }
    }
    let skipped = record.skipped_ids.iter().filter(is_unread);
    findings.extend(skipped.map(|section| message!(SKIPPED_ID_UNREADABLE).at(section.line)));
    let patron = if ids.is_empty() { None } else { patron_of(record, ids, store, site)? };
    for WantedId { key_type, data, line } in ids {
        let finding = match &patron {
            None => {
                message!(ID_WITHOUT_PATRON, data, key_type, record.match_type(), record.match_id())
            }
            Some((_, patron)) if patron.find_id(key_type, data).is_some() => continue,
            Some((id, _)) => match store.holders(data)?.iter().find(|holder| holder.patron != id) {
                Some(other) => {
                    message!(ID_WITH_ANOTHER, data, key_type, id, other.patron, other.key_type)
                }
                None => message!(ID_MISSING, data, key_type, id),
            },
        };
        findings.push(finding.at(*line));
    }
    Ok(findings)
}

/// Finds the patron that a loaded record belongs to. If the record changed its match-id or never
/// stored it, the patron is found by the record's other IDs.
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

/// Writes each pair of patrons who may be one person, with the command that merges them. Returns
/// the number of pairs.
pub fn duplicates(
    db: &Db,
    program: &str,
    site: &Site,
    messages: &Messages,
    out: &mut Output,
) -> Result<u64, Error> {
    /// In a group that is larger than this, each patron is paired only with the first.
    const MAX_PAIRED: usize = 10;
    let transaction = db.read()?;
    let mut store = Store::new(&transaction)?;
    let mut listed = HashSet::new();
    DuplicateIndex::of_everyone(&transaction, site)?.each_group(
        &transaction,
        site,
        |resemblance, ids| {
            let patron = store.patron(ids[0])?;
            let name = patron.name();
            let first_of_pairs = if ids.len() > MAX_PAIRED { &ids[..1] } else { &ids[..] };
            for (index, one) in first_of_pairs.iter().enumerate() {
                for other in &ids[index + 1..] {
                    if !listed.insert([Value::from(*one), Value::from(*other)]) {
                        continue;
                    }
                    out.line(&messages.text(&match resemblance {
                        Resemblance::BirthDate => message!(SAME_BIRTH_DATE, one, other, name),
                        Resemblance::Email => message!(SAME_EMAIL, one, other, name),
                        Resemblance::BirthDateAndEmail => {
                            let [first, second] = [store.patron(one)?, store.patron(other)?];
                            message!(
                                SAME_BIRTH_DATE_AND_EMAIL,
                                one,
                                other,
                                first.name(),
                                second.name()
                            )
                        }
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
