//! `--since` and `--accepted`, which pass on what happened.

use super::*;

#[test]
fn since_says_how_far_it_goes_who_is_gone_and_what_koha_cannot_do() {
    let site = site("koha", "");
    site.write("file20.toml", "export.default-branch = 'CPL'");
    site.load(&format!("{}\nz303 U 02 U1; delinq-1=01", user(3, "C3")), "");
    site.load(
        &format!("{}\n{}\nz303 U 02 U1; delinq-1=00\nz303 D 02 U3", user(2, "C4"), user(1, "C2")),
        "",
    );
    let folio = site.run("export --format folio --since 2").exits(0).says("up to run 3");
    assert_eq!(cards(&folio.says("ID000003, known as U3, is gone").stdout), "U2 C4, U1 C2");
    site.run("export --format koha --since 2").says(",email,").says("the block of U1 has ended");
}

#[test]
fn a_valid_row_beats_an_expired_one_and_a_named_id_is_always_written() {
    let site = Sandbox::with(&[
        &(user(1, "U1") + " | z305 A AAA 02; expiry-date=20200101 | z304 A 01; zip=1")
    ]);
    site.write("file20.toml", "[export]\ndefault-branch = 'CPL'\nid-types = { '02' = 'CAMPUS' }");
    site.run("export --format folio").says(r#""active":true"#);
    site.run("export --format koha").says("CAMPUS:U1");
    let alma = site.run("export --format alma").says("<id_type>CAMPUS<");
    assert_eq!(alma.stderr.matches("city-line").count(), 1);
}

#[test]
fn accepted_has_no_date_that_extend_only_refused() {
    let site = Sandbox::with(&[&(user(1, "C1") + " | z305 A MED 01; expiry-date=20200101")]);
    let both = "z303 X 02 U1 | z305 X ART | z305 U LAW; expiry-date=20270101 | z305 U MED; expiry-date=20270101";
    site.load(both, "--extend-only --accepted a.xml").exits(0);
    let accepted = site.read("a.xml");
    let dates = accepted.lines().filter_map(|line| line.trim().strip_prefix("<z305-expiry-date>"));
    assert_eq!(dates.map(|rest| &rest[..8]).collect::<Vec<_>>(), ["20301231", "20270101"]);
}

#[test]
fn an_aleph_row_loads_back_under_the_tab31_that_made_it() {
    let tab31 = "LAW   01 Y N N N Y Y Y N C + Y 00000005 0000002000 N N N 20 N N Y N";
    let (site, copy) = (Sandbox::new(), Sandbox::new());
    site.tab("tab31", tab31).load(&user(1, "C1"), "").exits(0);
    copy.tab("tab31", tab31).load_file(site.run("export").stdout, "").exits(0);
    assert_eq!(copy.get("z305", "sub-library"), "ALEPH; LAW");
    copy.load("z303 A 02 U2; name=Other | z305 A ALEPH 01", "").rejects("tab31");
}
