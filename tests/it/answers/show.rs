use crate::support::library::{Library, edited, students};
use crate::support::{ADA, Sandbox};

const TARGETS: &str = "[targets.folio]
format = 'folio'
output = 'folio/{number}.jsonl'
with-pins = true
[targets.aleph]
format = 'aleph'
output = 'aleph/{number}.xml'";

#[test]
fn the_summary_says_why_a_patron_cannot_borrow() {
    let library = Library::empty();
    library.add_settings(TARGETS);
    library.night(&students(0..5));
    library.night(&students(1..5));
    library.run("protect S0 E").exits(0);
    let brief = library.run("show CARD0 --brief").exits(0).stdout;
    insta::assert_snapshot!(brief);
    assert!(library.run("show S0").stdout.ends_with(&brief));
    library.run("history S0").says("The students feed no longer listed this patron");
    library.run("history S0 --brief").never_says("no longer");
    library
        .run("show S1 --brief")
        .says("Can borrow at MAIN until 2035-06-30.")
        .says("Listed by: students.");
}

#[test]
fn every_reason_is_given() {
    let library = Library::new();
    library
        .site
        .load(
            "z303 U 02 S1; delinq-1=05; delinq-n-1=Owes a book | z308 U 01 CARD1; status=NA \
         | z305 U MAIN; loan-permission=N; expiry-date=20200101; end-block-date=20400101\n\
         z303 X 02 S2 | z305 D MAIN | z308 D 01 CARD2\n\
         z303 X 02 S3 | z305 A LAW 01; loan-permission=Y; expiry-date=20200101",
            "",
        )
        .exits(0);
    let summary = |id| library.run(&format!("show {id} --format json")).json()["summary"].clone();
    assert_eq!(
        summary("S1"),
        serde_json::json!({"can_borrow": false, "reasons": [
            "They are blocked everywhere (block 05), with the note \"Owes a book\".",
            "The right to borrow at MAIN expired on 2020-01-01.",
            "They have no loan permission at MAIN.",
            "They are blocked at MAIN until 2040-01-01.",
            "Their card CARD1 is barred, as a lost card is.",
        ]})
    );
    assert_eq!(
        summary("S2")["reasons"],
        serde_json::json!([
            "They have no right to borrow at any sub-library.",
            "They have no library card."
        ])
    );
    assert_eq!(summary("S3"), serde_json::json!({"can_borrow": true, "reasons": []}));
    library.run("show S3 --brief").says("But the right to borrow at LAW expired on 2020-01-01.");
}

#[test]
fn the_summary_says_what_each_target_is_waiting_for_and_survives_a_restore() {
    let library = Library::new();
    library.add_settings(TARGETS);
    let count = |text: &str| library.run("show S1 --brief").stdout.matches(text).count();
    assert_eq!(count("never. The next delivery will have this patron."), 2);
    library.mail();
    library.run("backup before.db").exits(0);
    library.night(&edited(&students(0..200), 2..3, ".org", ".net"));
    assert_eq!(count("in delivery 1, on 2030-01-02. Nothing is waiting."), 2);
    library.run("set S1 z304-telephone=555").exits(0);
    assert_eq!(count("The next delivery will have this patron."), 2);
    library.mail();
    library.run("restore before.db --yes").exits(0);
    assert_eq!(count("in delivery 3, on 2030-01-03. The next delivery will have"), 2);
}

#[test]
fn an_id_that_finds_nobody_may_have_been_rejected_or_deleted() {
    let library = Library::new();
    library.night(&edited(&students(0..201), 200..201, ",UG,", ",LW,"));
    library.site.load("z303 D 02 S7", "").exits(0);
    for id in ["s200", "CARD200"] {
        library
            .run(&format!("show {id}"))
            .exits(1)
            .says("no patron has the ID")
            .says("rejected in run 2")
            .says("\"LW\"");
    }
    library.run("show CARD7").exits(1).says("ID000008, who was deleted in run 3");
    library.run("show LW").exits(1).never_says("rejected");
}

#[test]
fn protect_lists_adds_and_says_what_it_lifts() {
    let library = Library::new();
    library.run("set S1 z304-telephone=555 --protect").exits(0);
    library
        .run("protect S1 --add D")
        .exits(0)
        .says("is protected by D z304-telephone")
        .never_says("No longer");
    library.run("protect S2 z304").exits(0);
    assert_eq!(
        library.run("protect").exits(0).stdout,
        "Example1, Ada  ID000002, ID S1, card CARD1  expiry date (D), telephone (z304-telephone)\n\
         Example2, Ada  ID000003, ID S2, card CARD2  all addresses (z304)\n"
    );
    library.run("protect S1 D").says("No longer protected: telephone (z304-telephone).");
}

#[test]
fn set_gives_advice_that_fits() {
    let library = Library::new();
    library.run("set S1 email=a@example.org").exits(2).says("the nearest is z304-email-address");
    library.run("set S1 z305-delinq-1=05").exits(0);
    library.run("set S1 z305-delinq-1=00").exits(0).never_says("--keep");
}

#[test]
fn an_error_keeps_its_own_line_breaks_and_escapes_the_users() {
    let site = Sandbox::with(&[ADA]);
    site.run("set U1 --barcode B9").exits(0);
    site.run("show B1").exits(1).says("file20 find\nThis ID once belonged to").never_says("\\u{");
    let typed = site.shell("file20 show \"$(printf 'B\\n1')\"").exits(1);
    assert_eq!(typed.stderr.lines().count(), 1, "{typed}");
    site.write("file20.toml", "keep = ['''a\nb''']").run("show U1").exits(2).says("'a\\u{a}b'");
}
