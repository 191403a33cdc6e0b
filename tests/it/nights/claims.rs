use super::borrower;
use crate::support::*;

const HR: &str = "--source hr --source-order hr,students --expire-missing";
const STUDENTS: &str = "--source students --source-order hr,students --expire-missing";
const WITH_COPY: &str = "LAW   ## Y N N N Y Y Y N C + Y 00000001 0000002000 N N N 20 N N Y N";

fn with_a_leaver(site: Sandbox) -> Sandbox {
    site.load(&borrower("P1", "01", 2030), STUDENTS).exits(0);
    site.load(ADA, STUDENTS).says("no longer lists");
    site
}

fn expiry(site: &Sandbox) -> String {
    site.get("z305", "expiry-date")
}

#[test]
fn a_note_revives_nobody() {
    let site = with_a_leaver(Sandbox::new());
    for (record, options) in [
        ("z303 X 00 P1 | z305 U LAW; note=Owes", "--source students"),
        ("z303 X 00 P1 | z305 U LAW; note=Owes", "--source bursar"),
        ("z303 U 00 P1 | z305 A LAW 01; note=Owes more", "--source bursar"),
        ("z303 U 00 P1 | z305 U LAW 02", ""),
    ] {
        site.load(record, options).exits(0);
        assert_eq!(expiry(&site), TODAY, "{record}");
    }
    site.run("show P1")
        .says("claim: students let go of LAW on 20261221, when its expiry-date was 20301231");
    site.load("z303 U 00 P1 | z305 A LAW 03", HR).exits(0);
    assert_eq!(expiry(&site), "20301231");
    assert_eq!(site.run("show P1 --format json").json()["claims"][1]["source"], "hr");
}

#[test]
fn a_note_claims_no_row() {
    let site = Sandbox::new();
    site.load(&borrower("P1", "01", 2030), STUDENTS);
    site.load("z303 U 00 P1 | z305 U LAW; note=Owes", "--source bursar");
    site.load(ADA, STUDENTS).says("1 changed");
}

#[test]
fn a_renewal_is_not_handed_back_to_the_feed() {
    for by_sql in [false, true] {
        let site = with_a_leaver(Sandbox::new());
        if by_sql {
            site.db().execute("UPDATE z305 SET z305_expiry_date = '20270601'", []).unwrap();
        } else {
            site.load("z303 X 00 P1 | z305 U LAW; expiry-date=20270601", "--extend-only");
        }
        site.load(ADA, STUDENTS).says("0 changed");
        assert_eq!(expiry(&site), "20270601");
    }
}

#[test]
fn a_protected_leaver_expires_once_the_protection_goes() {
    let site = Sandbox::new();
    site.load(&borrower("P1", "01", 2030), STUDENTS);
    site.run("protect P1 D").exits(0);
    site.load(ADA, STUDENTS).says("withheld");
    site.run("protect P1").exits(0);
    site.load(ADA, STUDENTS).says("1 changed");
    assert_eq!(expiry(&site), TODAY);
}

#[test]
fn a_returning_patron_gets_the_better_date_or_a_warning() {
    for (year, options, date, warns) in [
        (2028, "--extend-only", "20301231", false),
        (2032, "--extend-only", "20321231", false),
        (2028, "", "20281231", false),
        (2020, "", "20201231", true),
    ] {
        let site = with_a_leaver(Sandbox::new());
        let run = site.load(&borrower("P1", "01", year), &format!("--source students {options}"));
        assert_eq!(
            (expiry(&site).as_str(), run.stderr.contains("still cannot borrow")),
            (date, warns)
        );
    }
}

#[test]
fn extend_only_leaves_an_open_row_open() {
    let site = Sandbox::with(&["z303 A 00 P1; name=Example P1 | z305 A LAW 01"]);
    site.load(&borrower("P1", "01", 2020), "--extend-only")
        .says("stays 00000000")
        .says("Warnings: 0");
}

#[test]
fn an_aleph_row_goes_with_its_original() {
    let both =
        borrower("P1", "01", 2030) + " | z305 A ALEPH 01; loan-permission=Y; expiry-date=20301231";
    for tab31 in [None, Some(format!("{WITH_COPY}\n{}", WITH_COPY.replace("LAW  ", "ALEPH")))] {
        let site = Sandbox::with(&[&both]);
        if let Some(tab31) = tab31 {
            site.tab("tab31", &tab31);
        }
        let site = with_a_leaver(site);
        assert_eq!(expiry(&site), format!("{TODAY}; {TODAY}"));
        site.load("z303 X 00 P1 | z305 U LAW; expiry-date=20270601", "").exits(0);
        assert_eq!(expiry(&site), "20270601; 20270601");
    }
    let site = Sandbox::with(&[&both.replace("ALEPH 01", "ALEPH 07")]);
    site.load(&borrower("P1", "01", 2030), STUDENTS);
    site.load(ADA, STUDENTS).says("can still borrow by an ALEPH row");
}

