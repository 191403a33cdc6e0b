//! How a command ended, which becomes the program's exit code.

/// The variants are in order of seriousness. A night ends with the most serious one that applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Done = 0,
    /// The work was done, and found something that a person should see, such as rejected records.
    Findings = 1,
    /// An error prevented the work.
    NothingDone = 2,
    /// A guard stopped the run, so nothing was stored.
    Stopped = 3,
}

impl Exit {
    pub fn with_findings(has_findings: bool) -> Self {
        if has_findings { Self::Findings } else { Self::Done }
    }
}
