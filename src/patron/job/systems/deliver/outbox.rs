//! This module names the files of a target, and finds those that are waiting in its outbox.

use std::path::{Path, PathBuf};

use regex::Regex;

use crate::clock::Clock;
use crate::error::Error;
use crate::output::{Name, with_suffix};
use crate::stored::target::{TargetState, WaitingFile};

/// The folder of a target's files, and the names that they get today.
pub struct Outbox {
    /// The `output` setting, as an absolute path.
    pattern: Name,
    /// The date for `{date}`.
    pub day: String,
    /// Whether a file has already been named after that date.
    is_day_used: bool,
}

impl Outbox {
    pub fn new(output: &Name, state: &TargetState, clock: &Clock) -> Self {
        let pattern = Name::new(
            &std::path::absolute(output.path()).unwrap_or_else(|_| output.path().to_owned()),
        );
        let last_day =
            state.named_on.as_deref().or_else(|| state.last_delivery.as_ref()?.at.get(..10));
        let today = clock.now().date().to_string();
        let text = pattern.path().to_string_lossy();
        let is_sorted_by_date =
            text.find("{number}").is_none_or(|number| text[..number].contains("{date}"));
        // If the clock has gone back, the names must still sort in the order of delivery.
        let day = last_day
            .filter(|last| is_sorted_by_date && **last > *today)
            .map_or(today, str::to_owned);
        let is_day_used = last_day == Some(&day) || state.skipped_to > state.last_number();
        Self { pattern, day, is_day_used }
    }

    /// Returns the path for a delivery's number. `is_first` is false for its later files.
    pub fn path(&self, number: u64, is_first: bool) -> PathBuf {
        let padded = format!("{number:06}");
        let path = self.pattern.with("date", &self.day).with("number", &padded).path().to_owned();
        if self.pattern.has("number") || (is_first && !self.is_day_used && !path.exists()) {
            return path;
        }
        // The name of the day's first file is the start of this one, so it sorts first in every
        // locale: `2026-09-01.csv`, `2026-09-01.csv_000002.csv`.
        with_suffix(&path, &format!("_{padded}"))
            .with_added_extension(path.extension().unwrap_or_default())
    }

    /// The deepest folder whose name has no placeholder.
    fn folder(&self) -> &Path {
        let is_fixed = |folder: &&Path| {
            let name = Name::new(folder);
            !name.has("date") && !name.has("number")
        };
        self.pattern.path().ancestors().find(is_fixed).unwrap_or(Path::new("."))
    }

    /// Fails if the folder of the earlier deliveries is gone. A new one might be hidden again when
    /// a share is mounted over it.
    pub fn check_folder(&self, state: &TargetState) -> Result<(), Error> {
        let folder = self.folder();
        let was_used = state
            .last_delivery
            .as_ref()
            .is_some_and(|last| Path::new(&last.file).starts_with(folder));
        if was_used && !folder.exists() {
            return Err(Error::refused(
                format!("the outbox {} has vanished, so nothing was delivered", folder.display()),
                "If it is on a share, mount that. If it was removed on purpose, create the folder again",
            ));
        }
        Ok(())
    }

    /// Returns the target's files that nobody has taken, oldest first. That includes those which
    /// the database does not know, for example after a restore.
    pub fn waiting(&self, state: &TargetState, clock: &Clock) -> Vec<WaitingFile> {
        let mut waiting: Vec<_> =
            state.waiting.iter().filter(|known| known.file.exists()).cloned().collect();
        let at = state.last_delivery.as_ref().map_or_else(|| clock.iso(), |last| last.at.clone());
        for (file, number) in self.files() {
            if waiting.iter().all(|known| known.file != file) {
                waiting.push(WaitingFile { number, at: at.clone(), file });
            }
        }
        if waiting.iter().all(|known| known.number > 0) {
            waiting.sort_by_key(|known| known.number);
        } else {
            waiting.sort_by(|one, other| one.file.cmp(&other.file));
        }
        waiting
    }

    /// Returns the files whose names fit the pattern, each with its number or else 0.
    fn files(&self) -> Vec<(PathBuf, u64)> {
        let text = self.pattern.path().to_string_lossy();
        let shape = regex::escape(&text)
            .replace(r"\{date\}", "[0-9]{4}-[0-9]{2}-[0-9]{2}")
            .replace(r"\{number\}", "([0-9]{6,})");
        let Ok(shape) = Regex::new(&format!(r"^{shape}(?:_([0-9]{{6,}})(?:\.\w+)?)?$")) else {
            return Vec::new();
        };
        let wild =
            glob::Pattern::escape(&text).replace("{date}", "[0-9]*").replace("{number}", "[0-9]*");
        let wild = if wild.ends_with('*') { wild } else { wild + "*" };
        let numbered = |path: PathBuf| {
            let groups = shape.captures(path.to_str()?)?;
            let number =
                groups.iter().skip(1).flatten().find_map(|digits| digits.as_str().parse().ok());
            path.is_file().then(|| (path.clone(), number.unwrap_or(0)))
        };
        glob::glob(&wild).into_iter().flatten().flatten().filter_map(numbered).collect()
    }
}
