//! Exports for Alma, FOLIO and Koha.

use crate::support::*;
use std::io::Read;

const SETTINGS: &str = "[export]\ncity-line = 2\ndefault-branch = 'CPL'\ngroups = { '1' = 'undergrad' }\n\
    address-types = { '01' = 'Home', '02' = 'Campus' }\n[export.alma]\naddress-types = {}\n[export.koha]\nid-types = { '03' = 'LOCKER' }\n";

fn awkward() -> Sandbox {
    let site = Sandbox::with(&[
        "z303 A 00 P1; name=Mononym | z305 A LAW 01",
        "z303 A 02 U2; name=Testová, Zoë; birth-date=20010203; note-1==1+1 &lt;b>&amp;<?file20-char 1b?>; delinq-1=5; delinq-n-1=Lost book \
         | z304 A 01 01; address-0=Zoë Testová; address-1=1 Old Road; address-2=Sampleby; date-to=20200101; telephone=+1 555 \
         | z304 A 01 02; address-0=c/o Mock; address-1=2 New Road; address-2=Exampleton; address-3=Upstairs; zip=12345; email-address=zoe@example.org; sms-number=777 \
         | z305 A LAW 01; expiry-date=20270630; registration-date=20200901 | z305 A ALEPH 01 \
         | z308 A 01 B2; verification=hush | z308 A 02 U2 | z308 A 03 C,2",
        "z303 A 00 P3; name=Sample, Bruno | z304 A 02; email-address=b@example.org | z305 A LAW 01; expiry-date=20250101 | z308 A 01 LOST; status=NA",
    ]);
    site.write("file20.toml", SETTINGS);
    site
}

#[test]
fn awkward_patrons() {
    let site = awkward();
    for system in ["alma", "folio", "koha"] {
        insta::assert_snapshot!(
            system,
            site.run(&format!("export --format {system}")).exits(0).never_says("hush")
        );
    }
    site.run("export --format alma --with-pins").says("<pin_number>hush<").never_says("PINs");
    site.run("export --format koha --with-pins").says(",hush,");
    site.run("export --format folio --with-pins").never_says("hush").says("PINs: 1");
}

#[test]
fn a_block_at_any_sub_library_holds_until_it_ends() {
    for (block, debarred) in [
        ("delinq-2=7", "9999-12-31"),
        ("delinq-2=7; end-block-date=20270101", "2027-01-01"),
        ("end-block-date=20270101", "2027-01-01"),
        ("delinq-2=7; end-block-date=20260101", ""),
    ] {
        let site = Sandbox::with(&[&format!(
            "z303 A 00 P1; name=A; home-library=MAIN | z305 A LAW 01 | z305 A MED 01; {block}"
        )]);
        let koha = site.run("export --format koha").exits(0).says(debarred).stdout;
        assert_eq!(koha.contains("debarred"), !debarred.is_empty());
        assert_eq!(site.run("export --format folio").json()["active"], debarred.is_empty());
        assert_eq!(
            site.run("export --format alma").stdout.contains("<user_block "),
            !debarred.is_empty()
        );
    }
}

#[test]
fn a_patron_whom_the_target_would_refuse_is_named() {
    let site = Sandbox::with(&[
        "z303 A 00 P1; name=A; home-library=MAIN | z305 A LAW 01 | z308 A 02 U1",
        "z303 A 00 P2; name=A",
        "z303 A 00 P3; name=A | z305 A LAW 09",
        "z303 A 00 P4; name=A | z305 A LAW 01",
        &format!(
            "z303 A 00 P5; name=A; home-library=MAIN | z305 A LAW 01 | z308 A 01 {}",
            "9".repeat(33)
        ),
        "z303 A 00 P6; name=A; home-library=MAIN | z305 A LAW 01",
    ]);
    site.write("z308", "Z308_REC_KEY,Z308_ID\n02u1,P6\n").run("import z308").exits(1);
    site.write("file20.toml", "[export]\ngroups = { '01' = 'ST' }");
    insta::assert_snapshot!(site.run("export --format koha"));
    site.run("export --format alma").exits(1).says("Patrons exported: 3. Left out: 3.");
}

#[test]
fn a_faulty_setting_stops_it_before_it_writes() {
    let site = awkward();
    for (settings, cause) in [
        ("[export]\nmain-di = '02'", "unknown field `main-di`"),
        ("[export.alma]\ngroups = 1", "groups"),
        ("[export]\ncity-line = 5", "export.city-line"),
        ("[export]\nmain-id = '002'", "export.main-id"),
        ("[export]\ngroups = { '01' = '' }", "export.groups"),
        ("[export]\naddress-types = { '02' = 'Campus' }", "Alma has no type \"campus\""),
    ] {
        site.write("file20.toml", settings).run("export --format alma -o out").exits(2).says(cause);
        assert!(!site.path("out").exists());
    }
}

#[test]
fn since_a_run_by_id_and_zipped() {
    let site = awkward();
    site.load("z303 D 00 P3\nz303 U 00 P1; name=Other", "");
    assert_eq!(
        site.run("export --format folio --since 1").says("deleted patrons: 1").json()["username"],
        "P1"
    );
    site.run("export U2 --format alma -o users.zip").exits(0);
    let (mut archive, mut xml) = (
        zip::ZipArchive::new(std::fs::File::open(site.path("users.zip")).unwrap()).unwrap(),
        String::new(),
    );
    archive.by_index(0).unwrap().read_to_string(&mut xml).unwrap();
    assert_eq!(xml, site.run("export U2 --format alma").stdout);
}

#[test]
fn short_ids_that_are_nearly_alike_are_not_taken_for_each_other() {
    let ids = (0..200).map(|number| format!("S{number}")).chain(('A'..='Z').map(String::from));
    let records: Vec<_> = ids
        .map(|id| format!("z303 A 02 {id}; name=Sample, {id} | z305 A LAW 01 | z308 A 02 {id}"))
        .collect();
    let site = Sandbox::with(&[&records.join("\n")]);
    let users = site.run("export --format alma").exits(0).stdout;
    assert_eq!(users.matches("<primary_id>").count(), records.len());
}
