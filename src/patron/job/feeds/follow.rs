//! This module does the work of `file20 inspect --id`. It follows one person through a feed, from
//! their rows to the changes that a load would make.
//!
//! The whole feed is loaded as a dry run, because an earlier record can decide what becomes of a
//! later one. For example, it may free a barcode.

use super::inspect;
use super::load::{Expiry, LoadSettings};
use super::loader::Loader;
use crate::clock::Clock;
use crate::db::Db;
use crate::error::Error;
use crate::input::InputFile;
use crate::layout::tables::{z303, z308};
use crate::layout::value;
use crate::message::Messages;
use crate::output::Output;
use crate::patron::job::patrons::query;
use crate::patron::lookup::Lookup;
use crate::patron::plan::Rules;
use crate::patron::read::Feed;
use crate::patron::read::mapping::{Cells, TracedRow};
use crate::patron::record::Record;
use crate::patron::rows::same_id;
use crate::patron::store::RunTransaction;
use crate::patron::store::sources::SourceStore;
use crate::patron::write::plif;
use crate::report::{Outcome, Verdict};
use crate::run_mode::RunMode;
use crate::text::Value;
use crate::text::escape::visible;
use itertools::Itertools;
use std::path::Path;

/// What became of one person.
pub struct Followed {
    /// The explanation, in paragraphs.
    pub paragraphs: Vec<String>,
    /// Whether the feed has a record of the person, and no record of theirs would be rejected.
    pub is_loaded: bool,
}

/// Follows the person who has the ID `typed` through `files`, and stores nothing.
pub fn follow(
    db: &Path,
    settings: &LoadSettings,
    files: Vec<InputFile>,
    typed: &str,
) -> Result<Followed, Error> {
    let messages = &settings.messages;
    let rules = Rules { preview: true, ..settings.rules.clone() };
    let db = Db::open_for_load(db, RunMode::DryRun)?;
    let mut run = RunTransaction::begin(&db, "load", &rules.clock, RunMode::DryRun)?;
    let cipher = run.key(&settings.key_file)?;
    let (stored_id, wanted) = ids_of(&mut run, typed, &rules)?;
    let mut feed = Feed { sources: files, traced_ids: wanted.clone(), ..settings.feed.clone() };
    if let Some(source) = rules.origin.source() {
        let last_line = SourceStore::new(run.connection(), source).state()?.last_line;
        feed.usual_end = last_line.unwrap_or(feed.usual_end);
        feed.source = Some(source.into());
    }

    let mut loader = Loader::new(run, &rules, &cipher, messages)?;
    let mut records = Vec::new();
    let mut is_rejected = false;
    let mut has_rejects = false;
    let read = feed.read(|record| {
        let outcome = loader.record(record, None)?;
        has_rejects |= outcome.verdict == Verdict::Rejected;
        if is_about(record, &wanted) {
            is_rejected |= outcome.verdict == Verdict::Rejected;
            records.push(inspect::display(record, &[], messages).trim_end().to_owned());
            records.push(describe(&outcome, &rules.clock, messages));
        }
        Ok::<(), Error>(())
    })?;

    let is_loaded = !records.is_empty() && !is_rejected;
    let has_records = !records.is_empty();
    let mut paragraphs = read.traced_rows.iter().map(describe_row).collect_vec();
    paragraphs.extend(records);
    if paragraphs.is_empty() {
        paragraphs.push(format!("The feed has no row or record with the ID {:?}.", visible(typed)));
        paragraphs.extend(
            read.warnings.iter().map(|warning| format!("Note: {}", messages.text(warning))),
        );
    }
    if !has_records
        && settings.expiry != Expiry::None
        && let Some(id) = stored_id
    {
        let may_be_incomplete = read.completeness.objection().is_some()
            || (has_rejects && settings.expiry == Expiry::IfNoneRejected);
        loader.expire_missing(|outcome, _, _| {
            if outcome.id == id {
                paragraphs.push(describe(&outcome, &rules.clock, messages));
                if may_be_incomplete {
                    paragraphs.push(
                        "But this feed would expire nobody, because it may not list everyone."
                            .to_owned(),
                    );
                }
            }
            Ok(())
        })?;
    }
    Ok(Followed { paragraphs, is_loaded })
}

