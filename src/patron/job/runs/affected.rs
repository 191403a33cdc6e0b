//! This module lists the people whom one run affected, for `runs N`, `runs --held` and
//! `undo --dry-run`. It works them out from the journal, so it can describe any run that has not
//! been pruned.

use crate::db::Db;
use crate::error::Error;
use crate::layout::date::with_hyphens;
use crate::layout::tables::{claim, z303, z305, z308};
use crate::layout::{Change, Row, Rule};
use crate::patron::claims::Claims;
use crate::patron::lookup::Lookup;
use crate::patron::rows::{BARCODE, Patron, SYSTEM_ID, is_bookkeeping};
use crate::patron::standing::{allows_loans, is_expired};
use crate::patron::store::journal::{self, MERGE, Run};
use crate::patron::store::{Store, rejections};
use crate::patron::words::{self, Borrowing};
use crate::pipeline::BatchSender;
use crate::pipeline::write_behind;
use crate::text::Value;
use itertools::Itertools;
use rusqlite::Connection;

/// What a run did to one person.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Effect {
    /// The run created the patron
    New,
    /// The run changed the patron, and did not end their right to borrow
    Changed,
    /// The patron could borrow before the run, and could not after it
    Expired,
    /// The run deleted the patron
    Deleted,
    /// The person's record was rejected
    Rejected,
}

impl Effect {
    pub const ALL: [Self; 5] =
        [Self::New, Self::Changed, Self::Expired, Self::Deleted, Self::Rejected];

    pub fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Changed => "changed",
            Self::Expired => "expired",
            Self::Deleted => "deleted",
            Self::Rejected => "rejected",
        }
    }
}

/// One person whom a run affected, as they were at that time.
#[derive(serde::Serialize)]
pub struct Affected {
    pub outcome: Effect,
    /// The ID by which the feed knows the person.
    pub id: Value,
    /// The system ID. It is empty for a rejected record that matched nobody.
    pub patron: Value,
    pub name: Value,
    /// The bor-status.
    pub status: Value,
    pub reason: String,
}

/// Returns run number `id`, and the people whom it affected.
pub fn of_stored_run(db: &Db, id: u64) -> Result<(Run, Vec<Affected>), Error> {
    let view = db.read()?;
    let Some(run) = journal::run(&view, id)? else {
        let known = match &journal::runs(&view)?[..] {
            [] => "The database has no runs".to_owned(),
            [only] => format!("The only run is {}", only.id),
            [first, .., last] => format!("The runs are {} to {}", first.id, last.id),
        };
        return Err(Error::refused(format!("there is no run {id}, or it was pruned"), known));
    };
    let affected = of_run(&view, &run)?;
    Ok((run, affected))
}

/// Returns the people whom a run affected, grouped by outcome. The run may still be in progress.
pub fn of_run(connection: &Connection, run: &Run) -> Result<Vec<Affected>, Error> {
    let today = run.day();
    let later_runs = journal::later_runs_of_patrons(connection, run.id)?;
    let mut store = Store::new(connection)?;
    let mut list = Vec::new();
    // One thread reads each patron's rows while another describes what changed.
    let read = |sender: &mut BatchSender<_>| {
        journal::each_patron_of(connection, run.id, |id| {
            let mut after = store.patron(&id)?;
            for &later in later_runs.get(&id).into_iter().flatten().rev() {
                after = journal::reversed(after, &journal::entries(connection, later, &id)?);
            }
            let before =
                journal::reversed(after.clone(), &journal::entries(connection, run.id, &id)?);
            let _ = sender.send((id, PatronInRun { run, today: &today, before, after }), 0);
            Ok::<(), Error>(())
        })
    };
    write_behind(read, |(id, patron)| {
        list.extend(patron.describe(id.clone()));
        Ok::<(), Error>(())
    })?;
    for rejection in rejections::of_run(connection, run.id)? {
        list.push(Affected {
            outcome: Effect::Rejected,
            id: rejection.match_id,
            patron: rejection.patron,
            name: rejection.name,
            status: rejection.status,
            reason: rejection.cause,
        });
    }
    list.sort_by_key(|affected| affected.outcome);
    Ok(list)
}

/// One patron before and after a run.
struct PatronInRun<'a> {
    run: &'a Run,
    /// The day of the run.
    today: &'a str,
    before: Patron,
    after: Patron,
}

