//! JSON's types, optional keys, and replies that are only a part of a feed.

use super::RIGHTS;
use crate::support::{Sandbox, TODAY};

const RECORD: &str = r#"{"_id": "64aa", "id": "P1", "on": true, "off": false, "nil": null, "kind": "dorm",
    "dorm_city": "Exampleton", "account": {"locked": false, "nil": null, "_id": "a", "id": "b"},
    "mails": [{"to": "old", "main": false}, {"to": "new", "main": true}]}"#;

#[test]
fn what_a_template_sees_of_a_record_and_of_its_rejects_file() {
    for (template, expected) in [
        (
            "{{ off }} {{ off == 'false' }} {{ off | upper }} {{ nil | upper }}{{ nil ~ '.' }}",
            "false true FALSE .",
        ),
        (
            "{{ 'Y' if account.locked else 'N' }} {{ off or 'N' }} {{ off if off else 'N' }}",
            "N N N",
        ),
        ("{{ 'Y' if off == false and on == true and account.locked is false }}", "Y"),
        ("{{ 'Y' if account.nil is none and account.nil == none and on is not none }}", "Y"),
        ("{{ mails | selectattr('main') | map(attribute='to') | join }}", "new"),
        ("{{ mails | rejectattr('main', 'equalto', true) | map(attribute='to') | join }}", "old"),
        ("{% for mail in mails if mail.main %}{{ mail.to }}{% endfor %}", "new"),
        ("{{ row[kind ~ '_CITY'] }}{{ row[kind ~ '_zip'] }}", "Exampleton"),
        ("{{ row['_id'] }} {{ id }} {{ account['_id'] }} {{ account.id }}", "64aa P1 a b"),
        (
            "{{ account.phone | default('none') }}{{ fax | default('') }}{{ tel if tel is defined }}",
            "none",
        ),
    ] {
        let site = Sandbox::new();
        let keys = format!("note-1 = \"{template}\"\n");
        site.mapped(RECORD, &keys, "").exits(0);
        assert_eq!(site.get("z303", "note-1").replace("True", "true"), expected, "{template}");
        let again = Sandbox::new();
        again
            .mapped(
                RECORD,
                &format!("{keys}[[checks]]\nwhen = 'id'\nreject = 'Wait.'"),
                "--rejects r.csv",
            )
            .exits(1);
        again.mapped(again.read("r.csv"), &keys, "").exits(0);
        assert_eq!(again.get("z303", "note-1"), site.get("z303", "note-1"), "{template}");
    }
}

#[test]
fn a_part_of_a_reply_loads_and_expires_nobody() {
    let one = r#"[{"id": "P1"}]"#;
    for (reply, reason) in [
        (
            format!(r#"{{"@odata.nextLink": "x", "value": {one}}}"#),
            Some("under the key odata_nextlink"),
        ),
        (format!(r#"{{"users": {one}, "has_more": true}}"#), Some("another page")),
        (
            format!(r#"{{"users": {one}, "links": {{"next": {{"href": "x"}}}}}}"#),
            Some("another page"),
        ),
        (format!(r#"{{"links": [{{"rel": "next"}}], "users": {one}}}"#), Some("another page")),
        (format!(r#"{{"totalResults": 2, "Resources": {one}}}"#), Some("its own total as 2")),
        (format!(r#"{{"users": {one}, "meta": {{"total": "2"}}}}"#), Some("its own total")),
        (
            format!("{one}\n{{\"error\": {{\"code\": 429}}}}"),
            Some("an error in place of a page of records, on line 2"),
        ),
        (format!("{{\"users\": {one}}}\n{{\"errors\": [{{\"text\": \"x\"}}]}}"), Some("an error")),
        (format!("{{\"users\": {one}}}\n{{\"message\": \"Too many requests\"}}"), Some("an error")),
        (
            format!(
                r#"{{"users": {one}, "next": null, "errors": [], "has_more": false, "total": 1}}"#
            ),
            None,
        ),
        (format!(r#"{{"users": {one}, "message": "OK", "fees": {{"total": 90}}}}"#), None),
        (format!("{{\"nextPageToken\": \"x\", \"users\": {one}}}\n{{\"users\": []}}"), None),
    ] {
        let site = Sandbox::new();
        site.mapped("id\nP1\nP2\n", RIGHTS, "--source s").exits(0);
        let run =
            site.mapped(&reply, RIGHTS, "--source s --expire-missing").exits(0).says("Read 1:");
        assert_eq!(site.get("z305", "expiry-date").contains(TODAY), reason.is_none(), "{reply}");
        run.says(reason.unwrap_or("Expired"));
    }
}

#[test]
fn a_range_of_values_from_active_directory_is_read_with_a_warning() {
    let site = Sandbox::new();
    let entry = "dn: x\nid: P1\nmemberOf;range=0-1499: a\nmemberOf;range=0-1499: b\n\n";
    site.mapped(entry, "note-1 = '{{ all.memberof | join }}'", "").exits(0).says("memberOf is cut");
    assert_eq!(site.get("z303", "note-1"), "ab");
}
