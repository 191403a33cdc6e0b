//! This module fills in the placeholders in an output's name, as in `reports/{source}-{date}.xml`.

use std::path::{Path, PathBuf};

use crate::text::names::nearest;

/// The path of an output, which may still have placeholders.
#[derive(Clone, Debug)]
pub struct Name {
    text: String,
    /// True if a placeholder has been filled in. Such a name gives a different file each time.
    is_series: bool,
}

impl Name {
    pub fn new(path: &Path) -> Self {
        Self { text: path.display().to_string(), is_series: false }
    }

    /// Fails if `text` has a placeholder that is not one of the `known`.
    pub fn check(text: &str, known: &[&str]) -> Result<(), String> {
        for rest in text.split('{').skip(1) {
            let (name, is_closed) =
                rest.split_once('}').map_or((rest, false), |(name, _)| (name, true));
            if !is_closed || !known.contains(&name) {
                let nearest = nearest(name, known.iter().copied());
                return Err(format!(
                    "unknown placeholder in {text:?}; the nearest is {{{nearest}}}. Correct it"
                ));
            }
        }
        Ok(())
    }

    pub fn has(&self, placeholder: &str) -> bool {
        self.text.contains(&format!("{{{placeholder}}}"))
    }

    /// Fills in one placeholder. Slashes and `..` in the value are replaced, so that it cannot lead
    /// to another folder.
    pub fn with(&self, placeholder: &str, value: &str) -> Self {
        let value =
            value.replace(|c: char| c.is_control() || "/\\{}".contains(c), "_").replace("..", "_");
        Self {
            text: self.text.replace(&format!("{{{placeholder}}}"), &value),
            is_series: self.is_series || self.has(placeholder),
        }
    }

    pub(super) fn with_run(&self, run: Option<u64>) -> Self {
        self.with("run", &run.map_or("held".to_owned(), |run| run.to_string()))
    }

    pub fn is_series(&self) -> bool {
        self.is_series || self.has("run")
    }

    pub fn path(&self) -> &Path {
        Path::new(&self.text)
    }

    /// Returns the deepest folder whose name does not depend on the run's number.
    pub(super) fn settled_folder(&self) -> &Path {
        let mut folders = self.path().ancestors().skip(1);
        let settled = folders.find(|folder| !folder.to_string_lossy().contains("{run}"));
        settled.filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// Returns the names to try in turn: `a.xml`, `a-2.xml`, `a-3.xml` and so on.
    pub fn variants(&self) -> impl Iterator<Item = PathBuf> {
        let path = self.path();
        let numbered = (2..100_000).map(move |number| {
            let mut name = path.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{number}"));
            path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
        });
        [path.to_owned()].into_iter().chain(numbered)
    }
}
