//! The manual's commands work and give the output that it shows, and its links lead somewhere.
//!
//! Each page runs in a folder of its own, which has a copy of `samples`. Three kinds of block count:
//!
//! - A `console` block has commands after `$`, and their output. `UPDATE_DOCS=1` rewrites the output.
//! - An `sh` block has commands whose output is not shown.
//! - A `toml` block whose first line is a comment such as `# students.toml` is saved as that file.
//!
//! A command must exit with 0, unless it ends in a comment such as `# exit 1`.

use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::support::*;

/// This shell function gives every command the same clock, so that the output does not vary.
const FIXED_CLOCK: &str = r#"file20() {
    case "$*" in *--now*|calibrate*) command file20 "$@" ;; *) command file20 --now 2026-09-04T04:30:00 "$@" ;; esac
}"#;

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(project().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.chain([project().join("README.md")]).sorted().collect()
}

/// Runs one command, and returns its output as the manual shows it.
fn run(site: &Sandbox, command: &str) -> String {
    let run = site.shell(&format!("{FIXED_CLOCK}\nexec 2>&1\n{command}"));
    let expected = command.split_once("# exit ").map_or(0, |(_, code)| code.parse().unwrap());
    assert_eq!(run.code, expected, "{command}\n{run}");
    let folder = site.path("").canonicalize().unwrap();
    let output = run.stdout.replace(folder.to_str().unwrap(), "/srv/patrons");
    output.lines().map(|line| format!("{}\n", line.trim_end())).collect()
}

/// Carries out one block, and returns its content with the real output.
fn follow(site: &Sandbox, language: &str, content: &str) -> String {
    match language {
        "console" => {
            let commands = content.lines().filter_map(|line| line.strip_prefix("$ "));
            return commands
                .map(|command| format!("$ {command}\n{}", run(site, command)))
                .collect();
        }
        "sh" => {
            for command in content.lines().filter(|line| *line != "cargo test") {
                run(site, &command.replace("cargo run --", "file20"));
            }
        }
        "toml" => {
            let name = content.lines().next().and_then(|line| line.strip_prefix("# "));
            if let Some(name) = name.filter(|name| name.ends_with(".toml")) {
                site.write(name, content);
            }
        }
        _ => {}
    }
    content.to_owned()
}

/// Follows one page from top to bottom, and checks that it shows the real output.
fn check_output(page: &Path) {
    let site = Sandbox::with_samples();
    let shown = fs::read_to_string(page).unwrap();
    let mut parts: Vec<_> = shown.split("```").map(String::from).collect();
    for block in parts.iter_mut().skip(1).step_by(2) {
        let (language, content) = block.split_once('\n').unwrap();
        *block = format!("{language}\n{}", follow(&site, language, content));
    }
    let real = parts.join("```");
    if std::env::var_os("UPDATE_DOCS").is_none() {
        let difference = shown.lines().zip(real.lines()).find(|(shown, real)| shown != real);
        assert!(shown == real, "{} is out of date: {difference:?}", page.display());
    } else if shown != real {
        fs::write(page, real).unwrap();
    }
}

#[test]
fn the_commands_give_the_output_that_is_shown() {
    // The pages run side by side, because a night waits for a new file to stop changing.
    std::thread::scope(|scope| {
        for page in pages() {
            scope.spawn(move || check_output(&page));
        }
    });
}

/// Returns a page without its blocks of code.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// Returns the name by which a link finds this heading.
fn anchor(heading: &str) -> String {
    let mut name = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    name.retain(|c| c.is_alphanumeric() || c == '-' || c == '_');
    name
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in pages() {
        let text = prose(&page);
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let path = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_heading = |line: &str| line.starts_with('#') && anchor(line) == heading;
            if !path.exists() || !(heading.is_empty() || prose(&path).lines().any(is_heading)) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_links_to_every_page() {
    let readme = prose(&project().join("README.md"));
    for page in pages().iter().filter(|page| !page.ends_with("README.md")) {
        let name = page.file_name().unwrap().display();
        assert!(readme.contains(&format!("(docs/{name})")), "{name}");
    }
}

#[test]
fn the_readmes_first_command_ends_in_the_closing_delete() {
    let readme = fs::read_to_string(project().join("README.md")).unwrap();
    let command = readme.lines().find_map(|line| line.strip_prefix("cargo run -- ")).unwrap();
    let run = Sandbox::with_samples().run(command).exits(0);
    assert_eq!(
        run.messages().last(),
        Some(&"5001 Succeeded to DELETE table z308. cur-id ID000001.")
    );
}

#[test]
fn the_index_of_the_samples_names_each_one() {
    let index = fs::read_to_string(project().join("samples/README.md")).unwrap();
    for entry in fs::read_dir(project().join("samples")).unwrap() {
        let name = entry.unwrap().file_name().display().to_string();
        assert!(name == "README.md" || index.contains(&format!("`{name}")), "{name}");
    }
}
