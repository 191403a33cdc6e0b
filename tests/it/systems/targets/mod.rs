//! Keeping other systems in step.

mod accounts;
mod aleph;
mod events;
mod files;
mod koha;
mod send;
mod touched;
mod users;

use crate::support::*;

/// A borrower whose main ID is `U{n}`.
fn user(n: u8, barcode: &str) -> String {
    format!(
        "z303 A 02 U{n}; name=Example{n}, Kim | z308 A 02 U{n} | z308 A 01 {barcode} \
         | z305 A LAW 01; expiry-date=20301231; loan-permission=Y"
    )
}

/// A site with two borrowers, and a target `t` that has these keys too.
fn site(format: &str, keys: &str) -> Sandbox {
    let site = Sandbox::with(&[&user(1, "C1"), &user(2, "C2")]);
    site.write(
        "file20.toml",
        format!("[targets.t]\nformat = '{format}'\noutput = 'out/{{number}}'\ndefault-branch = 'CPL'\n{keys}"),
    );
    site
}

impl Sandbox {
    /// The next delivery, which is taken out of its folder.
    #[track_caller]
    fn delivery(&self, options: &str) -> String {
        self.run(&format!("export --to t {options}")).exits(0);
        target::collect(self, "out").concat()
    }
}

/// The user name and barcode of each line for FOLIO.
fn cards(lines: &str) -> String {
    let card = |line| {
        let user: serde_json::Value = serde_json::from_str(line).unwrap();
        ["username", "barcode"].map(|key| user[key].as_str().unwrap_or("-")).join(" ")
    };
    lines.lines().map(card).collect::<Vec<_>>().join(", ")
}
