//! The rules: from a record and what is stored, to the changes and the report lines.
//!
//! Nothing here writes. A plan is plain data, and applying it decides nothing.

mod address;
mod draft;
mod harm;
mod identity;
mod ids;
mod leaving;
mod listing;
mod merge;
mod person;
mod protection;
mod rank;
mod replace;
mod rights;
mod speaker;

pub use identity::{Match, find_match};
pub use leaving::let_go;
pub use merge::{Merged, merge};
pub use protection::{CODES as PROTECTION_CODES, fields_named, is_protected};
pub use replace::IdReplace;
pub use speaker::Speaker;

use super::counters::{Counter, Counters};
use super::lookup::{Holder, Lookup};
use super::record::{Action, Record, Section};
use super::rows::{Patron, TABLES, position};
use super::seal::Sealer;
use super::suspicion::Suspicion;
use crate::clock::Clock;
use crate::db::DbError;
use crate::layout::tables::z303;
use crate::layout::{Change, Field, Row, Table};
use crate::message::{Msg, Note, Remark, note};
use crate::report::{Line, Op, Outcome, Verdict};
use crate::site::Site;
use crate::text::Value;
use draft::Draft;

/// What stays the same for a whole run.
pub struct Rules {
    pub site: Site,
    pub clock: Clock,
    pub id_replace: IdReplace,
    pub skip_blank_ids: bool,
    /// The types of ID that are tried when action A finds nobody by its match-id.
    pub also_match: Vec<Value>,
    /// Fields that are protected for every patron.
    pub keep: Vec<&'static Field>,
    pub speaker: Speaker,
    /// Sources by rank, the highest first.
    pub source_order: Vec<Value>,
    pub extend_only: bool,
    pub reapply_tab31: bool,
    /// Whether lines list the fields of rows that come and go, as well as of those that change.
    pub preview: bool,
}

impl Rules {
    /// The rules at their defaults.
    pub fn new(site: Site, clock: Clock) -> Self {
        Self {
            site,
            clock,
            id_replace: IdReplace::default(),
            skip_blank_ids: false,
            also_match: Vec::new(),
            keep: Vec::new(),
            speaker: Speaker::default(),
            source_order: Vec::new(),
            extend_only: false,
            reapply_tab31: false,
            preview: false,
        }
    }
}

/// What the records of a run are planned with, beside the rules.
pub struct Supplies<'a> {
    pub sealer: &'a Sealer,
    /// They move on only as far as an accepted record takes them.
    pub counters: Counters,
    new_rows: [Row; TABLES.len()],
}

impl<'a> Supplies<'a> {
    pub fn new(rules: &Rules, sealer: &'a Sealer, counters: Counters) -> Self {
        Self { sealer, counters, new_rows: TABLES.map(|table| Row::new(table, &rules.clock)) }
    }
}

pub struct Plan {
    pub outcome: Outcome,
    /// Empty if the record is rejected.
    pub changes: Vec<Change>,
    /// Warnings that are given once a run, each with its line.
    pub tallied: Vec<(Msg, u64)>,
    pub suspicions: Vec<Suspicion>,
    /// Whether the speaker loses the patron by this, or has them back. `None` if neither.
    pub is_lost: Option<bool>,
}

pub fn plan(
    record: &Record,
    rules: &Rules,
    supplies: &mut Supplies,
    lookup: &mut dyn Lookup,
) -> Result<Plan, DbError> {
    let Supplies { sealer, counters, new_rows } = supplies;
    let mut planner = Planner {
        record,
        rules,
        sealer,
        lookup,
        new_rows,
        drawn: *counters,
        counters,
        draft: Draft::new(rules, Value::default(), Patron::default()),
        known_holders: Vec::new(),
        lines: Vec::with_capacity(record.sections.len() + 3),
        unasked: Vec::new(),
        rejected: false,
        hint: None,
        found_by: None,
        warnings: Vec::new(),
        tallied: Vec::new(),
        is_shut_out_by_rank: false,
    };
    planner.run()?;
    Ok(planner.finish())
}

/// Why a section goes no further.
enum Halt {
    /// With the message for its line, and the cause.
    Fault(Msg, Remark),
    Db(DbError),
}

type Step<T> = Result<T, Halt>;

impl From<DbError> for Halt {
    fn from(error: DbError) -> Self {
        Self::Db(error)
    }
}

fn fault<T>(cause: Note, line: u64) -> Step<T> {
    Err(Halt::Fault(Msg::CHECK_FAILED, cause.at(line)))
}

struct Planner<'a> {
    record: &'a Record,
    rules: &'a Rules,
    sealer: &'a Sealer,
    lookup: &'a mut dyn Lookup,
    /// In the order of [`TABLES`].
    new_rows: &'a [Row],
    counters: &'a mut Counters,
    /// The counters as they will be if the record is accepted.
    drawn: Counters,
    draft: Draft<'a>,
    known_holders: Vec<(Value, Vec<Holder>)>,
    lines: Vec<Line>,
    /// The positions of lines that answer no section, and so have no place in a rejection.
    unasked: Vec<usize>,
    rejected: bool,
    /// What to add to the cause of the section in hand.
    hint: Option<Remark>,
    /// The detail that says by which other ID the patron was found.
    found_by: Option<Remark>,
    warnings: Vec<Remark>,
    tallied: Vec<(Msg, u64)>,
    /// Whether rank has withheld what would have made a z305 row valid.
    is_shut_out_by_rank: bool,
}

