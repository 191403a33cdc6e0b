//! This module keeps another system, called a target, in step with the database.
//!
//! file20 remembers what each target was sent. A delivery has the differences between
//! that and the patrons as they are today. It does not read the journal, so an undo, a restore or
//! an edit with SQL needs no special handling. To save time, it compares only the patrons who may
//! have changed. `store/touched.rs` keeps that list.

mod accounts;
mod aleph;
mod one_patron;
mod outbox;
mod program;
mod publish;
mod send;
mod steps;
mod users;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub use one_patron::{Pending, SentState};
pub use outbox::Outbox;
pub use program::SendProgram;
pub use send::Sent;

use super::export::Written;
use super::selection::Selection;
use crate::alert::Subject;
use crate::clock::{Clock, Period};
use crate::db::{Db, DbError};
use crate::error::Error;
use crate::exit::Exit;
use crate::message::{Message, Messages, message};
use crate::output::Name;
use crate::patron::cipher::PinCipher;
use crate::patron::job::patrons::query;
use crate::patron::store::accounts::Accounts;
use crate::patron::store::targets::{self, SentRecords};
use crate::patron::store::{Store, alerts, erasure};
use crate::patron::write::systems::{Settings, System};
use crate::run_mode::RunMode;
use crate::site::Site;
use crate::stored::target::{Failure, TargetState};
use crate::text::Value;

/// One `[targets.NAME]` table of the settings.
#[derive(Clone)]
pub struct Target {
    pub name: Value,
    /// The kind of system. It is `None` for Aleph.
    pub system: Option<System>,
    pub output: Name,
    pub with_pins: bool,
    pub send: Option<SendProgram>,
    /// How long a file may wait in the outbox.
    pub late_after: Period,
    /// The keys of `[export]` that this target overrides.
    pub keys: toml::Table,
}

impl Target {
    pub fn format(&self) -> &'static str {
        self.system.map_or("aleph", System::name)
    }
}

/// The patrons that a delivery sends.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Difference,
    Everyone,
    /// Nothing is sent, and the target is recorded as having everyone already.
    Nobody,
}

/// A target with everything that a delivery needs. `settings/resolve.rs` builds it.
pub struct ResolvedTarget {
    pub target: Target,
    pub settings: Settings,
    pub site: Site,
    pub messages: Messages,
    /// The time of `--now`. Without it, each delivery reads the clock when it starts.
    pub fixed_clock: Option<Clock>,
}

/// Something that a delivery has to tell a person, such as why a patron was left out.
pub struct Notice {
    pub text: String,
    /// How a command that gives this notice ends.
    pub exit: Exit,
}

impl ResolvedTarget {
    /// Writes the target's next delivery. It also has the patrons with the `typed_ids`, even if
    /// they have not changed, or if their account was opened for someone else.
    ///
    /// `notify` is called for each patron who is left out or needs work by hand. Both are also
    /// stored as alerts.
    pub fn deliver(
        &self,
        db: &Db,
        key_file: &Path,
        extent: Extent,
        typed_ids: &[String],
        mode: RunMode,
        mut notify: impl FnMut(Notice),
    ) -> Result<Delivered, Error> {
        let Self { target, settings, site, messages, fixed_clock } = self;
        let clock = &Clock::fixed_or_system(fixed_clock.as_ref());
        let mut named = Vec::new();
        for typed in typed_ids {
            named.push(query::resolve(&mut Store::new(&*db.read()?)?, typed, site)?);
        }
        let job =
            Deliver { target, settings, site, messages, clock, key_file, extent, named, mode };
        let result = job.deliver(db, |delivered| {
            for (id, why) in &delivered.left_out {
                let text = messages.text(&message!(LEFT_OUT, id, messages.text(why)));
                notify(Notice { text, exit: Exit::Findings });
            }
            if extent != Extent::Nobody {
                for notice in &delivered.written.notices {
                    notify(Notice { text: messages.text(notice), exit: Exit::Done });
                }
            }
        });
        if result.as_ref().is_ok_and(|delivered| delivered.scrub_failed) {
            notify(Notice { text: messages.text(&message!(NOT_SCRUBBED)), exit: Exit::Findings });
        }

        result
    }
}

