//! The docs stay true: two pages are generated, and the commands on the others are run.

use crate::support::*;
use file20::internal::ALEPH_TABLES;
use file20::internal::tables::z30;
use file20::internal::{Clock, Table};
use std::fs;

#[track_caller]
fn assert_generated(page: &str, content: &str) {
    let path = project().join("docs").join(page);
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, content).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == content,
        "docs/{page} is out of date: run UPDATE_DOCS=1 cargo test"
    );
}

fn describe(command: &str, page: &mut String) {
    let help = Sandbox::new().run(&format!("{command} --help")).exits(0).stdout;
    let subcommands = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let names: Vec<_> = subcommands
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    if command.is_empty() || names.is_empty() {
        // The options for every command stand once, at the top.
        let own = match help.split_once("Options for every command:") {
            Some((own, rest)) if !command.is_empty() => {
                own.to_owned() + &rest[rest.find("\nExample").unwrap() + 1..]
            }
            _ => help.clone(),
        };
        let lines: Vec<_> = own.lines().map(str::trim_end).collect();
        page.push_str(&format!("\n## file20{command}\n\n```text\n{}\n```\n", lines.join("\n")));
    }
    names
        .iter()
        .filter(|name| **name != "help")
        .for_each(|name| describe(&format!("{command} {name}"), page));
}

#[test]
fn the_command_reference() {
    let mut page =
        "# Commands\n\nA test generates this page from the program's `--help`.\n".to_owned();
    describe("", &mut page);
    assert_generated("commands.md", &page);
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
