use crate::support::*;

#[test]
fn a_faulty_mapping_stops_before_the_first_row() {
    for (keys, cause) in [
        (
            "note-1 = '{{ levle }}'",
            "z303.note-1: there is no column \"levle\"; the nearest is level",
        ),
        ("note-1 = \"{{ 'a' if false and row['Lvl'] }}\"", "no column \"Lvl\""),
        ("note-1 = '{{ level | lowre }}'", "there is no filter \"lowre\"; the nearest is lower"),
        ("note-1 = '{{ level is defnied }}'", "there is no test"),
        (
            "note-1 = \"{{ level | lookup('stauts') }}\"\n[tables]\nstatus = {}",
            "the nearest is status",
        ),
        ("note-1 = '{{ level | add(day=1) }}'", "the nearest is days"),
        ("note-1 = \"{{ level | sub('(', '') }}\"", "filter sub: unclosed group"),
        ("note-1 = \"{{ level | next('31-01') }}\"", "expected a month and day"),
        ("note-1 = '{{ level '", "z303.note-1: "),
        ("note-1 = '{{ twin }}'", "two columns are named \"twin\""),
        ("note-1 = \"{% include 'm.toml' %}\"", "z303.note-1: unknown statement"),
        ("nmae = 'x'", "z303.nmae: there is no field \"nmae\"; the nearest is name"),
        ("name-key = 'x'", "no feed can set this field"),
        ("[[z305]]\naction = 'Q'", "z305.action: \"Q\" is no action"),
        ("[z350]", "the nearest is z305"),
        ("[input]\nwehre = 'x'", "the nearest is where"),
        ("[input]\nwhere = 'level == 417'", "input.where: level is text"),
        ("[input]\nwhere = 'id and level in [1, 2]'", "level is text"),
        ("[tables]\nt = 'gone.csv'", "tables.t: gone.csv: cannot read it"),
        ("name = 'twice'", "line 5"),
    ] {
        let site = Sandbox::new();
        site.mapped("id,Level,twin,Twin\nP1,UG,1,2\n", keys, "").exits(2).says(cause);
        assert_eq!(site.files(), "feed m.toml");
    }
}

#[test]
fn a_template_that_never_ends_is_stopped() {
    for template in [
        "{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}",
        "{{ id * 99999999 }}",
    ] {
        let site = Sandbox::new();
        site.mapped("id\nP\n", &format!("note-1 = '{template}'"), "")
            .exits(2)
            .says("z303.note-1: the template runs too long");
        assert_eq!(site.tables(), [""; 0]);
    }
}

#[test]
fn a_cell_that_feeds_a_pin_is_never_quoted() {
    for birth_date in ["{{ born }}", "{{ born | date }}", "{{ born | int }}"] {
        let keys = format!(
            "birth-date = '{birth_date}'\n[[z308]]\nkey-type = '01'\nkey-data = '{{{{ id }}}}'\nverification = '{{{{ born }}}}'"
        );
        Sandbox::new()
            .mapped("id,Born\nP1,secret\n", &keys, "")
            .rejects("column \"Born\"")
            .never_says("secret");
    }
}

#[test]
fn a_sheet_with_no_mapping_is_told_how_to_get_one() {
    for sheet in [b"id,name\nU10001,Example\n".to_vec(), sample("students.xlsx")] {
        Sandbox::new().load_file(sheet, "").exits(2).says("make one with file20 map feed");
    }
    Sandbox::new().mapped(feed::plif(ADA), "", "").exits(0).says("1 new");
}

#[test]
fn rows_that_where_skips_are_missing() {
    let site = Sandbox::new();
    let keys = "[[z305]]\nsub-library = 'LAW'\nbor-status = '01'\n[input]\nwhere = \"gone != 'Y'\"";
    for sheet in ["id,gone\nP1,N\nP2,N\n", "id,gone\nP1,N\nP2,Y\n"] {
        site.mapped(sheet, keys, "--source s --expire-missing").exits(0);
    }
    assert_eq!(site.get("z305", "expiry-date"), format!("00000000; {TODAY}"));
}
