use crate::support::*;

#[test]
fn each_filter() {
    let cases = [
        ("lookup('t')", "ug", "01"),
        ("lookup('t', 'none')", "x", "none"),
        ("date", "2001-02-03", "20010203"),
        ("date", "", ""),
        ("date('%d-%b-%Y')", "3-FEB-2001", "20010203"),
        ("date('%m/%d/%Y')", "2/3/2001", "20010203"),
        ("date('%m/%d/%Y')", "", ""),
        ("strftime('%d.%m.%y')", "20010203", "03.02.01"),
        ("add(months=1)", "20270131", "20270228"),
        ("add(years=1, days=-1)", "20260901", "20270831"),
        ("next('09-30')", "20260930", "20270930"),
        ("next('09-30')", "20261001", "20270930"),
        ("next('02-29')", "20260101", "20280229"),
        ("pad(5)", "417", "00417"),
        ("pad(2)", "417", "417"),
        ("pad(5)", "", ""),
        ("sub('[^0-9]', '')", "(555) 01-01", "5550101"),
        (r"sub('(\\w+) (\\w+)', '$2 $1')", "a b", "b a"),
        ("replace('a', '<&>')", "{{ a }}", "{{ <&> }}"),
    ];
    for (filter, cell, expected) in cases {
        let site = Sandbox::new();
        let keys = format!("note-1 = '''{{{{ v | {filter} }}}}'''\n[tables]\nt = {{ UG = '01' }}");
        site.mapped(format!("id,v\nP1,{cell}\n"), &keys, "").exits(0);
        assert_eq!(site.get("z303", "note-1"), expected, "{filter}");
    }
}

#[test]
fn a_value_that_a_filter_cannot_take_rejects_its_row() {
    for (filter, cell, cause) in [
        ("lookup('t')", "XX", "row 2: column \"V\": \"XX\" is not in the table t."),
        ("date", "03/04/2001", "may have the day or the month first"),
        ("date('%m/%d/%Y')", "13/01/2001", "is not a real date of the form %m/%d/%Y"),
        ("date('%m/%d/%Y')", "1/2/03", "is not a real date of the form"),
        ("add(days=1)", "soon", "\"soon\" is not a real date"),
        ("int", "x", "z303.note-1 cannot be worked out"),
    ] {
        let keys = format!("note-1 = \"{{{{ v | {filter} }}}}\"\n[tables]\nt = {{ UG = '01' }}");
        Sandbox::new().mapped(format!("id,V\nP1,{cell}\n"), &keys, "").rejects(cause);
    }
}

#[test]
fn variables_today_and_markers() {
    let site = Sandbox::with(&["z303 A 00 P1; name=Example; title=Dr"]);
    let keys =
        "title = \"{{ v or '%' }}\"\nnote-1 = '{{ where }} {{ today }}'\n[vars]\nwhere = 'here'";
    site.mapped("id,v\nP1,\n", keys, "--var where=there").exits(0);
    assert_eq!(site.get("z303", "title note-1"), format!("Dr|there {TODAY}"));
    site.mapped("id,v\nP1,\n", keys, "--var wehre=there").exits(2).says("the nearest is where");
}