#[test]
fn rank_shields_only_what_the_higher_source_sent() {
    let site = Sandbox::new();
    site.load("z303 A 00 P1; name=A | z304 A 01; zip=1 | z308 A 01 C1; verification=1111; status=NA | z308 A 02 U1", HR);
    for zip in [2, 3] {
        let record = format!(
            "z303 A 00 P1 | z304 A 01; zip={zip} | z304 A 02; zip={zip} \
             | z308 A 01 C1; verification=2222; status=AC | z308 A 02 U1; verification={zip}"
        );
        site.load(&record, STUDENTS).says("z308-verification, z308-status");
    }
    assert_eq!(site.get("z304", "zip"), "1; 3");
    assert_eq!(site.get("z308", "status"), "AC; NA; AC");
    site.pipe("1111", "verify C1").exits(0);
    site.pipe("3", "verify U1").exits(0);
}

#[test]
fn rank_that_shuts_someone_out_is_warned_of() {
    let site = Sandbox::new();
    site.load(&borrower("P1", "03", 2020), HR);
    site.load(&borrower("P1", "01", 2030), STUDENTS)
        .says("because a higher source's row stands (count: 1), for example P1.");
}

#[test]
fn a_list_of_ids_spares_the_one_that_another_source_finds_by() {
    let (site, hr) = (Sandbox::new(), "z303 A 03 E1; name=A | z308 I 03 E1");
    site.load(hr, HR);
    site.load("z303 X 03 E1 | z308 A 02 S1 | z308 A 04 OLD", "");
    site.load("z303 A 02 S1 | z308 A 02 S1", STUDENTS);
    site.load(hr, HR).says("IDs removed (type and data): 04 OLD.");
    site.load("z303 U 03 E1 | z308 D 02 S1", HR).says("\"S1\" of type 02, for source students");
}

#[test]
fn a_routine_date_that_moves_earlier_is_a_change() {
    let site = Sandbox::with(&[&borrower("P1", "01", 2030)]);
    let options = "--max-changed 0 --routine z305-expiry-date";
    site.load(&borrower("P1", "01", 2031), options).exits(0);
    site.load(&borrower("P1", "01", 2029), options).exits(3);
}

#[test]
fn the_rest_of_a_partial_undo_can_be_undone_later() {
    let site = Sandbox::new();
    for year in [2028, 2029, 2030] {
        site.load(&[borrower("P1", "01", year), borrower("P2", "01", year)].join("\n"), "");
    }
    site.run("set P1 expiry-date=2031-01-01");
    site.run("undo 3 --partial").exits(1);
    site.run("undo 4").exits(0);
    site.run("undo 2").exits(2).says("P1 was changed again by run 3").never_says("P2");
    site.run("undo 3").exits(0).says("changed back: 1,");
    site.run("undo 3").exits(2).says("already undone");
    site.run("undo 2").exits(0);
    assert_eq!(expiry(&site), "20281231; 20281231");
}

#[test]
fn rejects_remember_their_source() {
    let site = Sandbox::with_samples();
    site.load("z303 A 00 P1", "--source a?>b --rejects r.xml").exits(1);
    site.run("load r.xml").says("holds the rejects of source a?>b");
    site.run("load r.xml --source a?>b").never_says("holds the rejects");
    site.write("s.csv", "Student ID,Last Name,First Name,Level,E-mail,Card\nU1,A,B,??,,1\n");
    let load = |rest: &str| site.run(&format!("load --map samples/site/students.toml {rest}"));
    load("s.csv --source students --rejects r.csv").exits(1);
    site.write("r.csv", site.read("r.csv").replacen("??", "UG", 1));
    load("r.csv --source hr -n").exits(0).says("Load it with --source students.");
    load("r.csv --source students").exits(0).never_says("holds the rejects");
}

#[test]
fn a_source_is_renamed_or_retired_as_a_run() {
    let site = Sandbox::new();
    site.load(&borrower("P1", "01", 2030), STUDENTS);
    let claims = || site.get("claim", "source expired-on");
    site.run("source rename studnets x").exits(2).says("the nearest source is students");
    for (command, after, date) in [
        ("rename students registry", "registry|00000000", "20301231"),
        ("retire students", "", "20301231"),
        ("retire students --expire", "students|20261221", TODAY),
    ] {
        site.run(&format!("source {command} --dry-run")).says("nothing was stored");
        site.run(&format!("source {command}")).exits(0);
        assert_eq!((claims().as_str(), expiry(&site).as_str()), (after, date));
        site.run("undo").exits(0);
        assert_eq!(claims(), "students|00000000");
    }
}
