//! Decides which reports a load writes, where, and in which format.

use super::{Format, format_of};
use crate::error::Error;
use crate::report::{Output, OutputError};
use crate::run_mode::RunMode;
use std::path::{Path, PathBuf};

/// Opens the output at a path. It returns `None` for a file that this run does not write.
pub type OpenFile<'a> = dyn FnMut(&Path) -> Result<Option<Output<'static>>, Error> + 'a;

/// Opens standard output. The caller supplies this, because it may have a progress bar to clear.
pub type OpenStdout<'a> = dyn Fn() -> Result<Output<'static>, OutputError> + 'a;

/// The settings `report`, `report-format` and `brief`.
pub struct ReportSettings {
    /// The reports to write. The path `-` stands for standard output.
    pub paths: Vec<PathBuf>,
    /// Whether the paths come from the command line, and not from the settings file.
    pub are_paths_typed: bool,
    pub format: Option<Format>,
    pub is_brief: bool,
}

impl ReportSettings {
    /// Opens the reports that the settings name, and no others.
    pub fn open_named(
        &self,
        open: &mut OpenFile,
        stdout: &OpenStdout,
    ) -> Result<Vec<(Format, Output<'static>)>, Error> {
        let mut reports = Vec::new();
        for path in &self.paths {
            if path.as_os_str() == "-" {
                reports.push((self.format.unwrap_or_default(), stdout()?));
            } else if let Some(file) = open(path)? {
                reports.push((self.format_of_file(path), file));
            }
        }
        Ok(reports)
    }

    /// Opens the reports of a load that a person has started. Such a load also reports on standard
    /// output if it writes no file, or if the person has asked for a preview.
    pub fn open_for_person(
        &self,
        mode: RunMode,
        open: &mut OpenFile,
        stdout: &OpenStdout,
    ) -> Result<Vec<(Format, Output<'static>)>, Error> {
        let mut reports = self.open_named(open, stdout)?;
        let names_stdout = self.paths.iter().any(|path| path.as_os_str() == "-");
        let wants_preview =
            mode.is_dry_run() && self.is_brief && !self.are_paths_typed && !names_stdout;
        if self.paths.is_empty() {
            reports.push((self.format.unwrap_or_default(), stdout()?));
        } else if reports.is_empty() || wants_preview {
            reports.push((Format::Text, stdout()?));
        }
        Ok(reports)
    }

    /// `report-format` decides for a single report. Among several, a file's extension comes first.
    fn format_of_file(&self, path: &Path) -> Format {
        let format = if self.paths.len() == 1 {
            self.format.or(format_of(path))
        } else {
            format_of(path).or(self.format)
        };
        format.unwrap_or(Format::Xml)
    }
}