/// One delivery that is being made.
struct Deliver<'a> {
    target: &'a Target,
    settings: &'a Settings,
    site: &'a Site,
    messages: &'a Messages,
    clock: &'a Clock,
    key_file: &'a Path,
    extent: Extent,
    /// The system IDs of the patrons whom a person has asked to send.
    named: Vec<Value>,
    mode: RunMode,
}

/// The result of one delivery.
#[derive(Default)]
pub struct Delivered {
    /// The counts and notices. Its count of patrons includes those who are withdrawn.
    pub written: Written,
    pub withdrawn: u64,
    /// Each patron whom the target would refuse, with the reason.
    pub left_out: Vec<(Value, Message)>,
    /// The files that were written. The new ones come after any that an interrupted delivery had
    /// not put in place.
    pub files: Vec<PathBuf>,
    /// True if this delivery withdrew an erased patron, and so removed the last data about them.
    has_forgotten: bool,
    /// True if that data could not be cleared from the database file.
    scrub_failed: bool,
    /// The patrons whom the next delivery must compare even if they do not change. They are left
    /// out or withdrawn, or their record depends on the IDs of other patrons.
    compare_again: Vec<Value>,
}

impl Delivered {
    /// How a command that has made this delivery ends.
    pub fn exit(&self) -> Exit {
        Exit::with_findings(!self.left_out.is_empty() || self.scrub_failed)
    }
}

/// The state for one comparison of the patrons with what the target was sent.
struct Pass<'a> {
    job: &'a Deliver<'a>,
    patrons: Selection<'a>,
    sent_records: SentRecords<'a>,
    accounts: Accounts<'a>,
    /// This is false if the target had no accounts before this delivery.
    has_accounts: bool,
    /// The keys with which the accounts of erased patrons may have been hashed.
    ciphers: Vec<PinCipher>,
    sends_everyone: bool,
    /// The patrons who may have changed. It is `None` if everyone must be compared.
    touched: Option<BTreeSet<Value>>,
}

impl Deliver<'_> {
    /// Returns true if a person has asked to send the patron with this system ID.
    fn is_named(&self, id: &str) -> bool {
        self.named.iter().any(|named| named == id)
    }
}

/// Stores a target's failure for `status`. It does not wait a second time for a locked database.
pub fn store_failure(db: &Db, target: &str, error: &Error, clock: &Clock) -> Result<(), Error> {
    if matches!(error, Error::Db(DbError::Locked)) {
        return Err(DbError::Locked.into());
    }
    let transaction = db.write()?;
    let failure = Some(Failure { at: clock.iso(), reason: error.one_line(db.path()) });
    let state = TargetState { failure, ..targets::state(&transaction, target)? };
    targets::set_state(&transaction, target, &state)?;
    Ok(transaction.commit()?)
}

/// Forgets a target that is no longer wanted: what it was sent, its last delivery and its alerts.
pub fn retire(db: &Db, target: &str, mode: RunMode) -> Result<(), Error> {
    let transaction = db.write()?;
    let known = targets::names(&transaction)?;
    if !known.iter().any(|name| name == target) {
        return Err(Error::refused(
            format!("the database has no target {target:?}"),
            "See file20 status",
        ));
    }
    targets::remove(&transaction, target)?;
    alerts::remove_about(&transaction, &Subject::Target(target.into()))?;
    // The records may have held the IDs of erased patrons who were still to be withdrawn.
    erasure::mark_scrub_needed(&transaction)?;
    transaction.finish(mode)?;
    if !mode.is_dry_run() {
        erasure::scrub_if_needed(db)?;
    }
    Ok(())
}
