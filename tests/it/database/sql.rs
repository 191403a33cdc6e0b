//! The database is shared with people.

use crate::support::*;

fn edited(sql: &str) -> Sandbox {
    let site = Sandbox::with(&[ADA, BRUNO]);
    site.db().execute_batch(sql).unwrap();
    site
}

const LOANS: &str = "CREATE TABLE loan (patron REFERENCES z303 ON DELETE CASCADE); INSERT INTO loan VALUES ('ID000001')";
const DESK: &str = "ALTER TABLE z303 ADD COLUMN desk TEXT DEFAULT ''; UPDATE z303 SET desk = 'mine' WHERE z303_id = 'ID000001'";

#[test]
fn an_update_and_its_undo_touch_only_the_changed_columns() {
    let site =
        edited(&format!("{LOANS}; {DESK}; UPDATE z303 SET z303_note_1 = CAST(x'4dfc' AS TEXT)"));
    let own = "SELECT desk, hex(z303_note_1), z303_name FROM z303 JOIN loan ON patron = z303_id";
    site.load("z303 U 02 U1; name=Example, Eve", "").exits(0);
    assert_eq!(site.rows(own), ["mine|4DFC|Example, Eve"]);
    site.run("undo").exits(0);
    assert_eq!(site.rows(own), ["mine|4DFC|Example, Ada"]);
}

#[test]
fn a_sites_rule_that_refuses_a_row_names_the_patron_and_stores_nothing() {
    let trigger = |action| {
        format!("CREATE TRIGGER t BEFORE UPDATE ON z303 BEGIN SELECT RAISE({action}); END")
    };
    let deferred = LOANS.replace("ON DELETE CASCADE", "DEFERRABLE INITIALLY DEFERRED");
    let rename = "z303 U 02 U1; name=Sample, Bruno";
    for (sql, record) in [
        ("CREATE UNIQUE INDEX one ON z303 (z303_name)", rename),
        (&trigger("ABORT, 'no'"), rename),
        (&trigger("ROLLBACK, 'no'"), rename),
        (&trigger("IGNORE"), rename),
        (&deferred, "z303 D 02 U1"),
    ] {
        let site = edited(sql);
        let before = site.tables();
        for options in ["--dry-run", ""] {
            site.load(&format!("z303 A 00 P9; name=New\n{record}"), options)
                .exits(2)
                .says("refuses the change to z303 ID000001");
        }
        assert_eq!(site.tables(), before, "{sql}");
    }
}

#[test]
fn undo_does_not_destroy_an_edit_of_a_patron_whom_the_run_created() {
    for sql in [
        "UPDATE z303 SET z303_note_1 = 'owes 40' WHERE z303_id = 'ID000001'",
        "INSERT INTO z304 (z304_id, z304_sequence, z304_zip) VALUES ('ID000001', '01', 'owes')",
        LOANS,
        DESK,
    ] {
        let site = edited(sql);
        site.run("undo").exits(2).says("ID000001 has a z30").never_says("ID000002");
        site.run("history U1").exits(0).says("Run 1").never_says("owes");
        assert_eq!(site.get("z303", "id"), "ID000001; ID000002");
    }
}

#[test]
fn undo_gives_no_id_to_two_patrons() {
    let site = Sandbox::with(&[ADA, BRUNO]);
    site.load("z303 U 02 U1 | z308 A 01 B9", "");
    site.db()
        .execute("UPDATE z308 SET z308_key_data = 'B1' WHERE z308_key_data = 'B2'", [])
        .unwrap();
    site.run("undo").exits(2).says("ID000001 would get back the ID B1, which ID000002 now has");
}

#[test]
fn a_database_of_the_first_release_opens_whole_and_its_runs_undo() {
    let site = Sandbox::first_release();
    site.pipe("1234", "verify B1").exits(0);
    site.run("history U1").says("z303-name: \"Example, Ada\"");
    site.run("items show I1").exits(0);
    for run in [3, 2, 1] {
        site.run(&format!("undo {run}")).exits(0);
    }
    assert_eq!(site.tables(), [""; 0]);
}
