//! What several commands have in common.

mod cataloguing;
mod global;
mod paths;
mod reading;
mod reporting;
pub mod settings;
pub mod terminal;

pub use cataloguing::CataloguingArgs;
pub use global::Global;
pub use reading::{EncodingArgs, ValueArgs};
pub use reporting::ReportArgs;
pub use settings::Setting;

/// The form of an answer.
#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum TextOrJson {
    #[default]
    Text,
    Json,
}
