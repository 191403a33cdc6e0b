//! Finding the settings under which a night's feed gives the tables that Aleph made of it.

mod settings;
mod survey;

pub use settings::Knob;

use super::compare::{Findings, Ours, Scope, compare};
use super::import::Scratch;
use super::loader::Loader;
use crate::clock::Clock;
use crate::error::Error;
use crate::layout::Field;
use crate::layout::tables::{z303, z304, z305};
use crate::message::Messages;
use crate::order::Order;
use crate::patron::plan::Rules;
use crate::patron::read::Feed;
use crate::patron::store::{self, journal::Run};
use crate::report::Verdict;
use crate::text::Value;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use settings::Settings;
use std::collections::BTreeMap;
use std::rc::Rc;
use survey::Survey;
use xxhash_rust::xxh3::xxh3_64;

/// The knobs that act on each other, and so are tried together.
const AXES: [&[Knob]; 2] = [
    &[Knob::IgnoreChar, Knob::SpaceChar, Knob::SkipBlankIds],
    &[Knob::Empty, Knob::IdReplace, Knob::SkipBlankIds],
];

/// One of Aleph's nights.
pub struct Night<'a> {
    pub before: &'a Scratch,
    pub feed: Feed,
    pub after: &'a Scratch,
    pub rules: Rules,
    pub scope: Scope,
    pub messages: &'a Messages,
    /// What the user has set, and is not to be varied.
    pub fixed: Vec<Knob>,
}

/// How our tables differ from Aleph's under some settings.
#[derive(Default)]
pub struct Trial {
    /// Among the patrons whom the feed names.
    pub named: Findings,
    pub others: Findings,
    /// Those whom we rejected, and Aleph did not. That hides whatever else the settings get wrong.
    wrongly_rejected: u64,
    /// Each of the named who differs, with a hash of how.
    differences: FxHashMap<Value, u64>,
    /// Whether any of the named is the same on both sides.
    has_agreement: bool,
}

impl Trial {
    pub fn differing(&self) -> u64 {
        self.named.differing + self.others.differing
    }

    /// The lower the better.
    fn score(&self) -> [u64; 3] {
        [
            self.differing(),
            self.wrongly_rejected,
            self.named.differences() + self.others.differences(),
        ]
    }
}

pub struct Calibrated {
    pub at_defaults: Rc<Trial>,
    /// Under the settings that are printed.
    pub at_best: Rc<Trial>,
    /// Those of them that were varied or given, for a settings file.
    pub toml: String,
}