impl PatronInRun<'_> {
    /// Returns `None` if the run changed only which sources list the patron.
    fn describe(&self, id: Value) -> Option<Affected> {
        let Self { before, after, today, .. } = self;
        let (outcome, reason) = match (before.person(), after.person()) {
            (None, Some(_)) => (Effect::New, String::new()),
            (Some(_), None) if self.run.command == MERGE => {
                (Effect::Deleted, "Merged into another record of the same person.".to_owned())
            }
            (Some(_), None) => (Effect::Deleted, String::new()),
            _ if before.keeps_right_to_borrow(today) && !after.keeps_right_to_borrow(today) => {
                (Effect::Expired, self.why_expired())
            }
            _ => (Effect::Changed, self.what_changed()?),
        };
        let patron = if outcome == Effect::Deleted { before } else { after };
        let rights = patron.current_rights([None], today);
        Some(Affected {
            outcome,
            id: self.feed_id().unwrap_or_else(|| id.clone()),
            patron: id,
            name: patron.name().into(),
            status: rights.map_or("", |row| &row[z305::BOR_STATUS]).into(),
            reason,
        })
    }

    /// The match-id that the run's source uses, or else that of another source. If no source lists
    /// the patron, it is the first of their IDs that the site defines.
    fn feed_id(&self) -> Option<Value> {
        let [after, before] = [&self.after, &self.before].map(Claims::of);
        let claims = after.iter().chain(before.iter());
        let own = claims.clone().filter(|claim| self.run.source.as_deref() == Some(&claim.source));
        if let Some((_, data)) = own.chain(claims).find_map(|claim| claim.listing.finds_by()) {
            return Some(data.into());
        }
        let mut ids = self.after[&z308::TABLE].iter().chain(&self.before[&z308::TABLE]);
        let id = ids.find(|id| ![SYSTEM_ID, BARCODE].contains(&&id[z308::KEY_TYPE]))?;
        Some(id[z308::KEY_DATA].into())
    }

    fn why_expired(&self) -> String {
        let Self { before, after, today, run } = self;
        let mut sentences = Vec::new();
        for old in before[&z305::TABLE].iter().filter(|row| allows_loans(row, today)) {
            let Some(new) = after.find(old).map(|index| &after[&z305::TABLE][index]) else {
                sentences.push(format!("The right to borrow {} was removed.", words::place(old)));
                continue;
            };
            if is_expired(new, today) {
                sentences.push(why_row_expired(run, old, new, &after[&claim::TABLE]));
            } else if after.can_borrow(today) {
                sentences.push(why_row_expired(run, old, new, &after[&claim::TABLE]));
                sentences.extend(
                    words::expiry_date(new).map(|date| format!("The grace period ends on {date}.")),
                );
            }
        }
        if sentences.is_empty() {
            let reasons = Borrowing::of(after, today, false).reasons;
            sentences.extend(reasons.iter().map(|reason| words::sentence(reason)));
        }
        sentences.into_iter().unique().join(" ")
    }

    fn what_changed(&self) -> Option<String> {
        let changes = self.before.clone().changes_to(self.after.clone());
        let mut parts = Vec::new();
        for change in changes.iter().filter(|change| !is_bookkeeping(change.row())) {
            match change {
                Change::Update { old, new } => {
                    let fields = old.differences(new);
                    let fields = fields.filter(|&field| {
                        field.rule != Rule::System || field == z303::PLIF_MODIFICATION
                    });
                    parts.extend(fields.map(words::field));
                }
                Change::Insert(row) | Change::Delete(row) => parts.push(row_in_words(row)),
            }
        }
        if parts.is_empty() {
            return None;
        }
        let mut text = format!("Changed: {}.", parts.into_iter().unique().join(", "));
        if !self.before.can_borrow(self.today) && self.after.can_borrow(self.today) {
            text += " They can borrow again.";
        }
        Some(text)
    }
}

fn row_in_words(row: &Row) -> String {
    if *row.table() == z308::TABLE && row[z308::KEY_TYPE] == *BARCODE {
        "card".to_owned()
    } else {
        words::table(row.table()).to_owned()
    }
}

/// Says why a run ended a z305 row. `claims` has claims on the patron as that run left them.
pub fn why_row_expired(run: &Run, old: &Row, new: &Row, claims: &[Row]) -> String {
    let has_lapsed = |claim: &&Row| {
        claim[claim::SUB_LIBRARY] == new[z305::SUB_LIBRARY]
            && claim[claim::EXPIRED_ON] == new[z305::EXPIRY_DATE]
    };
    let date = with_hyphens(&new[z305::EXPIRY_DATE]);
    let cause = match (claims.iter().find(has_lapsed), &run.source) {
        _ if run.undoes.is_some() => format!("An undo set the expiry date back to {date}"),
        (Some(claim), Some(_)) => {
            format!("The {} feed no longer listed this patron", &claim[claim::SOURCE])
        }
        (Some(claim), None) => format!("The source {} was retired", &claim[claim::SOURCE]),
        (None, Some(source)) => format!("The {source} feed sent the expiry date {date}"),
        (None, None) if run.command == "set" => format!("Someone set the expiry date to {date}"),
        (None, None) => format!("The expiry date was changed to {date}"),
    };
    match words::expiry_date(old) {
        Some(former) => format!("{cause} (run {}). Until then the date was {former}.", run.id),
        None => format!("{cause} (run {}). Until then there was no end date.", run.id),
    }
}
