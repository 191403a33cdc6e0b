//! The pages of fields and of settings are generated from their declarations.

use crate::support::*;
use file20::internal::ALEPH_TABLES;
use file20::internal::tables::z30;
use file20::internal::{Clock, DECLARATIONS, Placement, Table};
use std::fs;

#[track_caller]
pub fn assert_generated(page: &str, content: &str) {
    let path = project().join("docs").join(page);
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, content).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == content,
        "docs/{page} is out of date: run UPDATE_DOCS=1 cargo test"
    );
}

#[test]
fn the_field_reference() {
    const INTRODUCTION: &str = "\
# Fields

A test generates this page from the declarations of the fields. They are in the order of Aleph's
records, and their widths are in bytes.

[The rules](rules.md#2-values) explain each kind and each rule. Two kinds are special forms of `code`.
In a `numberedcode`, a single digit gets a zero in front. In an `identifier`, `NULL` counts as blank.
";
    let mut page = INTRODUCTION.to_owned();
    let clock: Clock = "2001-02-03T04:05:06".parse().unwrap();
    for Table { name, fields, .. } in ALEPH_TABLES.into_iter().chain([&z30::TABLE]) {
        page += &format!(
            "\n## {name}\n\n| field | width | kind | rule | default |\n|---|---|---|---|---|\n"
        );
        for field in *fields {
            let default = match field.initial(&clock) {
                blank if blank == field.blank() => "",
                stamp if stamp == clock.stamp() => "now",
                date if date == clock.today() => "today",
                text => text,
            };
            let traits = format!("{:?} | {:?}", field.kind, field.rule).to_lowercase();
            page += &format!("| {} | {} | {traits} | {default} |\n", field.label, field.width);
        }
    }
    assert_generated("fields.md", &page);
}

#[test]
fn the_settings_reference() {
    const INTRODUCTION: &str = "\
# Settings

A test generates this page from the declarations of the settings.

Paths in `file20.toml` are relative to that file, and an unknown key is an error. A length of time is
written as `\"14 days\"` or `\"2 years\"`. [The glossary](glossary.md) explains the words on this page.

## Settings that are also flags

For example, `max-new = 500` in the file means the same as `--max-new 500`. Where you would repeat a
flag, give the key a list. A flag overrides a source's table, and a source's table overrides the top
level. A flag such as `--no-quiet` turns off a switch that the file turns on.

| setting | default | where it may stand | meaning |
|---|---|---|---|
";
    let mut page = INTRODUCTION.to_owned();
    for setting in DECLARATIONS.iter() {
        let default = match &setting.details.default {
            Some(text) => format!("`{text}`"),
            None if setting.is_switch() => "`false`".to_owned(),
            None => String::new(),
        };
        let place = match setting.placement() {
            Placement::TopLevel => "top level",
            Placement::TopLevelOrSource => "top level or source",
            Placement::TopLevelOrServer => "top level or `[server]`",
        };
        let mut meaning = format!("{}.", setting.help);
        if !setting.is_switch() {
            for choice in setting.flag().get_possible_values() {
                let help = choice.get_help().map(ToString::to_string).unwrap_or_default();
                meaning += &format!("<br>`{}`: {help}", choice.get_name());
            }
        }
        page += &format!("| `{}` | {default} | {place} | {meaning} |\n", setting.name);
    }
    assert_generated("settings.md", &format!("{page}\n{TABLE_KEYS}"));
}

/// The keys that are not flags have no declaration, so they are described in this file.
const TABLE_KEYS: &str = include_str!("table_keys.md");

/// Returns the keys that `TABLE_KEYS` describes under one heading.
fn described_keys(heading: &str) -> Vec<&'static str> {
    let part = TABLE_KEYS.split("## ").find(|part| part.starts_with(heading)).unwrap();
    part.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect()
}

#[test]
fn the_described_keys_are_those_that_the_program_knows() {
    for (heading, table) in [
        ("A source", "[sources.s]"),
        ("A target", "[targets.t]"),
        ("The codes", "[export]"),
        ("Housekeeping", "[housekeeping]"),
        ("The server", "[server]"),
        ("A client", "[[server.clients]]"),
        ("A logical base", "[bases.B]"),
    ] {
        let site = Sandbox::new();
        let error_for = |key: &str| {
            site.write("file20.toml", format!("{table}\n{key} = 1.5")).run("status").stderr
        };
        let described = described_keys(heading);
        assert!(!described.is_empty(), "{heading}");
        for key in &described {
            assert!(!error_for(key).contains("unknown"), "{table} has no key {key}");
        }
        // For most tables, the error for an unknown key lists all the known ones.
        let error = error_for("nothing");
        let known = error.lines().next().unwrap().split('`').skip(3).step_by(2);
        for key in known.filter(|key| *key != "sublibrary") {
            assert!(described.contains(&key), "{key} of {table} is not described");
        }
    }
}