impl Planner<'_> {
    fn run(&mut self) -> Result<(), DbError> {
        let Record { person, unreadable, sections, .. } = self.record;
        if let Some(cause) = unreadable {
            self.reject(Line::failure(
                Msg::UNREADABLE_RECORD,
                person.table.name,
                None,
                cause.line,
                vec![cause.clone()],
            ));
            return Ok(());
        }
        let action = match self.identify() {
            Ok(action) => action,
            Err(Halt::Db(error)) => return Err(error),
            Err(Halt::Fault(msg, cause)) => {
                self.reject_section(person, msg, Some(cause));
                None
            }
        };
        match action {
            Some(Action::Delete) if person.faults.is_empty() && sections.is_empty() => {
                self.delete_patron()
            }
            Some(Action::Delete) | None => {
                // With no patron to apply them to, the sections can show only their own faults.
                let unplanned = |planner: &mut Self, section: &Section, _| {
                    Ok(planner
                        .intent(section)
                        .map(|op| Line::success(section.table.name, op, section.line)))
                };
                let person = Some(person).filter(|_| !self.rejected);
                person
                    .into_iter()
                    .chain(sections)
                    .try_for_each(|section| self.section(section, unplanned))?;
            }
            Some(_) => {
                self.section(person, Self::person)?;
                if let (Some(line), false) = (self.lines.first_mut(), self.rejected) {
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

    /// A record has one z303 section. Any other is already marked as faulty, and gets its line here.
    fn reject_further_persons(&mut self) -> Result<(), DbError> {
        self.each(&z303::TABLE, |_, _, _| Ok(None))
    }

    /// Runs `step` on each of the record's sections for `table`.
    fn each(
        &mut self,
        table: &'static Table,
        mut step: impl FnMut(&mut Self, &Section, Action) -> Step<Option<Line>>,
    ) -> Result<(), DbError> {
        self.record.sections_of(table).try_for_each(|section| self.section(section, &mut step))
    }

    /// Runs `step` on a section that is sound so far, and records its line.
    fn section(
        &mut self,
        section: &Section,
        step: impl FnOnce(&mut Self, &Section, Action) -> Step<Option<Line>>,
    ) -> Result<(), DbError> {
        match section.action.filter(|_| section.faults.is_empty()) {
            None => self.reject_section(section, Msg::CHECK_FAILED, None),
            Some(Action::Skip) => {}
            Some(action) => match step(self, section, action) {
                Ok(line) => self.lines.extend(line),
                Err(Halt::Fault(msg, cause)) => self.reject_section(section, msg, Some(cause)),
                Err(Halt::Db(error)) => return Err(error),
            },
        }
        Ok(())
    }

    /// What a section asks for, as far as that is known without planning it.
    fn intent(&self, section: &Section) -> Option<Op> {
        match section.action? {
            Action::Insert => Some(Op::Write),
            Action::Add if self.draft.is_new() => Some(Op::Write),
            Action::Add | Action::Update => Some(Op::Rewrite),
            Action::Delete => Some(Op::Delete),
            Action::Skip => None,
        }
    }

    fn reject_section(&mut self, section: &Section, msg: Msg, cause: Option<Remark>) {
        let details = section.faults.iter().cloned().chain(cause).chain(self.hint.take()).collect();
        self.reject(Line::failure(
            msg,
            section.table.name,
            self.intent(section),
            section.line,
            details,
        ));
    }

    fn reject(&mut self, line: Line) {
        self.rejected = true;
        self.lines.push(line);
    }

    /// A row of this patron's, with its defaults.
    fn new_row(&self, table: &'static Table) -> Row {
        let mut row = self.new_rows[position(table)].clone();
        row.set(table.key[0], &self.draft.id);
        row
    }

    /// Records a line for something that no section asked for.
    fn add_unasked(&mut self, line: Line) {
        self.unasked.push(self.lines.len());
        self.lines.push(line);
    }

    /// Applies an action to the row that its section found, if it found one.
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
                fault(note!(NO_SUCH_ROW, table.name, key()), section.line)
            }
            (_, None) => Ok(Target::Insert),
            (Action::Delete, Some(index)) => Ok(Target::Delete(index)),
            // Protection is no reason to reject the insert that follows a withheld deletion.
            (Action::Insert | Action::Add, Some(index))
                if self.draft.is_reprieved(table, index) =>
            {
                Ok(Target::Update(index, Op::Write))
            }
            (Action::Insert, Some(_)) => fault(note!(ROW_EXISTS, table.name, key()), section.line),
            (_, Some(index)) => Ok(Target::Update(index, Op::Rewrite)),
        }
    }

    fn finish(mut self) -> Plan {
        let record = self.record;
        let id = if self.rejected { self.cur_id().into() } else { self.draft.id.clone() };
        let suspicions = if self.rejected { Vec::new() } else { self.suspicions() };
        let is_lost = if self.rejected { None } else { self.is_lost() };
        let (verdict, changes) = if self.rejected {
            self.unasked.iter().rev().for_each(|&position| drop(self.lines.remove(position)));
            for line in self
                .lines
                .iter_mut()
                .filter(|line| [Msg::SUCCEEDED, Msg::RESTRICTED].contains(&line.msg))
            {
                *line =
                    Line::failure(Msg::OTHER_PROBLEMS, line.table, line.op, line.at, Vec::new());
            }
            self.tallied.clear();
            self.warnings.clear();
            (Verdict::Rejected, Vec::new())
        } else {
            *self.counters = self.drawn;
            self.warnings.splice(..0, record.warnings.iter().cloned());
            self.draft.finish()
        };
        let (origin, match_id) = (Some(record.origin.clone()), record.match_id().into());
        let outcome =
            Outcome { origin, id, match_id, verdict, lines: self.lines, warnings: self.warnings };
        Plan { outcome, changes, tallied: self.tallied, suspicions, is_lost }
    }
}

/// What a section does to its table.
enum Target {
    Insert,
    /// With the word that the report uses.
    Update(usize, Op),
    Delete(usize),
}
