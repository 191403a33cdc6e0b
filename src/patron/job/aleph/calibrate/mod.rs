//! This module does the work of `file20 calibrate`. It finds the settings with which file20 loads a
//! feed as Aleph did.
//!
//! It is given Aleph's tables from before and after one night. Each trial loads the feed into the
//! first set with one choice of settings, and compares the result with the second set.

mod feed_facts;
mod settings;

pub use settings::Setting;

use crate::clock::Clock;
use crate::error::Error;
use crate::input::InputFile;
use crate::layout::Field;
use crate::layout::tables::{z303, z304, z305};
use crate::message::Messages;
use crate::patron::job::aleph::compare::{FieldCounts, Ours, Scope, compare};
use crate::patron::job::aleph::import::TemporaryTables;
use crate::patron::job::feeds::loader::Loader;
use crate::patron::plan::Rules;
use crate::patron::read::Feed;
use crate::patron::store::{self, RunTransaction};
use crate::report::Verdict;
use crate::run_mode::RunMode;
use crate::text::Value;
use feed_facts::FeedFacts;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use settings::Settings;
use std::collections::BTreeMap;
use std::rc::Rc;
use xxhash_rust::xxh3::xxh3_64;

/// The groups of settings that affect each other. All combinations within a group are tried.
const GROUPS: [&[Setting]; 2] = [
    &[Setting::IgnoreChar, Setting::SpaceChar, Setting::SkipBlankIds],
    &[Setting::Empty, Setting::IdReplace, Setting::SkipBlankIds],
];

/// One night at a site that runs Aleph: its tables before and after, and its feed.
pub struct AlephNight<'a> {
    pub before: &'a TemporaryTables,
    pub feed: Feed,
    pub after: &'a TemporaryTables,
    pub rules: Rules,
    pub scope: Scope,
    pub messages: &'a Messages,
    /// The settings that the user has given, which are not varied.
    pub fixed: Vec<Setting>,
}

/// The differences between file20's result and Aleph's, for one choice of settings.
#[derive(Default)]
pub struct Trial {
    /// The differences among the patrons that the feed names.
    pub named: FieldCounts,
    pub others: FieldCounts,
    /// The number of patrons that file20 rejected and Aleph did not. A rejection hides any other
    /// difference for that patron.
    wrongly_rejected: u64,
    /// Each named patron who differs, with a hash of their differences.
    differences: FxHashMap<Value, u64>,
    /// True if at least one named patron is the same on both sides.
    has_agreement: bool,
}

impl Trial {
    pub fn differing(&self) -> u64 {
        self.named.differing + self.others.differing
    }

    /// Returns a score by which trials are compared. A lower score is better.
    fn score(&self) -> [u64; 3] {
        [
            self.differing(),
            self.wrongly_rejected,
            self.named.differences() + self.others.differences(),
        ]
    }
}

/// The result of the search.
pub struct Calibrated {
    pub at_defaults: Rc<Trial>,
    /// The trial with the settings that are printed.
    pub at_best: Rc<Trial>,
    /// The settings that were found or given, as lines for a settings file.
    pub toml: String,
}

/// Fails if the feed cannot be read several times. Call this before reading the tables, which is
/// slow.
pub fn check_feed(feed: &Feed) -> Result<(), Error> {
    if feed.sources.iter().any(InputFile::is_stream) {
        return Err(Error::refused(
            "the feed is read once for each trial, so it cannot be a pipe",
            "Save it as a file",
        ));
    }
    Ok(feed.probe()?)
}