/// Calls `progress` with the number of trials so far, and the fewest patrons who differed.
pub fn calibrate(night: Night, progress: &dyn Fn(usize, u64)) -> Result<Calibrated, Error> {
    let start = Settings::of(&night.feed.spelling.clone().unwrap_or_default(), &night.rules);
    let survey = Survey::of(&night.feed)?;
    let markers = survey.markers().into_iter().chain(start.ignore_char).chain(start.space_char);
    let mut candidates = Settings::all(&markers.unique().collect_vec());
    candidates.retain(|other| other.differences(start).all(|knob| !night.fixed.contains(&knob)));
    // Of those that do equally well, the nearest to the defaults is taken.
    candidates.order_by_key(|other| other.differences(start).count());
    let mut search = Search { night, survey, trials: Vec::new(), progress };
    let (at_first, mut best) = (search.trial(start)?, start);
    let is_near = |one: Settings, other: Settings| {
        AXES.iter().any(|axis| one.differences(other).all(|knob| axis.contains(&knob)))
    };
    loop {
        let former = best;
        for axis in AXES {
            let from = best;
            for &other in candidates
                .iter()
                .filter(|other| other.differences(from).all(|knob| axis.contains(&knob)))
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
    let (at_best, mut equals) = (search.trial(best)?, Vec::new());
    for &other in candidates.iter().filter(|other| is_near(**other, best)) {
        if search.trial(other)?.score() == at_best.score() {
            equals.push(other);
        }
    }
    let best = equals.first().copied().unwrap_or(best);
    let fits_nothing = at_best.named.differing > 0 && !at_best.has_agreement;
    let (mut toml, mut stated) = (String::new(), best);
    if fits_nothing {
        toml += "# This night fits no settings: every patron whom the feed names still differs, so nothing\n\
             # was found. Check that the tables are from just before and after Aleph loaded this feed.\n";
    }
    for knob in Knob::ALL {
        let is_fixed = search.night.fixed.contains(&knob);
        if is_fixed || (!fits_nothing && search.fits(knob, best, &candidates)?) {
            toml += &describe(knob, best, start, &equals, is_fixed);
        } else {
            toml += &format!("# {}: no value fits this night, so none was found\n", knob.name());
            stated = stated.with(knob, start);
        }
    }
    if !candidates.contains(&stated) {
        // The one marker that was found is the other's default.
        stated.ignore_char = None;
        toml += "ignore-char = \"\"  # not found, but it cannot be the space-char\n";
    }
    let at_best = search.trial(stated)?;
    Ok(Calibrated { at_defaults: search.at_defaults()?.map_or(at_first, Rc::new), at_best, toml })
}

/// A setting's lines. `equals` are all the settings that did as well as the best.
fn describe(
    knob: Knob,
    best: Settings,
    start: Settings,
    equals: &[Settings],
    is_fixed: bool,
) -> String {
    let (name, value) = (knob.name(), best.get(knob));
    let values = equals.iter().map(|other| other.get(knob).to_string()).unique().collect_vec();
    let choices = values.join(", ");
    match values.len() {
        _ if is_fixed => format!("{name} = {value}  # as given, and not varied\n"),
        ..=1 => format!("{name} = {value}\n"),
        _ if value == start.get(knob) => {
            format!("# {name}: this night does not decide it. These fit equally: {choices}\n")
        }
        _ => format!(
            "{name} = {value}  # the default does not fit, and this night does not decide between \
             {choices}\n"
        ),
    }
}

struct Search<'a> {
    night: Night<'a>,
    survey: Survey,
    trials: Vec<(Settings, Rc<Trial>)>,
    progress: &'a dyn Fn(usize, u64),
}

impl Search<'_> {
    fn trial(&mut self, settings: Settings) -> Result<Rc<Trial>, Error> {
        let effect = self.survey.effect_of(settings);
        if let Some((_, known)) = self.trials.iter().find(|(tried, _)| *tried == effect) {
            return Ok(known.clone());
        }
        let trial = Rc::new(self.load_and_compare(settings)?);
        self.trials.push((effect, trial.clone()));
        let fewest = self.trials.iter().map(|(_, trial)| trial.differing()).min();
        (self.progress)(self.trials.len(), fewest.unwrap_or_default());
        Ok(trial)
    }

    /// Whether the `best` value is right for the patrons to whom the knob makes a difference: for some
    /// of them, and for all for whom another is.
    fn fits(&mut self, knob: Knob, best: Settings, candidates: &[Settings]) -> Result<bool, Error> {
        let (at_best, mut matters, mut is_right) = (self.trial(best)?, false, false);
        for &other in candidates.iter().filter(|other| other.differences(best).eq([knob])) {
            let (ours, theirs) = (&at_best.differences, &self.trial(other)?.differences);
            if ours.keys().any(|patron| !theirs.contains_key(patron)) {
                return Ok(false);
            }
            matters |= ours != theirs;
            is_right |= theirs.len() > ours.len();
        }
        Ok(is_right || !matters)
    }

    /// With no rule as it was given, unless none was. No other trial can follow it.
    fn at_defaults(&mut self) -> Result<Option<Trial>, Error> {
        let Night { rules, fixed, .. } = &mut self.night;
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

    /// The load is never committed, so each starts from the same tables.
    fn load_and_compare(&mut self, settings: Settings) -> Result<Trial, Error> {
        let Night { before, feed, after, rules, scope, messages, .. } = &mut self.night;
        settings.apply(feed.spelling.get_or_insert_default(), rules);
        let transaction = before.db.write()?;
        let run = Run::new("load", String::new(), &rules.clock);
        let mut loader = Loader::begin(&transaction, &run, rules, &before.sealer, messages)?;
        let mut loaded = FxHashSet::default();
        feed.clone().read(|record| {
            let outcome = loader.record(record, None)?;
            loaded.extend((outcome.verdict != Verdict::Rejected).then_some(outcome.id));
            Ok::<(), Error>(())
        })?;
        loader.close(Default::default())?;

        let mut trial = Trial::default();
        let ours = Ours { connection: &transaction, sealer: Some(&before.sealer) };
        compare(after, ours, scope, &rules.site, |compared| {
            let differs = !compared.differences.is_empty();
            let is_named =
                (differs || !trial.has_agreement) && self.survey.names(&compared, &loaded);
            let is_other = differs && !is_named;
            trial.has_agreement |= is_named && !differs;
            if is_named && differs {
                let row = compared.aleph.rows().chain(compared.ours.rows()).next();
                let how = compared
                    .differences
                    .iter()
                    .map(|it| (it.field.map(|field| field.label), &it.aleph, &it.ours));
                trial.differences.insert(
                    row.map_or("", |row| row.owner()).into(),
                    xxh3_64(format!("{:?}", how.collect_vec()).as_bytes()),
                );
            }
            let is_loaded =
                compared.ours.person().is_some_and(|person| loaded.contains(person.owner()));
            trial.wrongly_rejected += u64::from(differs && !is_other && !is_loaded);
            if is_other { &mut trial.others } else { &mut trial.named }.add(&compared);
            Ok(())
        })?;
        Ok(trial)
    }
}

/// The day of Aleph's load: of the latest update-dates, the one that most rows have gained.
pub fn day_of_load(before: &Scratch, after: &Scratch) -> Result<Option<Clock>, Error> {
    const UPDATED: [&Field; 3] = [z303::UPDATE_DATE, z304::UPDATE_DATE, z305::UPDATE_DATE];
    let days = |tables: &Scratch| {
        let (view, mut days) = (tables.db.read()?, BTreeMap::<Value, u64>::new());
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
