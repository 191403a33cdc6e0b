//! This module has the arguments and the printing code that several commands share.

pub mod affected;
mod cataloguing;
pub mod delivering;
pub mod parallel;
pub mod reporting;
pub mod terminal;

use crate::run_mode::RunMode;

pub use cataloguing::CataloguingArgs;

/// The flags of a command that cannot be undone. It only shows what it would do, unless `--yes` is
/// given.
#[derive(clap::Args)]
pub struct ConfirmArgs {
    /// Make the change. Without this flag, the command only shows what it would do
    #[arg(long)]
    pub yes: bool,
    /// Change nothing, even with --yes
    #[arg(long, short = 'n')]
    dry_run: bool,
}

impl ConfirmArgs {
    pub fn mode(&self) -> RunMode {
        RunMode::from_dry_run_flag(self.dry_run || !self.yes)
    }
}

/// The `--dry-run` flag of a command that is stored as a run.
#[derive(clap::Args)]
pub struct DryRunArgs {
    /// Say what would be done, and store nothing
    #[arg(long, short = 'n')]
    pub dry_run: bool,
}

impl DryRunArgs {
    pub fn mode(&self) -> RunMode {
        RunMode::from_dry_run_flag(self.dry_run)
    }

    /// The sentence that says whether the run with this number was stored.
    pub fn stored_or_not(&self, run: u64) -> String {
        if self.dry_run {
            "Dry run: nothing was stored.".to_owned()
        } else {
            format!("Stored as run {run}.")
        }
    }
}

/// The format of a command's answer.
#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum TextOrJson {
    #[default]
    Text,
    Json,
}

/// The `--strict` flag of `compare` and `calibrate`. It is not the setting of the same name.
#[derive(clap::Args)]
pub struct StrictArgs {
    /// Also compare generated IDs, the fields that the system sets, open dates, and the fields that
    /// loans change
    #[arg(long)]
    pub strict: bool,
}
