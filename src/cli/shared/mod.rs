//! What several commands have in common.

mod cataloguing;
pub mod delivering;
mod global;
mod paths;
mod reading;
mod reporting;
mod rules;

mod tables;
pub mod terminal;

pub use crate::settings::Setting;
pub use cataloguing::CataloguingArgs;
pub use global::Global;
pub use paths::Paths;
pub use reading::{EncodingArgs, MapArgs, ValueArgs};
pub use reporting::ReportArgs;
pub use rules::{FieldName, RuleArgs};
pub use tables::{ScopeArgs, TableArgs};

/// For a command that cannot be undone, and so only shows what it would do until it is told.
#[derive(clap::Args)]
pub struct Consent {
    /// Do it
    #[arg(long)]
    pub yes: bool,
    /// Change nothing, even with --yes
    #[arg(long, short = 'n')]
    dry_run: bool,
}

impl Consent {
    pub fn is_dry(&self) -> bool {
        self.dry_run || !self.yes
    }
}

/// For a command that is a run.
#[derive(clap::Args)]
pub struct Trial {
    /// Say what would be done, and store nothing
    #[arg(long, short = 'n')]
    pub dry_run: bool,
}

impl Trial {
    pub fn fate(&self, run: u64) -> String {
        if self.dry_run {
            "Dry run: nothing was stored.".to_owned()
        } else {
            format!("Stored as run {run}.")
        }
    }
}

/// The form of an answer.
#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum TextOrJson {
    #[default]
    Text,
    Json,
}
