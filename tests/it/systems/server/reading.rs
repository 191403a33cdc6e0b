use super::*;

#[test]
fn whole_replies_and_their_log() {
    let site = Sandbox::with(&[PATRON]);
    let server = site.serve(ALL);
    let mut client = server.client();
    client.send(&format!("GET /X?{SIGN_IN} HTTP/1.1\r\nHost: localhost\r\n\r\n")).unwrap();
    let (head, reply) = client.receive().unwrap();
    assert!(
        head.contains("Content-Type: text/xml; charset=UTF-8") && head.contains("no-store"),
        "{head}"
    );
    assert_eq!(
        without_session(&client.post("OP=Bor_Authenticate&ID=b1&Verification=hush1&x=1").unwrap()),
        without_session(&reply)
    );
    let others = [
        "op=bor-by-key&bor_id=u1",
        "op=bor-auth&bor_id=U1&verification=hush1",
        "op=find&request=hush",
    ]
    .map(|query| server.get(query));
    let replies: String =
        [reply].iter().chain(&others).map(|reply| without_session(reply)).collect();
    insta::assert_snapshot!(replies + &server.stop());
}

#[test]
fn each_error_text() {
    let site =
        Sandbox::with(&[PATRON, BRUNO, "z303 X 02 U1 | z308 A 03 C1; verification=x; status=NA"]);
    let server = site.serve(ALL);
    for (query, error) in [
        ("bor-auth&bor_id=B9&verification=x", "Error in Verification"),
        ("bor-auth&bor_id=B2&verification=x", "Error in Verification"),
        ("bor-auth&bor_id=C1&verification=x", "Error in Verification"),
        ("bor-info&bor_id=B1&verification=x", "Error in Verification"),
        ("bor-by-key&bor_id=B9", "Error in Verification"),
        ("bor-by-key&bor_id=B1&bor_type_id=2", "Error in Verification"),
        ("bor-by-key&bor_id=B1&bor_type_id=1&verification=hush1", ""),
        ("bor-auth&bor_id=B1&verification=", "Both Bor_Id and Verification must be supplied"),
        ("bor-info&bor_id=B9", "Error retrieving Patron System Key"),
        ("bor-info", "bor_id must be provided"),
        ("bor-by-key", "Bor_Id must be filled"),
        ("bor-info&bor_id=B1&library=MED", "Error retrieving Local Patron Record"),
        ("bor-info&bor_id=%ff", "The request cannot be read. Send a GET or a form POST, in UTF-8."),
        ("update-bor", "xml_full_req must be provided"),
    ] {
        assert_eq!(server.text(&format!("op={query}"), "error"), error, "{query}");
    }
}

#[test]
fn which_rights_and_which_address() {
    let site = Sandbox::with(&["z303 A 00 P1; name=A | z305 A LAW 01 | z305 A MED 01"]);
    let server = site.serve(ALL);
    let rights =
        |names: &str| server.text(&format!("op=bor-info&bor_id=P1&{names}"), "z305-sub-library");
    assert_eq!(
        ["", "library=aleph", "library=MED", "library=LAW&sub_library=MED", "sub_library=ART"]
            .map(rights),
        ["LAW", "LAW", "MED", "MED", ""]
    );
    server.update("z303 X 00 P1 | z305 A ALEPH 01");
    assert_eq!(["", "library=ART"].map(rights), ["ALEPH", "ALEPH"]);

    assert!(server.get("op=bor-info&bor_id=P1").contains("<z304></z304>"));
    for (address, current) in [
        ("01; date-to=20200101", "01"),
        ("03", "03"),
        ("02", "02"),
        ("04", "02"),
        ("02; date-to=20200101", "04"),
    ] {
        server.update(&format!("z303 X 00 P1 | z304 A {address}"));
        assert_eq!(server.text("op=bor-info&bor_id=P1", "z304-address-type"), current);
    }
    assert_eq!(
        server.text("op=bor-info&bor_id=P1&format=1", "z304-address-type"),
        "01; 03; 02; 04"
    );
}

#[test]
fn tab_bor_id_says_which_ids_are_tried() {
    let site = Sandbox::with(&[PATRON]);
    site.tab("tab_bor_id", "01 L Barcode 00 N Y N N\n02 L Campus 00 Y N N N");
    let server = site.serve(ALL);
    let is_found = |query: &str| server.text(query, "error").is_empty();
    let queries = [
        SIGN_IN,
        "op=bor-auth&bor_id=U1&verification=hush2",
        "op=bor-info&bor_id=B1",
        "op=bor-info&bor_id=U1",
    ];
    assert_eq!(queries.map(is_found), [true, false, false, true]);
}

#[test]
fn a_translated_reply_can_be_sent_back_and_changes_nothing() {
    let site = Sandbox::with(&[PATRON]);
    site.tab(
        "tab_sub_library.eng",
        "ANNEX 1 XXX50 L Main Library\nMAIN  1 XXX50 L Main Library\nMED   1 XXX50 L Medicine",
    );
    site.tab(
        "pc_tab_exp_field_extended.eng",
        &format!("{:21}##### L {:51}01", "BOR-STATUS", "Student"),
    );
    site.write(
        "file20.toml",
        "tab-dir = 'tab'\n[server]\ntranslate-status = true\ndate-format = '%m/%d/%Y'",
    );
    let (server, before) = (site.serve(ALL), site.tables());
    let shown = |more: &str| {
        let reply = server.get(&format!("op=bor-info&bor_id=U1&format=1{more}"));
        let fields = [
            "z303-home-library",
            "z303-birth-date",
            "z305-bor-status",
            "z305-end-block-date",
            "z308-verification",
        ];
        (fields.map(|name| texts(&reply, name).concat()).join("|"), reply)
    };
    assert_eq!(shown("&translate=N").0, "MAIN|20010203|01|00000000|");
    let (fields, reply) = shown("");
    assert_eq!(fields, "Main Library|02/03/2001|Student||");

    let mut record = reply
        .replace("<bor-info>", "<p-file-20><patron-record>")
        .replace("</bor-info>", "</patron-record></p-file-20>");
    for table in ["z303", "z304", "z305", "z308"] {
        record = record
            .replace(&format!("<{table}>"), &format!("<{table}><record-action>A</record-action>"));
    }
    let record = record.replace(
        "</z303>",
        "<match-id-type>00</match-id-type><match-id>ID000001</match-id></z303>",
    );
    let reply = server.client().post(&update_form(&record)).unwrap();
    assert!(texts(&reply, "error").iter().all(|line| line.starts_with("Succeeded ")), "{reply}");
    assert_eq!(
        (site.tables(), site.rows("SELECT count(*) FROM run")),
        (before, vec!["1".to_owned()])
    );

    server
        .client()
        .post(&update_form(
            record.replace("Main Library", "Medicine").replace("02/03/2001", "04/05/2001"),
        ))
        .unwrap();
    assert_eq!(site.get("z303", "home-library birth-date"), "MED|20010405");
}

#[test]
fn the_docs_request_signs_a_sample_patron_in() {
    let site = Sandbox::with_samples();
    site.run("load samples/patrons.xml").exits(0);
    let page = std::fs::read_to_string(project().join("docs/server.md")).unwrap();
    let query = page.split_once("/X?").unwrap().1.split_once('\'').unwrap().0;
    assert_eq!(site.serve("--allow bor-auth").text(query, "z303-name"), "Example, Ada");
}
