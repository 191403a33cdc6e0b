//! Keeping another system in step. A delivery is the difference between what a target was sent and
//! what is true today, so it does not matter how that came about.

mod aleph;
mod handing;
mod users;

use super::export::Written;
use super::selection::Selection;
use crate::clock::Clock;
use crate::db::{Db, DbError};
use crate::error::Error;
use crate::message::Note;
use crate::output::{Name, Output};
use crate::patron::store::targets::{self, Delivery, Memory, State};
use crate::patron::store::{Store, erasure, key};
use crate::patron::write::systems::{Settings, System};
use crate::site::Site;
use crate::text::Value;
use handing::Handing;
use std::path::{Path, PathBuf};

pub struct Target {
    pub name: Value,
    /// `None` for Aleph.
    pub system: Option<System>,
    pub output: Name,
    pub with_pins: bool,
    /// Its own keys of `[export]`.
    pub keys: toml::Table,
}

impl Target {
    pub fn format(&self) -> &'static str {
        self.system.map_or("aleph", System::name)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Difference,
    Everyone,
    /// The target is taken to be level.
    Nobody,
}

pub struct Deliver<'a> {
    pub target: &'a Target,
    pub settings: &'a Settings,
    pub site: &'a Site,
    pub clock: &'a Clock,
    pub key_file: &'a Path,
    pub extent: Extent,
    pub is_dry: bool,
}

#[derive(Default)]
pub struct Delivered {
    /// Its patrons include those who are withdrawn.
    pub written: Written,
    pub withdrawn: u64,
    /// Each patron whom the target would refuse, and why.
    pub left_out: Vec<(Value, Note)>,
    /// The new file, after any that a killed delivery had not put in place.
    pub files: Vec<PathBuf>,
    /// Whether the last trace of an erased patron went with it.
    has_forgotten: bool,
}

/// One look at every patron.
struct Pass<'a> {
    job: &'a Deliver<'a>,
    patrons: Selection<'a>,
    memory: Memory<'a>,
    sends_everyone: bool,
}

impl Deliver<'_> {
    /// A failure is remembered for `status`. `announce` hears of the delivery before it is stored,
    /// since what it says about patrons is said once.
    pub fn run(&self, db: &Db, announce: impl FnOnce(&Delivered)) -> Result<Delivered, Error> {
        let delivered = self.deliver(db, announce);
        if let Err(error) = &delivered
            && !self.is_dry
            && !matches!(error, Error::Db(DbError::Locked))
        {
            // The caller tells of the first fault, which a full disk may well repeat here.
            let _ = self.remember_failure(db, error);
        }
        delivered
    }

    fn deliver(&self, db: &Db, announce: impl FnOnce(&Delivered)) -> Result<Delivered, Error> {
        let (transaction, target) = (db.write()?, self.target);
        let state = targets::state(&transaction, &target.name)?;
        let handing = Handing::new(db.path(), target, self.clock, &state);
        let writes = !self.is_dry && self.extent != Extent::Nobody;
        let overdue = if self.is_dry { None } else { handing.finish_last()? };
        let mut out = if writes { Output::fresh(handing.name())? } else { Output::nowhere()? };

        let memory = Memory { connection: &transaction, target: &target.name };
        if state.format != target.format() {
            memory.clear()?;
        }
        let sends_everyone = self.extent == Extent::Everyone || state.is_in_doubt;
        let mut delivered = self.compare(memory, sends_everyone, &mut out)?;
        let new = (writes && delivered.written.patrons > 0).then(|| Delivery {
            number: handing.number,
            at: self.clock.iso(),
            file: handing.path.display().to_string(),
            patrons: delivered.written.patrons,
            withdrawn: delivered.withdrawn,
        });
        announce(&delivered);
        if self.is_dry {
            return Ok(delivered);
        }

        let level = State {
            format: target.format().to_owned(),
            last: new.clone().or(state.last),
            level_at: Some(self.clock.iso()),
            left_out: delivered.left_out.len() as u64,
            ..State::default()
        };
        targets::set_state(&transaction, &target.name, &level)?;
        if delivered.has_forgotten {
            erasure::owe_scrub(&transaction)?;
        }
        delivered.files.extend(overdue);
        match new {
            Some(_) => delivered.files.push(handing.hand_over(out, || Ok(transaction.commit()?))?),
            None => transaction.commit()?,
        }
        if delivered.has_forgotten && erasure::scrub_if_owed(db).is_err() {
            delivered.written.notices.push(crate::message::note!(NOT_SCRUBBED));
        }
        Ok(delivered)
    }

    fn compare(
        &self,
        memory: Memory,
        sends_everyone: bool,
        out: &mut Output,
    ) -> Result<Delivered, Error> {
        let connection = memory.connection;
        let sealer = self.target.with_pins.then(|| key::for_reading(self.key_file, connection));
        let patrons = Selection {
            connection,
            store: Store::new(connection)?,
            site: self.site,
            sealer: sealer.transpose()?,
            named: Vec::new(),
            since: None,
        };
        let pass = Pass { job: self, patrons, memory, sends_everyone };
        match self.target.system {
            Some(system) => users::compare(pass, system, out),
            None => aleph::compare(pass, out),
        }
    }

    fn remember_failure(&self, db: &Db, error: &Error) -> Result<(), Error> {
        let (transaction, name) = (db.write()?, &self.target.name);
        let failure = Some([self.clock.iso(), error.about(db.path()).join(" ")]);
        let state = State { failure, ..targets::state(&transaction, name)? };
        targets::set_state(&transaction, name, &state)?;
        Ok(transaction.commit()?)
    }
}
