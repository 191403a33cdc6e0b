//! A delivery changes only what has changed here.

use super::{site, user};
use crate::support::Sandbox;
use crate::support::target::{self, Koha};

#[track_caller]
fn deliver(site: &Sandbox, koha: &mut Koha, options: &str) -> String {
    let run = site.run(&format!("export --to t {options}")).exits(0);
    target::collect(site, "out").iter().for_each(|file| koha.apply(file));
    run.stderr
}

fn with_koha(keys: &str) -> (Sandbox, Koha) {
    let (site, mut koha) = (site("koha", keys), Koha::default());
    site.load("z303 X 02 U1 | z304 A 01; email-address=a@example.org; telephone=111", "").exits(0);
    deliver(&site, &mut koha, "");
    (site, koha)
}

#[test]
fn no_delivery_lifts_a_restriction_that_koha_has_set() {
    for keys in ["", "only-changes = true"] {
        let (site, mut koha) = with_koha(keys);
        koha.set("U1", "debarred", "9999-12-31");
        for records in [
            "z303 X 02 U1 | z304 U 01; telephone=222\nz303 U 02 U2; delinq-1=05",
            "z303 D 02 U1",
            &user(1, "C7"),
        ] {
            site.load(records, "").exits(0);
            deliver(&site, &mut koha, "");
            deliver(&site, &mut koha, "--all");
        }
        site.run("erase U1 --yes").exits(0);
        deliver(&site, &mut koha, "");
        assert_eq!([koha.get("U1", "debarred"), koha.get("U2", "debarred")], ["9999-12-31"; 2]);
        assert_eq!([koha.get("U1", "surname"), koha.get("U1", "firstname")], ["Withdrawn", ""]);
    }
}

#[test]
fn only_changes_spares_the_desks_work_and_still_clears_a_value() {
    let (site, mut koha) = with_koha("only-changes = true\nwith-pins = true");
    let typed = ["cardnumber", "dateexpiry", "borrowernotes", "firstname", "password"];
    typed.iter().for_each(|column| koha.set("U1", column, "desk"));
    site.load("z303 X 02 U1 | z304 U 01; telephone=222; email-address=", "").exits(0);
    deliver(&site, &mut koha, "");
    assert_eq!(typed.map(|column| koha.get("U1", column)), ["desk"; 5]);
    assert_eq!([koha.get("U1", "phone"), koha.get("U1", "email")], ["222", ""]);
    for pin in ["4821", "9999"] {
        site.load(&format!("z303 X 02 U1 | z308 U 01 C1; verification={pin}"), "").exits(0);
        deliver(&site, &mut koha, "");
        assert_eq!(koha.get("U1", "password"), pin);
    }
}

#[test]
fn files_with_different_columns_come_in_an_order_that_koha_can_load() {
    let (site, mut koha) = with_koha("only-changes = true");
    let swap = [user(1, "C9"), user(2, "C1") + " | z304 A 01; zip=1", user(1, "C2"), user(3, "C3")];
    site.load(&swap.join("\n"), "").exits(0);
    deliver(&site, &mut koha, "");
    assert_eq!(["U1", "U2", "U3"].map(|id| koha.get(id, "cardnumber")), ["C2", "C1", "C3"]);
}

#[test]
fn a_block_that_ends_or_is_reworded_is_named() {
    let (site, mut koha) = with_koha("");
    for (change, notice) in [
        ("delinq-1=05; delinq-n-1=Fine of 5", ""),
        ("note-1=Other", ""),
        ("delinq-n-1=Fine of 10", "the block of U1 has a new wording"),
        ("delinq-1=00; delinq-n-1=", "the block of U1 has ended"),
    ] {
        site.load(&format!("z303 U 02 U1; {change}"), "").exits(0);
        let said = deliver(&site, &mut koha, "");
        assert!(said.contains(notice) && said.contains("block of") != notice.is_empty(), "{said}");
    }
}

#[test]
fn koha_gets_what_it_requires() {
    let (site, mut koha) = with_koha("");
    site.db().execute("UPDATE z305 SET z305_expiry_date = '00000000'", []).unwrap();
    deliver(&site, &mut koha, "");
    assert_eq!(koha.get("U1", "dateexpiry"), "9999-12-31");
    site.write("file20.toml", site.read("file20.toml") + "omit = ['branchcode']");
    site.run("export --to t").exits(2).says("without branchcode");
    site.write("file20.toml", "export.default-branch = 'CPL'")
        .run("export --format koha")
        .says("meant for an empty Koha");
}
