//! An output's name, with placeholders such as `{date}` in it.

use crate::text::names::nearest;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub struct Name {
    text: String,
    /// Whether it has had a placeholder, and so stands for many files.
    is_series: bool,
}

impl Name {
    pub fn new(path: &Path) -> Self {
        Self { text: path.display().to_string(), is_series: false }
    }

    /// Finds a placeholder in `text` that is not among the `known`.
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

    /// A value is never more than a part of one name.
    pub fn with(&self, placeholder: &str, value: &str) -> Self {
        let value =
            value.replace(|c: char| c.is_control() || "/\\{}".contains(c), "_").replace("..", "_");
        Self {
            text: self.text.replace(&format!("{{{placeholder}}}"), &value),
            is_series: self.is_series || self.has(placeholder),
        }
    }

    pub fn is_series(&self) -> bool {
        self.is_series || self.has("run")
    }

    pub fn path(&self) -> &Path {
        Path::new(&self.text)
    }

    /// The deepest of its folders whose name is settled.
    pub(super) fn settled_folder(&self) -> &Path {
        let mut folders = self.path().ancestors().skip(1);
        let settled = folders.find(|folder| !folder.to_string_lossy().contains("{run}"));
        settled.filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// Itself, and then `a-2.xml`, `a-3.xml` and so on.
    pub(super) fn variants(&self) -> impl Iterator<Item = PathBuf> {
        let path = self.path();
        let numbered = (2..100_000).map(move |number| {
            let mut name = path.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{number}"));
            path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
        });
        [path.to_owned()].into_iter().chain(numbered)
    }
}
