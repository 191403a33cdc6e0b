//! Settings, databases, and what commands may create.

use crate::support::*;

#[test]
fn a_setting_is_the_default_of_its_option_and_a_flag_wins() {
    let site = Sandbox::new();
    site.write("etc/site.toml", "db = 'site.db'\nreport = ['a.txt', 'b.xml']\nmax-new = 0\nquiet = true\nkeep = ['title']\nnow = 2030-01-02T03:04:05");
    site.load(ADA, "--config etc/site.toml").exits(3).never_says("Read 1");
    site.load(ADA, "--config etc/site.toml --max-new 1").exits(0);
    assert!(site.read("etc/a.txt").starts_with("5001") && site.path("etc/b.xml").exists());
    site.run("--config etc/site.toml show U1").exits(0).says(TODAY);
    site.run("--db other.db --config etc/site.toml show U1").exits(2).says("other.db");
    site.write("items.csv", "doc-number,sub-library,item-status\n1,A,1")
        .run("items load items.csv --config etc/site.toml")
        .says("table z30.");
}

#[test]
fn a_faulty_settings_file_is_an_error_for_every_command() {
    for (settings, cause) in [
        ("max-reject = 1", "unknown setting \"max-reject\"; the nearest is max-rejects"),
        ("empty = 'wipe'", "empty: invalid value 'wipe'"),
        ("quiet = 'yes'", "quiet: expected true or false"),
        ("db = ['a', 'b']", "db:"),
        ("db = ", "line 1"),
        ("[bases.A]\nshelf = 'X'", "unknown field `shelf`"),
    ] {
        Sandbox::new()
            .write("file20.toml", settings)
            .run("messages")
            .exits(2)
            .says("file20.toml")
            .says(cause);
    }
    Sandbox::new().run("messages --config none.toml").exits(2).says("none.toml");
}

#[test]
fn only_a_load_that_has_something_to_read_creates_a_database() {
    let site = Sandbox::new();
    for command in [
        "show A",
        "find A",
        "verify A",
        "protect A",
        "export",
        "check",
        "runs",
        "history A",
        "undo",
        "prune",
        "items export",
        "index run",
    ] {
        site.run(command).exits(2).says("patrons.db: there is no such database");
    }
    for command in ["load none", "import none", "items load none", "docs load none"] {
        site.run(command).exits(2).says("none: cannot read it");
    }
    assert_eq!(site.files(), "");
}

#[test]
fn a_foreign_or_newer_database_is_refused_untouched() {
    let (text, foreign, newer) = (Sandbox::new(), Sandbox::new(), Sandbox::with(&[ADA]));
    text.write("patrons.db", "These are somebody's notes, and no database at all.");
    foreign.db().execute("CREATE TABLE z303 (other)", []).unwrap();
    newer.db().pragma_update(None, "user_version", 99).unwrap();
    for (site, cause) in [
        (text, "not a file20 database"),
        (foreign, "not a file20 database"),
        (newer, "a newer file20"),
    ] {
        let before = site.read("patrons.db");
        site.load(BRUNO, "").exits(2).says(cause);
        site.run("show U1").exits(2).says(cause);
        assert!(site.read("patrons.db") == before);
    }
}

#[test]
fn an_older_schema_is_migrated_whole() {
    let site = Sandbox::with(&[ADA]);
    let before = site.tables();
    let later = [
        "z30",
        "z30h",
        "z00",
        "z07",
        "z07a",
        "z0102",
        "doc_link",
        "index_entry",
        "word_index",
        "claim",
        "doc_key",
        "z30h_long_reason",
        "file20_protection",
        "file20_file",
        "file20_attempt",
        "file20_target",
        "file20_sent",
        "file20_account",
        "file20_written",
        "file20_tracked",
        "file20_touched",
        "file20_outbox",
        "file20_alert",
        "file20_correction",
        "file20_erased",
        "file20_rejection",
        "journal",
        "run",
    ];
    site.db()
        .execute_batch(
            &(later.map(|table| format!("DROP TABLE {table};")).concat()
                + "DROP INDEX z303_by_upper; DROP INDEX z308_by_upper; PRAGMA user_version = 1"),
        )
        .unwrap();
    site.load(ADA, "--dry-run").says("1 unchanged");
    assert_eq!(site.rows("PRAGMA user_version"), ["1"]);
    site.run("index status").exits(0);
    let latest = Sandbox::with(&[ADA]).rows("PRAGMA user_version");
    assert_eq!((site.rows("PRAGMA user_version"), site.tables()), (latest, before));
}

#[test]
fn an_output_that_is_an_input_is_refused() {
    let site = Sandbox::with(&[ADA]);
    std::fs::hard_link(site.path("feed"), site.path("link")).unwrap();
    let before = ["feed", "patrons.db", "patrons.db.key"].map(|name| site.read(name));
    for path in ["feed", "./link", "patrons.db", "patrons.db-wal", "patrons.db.key"] {
        for command in ["load feed --report", "load feed --rejects", "inspect feed --output"] {
            site.run(&format!("{command} {path}")).exits(2).says("Name another file");
        }
    }
    site.run("export --output patrons.db.key").exits(2);
    site.run("load feed --report same --rejects same").exits(2);
    site.run("load feed --db new.db --report new.db.key").exits(2);
    site.run("load feed --db new.db --report patrons.db").exits(2);
    assert!(["feed", "patrons.db", "patrons.db.key"].map(|name| site.read(name)) == before);
}

#[test]
fn completions_and_the_manual_cover_the_commands() {
    let site = Sandbox::new();
    for shell in ["bash", "zsh", "fish"] {
        site.run(&format!("completions {shell}")).exits(0).says("expire-missing");
    }
    site.run("man")
        .exits(0)
        .says(".TH file20 1")
        .says(".SH \"FILE20 ITEMS LOAD\"")
        .says("expire\\-missing");
}
