//! What several commands have in common.

mod cataloguing;
mod global;
mod paths;
mod reading;
mod reporting;
mod rules;
pub mod settings;
mod tables;
pub mod terminal;

pub use cataloguing::CataloguingArgs;
pub use global::Global;
pub use reading::{EncodingArgs, MapArgs, ValueArgs};
pub use reporting::ReportArgs;
pub use rules::{FieldName, RuleArgs};
pub use settings::Setting;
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

/// The form of an answer.
#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum TextOrJson {
    #[default]
    Text,
    Json,
}