/// Searches for the best settings. After each trial it calls `progress` with the number of trials,
/// and the fewest differing patrons so far.
pub fn calibrate(night: AlephNight, progress: &dyn Fn(usize, u64)) -> Result<Calibrated, Error> {
    let start = Settings::of(&night.feed.conventions.clone().unwrap_or_default(), &night.rules);
    let feed_facts = FeedFacts::of(&night.feed)?;
    let markers = feed_facts.markers().into_iter().chain(start.ignore_char).chain(start.space_char);
    let mut candidates = Settings::all(&markers.unique().collect_vec());
    candidates
        .retain(|other| other.differences(start).all(|setting| !night.fixed.contains(&setting)));
    // Among settings that do equally well, those closest to the defaults are chosen.
    candidates.sort_by_key(|other| other.differences(start).count());
    let mut search = Search { night, feed_facts, trials: Vec::new(), progress };
    let at_first = search.trial(start)?;
    let mut best = start;
    let is_near = |one: Settings, other: Settings| {
        GROUPS.iter().any(|group| one.differences(other).all(|setting| group.contains(&setting)))
    };
    loop {
        let former = best;
        for group in GROUPS {
            let from = best;
            for &other in candidates
                .iter()
                .filter(|other| other.differences(from).all(|setting| group.contains(&setting)))
            {
                if search.trial(other)?.score() < search.trial(best)?.score() {
                    best = other;
                }
            }
        }
        if best == former {
            break;
        }
    }
    let at_best = search.trial(best)?;
    let mut equals = Vec::new();
    for &other in candidates.iter().filter(|other| is_near(**other, best)) {
        if search.trial(other)?.score() == at_best.score() {
            equals.push(other);
        }
    }
    let best = equals.first().copied().unwrap_or(best);
    let fits_nothing = at_best.named.differing > 0 && !at_best.has_agreement;
    let mut toml = String::new();
    let mut stated = best;
    if fits_nothing {
        toml += "# This night fits no settings: every patron whom the feed names still differs, so nothing\n\
             # was found. Check that the tables are from just before and after Aleph loaded this feed.\n";
    }
    for setting in Setting::ALL {
        let is_fixed = search.night.fixed.contains(&setting);
        if is_fixed || (!fits_nothing && search.fits(setting, best, &candidates)?) {
            toml += &describe(setting, best, start, &equals, is_fixed);
        } else {
            toml += &format!("# {}: no value fits this night, so none was found\n", setting.name());
            stated = stated.with(setting, start);
        }
    }
    if !candidates.contains(&stated) {
        // The space-char that was found is the default ignore-char, and one character cannot be
        // both.
        stated.ignore_char = None;
        toml += "ignore-char = \"\"  # not found, but it cannot be the space-char\n";
    }
    let at_best = search.trial(stated)?;
    Ok(Calibrated { at_defaults: search.at_defaults()?.map_or(at_first, Rc::new), at_best, toml })
}

/// Returns the lines for one setting. `equals` has all the choices that did as well as the best.
fn describe(
    setting: Setting,
    best: Settings,
    start: Settings,
    equals: &[Settings],
    is_fixed: bool,
) -> String {
    let name = setting.name();
    let value = best.get(setting);
    let values = equals.iter().map(|other| other.get(setting).to_string()).unique().collect_vec();
    let choices = values.join(", ");
    if is_fixed {
        format!("{name} = {value}  # as given, and not varied\n")
    } else if values.len() <= 1 {
        format!("{name} = {value}\n")
    } else if value == start.get(setting) {
        format!("# {name}: this night does not decide it. These fit equally: {choices}\n")
    } else {
        format!(
            "{name} = {value}  # the default does not fit, and this night does not decide between \
         {choices}\n"
        )
    }
}

/// The night that is being matched, and the trials so far.
struct Search<'a> {
    night: AlephNight<'a>,
    feed_facts: FeedFacts,
    trials: Vec<(Settings, Rc<Trial>)>,
    progress: &'a dyn Fn(usize, u64),
}

