//! Words for yes and no, a site's own checks, and the dates of directories.

use crate::support::Sandbox;

#[test]
fn f_means_no_only_in_a_column_of_yes_and_no() {
    let keys = "note-1 = \"{{ 'Y' if left else 'N' }}{{ 'Y' if row['grade'] else 'N' }}{{ 'Y' if card.lost | lower else 'N' }}\"\n\
        [joins.card]\nfile = 'cards.csv'\nkey = 'id'\non = 'id'\noptional = true\nwhere = 'not old'";
    let site = Sandbox::new();
    site.write("cards.csv", "id,lost,old\nP1,off,f\nP1,on,t\nP2,on,f\n").mapped(
        "id,left,grade\n",
        keys,
        "",
    );
    site.pipe("id,left,grade\nP1,f,F\nP2,t,F\nP3,f,A\n", "load - --map m.toml")
        .exits(0)
        .never_says("warning");
    assert_eq!(site.get("z303", "note-1"), "NYN; YYY; NYN");
}

#[test]
fn where_warns_of_the_surname_no() {
    let site = Sandbox::new();
    let keys = "[input]\nwhere = 'name'";
    site.named("id,name\nP1,Example\nP2,No\n", keys, "")
        .exits(0)
        .says("the column \"name\" says \"No\"");
    Sandbox::new().named("id,name\nP1,Yes\nP2,No\n", keys, "").exits(0).never_says("warning");
}

#[test]
fn a_check_rejects_or_warns_in_the_sites_words() {
    let keys = r#"
        [[checks]]
        when = "mail is not matching('@example[.]org$')"
        reject = "{{ mail }} is not a campus address."
        [[checks]]
        when = "row_number == 1"
        warn = "The PIN {{ pin }} is short."
        [[z308]]
        key-type = "02"
        key-data = "{{ id }}"
        verification = "{{ pin }}""#;
    let site = Sandbox::new();
    site.mapped("id,mail,pin\nP1,a@example.org,7319\nP2,b@example.com,1\n", keys, "")
        .rejects("b@example.com is not a campus address. (from checks[1] in the mapping)")
        .says("uses a column that holds a PIN")
        .never_says("7319");
    assert_eq!(site.get("z303", "id"), "P1");
    site.mapped("id\n", "[[checks]]\nwhen = 'id'", "").exits(2).says("either reject or warn");
    site.mapped("id\n", "[[checks]]\nwhen = \"id is matching('(')\"\nwarn = 'x'", "")
        .exits(2)
        .says("test matching");
}

#[test]
fn row_number_lets_the_last_row_win() {
    let site = Sandbox::new();
    for feed in [
        "id,name\nP1,Old\nP1,New\n",
        r#"[{"id": "P1", "name": "Old"}, {"id": "P1", "name": "New"}]"#,
    ] {
        site.named(feed, "[input]\nperson = 'id'\nrank = '-row_number'", "").exits(0);
        assert_eq!(site.get("z303", "name"), "New");
    }
    site.mapped("id,row_number\nP1,x\n", "note-1 = '{{ row_number }}'", "").exits(0);
    assert_eq!(site.get("z303", "note-1"), "x");
}

#[test]
fn the_dates_of_directories_and_web_services() {
    for (filter, cell, expected) in [
        ("date", "20270630120000Z", "20270630"),
        ("date", "20270630120000.0Z", "20270630"),
        ("date", "202706301200+0200", "20270630"),
        ("date", "134587872000000000", "20270630"),
        ("date", "9223372036854775807", ""),
        ("date", "2027-06-30-07:00", "20270630"),
        ("date", "2027-06", "20270601"),
        ("date('%Y%m')", "202608", "20260801"),
        ("date('%b %Y')", "Aug 2026", "20260801"),
    ] {
        assert_eq!(
            Sandbox::rendered(&format!("{{{{ a | {filter} }}}}"), &format!("{cell},")),
            expected,
            "{cell}"
        );
    }
    Sandbox::new()
        .mapped("id,a\nP1,03.12.2004\n", "note-1 = '{{ a | date }}'", "--date-order mdy")
        .rejects("has dots");
}
