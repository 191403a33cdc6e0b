//! This module holds the rules of a load. Given a record and the stored patron, [`plan`] works out
//! the changes and the lines of the report. The rule numbers in its comments refer to
//! `docs/rules.md`.
//!
//! Nothing here writes to the database. A plan is plain data, which the store applies without
//! deciding anything.

mod address;
mod barcode;
mod corrections;
mod draft;
mod expire_missing;
mod identity;
mod ids;
mod listing;
mod merge;
mod origin;
mod person;
mod protection;
mod rank;
mod replace;
mod rights;
mod rules;
mod warnings;

pub use expire_missing::release_claims;
pub use identity::{IdentityNotes, Match, find_match};
pub use merge::{Merged, merge};
pub use origin::ChangeOrigin;
pub use protection::{CODES as PROTECTION_CODES, fields_named, is_protected};
pub use replace::IdReplace;
pub use rules::Rules;

use super::cipher::PinCipher;
use super::counters::{Counter, Counters};
use super::lookup::{Holder, Lookup};
use super::record::{Action, Record, Section};
use super::rows::{Patron, TABLES, position};
use super::suspected_mistake::SuspectedMistake;
use crate::db::DbError;
use crate::layout::tables::z303;
use crate::layout::{Change, Row, Table};
use crate::message::{LocatedMessage, Message, MessageId, message};
use crate::report::{Line, Op, Outcome, Person, Verdict};
use crate::text::Value;
use draft::Draft;

/// The state that the planner keeps from one record of a run to the next.
pub struct PlanContext<'a> {
    pub cipher: &'a PinCipher,
    /// The counters for generated IDs. A rejected record does not advance them.
    pub counters: Counters,
    new_rows: [Row; TABLES.len()],
}

impl<'a> PlanContext<'a> {
    pub fn new(rules: &Rules, cipher: &'a PinCipher, counters: Counters) -> Self {
        Self { cipher, counters, new_rows: TABLES.map(|table| Row::new(table, &rules.clock)) }
    }
}

/// The changes that one record makes, and what the report says about it.
pub struct Plan {
    pub outcome: Outcome,
    /// The changes to store. There are none if the record is rejected.
    pub changes: Vec<Change>,
    /// The warnings that are counted and given once for the run, each with its line.
    pub tallied: Vec<(MessageId, u64)>,
    pub suspected_mistakes: Vec<SuspectedMistake>,
    /// This is true if the source loses the patron through this record, and false if it gets them
    /// back. Otherwise it is `None`.
    pub is_lost: Option<bool>,
    pub identity: IdentityNotes,
}

/// Works out what one record does.
pub fn plan(
    record: &Record,
    rules: &Rules,
    context: &mut PlanContext,
    lookup: &mut dyn Lookup,
) -> Result<Plan, DbError> {
    let PlanContext { cipher, counters, new_rows } = context;
    let mut planner = Planner {
        record,
        rules,
        cipher,
        lookup,
        new_rows,
        counters_if_accepted: *counters,
        counters,
        draft: Draft::new(rules, Value::default(), Patron::default()),
        known_holders: Vec::new(),
        lines: Vec::with_capacity(record.sections.len() + 3),
        extra_lines: Vec::new(),
        rejected: false,
        hint: None,
        found_by: None,
        warnings: Vec::new(),
        tallied: Vec::new(),
        is_shut_out_by_rank: false,
        identity: IdentityNotes::default(),
    };
    planner.run()?;
    Ok(planner.finish())
}

/// The reason why a section cannot be planned.
enum SectionError {
    /// The section is rejected. This holds the message for its line, and the cause.
    Fault(MessageId, LocatedMessage),
    Db(DbError),
}

type Step<T> = Result<T, SectionError>;

impl From<DbError> for SectionError {
    fn from(error: DbError) -> Self {
        Self::Db(error)
    }
}

fn fault<T>(cause: Message, line: u64) -> Step<T> {
    Err(SectionError::Fault(MessageId::CHECK_FAILED, cause.at(line)))
}

