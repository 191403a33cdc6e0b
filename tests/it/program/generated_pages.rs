//! The docs stay true: two pages are generated, and the commands on the others are run.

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
    let mut page = "# Fields\n\nA test generates this page from the field declarations. The fields are in record order, with widths in bytes.\n\
        [The rules](rules.md#2-values) explain the kinds, and what each rule lets a feed do. A `numberedcode` is a code in which\n\
        a single digit gets a leading zero, and an `identifier` one in which `NULL` is blank.\n"
        .to_owned();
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

Each setting below is a key of `file20.toml`, and also a flag. For example, `max-new = 500` in the
file means the same as `--max-new 500`. A flag overrides a source's table, and a source's table
overrides the top level. A flag such as `--no-quiet` turns off a switch that the file turns on.

Other pages describe the keys that are not flags: those of a [source](nightly.md#settings), a
[target](exports.md), the [server](server.md) and a [logical base](items.md).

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
    assert_generated("settings.md", &page);
}

/// Each page's `sh` blocks run in order, beside the samples. A line that ends in `# exit N` must.
/// A `toml` block that opens with a file's name is that file.
#[cfg(unix)]
#[test]
fn the_commands_in_the_docs_run() {
    for page in [
        "README.md",
        "docs/migrating.md",
        "docs/parallel-run.md",
        "docs/nightly.md",
        "docs/items.md",
        "docs/mapping.md",
        "docs/exports.md",
        "docs/upkeep.md",
        "docs/database.md",
    ] {
        let (site, text) =
            (Sandbox::with_samples(), fs::read_to_string(project().join(page)).unwrap());
        for block in text.split("```toml\n# ").skip(1) {
            site.write(
                block.lines().next().unwrap(),
                format!("# {}", block.split("```").next().unwrap()),
            );
        }
        let blocks = text.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
        let lines: Vec<_> = blocks
            .flat_map(str::lines)
            .map(|line| line.replace("cargo run --release --", "file20"))
            .filter(|line| !line.starts_with("cargo "))
            .collect();
        assert!(lines.len() > 2, "{page}");
        for line in lines {
            let run = site.shell(&line);
            assert_eq!(
                run.code,
                line.split_once("# exit ").map_or(0, |(_, code)| code[..1].parse().unwrap()),
                "{page}: {line}\n{run}"
            );
        }
    }
}
