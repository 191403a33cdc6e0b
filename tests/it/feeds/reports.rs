//! Whole runs under a fixed clock, each report format, and a site's own messages.

use crate::support::*;

#[test]
fn the_samples() {
    let site = Sandbox::with_samples();
    insta::assert_snapshot!("first_night", site.run("load samples/patrons.xml"));
    insta::assert_snapshot!("second_night", site.run("load samples/patrons-night-2.xml"));
    insta::assert_snapshot!("rejections", site.run("load samples/patrons-rejects.xml"));
    insta::assert_snapshot!("show", site.run("show 29000000000104"));
    insta::assert_snapshot!("find", site.run("find TESTOVA z"));
    site.run("find example zoe").exits(1);
}

const MIXED: &str = "z303 U 02 U1; title=Much too long a title | z308 I 02 U1\nz303 A 02 U2; name=B; zap=1 | z305 A LAW";

#[test]
fn each_format() {
    let site = Sandbox::with(&[ADA]);
    site.load(MIXED, "--dry-run --report dry.xml --report dry.jsonl");
    let run = site.load(MIXED, "--report p_file_20_report --report r.jsonl --report r.HTML");
    assert_eq!(run.stdout, "");
    for name in ["p_file_20_report", "r.jsonl", "dry.xml", "dry.jsonl"] {
        insta::assert_snapshot!(name, site.read(name));
    }
    insta::assert_snapshot!("html", site.read("r.HTML").split_once("</head>").unwrap().1);
    site.load(ADA, "--report r.xml --report-format text");
    assert!(site.read("r.xml").starts_with("5001 "));
}

#[test]
fn the_same_database_feed_and_clock_give_the_same_bytes() {
    let reports = || {
        let site = Sandbox::with(&[ADA]);
        let run = site.load(
            &format!("{MIXED}\n{BRUNO}; verification=1"),
            "--report - --report r.xml --report r.jsonl --report r.html",
        );
        [run.to_string(), site.read("r.xml"), site.read("r.jsonl"), site.read("r.html")]
    };
    assert_eq!(reports(), reports());
}

#[test]
fn many_rejects_and_warnings_make_a_short_page() {
    let site = Sandbox::new();
    let records: String =
        (0..2000).map(|n| format!("z303 U 02 U{n}\nz303 A 02 V{n}; name=A\n")).collect();
    let run = site.load(&records, "--report r.html").says("And 1980 more like that");
    let page = site.read("r.html");
    assert!(page.contains("<h1>Action needed: 2000 of 4000 records rejected</h1>"));
    assert!(page.len() < 20_000 && run.stderr.lines().count() == 22);
}

#[test]
fn users_text_stays_text() {
    let site = Sandbox::new();
    let name = "=1+1 &lt;script&gt;&#27;[2J $1 ');--";
    let records = format!(
        "z303 A 00 P1; name={name}\nz303 A 00 P2; name=A; birth-date={name}\nz303 U 02 &lt;I&gt;&#27;\""
    );
    site.load(
        &records,
        "--report - --report r.xml --report r.jsonl --report r.html --rejects rejects.xml",
    )
    .never_says("\x1b")
    .says(r"<script>\u{1b}[2J $1");
    assert_eq!(site.get("z303", "name"), "=1+1 <script>\x1b[2J $1 ');--");
    for file in ["r.xml", "r.html", "rejects.xml"].map(|name| site.read(name)) {
        assert!(
            !file.contains("<script") && !file.contains("<I>") && !file.contains('\x1b'),
            "{file}"
        );
    }
    site.run("diff r.xml r.jsonl --strict").exits(0);
    for command in
        ["show P1", "find 11", "history P1", "inspect feed", "export", "export --format jsonl"]
    {
        site.run(command).says("=1+1").never_says("\x1b");
    }
    site.run("export --format csv").says(",'=1+1 <script>").never_says("\x1b");
}

pub const GERMAN: &[u8] = b"! Ein Kommentar\r
5001 0000 L Tabelle $1: $2 f\xfcr $3 ausgef\xfchrt.\r
0017 0000 L Unable to process record due to problems in other records\r
0020 0000 L Match found for ID $3\r
0099 0000 L Something that file20 never says\r
";

#[test]
fn a_sites_messages_word_the_report() {
    let site = Sandbox::with(&[ADA]);
    site.write("german", GERMAN);
    let run = site.load("z303 U 02 U1\nz303 I 02 U1 | z304 A", "--messages german");
    assert_eq!(
        run.messages(),
        [
            "5001 Tabelle z303: REWRITE für ID000001 ausgeführt.",
            "0020 Match found for ID ID000001",
            "0017 Unable to process record due to problems in other records"
        ]
    );
    let table = site.run("messages --messages german").says("! The site's file overrides: 5001 0000 L Succeeded to $2 table $1. cur-id $3.\n5001 0000 L Tabelle");
    assert_eq!(table.stdout.matches("overrides:").count(), 3);
    assert_eq!(
        site.write("printed", table.stdout).run("load feed --messages printed").stdout,
        run.stdout
    );
    site.write("broken", "5001 0000 L Fine\n5042 Broken")
        .run("load feed --messages broken")
        .exits(2)
        .says("broken: line 2");
}

#[test]
fn a_message_table_may_be_in_latin_1_but_in_no_other_code_page() {
    let site = Sandbox::new();
    site.write("de", b"5001 0000 L $2 f\xfcr $1").run("messages --messages de").says("$2 für $1");
    site.write("ru", b"5001 0000 L \xd3\xf1\xef\xe5\xf8\xed\xee $2")
        .run("messages --messages ru")
        .exits(2)
        .says("ru: line 1: the text is neither UTF-8 nor Latin-1");
}

#[test]
fn brief_shows_only_changes_and_rejections_without_defaults() {
    let site = Sandbox::with(&[ADA, BRUNO]);
    let feed = format!(
        "{ADA}\nz303 U 02 U2; con-lng=GER\nz303 A 00 P3; name=New; con-lng=ENG | z305 A LAW 01; loan-permission=Y\nz303 U 02 U9"
    );
    let preview = site.load(&feed, "--dry-run --brief").stdout;
    site.load(&feed, "");
    insta::assert_snapshot!(preview + &site.run("history P3 --brief").stdout);
    assert_eq!(
        site.load(ADA, "--brief").stdout,
        "9019 Nothing changes, and nothing was rejected.\n"
    );
}