impl Search<'_> {
    fn trial(&mut self, settings: Settings) -> Result<Rc<Trial>, Error> {
        let effect = self.feed_facts.effect_of(settings);
        if let Some((_, known)) = self.trials.iter().find(|(tried, _)| *tried == effect) {
            return Ok(known.clone());
        }
        let trial = Rc::new(self.load_and_compare(settings)?);
        self.trials.push((effect, trial.clone()));
        let fewest = self.trials.iter().map(|(_, trial)| trial.differing()).min();
        (self.progress)(self.trials.len(), fewest.unwrap_or_default());
        Ok(trial)
    }

    /// Returns true if the `best` value of one setting can be trusted. It must be right for some of
    /// the patrons that the setting affects, and for every patron for whom another value is right.
    fn fits(
        &mut self,
        setting: Setting,
        best: Settings,
        candidates: &[Settings],
    ) -> Result<bool, Error> {
        let at_best = self.trial(best)?;
        let mut matters = false;
        let mut is_right = false;
        for &other in candidates.iter().filter(|other| other.differences(best).eq([setting])) {
            let ours = &at_best.differences;
            let theirs = &self.trial(other)?.differences;
            if ours.keys().any(|patron| !theirs.contains_key(patron)) {
                return Ok(false);
            }
            matters |= ours != theirs;
            is_right |= theirs.len() > ours.len();
        }
        Ok(is_right || !matters)
    }

    /// Runs a trial with every rule at its default. Returns `None` if the user gave no rule,
    /// because the first trial was then the same. This resets the rules, so it must be the last
    /// trial.
    fn at_defaults(&mut self) -> Result<Option<Trial>, Error> {
        let AlephNight { rules, fixed, .. } = &mut self.night;
        if fixed.is_empty()
            && rules.keep.is_empty()
            && rules.also_match.is_empty()
            && !rules.extend_only
            && !rules.reapply_tab31
        {
            return Ok(None);
        }
        *rules = Rules::new(rules.site.clone(), rules.clock.clone());
        let defaults = Settings::of(&Default::default(), rules);
        self.load_and_compare(defaults).map(Some)
    }

    /// Runs one trial. The load is rolled back, so each trial starts from the same tables.
    fn load_and_compare(&mut self, settings: Settings) -> Result<Trial, Error> {
        let AlephNight { before, feed, after, rules, scope, messages, .. } = &mut self.night;
        settings.apply(feed.conventions.get_or_insert_default(), rules);
        let run = RunTransaction::begin(&before.db, "load", &rules.clock, RunMode::DryRun)?;
        let connection = run.connection();
        let mut loader = Loader::new(run, rules, &before.cipher, messages)?;
        let mut loaded = FxHashSet::default();
        feed.clone().read(|record| {
            let outcome = loader.record(record, None)?;
            if outcome.verdict != Verdict::Rejected {
                loaded.insert(outcome.id);
            }
            Ok::<(), Error>(())
        })?;
        loader.save_counters()?;

        let mut trial = Trial::default();
        let ours = Ours { connection, cipher: Some(&before.cipher) };
        compare(after, ours, scope, &rules.site, |compared| {
            let differs = !compared.differences.is_empty();
            let is_loaded =
                compared.ours.person().is_some_and(|person| loaded.contains(person.owner()));
            let is_named = (differs || !trial.has_agreement)
                && (is_loaded || self.feed_facts.named.includes(&compared));
            let is_other = differs && !is_named;
            trial.has_agreement |= is_named && !differs;
            if is_named && differs {
                let row = compared.aleph.rows().chain(compared.ours.rows()).next();
                let how = compared
                    .differences
                    .iter()
                    .map(|found| (found.field.map(|field| field.label), &found.aleph, &found.ours));
                trial.differences.insert(
                    row.map_or("", |row| row.owner()).into(),
                    xxh3_64(format!("{:?}", how.collect_vec()).as_bytes()),
                );
            }
            trial.wrongly_rejected += u64::from(differs && !is_other && !is_loaded);
            if is_other {
                trial.others.add(&compared.differences);
            } else {
                trial.named.add(&compared.differences);
            }
            Ok(())
        })?;
        Ok(trial)
    }
}

/// Guesses the day of Aleph's load. It is the recent update-date that the most rows gained between
/// `before` and `after`.
pub fn day_of_load(
    before: &TemporaryTables,
    after: &TemporaryTables,
) -> Result<Option<Clock>, Error> {
    const UPDATED: [&Field; 3] = [z303::UPDATE_DATE, z304::UPDATE_DATE, z305::UPDATE_DATE];
    let days = |tables: &TemporaryTables| {
        let view = tables.db.read()?;
        let mut days = BTreeMap::<Value, u64>::new();
        for field in UPDATED {
            store::scan(&view, [field], |[day]| *days.entry(day).or_default() += 1)?;
        }
        Ok::<_, Error>(days)
    };
    let earlier = days(before)?;
    let gained = days(after)?.into_iter().filter_map(|(day, count)| {
        let gain =
            count.checked_sub(earlier.get(&day).copied().unwrap_or(0)).filter(|&gain| gain > 0)?;
        Some((gain, day))
    });
    let last_before = earlier.keys().next_back().cloned().unwrap_or_default();
    let day = gained.filter(|(_, day)| *day >= last_before).max();
    Ok(day.and_then(|(_, day)| format!("{day}T030000").parse().ok()))
}
