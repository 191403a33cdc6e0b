//! This module does the work of `file20 source`, which renames or retires a source. Each is stored
//! as a run.

use crate::alert::Subject;
use crate::db::Db;
use crate::error::{Error, Refusal};
use crate::layout::Change;
use crate::patron::claims::Claims;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{Rules, release_claims};
use crate::patron::rows::Patron;
use crate::patron::store::sources::{self, SourceStore};
use crate::patron::store::{RunTransaction, alerts};
use crate::report::{Totals, Verdict};
use crate::run_mode::RunMode;
use crate::text::names::nearest;

/// The change to make to a source.
pub enum SourceChange<'a> {
    Rename { new: &'a str },
    Retire { expires: bool },
}

/// Renames or retires a source. Returns the run's number and its totals, in which expired patrons
/// count as changed.
pub fn change_source(
    db: &Db,
    source: &str,
    change: &SourceChange,
    rules: &Rules,
    mode: RunMode,
) -> Result<(u64, Totals), Error> {
    if let SourceChange::Rename { new } = change
        && (new.is_empty() || *new == source)
    {
        return Err(Error::refused(
            "the new name is empty, or the same as the old",
            "Give another",
        ));
    }
    let mut run = RunTransaction::begin(db, "source", &rules.clock, mode)?;
    let connection = run.connection();
    let patrons = sources::claimed_by(connection, source)?;
    if patrons.is_empty() {
        let known = sources::listed(connection)?;
        return Err(Refusal::new(match nearest(source, known.keys().map(|name| name.as_str())) {
            "" => format!("no patron is claimed by {source:?}, or by any other source"),
            name => format!("no patron is claimed by {source:?}; the nearest source is {name}"),
        })
        .into());
    }
    let subject = match change {
        SourceChange::Rename { new } => format!("rename {source} {new}"),
        SourceChange::Retire { expires: true } => format!("retire {source} --expire"),
        SourceChange::Retire { expires: false } => format!("retire {source}"),
    };
    run.set_subject(subject);
    let mut totals = Totals::default();
    for id in &patrons {
        let patron = run.store().patron(id)?;
        let (verdict, changes) = match change {
            SourceChange::Retire { expires: true } if patron.person().is_some() => {
                let plan = release_claims(id, patron, source, rules);
                (plan.outcome.verdict, plan.changes)
            }
            SourceChange::Retire { .. } => with_claims(id, patron, |claims| claims.give_up(source)),
            SourceChange::Rename { new } => {
                with_claims(id, patron, |claims| claims.rename(source, new))
            }
        };
        totals.read += 1;
        totals.count(verdict);
        run.journal.change(id, &changes)?;
    }
    let stored = SourceStore::new(connection, source);
    let alert_subject = Subject::Source(source.into());
    match change {
        SourceChange::Rename { new } => {
            stored.rename(new)?;
            alerts::copy(connection, &alert_subject, &Subject::Source((*new).into()))?;
        }
        SourceChange::Retire { .. } => {
            stored.set_attempt(None)?;
            alerts::remove_about(connection, &alert_subject)?;
        }
    }
    Ok((run.finish(totals)?, totals))
}

fn with_claims(
    id: &str,
    patron: Patron,
    change: impl FnOnce(&mut Claims),
) -> (Verdict, Vec<Change>) {
    let mut claims = Claims::of(&patron);
    let mut changed = patron.clone();
    change(&mut claims);
    claims.store(id, &mut changed);
    (Verdict::Unchanged, patron.changes_to(changed))
}
