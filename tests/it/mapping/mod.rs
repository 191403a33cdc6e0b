//! A student system's export, through a mapping.

mod faults;
mod filters;
mod outputs;
mod sheets;

use crate::support::*;

const PERSON: &str = "[z303]\nmatch-id-type = '00'\nmatch-id = '{{ id }}'\nname = 'Example'\n";

impl Sandbox {
    /// Loads a sheet with an `id` column, through a mapping that ends with `keys`.
    fn mapped(&self, sheet: impl AsRef<[u8]>, keys: &str, options: &str) -> Run {
        self.write("m.toml", format!("{PERSON}{keys}"))
            .load_file(sheet, &format!("--map m.toml {options}"))
    }
}
