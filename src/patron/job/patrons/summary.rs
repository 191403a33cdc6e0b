//! This module does the work of `file20 show`. It answers the desk's questions about one patron:
//! whether they can borrow and why not, who lists them, and what each target was sent.

use super::query;
use crate::db::Db;
use crate::error::{Error, Refusal};
use crate::layout::date::with_hyphens;
use crate::layout::tables::z305;
use crate::layout::value;
use crate::patron::claims::{Claims, State};
use crate::patron::job::runs::history::{self, RunChanges};
use crate::patron::job::systems::deliver::{Pending, ResolvedTarget, SentState};
use crate::patron::lookup::Lookup;
use crate::patron::rows::Patron;
use crate::patron::standing::is_expired;
use crate::patron::store::journal::{self, Run};
use crate::patron::store::{self, Store, rejections};
use crate::patron::words::{self, Borrowing};
use crate::site::Site;
use crate::stored::target::SentStatus;
use crate::text::Value;
use itertools::Itertools;
use rusqlite::Connection;

/// A patron in ordinary words. `show --format json` gives it as `summary`.
#[derive(serde::Serialize)]
pub struct Summary {
    pub can_borrow: bool,
    /// A sentence for each reason why the patron cannot borrow.
    pub reasons: Vec<String>,
    /// The whole summary, as `show --brief` prints it.
    #[serde(skip)]
    pub lines: Vec<String>,
}

/// Returns the patron who has the ID `typed`, and their summary.
pub fn show(
    db: &Db,
    typed: &str,
    site: &Site,
    targets: &[ResolvedTarget],
    today: &str,
) -> Result<(Patron, Summary), Error> {
    let view = db.read()?;
    let mut store = Store::new(&view)?;
    let id = match query::resolve(&mut store, typed, site) {
        Err(Error::NotFound(refusal)) => {
            let details = traces_of(&view, &mut store, typed)?;
            return Err(Error::NotFound(Refusal::new(refusal.to_string()).details(details)));
        }
        found => found?,
    };
    let patron = store.patron(&id)?;
    let needs_card = patron.barcode().is_some() || store::has_barcodes(&view)?;
    let borrowing = Borrowing::of(&patron, today, needs_card);
    let runs = journal::runs(&view)?;

    let ids = [id.to_string()].into_iter().chain(words::other_ids(&patron)).join(", ");
    let mut lines = vec![format!("{} ({ids})", patron.name())];
    if borrowing.is_possible() {
        lines.push(format!("Can borrow {}.", borrowing.places.join(", and ")));
    }
    lines.extend(borrowing.reasons.iter().map(|reason| format!("Cannot borrow: {reason}.")));
    lines.extend(borrowing.exceptions.iter().map(|reason| format!("But {reason}.")));
    let history = history::rewind(&view, &id, &mut patron.clone(), &runs)?;
    lines.extend(causes_of_expiry(&patron, &history, today).map(|cause| format!("  {cause}")));
    lines.push(listing(&Claims::of(&patron), &history, &runs));
    let protected =
        words::protections(&patron).iter().map(|name| words::protection(name)).unique().join(", ");
    if !protected.is_empty() {
        lines.push(format!("Protected: {protected}."));
    }
    let corrected = patron
        .corrections()
        .filter_map(|correction| words::corrected(correction.field))
        .unique()
        .join(", ");
    if !corrected.is_empty() {
        lines.push(format!("Corrected by hand: {corrected}."));
    }
    for target in targets {
        lines.push(sending(&target.sent_state(&view, &id, today)?));
    }
    let reasons = borrowing.reasons.iter().map(|reason| words::sentence(reason)).collect();
    Ok((patron, Summary { can_borrow: borrowing.is_possible(), reasons, lines }))
}

/// For each z305 row that has expired, says which run ended it. A row that simply reached its date
/// has no such run.
fn causes_of_expiry(
    patron: &Patron,
    history: &[RunChanges],
    today: &str,
) -> impl Iterator<Item = String> {
    let mut causes = Vec::new();
    for rights in patron[&z305::TABLE].iter().filter(|row| is_expired(row, today)) {
        let latest_first = history
            .iter()
            .rev()
            .flat_map(|run| run.changes.iter().map(move |change| (run, change)));
        let mut with_this_date = latest_first
            .filter(|(_, change)| change.row().same_key(rights))
            .take_while(|(_, change)| change.row().agrees(rights, z305::EXPIRY_DATE));
        causes.extend(with_this_date.find_map(|(run, change)| run.why_expired(change)));
    }
    causes.into_iter().unique()
}

/// Says which sources list the patron, and which have stopped.
fn listing(claims: &Claims, history: &[RunChanges], runs: &[Run]) -> String {
    let sources = claims.held().map(|claim| &claim.source).unique().join(", ");
    let mut sentences =
        vec![format!("Listed by: {}.", if sources.is_empty() { "nobody" } else { &sources })];
    for claim in claims.iter().filter(|claim| !claims.is_listed_by(&claim.source)) {
        let State::Lapsed { on, .. } = &claim.state else { continue };
        let source = &claim.source;
        let left_out_in = history
            .iter()
            .rfind(|changes| changes.is_left_out_by(source))
            .map(|changes| changes.run.id);
        let last_load = runs
            .iter()
            .rfind(|run| run.source.as_deref() == Some(source) && Some(run.id) < left_out_in);
        sentences.push(match last_load {
            Some(run) => format!("Last listed by {source} on {}.", with_hyphens(&run.day())),
            None => format!("Listed by {source} until {}.", with_hyphens(on)),
        });
    }
    sentences.into_iter().unique().join(" ")
}

fn sending(state: &SentState) -> String {
    let target = &state.target;
    let when = match &state.delivery {
        Some(mark) => format!("in delivery {}, on {}", mark.number, mark.day),
        None => "yes, but the delivery is not known".to_owned(),
    };
    let past = match state.status {
        None => format!("Sent to {target}: never."),
        Some(SentStatus::Present) => format!("Sent to {target}: {when}."),
        Some(_) => format!("Sent to {target} as inactive: {when}."),
    };
    match &state.pending {
        Pending::Nothing => format!("{past} Nothing is waiting."),
        Pending::Send => format!("{past} The next delivery will have this patron."),
        Pending::LeaveOut(reason) => format!("{past} They are left out, because {reason}"),
    }
}

/// Says what is known about an ID that no patron has now.
fn traces_of(
    connection: &Connection,
    store: &mut Store,
    typed: &str,
) -> Result<Vec<String>, Error> {
    let data = value::code(typed);
    let mut lines = Vec::new();
    if let Some(rejection) = rejections::latest_with_id(connection, &data)? {
        let day =
            journal::run(connection, rejection.run)?.map_or(Value::default(), |run| run.day());
        let day = with_hyphens(&day);
        lines.push(format!(
            "A record with this ID was rejected in run {}, on {day}. {}",
            rejection.run, rejection.cause
        ));
    }
    for id in journal::former_holders(connection, &data)? {
        let mut patron = store.patron(&id)?;
        if patron.person().is_some() {
            lines.push(format!("This ID once belonged to {} ({id}).", patron.name()));
            continue;
        }
        let history = history::rewind(connection, &id, &mut patron, &journal::runs(connection)?)?;
        if let Some(RunChanges { run, .. }) = history.last() {
            let day = with_hyphens(&run.day());
            lines.push(format!(
                "This ID belonged to the patron {id}, who was deleted in run {}, on {day}. See file20 history {id}",
                run.id
            ));
        }
    }
    Ok(lines)
}
