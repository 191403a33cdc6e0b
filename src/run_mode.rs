//! Whether a command stores its changes.

/// A dry run executes the same code as a real run, and then rolls its transaction back. So the
/// preview cannot differ from what a real run would do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum RunMode {
    /// The changes are stored.
    #[default]
    Real,
    /// The changes are reported, and then rolled back.
    DryRun,
    /// The run is reported as a dry run, but it is committed to a temporary copy of the database.
    /// `night --dry-run` works this way, so that each of its runs sees the ones before it.
    DryRunOnCopy,
}

impl RunMode {
    pub fn from_dry_run_flag(dry_run: bool) -> Self {
        if dry_run { Self::DryRun } else { Self::Real }
    }

    /// Whether the user's database and files stay as they are.
    pub fn is_dry_run(self) -> bool {
        self != Self::Real
    }
}