/// Writes the records of the person who has the ID `typed` as a PLIF XML file. Returns false if the
/// feed has none.
pub fn extract(
    db: &Path,
    settings: &LoadSettings,
    files: Vec<InputFile>,
    typed: &str,
    out: &mut Output,
) -> Result<bool, Error> {
    let LoadSettings { rules, messages, .. } = settings;
    let db = Db::open_for_load(db, RunMode::DryRun)?;
    let mut run = RunTransaction::begin(&db, "load", &rules.clock, RunMode::DryRun)?;
    let (_, known_ids) = ids_of(&mut run, typed, rules)?;
    drop(run);
    let typed = value::code(typed);
    // Another person's record may claim one of this patron's IDs, so the match-id counts most.
    let mut by_match_id = String::new();
    let mut by_other_id = String::new();
    let feed =
        Feed { sources: files, conventions: None, keeps_source: true, ..settings.feed.clone() };
    feed.read(|record| {
        let xml = || inspect::xml(record, inspect::faults_of(record, messages), messages);
        if known_ids.contains(&value::code(record.match_id())) {
            by_match_id += &xml();
        } else if record.ids().chain(record.person.get(z303::ID)).any(|id| value::code(id) == typed)
        {
            by_other_id += &xml();
        }
        Ok::<(), Error>(())
    })?;
    let records = if by_match_id.is_empty() { by_other_id } else { by_match_id };
    out.push(&format!("{}{records}{}", plif::head(true), plif::FOOT))?;
    Ok(!records.is_empty())
}

/// Returns the system ID of the stored patron who has the typed ID, if there is one, and all the IDs
/// by which the feed may know them.
fn ids_of(
    run: &mut RunTransaction,
    typed: &str,
    rules: &Rules,
) -> Result<(Option<Value>, Vec<Value>), Error> {
    let mut ids = vec![value::code(typed)];
    let id = match query::resolve(run.store(), typed, &rules.site) {
        Ok(id) => id,
        Err(Error::NotFound(_) | Error::Refused(_)) => return Ok((None, ids)),
        Err(error) => return Err(error),
    };
    ids.extend(
        run.store().patron(&id)?[&z308::TABLE].iter().map(|row| Value::from(&row[z308::KEY_DATA])),
    );
    ids.retain(|id| !id.is_empty());
    Ok((Some(id), ids))
}

fn is_about(record: &Record, wanted: &[Value]) -> bool {
    record.ids().any(|id| wanted.iter().any(|wanted| same_id(wanted, id)))
}

fn describe_row(row: &TracedRow) -> String {
    let mut lines = vec![format!("Row {}: {}", row.line, in_words(&row.cells))];
    for join in &row.joins {
        if join.rows.is_empty() {
            lines.push(format!("  The join {} has no row for it.", join.name));
        }
        for (line, cells) in &join.rows {
            lines.push(format!("  Joined with row {line} of {}: {}", join.name, in_words(cells)));
        }
    }
    if let Some((condition, cells)) = &row.skipped_by {
        let values = if cells.is_empty() { "the joined rows".to_owned() } else { in_words(cells) };
        lines.push(format!(
            "  The mapping skips this row, because {condition} is false for {values}."
        ));
    }
    lines.iter().map(|line| visible(line)).join("\n")
}

fn in_words(cells: &Cells) -> String {
    cells.iter().map(|(heading, value)| format!("{heading} \"{value}\"")).join(", ")
}

/// Says which patron a record matches, and what it would change or why it would be rejected.
fn describe(outcome: &Outcome, clock: &Clock, messages: &Messages) -> String {
    let who = outcome.who();
    let matched = outcome.person.as_ref().map_or("", |person| &person.matched);
    let mut lines = vec![match outcome.verdict {
        _ if outcome.origin.is_none() => {
            format!("The feed does not list the patron {who}, so they would be expired:")
        }
        Verdict::New => format!("It matches no patron, so a load would create the patron {who}:"),
        Verdict::Changed => format!("It matches the patron {who}. A load would change:"),
        Verdict::Unchanged => format!("It matches the patron {who}. A load would change nothing."),
        Verdict::Deleted => format!("It matches the patron {who}. A load would delete them."),
        Verdict::Rejected if matched.is_empty() => "A load would reject it:".to_owned(),
        Verdict::Rejected => format!("It matches the patron {matched}. A load would reject it:"),
    }];
    for line in &outcome.lines {
        if matches!(outcome.verdict, Verdict::New | Verdict::Changed) {
            let changes = line.changes.iter().filter(|change| !change.is_default(clock));
            lines.extend(changes.map(|change| format!("  {}", change.describe(messages))));
        }
        lines.extend(
            line.details.iter().map(|detail| format!("  {}", outcome.explain(detail, messages))),
        );
    }
    for warning in &outcome.warnings {
        lines.push(format!("  Warning: {}", outcome.explain(warning, messages)));
    }
    lines.iter().map(|line| visible(line)).join("\n")
}
