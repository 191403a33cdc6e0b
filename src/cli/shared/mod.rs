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

/// The form of an answer.
#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum TextOrJson {
    #[default]
    Text,
    Json,
}
