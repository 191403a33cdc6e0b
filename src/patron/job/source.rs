//! Renaming and retiring a source. Both are runs.

use crate::db::Db;
use crate::error::Error;
use crate::layout::Change;
use crate::patron::claims::Claims;
use crate::patron::lookup::Lookup;
use crate::patron::plan::{Rules, let_go};
use crate::patron::rows::Patron;
use crate::patron::store::journal::{Journal, Run};
use crate::patron::store::sources;
use crate::report::{Totals, Verdict};
use crate::text::names::nearest;

pub enum Deed<'a> {
    Rename { new: &'a str },
    Retire { expires: bool },
}

/// Gives the run's number and totals. Those who expire count as changed.
pub fn change_source(
    db: &Db,
    source: &str,
    deed: &Deed,
    rules: &Rules,
    is_dry: bool,
) -> Result<(u64, Totals), Error> {
    let transaction = db.write()?;
    let patrons = sources::claimed_by(&transaction, source)?;
    if patrons.is_empty() {
        let known = sources::listed(&transaction)?;
        return Err(Error::refused(
            match nearest(source, known.keys().map(|name| name.as_str())) {
                "" => format!("no patron is claimed by {source:?}, or by any other source"),
                name => format!("no patron is claimed by {source:?}; the nearest source is {name}"),
            },
        ));
    }
    let subject = match deed {
        Deed::Rename { new } => format!("rename {source} {new}"),
        Deed::Retire { expires: true } => format!("retire {source} --expire"),
        Deed::Retire { expires: false } => format!("retire {source}"),
    };
    let mut journal = Journal::begin(&transaction, &Run::new("source", subject, &rules.clock))?;
    let mut totals = Totals::default();
    for id in &patrons {
        let patron = journal.store.patron(id)?;
        let (verdict, changes) = match deed {
            Deed::Retire { expires: true } if patron.person().is_some() => {
                let plan = let_go(id, patron, source, rules);
                (plan.outcome.verdict, plan.changes)
            }
            Deed::Retire { .. } => with_claims(id, patron, |claims| claims.give_up(source)),
            Deed::Rename { new } => with_claims(id, patron, |claims| claims.rename(source, new)),
        };
        totals.read += 1;
        totals.count(verdict);
        journal.change(id, &changes)?;
    }
    if let Deed::Rename { new } = deed {
        sources::copy_files(&transaction, source, new)?;
    }
    sources::set_attempt(&transaction, source, None)?;
    let run = journal.end(totals)?;
    if !is_dry {
        transaction.commit()?;
    }
    Ok((run, totals))
}

fn with_claims(
    id: &str,
    patron: Patron,
    change: impl FnOnce(&mut Claims),
) -> (Verdict, Vec<Change>) {
    let (mut claims, mut changed) = (Claims::of(&patron), patron.clone());
    change(&mut claims);
    claims.store(id, &mut changed);
    (Verdict::Unchanged, patron.changes_to(changed))
}
