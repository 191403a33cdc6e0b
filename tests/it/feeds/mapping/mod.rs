//! A student system's export, through a mapping.

mod accounting;
mod cells;
mod faults;
mod filters;
mod joins;
mod json;
mod kinds;
mod outputs;
mod rows;
mod sheets;
mod site_checks;
mod starter;
mod templates;
mod workbooks;

use crate::support::*;

const PERSON: &str = "[z303]\nmatch-id-type = '00'\nmatch-id = '{{ id }}'\nname = 'Example'\n";

const NAMED: &str = "[z303]\nmatch-id-type = '00'\nmatch-id = '{{ id }}'\nname = '{{ name }}'\n";
const RIGHTS: &str = "[[z305]]\nsub-library = 'LAW'\nbor-status = '01'\nloan-permission = 'Y'\n";

impl Sandbox {
    /// The same as [`mapped`](Self::mapped), for a sheet that has a `name` column too.
    fn named(&self, sheet: impl AsRef<[u8]>, keys: &str, options: &str) -> Run {
        self.write("m.toml", format!("{NAMED}{keys}"))
            .load_file(sheet, &format!("--map m.toml {options}"))
    }

    /// What a template makes of the columns `a` and `b`.
    fn rendered(template: &str, cells: &str) -> String {
        let site = Self::new();
        site.mapped(format!("id,a,b\nP1,{cells}\n"), &format!("note-1 = \"{template}\""), "")
            .exits(0);
        site.get("z303", "note-1")
    }
    /// Loads a sheet with an `id` column, through a mapping that ends with `keys`.
    fn mapped(&self, sheet: impl AsRef<[u8]>, keys: &str, options: &str) -> Run {
        self.write("m.toml", format!("{PERSON}{keys}"))
            .load_file(sheet, &format!("--map m.toml {options}"))
    }
}
