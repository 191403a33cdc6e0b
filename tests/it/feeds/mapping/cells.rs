//! What a cell means.

use crate::support::xlsx::{workbook, workbook_of};
use crate::support::*;

#[test]
fn an_error_is_known_in_any_language() {
    let typed = workbook("id,a\nP1,#BLOCKED!\nP2,#whatever\n");
    let spelt = "id,a\nP1,Err:502\nP2,#NOM ?\nP3,#N/D\nP4,#¡VALOR!\nP5,#ЗНАЧ!\nP6,######\n";
    for sheet in [typed, spelt.into()] {
        Sandbox::new()
            .mapped(sheet, "note-1 = '{{ a }}'", "")
            .rejects("is the error")
            .says("0 new");
    }
    assert_eq!(Sandbox::rendered("{{ a }} {{ b }}", "#12,#B"), "#12 #B");
}

#[test]
fn a_formula_with_no_result_blanks_nothing_even_from_the_rejects() {
    let (site, keys) = (Sandbox::new(), "note-1 = '{{ a }}'");
    site.mapped("id,a\nP1,kept\n", keys, "").exits(0);
    for formula in ["<c><f>B1</f><v></v></c>", "<c><f>B1</f></c>", "<c t='str'><f>B1</f></c>"] {
        site.mapped(workbook(&format!("id,a\nP1,{formula}")), keys, "--rejects r.csv")
            .rejects("result was not stored");
        site.run("load r.csv --map m.toml").exits(1);
    }
    assert_eq!(site.get("z303", "note-1"), "kept");
    site.mapped(workbook("id,a\nP1,<c t='str'><f>B1</f><v></v></c>"), keys, "").exits(0);
    assert_eq!(site.get("z303", "note-1"), "");
}

#[test]
fn no_is_never_yes() {
    let sheet = "id,left\nP1,FALSE\nP2,0\nP3,n\nP4,No\nP5,<c t='b'><v>0</v></c>\nP6,TRUE\n";
    for action in [
        "{{ 'D' if left else 'A' }}",
        "{{ 'A' if not row['left'] else 'D' }}",
        "{% if id and (left | trim) %}D{% else %}A{% endif %}",
        "{{ left and 'D' or 'A' }}",
    ] {
        let site = Sandbox::new();
        site.mapped(workbook(sheet), "", "").exits(0);
        site.mapped(workbook(sheet), &format!("action = \"{action}\""), "").says("1 deleted");
    }
    let site = Sandbox::new();
    let keys = "note-1 = \"{{ left or 'x' }} {{ left if left }}\"\nnote-2 = \"{{ 'Y' if left else 'N' }}\"\n\
                [[z304]]\nwhen = 'left'\n[input]\nwhere = \"not left and left != 'n'\"";
    site.mapped(workbook(sheet), keys, "").exits(0);
    assert_eq!(site.get("z303", "note-1 note-2"), "FALSE FALSE|N; 0 0|N; No No|N; FALSE FALSE|N");
    assert_eq!(site.get("z304", "id"), "");
}

#[test]
fn an_id_is_one_however_it_was_saved() {
    let site = Sandbox::new();
    site.write("cards.csv", "id,card\n417.0,29000.0\n");
    let mapping = "[tables]\ncard = 'cards.csv'\n[z303]\nmatch-id-type = '00'\nname = 'Example'\n\
        match-id = '{{ id | pad(5) }}'\n[[z308]]\nkey-type = '01'\nkey-data = \"{{ id | lookup('card') }}\"";
    for id in ["417", "417.0", "417.00", "\u{200e}417\u{202c}", "\u{2060}417.0\u{a0}"] {
        site.write("m.toml", mapping).load_file(format!("id,a\n{id},1\n"), "--map m.toml").exits(0);
    }
    assert_eq!(site.ids(), "00 00417; 01 29000");
}

#[test]
fn zeros_that_a_format_shows_are_warned_of_or_read() {
    let styles = "<styleSheet><numFmts><numFmt numFmtId='164' formatCode='00000'/></numFmts>\
                  <cellXfs><xf numFmtId='0'/><xf numFmtId='164'/></cellXfs></styleSheet>";
    let sheet = workbook_of(&[("name='A'", "id\n<c s='1'><v>417</v></c>")], &[("styles", styles)]);
    let site = Sandbox::new();
    site.mapped(&sheet, "", "").exits(0).says("column \"id\" shows zeros in front");
    site.mapped(&sheet, "[input]\nnumbers = 'as-shown'", "").exits(0).never_says("warning");
    assert_eq!(site.get("z303", "id"), "00417; 417");
}

#[test]
fn a_date_fills_its_format() {
    for (format, cell) in [("%d%m%y", "10112"), ("%m%d%Y", "1112004"), ("%d/%m/%y", "1/2/3")] {
        let keys = format!("note-1 = \"{{{{ a | date('{format}') }}}}\"");
        Sandbox::new().mapped(format!("id,a\nP1,{cell}\n"), &keys, "").rejects("of the form");
    }
    let template =
        "{{ a | date('%d%m%y') }} {{ b | date('%d/%m/%y') }} {{ today | next('12-21') }}";
    assert_eq!(Sandbox::rendered(template, "010112,1/2/30"), "20120101 20300201 20271221");
}

#[test]
fn nobody_is_born_after_today_unnoticed() {
    let site = Sandbox::new();
    let keys =
        "birth-date = \"{{ a | date('%d-%b-%y') }}\"\nnote-1 = \"{{ a | date('%d-%b-%y') }}\"";
    site.mapped("id,a\nP1,12-MAR-64\nP2,01-JAN-04\n", keys, "").exits(0).never_says("warning");
    assert_eq!(site.get("z303", "birth-date note-1"), "19640312|19640312; 20040101|20040101");
    site.load("z303 A 00 P1; birth-date=20640312", "").exits(0).says("which is after today");
}
