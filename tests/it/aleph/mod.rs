//! Moving from Aleph: `import`, `check`, `compare`, `calibrate` and `diff`.

mod calibrate;
mod causes;
mod compare;
mod diff;
mod forms;
pub mod import;
mod month;
mod nights;
mod pairing;
mod printed;
mod rows;

use crate::support::*;

impl Sandbox {
    /// Writes its four tables, PINs and all, to a folder, and gives that folder's path.
    fn snapshot(&self, folder: &str) -> String {
        for table in ["z303", "z304", "z305", "z308"] {
            let csv = self
                .run(&format!("export --format csv --table {table} --with-pins"))
                .exits(0)
                .stdout;
            self.write(&format!("{folder}/{table}.csv"), csv);
        }
        self.path(folder).display().to_string()
    }
}
