use super::*;
use crate::support::strategy::{self, seeded};
use proptest::prelude::*;

#[test]
fn replies_to_updates() {
    let site = Sandbox::with(&[BRUNO]);
    let server = site.serve(ALL);
    let dry = server.get(&update_form(feed::plif(ADA)).replace("update_flag=Y", "update_flag=N"));
    assert_eq!(site.get("z303", "id"), "ID000001");
    let replies =
        [ADA, "z303 A 02 U3; name=C | z304 A 01 | z308 A 01 B1", &format!("{ADA}\n{BRUNO}")]
            .map(|record| without_session(&server.update(record)));
    assert_eq!(without_session(&dry), replies[0]);
    insta::assert_snapshot!(replies.concat());
}

#[test]
fn what_cannot_be_read_stores_nothing() {
    let site = Sandbox::with(&[BRUNO]);
    let (server, before, xml) = (site.serve(ALL), site.tables(), feed::plif(ADA));
    for bad in [
        xml.as_bytes()[..200].to_vec(),
        b"text".into(),
        xml.replace("</z303>", "").into(),
        [xml.as_bytes(), b"\xff"].concat(),
        "<p-file-20/>".into(),
    ] {
        let reply = server.client().post(&update_form(bad)).unwrap();
        assert!(
            texts(&reply, "error").first().is_some_and(|line| !line.starts_with("Succeeded")),
            "{reply}"
        );
    }
    assert_eq!(site.tables(), before);
    let latin1 = format!(
        "<?xml version='1.0' encoding='ISO-8859-1'?>{}",
        feed::segment_xml("z303 A 00 P1; name=Zoë")
    );
    server
        .client()
        .post(&update_form(latin1.chars().map(|c| c as u8).collect::<Vec<_>>()))
        .unwrap();
    assert_eq!(site.get("z303", "name"), "Sample, Bruno; Zoë");
}

#[test]
fn an_update_is_a_run_that_stays_out_of_the_way() {
    let site = Sandbox::with(&[ADA, BRUNO]);
    site.load("z303 U 02 U1; title=Bad\nz303 U 02 U2; title=Bad", "");
    site.serve(ALL).update("z303 U 02 U1; note-1=web; title=Web");
    site.run("runs").never_says("update-bor");
    site.run("runs --all").says("update-bor WWW-X");
    site.run("history U1").says("update-bor WWW-X").says("z303-note-1");
    site.run("undo").exits(2).says("run 2 cannot be undone");
    site.run("undo --partial").exits(1).says("Not undone: ID000001 was changed again by run 3");
    site.run("undo 3").exits(0);
    assert_eq!(site.get("z303", "title note-1"), "Bad|; |");
}

#[test]
fn a_partial_undo_gives_no_id_to_two_patrons() {
    let site = Sandbox::with(&[ADA, BRUNO]);
    site.load("z303 X 02 U1 | z308 A 01 B9\nz303 X 02 U2 | z308 A 01 B1\nz303 A 00 P3; name=C", "");
    site.load("z303 X 02 U2 | z308 U 01 B1; status=NA", "");
    site.run("undo 2 --partial")
        .exits(1)
        .says("ID000001 would get back the ID B1, which ID000002 keeps")
        .says("removed: 1");
    site.run("check").exits(0);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn one_by_one_is_the_same_as_a_file(records in strategy::feed()) {
        let by_file = Sandbox::new();
        by_file.load(&records, "--id-replace type");
        let by_server = by_file.twin();
        by_server.load("", "");
        let server = by_server.serve(ALL);
        records.lines().for_each(|record| drop(server.update(record)));
        prop_assert_eq!(by_server.tables(), by_file.tables());
    }
}
