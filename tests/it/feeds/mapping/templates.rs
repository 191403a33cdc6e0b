//! A column is bound wherever a template uses it.

use crate::support::*;

const CONSTRUCTS: [(&str, &str); 24] = [
    ("{{ a[:2] }}", "Wx"),
    ("{{ a[::-1] }}", "zyxW"),
    ("{{ 'abcd'[a | length - 1:] }}", "d"),
    ("{{ a[0] }}", "W"),
    ("{{ row['a'][1:] }}", "xyz"),
    ("{{ row.a }}", "Wxyz"),
    ("{{ 'x' ~ a }}", "xWxyz"),
    ("{{ a | upper }}", "WXYZ"),
    ("{{ none | default(a, true) }}", "Wxyz"),
    ("{{ 'y' if 'Wxyz!' is startingwith(a) }}", "y"),
    ("{{ 'y' if 'A' < a < 'X' }}", "y"),
    ("{{ 'y' if 'x' in a }}", "y"),
    ("{{ -(a | length) }}", "-4"),
    ("{{ [a, 'b'] | join }}", "Wxyzb"),
    ("{{ (a, 'b') | join }}", "Wxyzb"),
    ("{{ {a: 'k'}['Wxyz'] }}", "k"),
    ("{{ dict(k=a).k }}", "Wxyz"),
    ("{% set a = a[:1] %}{{ a }}", "W"),
    ("{% set x %}{{ a }}{% endset %}{{ x }}", "Wxyz"),
    ("{% with a = a[1:] %}{{ a }}{% endwith %}", "xyz"),
    ("{% for a in a[:2] %}{{ a }}{{ loop.index }}{% endfor %}", "W1x2"),
    ("{% for x in 'xq' if x in a %}{{ x }}{% endfor %}", "x"),
    ("{% filter replace('-', a) %}-{% endfilter %}", "Wxyz"),
    ("{% if false %}{% elif a[:1] == 'W' %}y{% endif %}", "y"),
];

#[test]
fn every_construct_binds_its_columns_or_misses_them_aloud() {
    for (template, expected) in CONSTRUCTS {
        assert_eq!(Sandbox::rendered(template, "Wxyz,"), expected, "{template}");
        let (site, keys) = (Sandbox::new(), format!("note-1 = \"{template}\""));
        site.mapped("id,b\nP1,1\n", &keys, "").exits(2).says("no column \"a\"");
        site.mapped("id,a\nP1,#REF!\n", &keys, "").rejects("is the error");
    }
}

#[test]
fn what_is_no_text_is_an_error_and_never_a_value() {
    for template in [
        "{{ a.x[:1] }}",
        "{{ row[id][:1] }}",
        "{{ row[b] }}",
        "{{ row }}",
        "{{ a | split }}",
        "{% for x in a %}{% endfor %}{{ x[:1] }}",
    ] {
        let site = Sandbox::new();
        let run = site.mapped("id,a,b,c\nP1,x,c,#N/A\n", &format!("note-1 = \"{template}\""), "");
        assert!(run.code > 0 && site.get("z303", "id").is_empty(), "{template}: {run}");
    }
    let site = Sandbox::new();
    site.mapped("id,Range,Debug\nP1,a,b\n", "note-1 = '{{ range }}{{ debug }}'", "").exits(0);
    assert_eq!(site.get("z303", "note-1"), "ab");
}

#[test]
fn a_name_is_a_variable_or_a_column() {
    let (site, sheet) = (Sandbox::new(), "id,Status\nP1,Active\n");
    let keys = |template| format!("note-1 = '{template}'\n[vars]\nstatus = '01'");
    site.mapped(sheet, &keys("{{ status }}"), "").exits(2).says("both a variable and a column");
    site.mapped(sheet, &keys("{{ vars.status }} {{ row.status }}"), "").exits(0);
    assert_eq!(site.get("z303", "note-1"), "01 Active");
}

#[test]
fn a_group_is_its_number() {
    let template = "{{ a | sub('(.+) (?<n>.+)', '$1x$2_${1}0 $n $$1 $') }}";
    assert_eq!(Sandbox::rendered(template, "5 7,"), "5x7_50 7 $1 $");
    let keys = "note-1 = \"{{ id | sub('(.)', '$2') }}\"";
    Sandbox::new().mapped("id\nP1\n", keys, "").exits(2).says("has no group 2");
}
