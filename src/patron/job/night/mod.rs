//! A night: choosing each source's files, and remembering what was not stored. The rules are all
//! those of `load`.

mod choice;
mod lock;
pub mod status;

pub use lock::{LOCK_SUFFIX, Lock};

use super::load::{Nightly, changed_since_hold};
use crate::clock::{Clock, Period};
use crate::db::{Db, DbError};
use crate::error::Error;
use crate::input::{Found, Pattern};
use crate::message::Messages;
use crate::patron::store::sources::{self, Attempt, End, Hold};
use crate::report::Summary;
use crate::text::Value;

/// Where a source's feed comes, and how often.
#[derive(Clone)]
pub struct Schedule {
    pub name: Value,
    /// `None` for a source that is loaded by hand.
    pub feed: Option<Pattern>,
    pub late_after: Option<Period>,
}

const USUAL_DAYS: u8 = 3;

impl Schedule {
    /// Only a source that has a feed is ever late, unless it is given a time.
    pub fn new(name: &str, feed: Option<Pattern>, late_after: Option<Period>) -> Self {
        let usual = feed.is_some().then(|| Period::days(USUAL_DAYS));
        Self { name: name.into(), feed, late_after: late_after.or(usual) }
    }
}

pub enum Event {
    Loaded(Found, Summary),
    Held(Found, Summary),
    Failed(String),
    NothingNew,
    /// With the time since which nothing has come.
    Late(String),
}

/// One source's turn.
pub struct Visit<'a> {
    pub db: &'a Db,
    pub schedule: &'a Schedule,
    /// Whether each file lists everyone, so that only the newest counts.
    pub is_complete: bool,
    pub clock: &'a Clock,
    pub messages: &'a Messages,
    /// `None` in a rehearsal.
    pub lock: Option<&'a Lock>,
}

pub type LoadFile<'a> = dyn FnMut(Nightly) -> Result<Summary, Error> + 'a;

impl Visit<'_> {
    /// Loads what is new. A file that fails or is held ends the turn.
    pub fn load_new(&self, load: &mut LoadFile) -> Vec<Event> {
        if let Some(lock) = self.lock {
            lock.note(&self.schedule.name, None);
        }
        let files = match self.new_files() {
            Ok(files) if files.is_empty() => {
                return vec![self.wait().unwrap_or_else(|error| self.fail(error))];
            }
            Ok(files) => files,
            Err(error) => return vec![self.fail(error)],
        };
        let mut events = Vec::new();
        for file in files {
            events.push(self.load(file, load));
            if !matches!(events.last(), Some(Event::Loaded(..))) {
                break;
            }
        }
        events
    }

    /// The file that is held, if it is still as it was.
    pub fn held_file(&self) -> Result<Nightly, Error> {
        let name = &self.schedule.name;
        let Some(Attempt { end: End::Held(hold), .. }) = sources::attempt(&*self.db.look()?, name)?
        else {
            return Err(Error::refused(format!(
                "nothing of source {name} is held. See file20 status"
            )));
        };
        let is_held = |file: &Found| file.stamp == hold.file.stamp;
        let found = self.matches()?;
        let file = found
            .iter()
            .find(|file| is_held(file))
            .ok_or_else(|| changed_since_hold(&hold.file))?;
        let older = found.iter().take_while(|file| self.is_complete && !is_held(file));
        let passed_over = older.map(|file| file.stamp.clone()).collect();
        Ok(Nightly { approved: Some(hold.digest), ..choice::nightly(file.clone(), passed_over) })
    }

    pub fn load(&self, night: Nightly, load: &mut LoadFile) -> Event {
        let (file, digest, is_approved) =
            (night.file.clone(), night.digest.clone(), night.approved.is_some());
        let loaded = if crate::files::is_locked(&file.path) {
            let name = file.path.display();
            Err(Error::refused(format!(
                "{name} is locked by the program that writes it. The next night tries again"
            )))
        } else {
            load(night)
        };
        match loaded {
            Ok(summary) if summary.stops.is_empty() => Event::Loaded(file, summary),
            Ok(summary) => {
                let reasons = summary.stops.iter().map(|stop| self.messages.text(stop)).collect();
                let counts = summary.totals.into();
                let hold = Hold { file: file.clone(), digest: digest.hex(), reasons, counts };
                match self.remember(Some(End::Held(hold))) {
                    Ok(()) => Event::Held(file, summary),
                    Err(error) => self.fail(error),
                }
            }
            Err(error) if is_approved => Event::Failed(self.describe(&error)),
            Err(error) => self.fail(error),
        }
    }

    fn matches(&self) -> Result<Vec<Found>, Error> {
        Ok(self.schedule.feed.as_ref().map(Pattern::matches).transpose()?.unwrap_or_default())
    }

    fn new_files(&self) -> Result<Vec<Nightly>, Error> {
        let known = sources::files(&*self.db.look()?, &self.schedule.name)?;
        Ok(choice::new_files(self.matches()?, &known, self.is_complete))
    }

    /// With nothing new, a file that failed or was held is gone, and only the time counts.
    fn wait(&self) -> Result<Event, Error> {
        let past = status::Past::of(&*self.db.look()?, &self.schedule.name)?;
        match (&past.attempt, &past.last_feed) {
            (Some(Attempt { end: End::Waiting, .. }), _) | (None, Some(_)) => {}
            (_, None) => self.remember(Some(End::Waiting))?,
            (Some(_), Some(_)) => self.remember(None)?,
        }
        Ok(past.late_since(self.schedule, self.clock).map_or(Event::NothingNew, Event::Late))
    }

    fn remember(&self, end: Option<End>) -> Result<(), Error> {
        let transaction = self.db.write()?;
        let attempt = end.map(|end| Attempt { at: self.clock.iso(), end });
        sources::set_attempt(&transaction, &self.schedule.name, attempt.as_ref())?;
        Ok(transaction.commit()?)
    }

    fn fail(&self, error: Error) -> Event {
        let why = self.describe(&error);
        let is_locked = matches!(error, Error::Db(DbError::Locked));
        if (is_locked || self.remember(Some(End::Failed(why.clone()))).is_err())
            && let Some(lock) = self.lock
        {
            lock.note(
                &self.schedule.name,
                Some(Attempt { at: self.clock.iso(), end: End::Failed(why.clone()) }),
            );
        }
        Event::Failed(why)
    }

    fn describe(&self, error: &Error) -> String {
        error.about(self.db.path()).join(" ")
    }
}