/// The state while one record is planned. Each file of this folder adds the methods for its table.
struct Planner<'a> {
    record: &'a Record,
    rules: &'a Rules,
    cipher: &'a PinCipher,
    lookup: &'a mut dyn Lookup,
    /// A row with the default values for each table, in the order of [`TABLES`].
    new_rows: &'a [Row],
    counters: &'a mut Counters,
    /// The counters as they will be if the record is accepted.
    counters_if_accepted: Counters,
    draft: Draft<'a>,
    known_holders: Vec<(Value, Vec<Holder>)>,
    lines: Vec<Line>,
    /// The indexes of the lines that do not answer a section, such as a generated barcode's. They
    /// are removed if the record is rejected.
    extra_lines: Vec<usize>,
    rejected: bool,
    /// A further detail to add if the current section is rejected.
    hint: Option<LocatedMessage>,
    /// The detail that says by which other ID the patron was found.
    found_by: Option<LocatedMessage>,
    warnings: Vec<LocatedMessage>,
    tallied: Vec<(MessageId, u64)>,
    /// True if a higher source's rank withheld a change that would have let the patron borrow.
    is_shut_out_by_rank: bool,
    identity: IdentityNotes,
}

impl Planner<'_> {
    /// Plans the record's sections in the order of rule 1.3: z303, z304, z305 and z308.
    fn run(&mut self) -> Result<(), DbError> {
        let Record { person, unreadable, sections, .. } = self.record;
        if let Some(cause) = unreadable {
            let table = person.table.name;
            self.reject(Line::failure(
                MessageId::UNREADABLE_RECORD,
                table,
                None,
                cause.line,
                vec![cause.clone()],
            ));
            return Ok(());
        }
        let action = match self.identify() {
            Ok(action) => action,
            Err(SectionError::Db(error)) => return Err(error),
            Err(SectionError::Fault(msg, cause)) => {
                self.reject_section(person, msg, Some(cause));
                None
            }
        };
        match action {
            Some(Action::Delete) if person.faults.is_empty() && sections.is_empty() => {
                if self.identity.is_by_merged_id && self.rules.keep_corrections {
                    self.remove_merged_id();
                } else {
                    self.delete_patron();
                }
            }
            Some(Action::Delete) | None => self.report_sections_without_patron()?,
            Some(_) => {
                self.section(person, Self::person)?;
                if !self.rejected
                    && let Some(line) = self.lines.first_mut()
                {
                    line.details.extend(self.found_by.take());
                }
                self.reject_further_persons()?;
                self.addresses()?;
                self.rights()?;
                self.ids()?;
                self.note_listing();
                self.warn_of_next_match();
            }
        }
        Ok(())
    }

    /// Gives each section its line when the record cannot be applied to any patron. A section can
    /// then show only the faults that were found while it was read.
    fn report_sections_without_patron(&mut self) -> Result<(), DbError> {
        let line_for = |planner: &mut Self, section: &Section, _| {
            Ok(planner
                .requested_op(section)
                .map(|op| Line::success(section.table.name, op, section.line)))
        };
        let record = self.record;
        // If the record is rejected already, the z303 section has its line.
        if !self.rejected {
            self.section(&record.person, line_for)?;
        }
        for section in &record.sections {
            self.section(section, line_for)?;
        }
        Ok(())
    }

    /// A record has one z303 section. Any other is already marked as faulty, and gets its line here.
    fn reject_further_persons(&mut self) -> Result<(), DbError> {
        self.each(&z303::TABLE, |_, _, _| Ok(None))
    }

    /// Calls `step` for each of the record's sections for `table`.
    fn each(
        &mut self,
        table: &'static Table,
        mut step: impl FnMut(&mut Self, &Section, Action) -> Step<Option<Line>>,
    ) -> Result<(), DbError> {
        self.record.sections_of(table).try_for_each(|section| self.section(section, &mut step))
    }

    /// Calls `step` for a section that has no faults so far, and records the section's line.
    fn section(
        &mut self,
        section: &Section,
        step: impl FnOnce(&mut Self, &Section, Action) -> Step<Option<Line>>,
    ) -> Result<(), DbError> {
        if !section.faults.is_empty() {
            self.reject_section(section, MessageId::CHECK_FAILED, None);
            return Ok(());
        }
        match section.action {
            None => self.reject_section(section, MessageId::CHECK_FAILED, None),
            Some(Action::Skip) => {}
            Some(action) => match step(self, section, action) {
                Ok(line) => self.lines.extend(line),
                Err(SectionError::Fault(msg, cause)) => {
                    self.reject_section(section, msg, Some(cause))
                }
                Err(SectionError::Db(error)) => return Err(error),
            },
        }
        Ok(())
    }

    /// Returns what a section asks for, as far as that is known without planning it.
    fn requested_op(&self, section: &Section) -> Option<Op> {
        match section.action? {
            Action::Insert => Some(Op::Write),
            Action::Add if self.draft.is_new() => Some(Op::Write),
            Action::Add | Action::Update => Some(Op::Rewrite),
            Action::Delete => Some(Op::Delete),
            Action::Skip => None,
        }
    }

    fn reject_section(&mut self, section: &Section, msg: MessageId, cause: Option<LocatedMessage>) {
        let details = section.faults.iter().cloned().chain(cause).chain(self.hint.take()).collect();
        self.reject(Line::failure(
            msg,
            section.table.name,
            self.requested_op(section),
            section.line,
            details,
        ));
    }

    fn reject(&mut self, line: Line) {
        self.rejected = true;
        self.lines.push(line);
    }

    /// Returns a new row for this patron, with the default values.
    fn new_row(&self, table: &'static Table) -> Row {
        let mut row = self.new_rows[position(table)].clone();
        row.set(table.key[0], &self.draft.id);
        row
    }

    /// Records a line that does not answer any section.
    fn add_extra_line(&mut self, line: Line) {
        self.extra_lines.push(self.lines.len());
        self.lines.push(line);
    }

    /// Rule 1.1: decides what an action does, given the index of the row that its section found.
    fn resolve(
        &self,
        section: &Section,
        action: Action,
        found: Option<usize>,
        key: impl Fn() -> Value,
    ) -> Step<Target> {
        let table = section.table;
        match (action, found) {
            (Action::Update | Action::Delete, None) => {
                fault(message!(NO_SUCH_ROW, table.name, key()), section.line)
            }
            (_, None) => Ok(Target::Insert),
            (Action::Delete, Some(index)) => Ok(Target::Delete(index)),
            // The record deleted this row and now inserts it again. Protection kept the row, but
            // that must not reject the insert.
            (Action::Insert | Action::Add, Some(index))
                if self.draft.was_kept_by_protection(table, index) =>
            {
                Ok(Target::Update(index, Op::Write))
            }
            (Action::Insert, Some(_)) => {
                fault(message!(ROW_EXISTS, table.name, key()), section.line)
            }
            (_, Some(index)) => Ok(Target::Update(index, Op::Rewrite)),
        }
    }

    fn finish(self) -> Plan {
        if self.rejected { self.rejection() } else { self.acceptance() }
    }

    fn acceptance(mut self) -> Plan {
        let record = self.record;
        let id = self.draft.id.clone();
        let suspected_mistakes = self.suspected_mistakes();
        let is_lost = self.is_lost();
        self.identity.undoes_merge = self.undoes_merge();
        *self.counters = self.counters_if_accepted;
        self.warnings.splice(..0, record.warnings.iter().cloned());
        let name = self.draft.name().into();
        let (verdict, changes) = self.draft.finish();
        let outcome = Outcome {
            person: Some(Person { name, feed_id: record.match_id().into(), ..Person::default() }),
            origin: Some(record.origin.clone()),
            id,
            match_id: record.match_id().into(),
            verdict,
            lines: self.lines,
            warnings: self.warnings,
        };
        Plan {
            outcome,
            changes,
            tallied: self.tallied,
            suspected_mistakes,
            is_lost,
            identity: self.identity,
        }
    }

    /// Rule 1.2: a rejected record changes nothing, so its valid sections are not successes either.
    fn rejection(mut self) -> Plan {
        let id = self.cur_id().into();
        for &position in self.extra_lines.iter().rev() {
            self.lines.remove(position);
        }
        for line in &mut self.lines {
            if [MessageId::SUCCEEDED, MessageId::RESTRICTED].contains(&line.msg) {
                *line = Line::failure(
                    MessageId::OTHER_PROBLEMS,
                    line.table,
                    line.op,
                    line.at,
                    Vec::new(),
                );
            }
        }
        let mut name = self.record.name();
        if name.is_empty() {
            name = self.draft.stored.name().into();
        }
        let matched = self.draft.stored.person().map_or("", Row::owner).into();
        let outcome = Outcome {
            origin: Some(self.record.origin.clone()),
            person: Some(Person { name, feed_id: self.record.match_id().into(), matched }),
            id,
            match_id: self.record.match_id().into(),
            verdict: Verdict::Rejected,
            lines: self.lines,
            warnings: Vec::new(),
        };
        Plan {
            outcome,
            changes: Vec::new(),
            tallied: Vec::new(),
            suspected_mistakes: Vec::new(),
            is_lost: None,
            identity: IdentityNotes::default(),
        }
    }
}

/// The change that a section makes to its table.
enum Target {
    Insert,
    /// The section updates the row at this index. The report calls it a WRITE or a REWRITE.
    Update(usize, Op),
    Delete(usize),
}
