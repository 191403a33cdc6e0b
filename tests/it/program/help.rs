//! The help, and the reference page that is made from it.

use crate::program::generated_pages::assert_generated;
use crate::support::*;
use itertools::Itertools;

/// An option in a command's help: its flags with their value, and what is said of it.
#[derive(PartialEq)]
struct Entry {
    flags: String,
    text: String,
}

struct Help {
    command: String,
    /// All but the options.
    prose: String,
    options: Vec<Entry>,
}

fn help_text(command: &str) -> String {
    Sandbox::new().run(&format!("{command} --help")).exits(0).stdout
}

/// The commands that a help page lists, between its usage and its options.
fn listed(help: &str) -> Vec<&str> {
    let lines = help.lines().skip_while(|line| !line.starts_with("Usage:"));
    let lines = lines.take_while(|line| !line.starts_with("Options") && *line != "Arguments:");
    let names = lines.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names.filter(|name| !["", "help"].contains(name)).collect()
}

fn helps(command: &str) -> Vec<Help> {
    let text = help_text(command);
    let inner = listed(&text);
    if !inner.is_empty() {
        return inner.iter().flat_map(|name| helps(format!("{command} {name}").trim())).collect();
    }
    let (before, rest) = text.split_once("\nOptions:\n").unwrap();
    let (options, examples) = rest.split_at(rest.find("\nExample").unwrap());
    let prose = format!("{before}{examples}").lines().map(str::trim_end).join("\n");
    vec![Help { command: command.to_owned(), prose, options: entries(options) }]
}

fn entries(options: &str) -> Vec<Entry> {
    let (mut entries, mut is_global) = (Vec::<Entry>::new(), false);
    for line in options.lines().filter(|line| !line.trim().is_empty()) {
        let text = line.trim();
        if !line.starts_with(' ') {
            is_global = line == "Options for every command:";
        } else if is_global {
            continue;
        } else if text.starts_with('-') && !line.starts_with("       ") {
            let (flags, text) = text.split_once("  ").unwrap_or((text, ""));
            entries.push(Entry { flags: flags.to_owned(), text: text.to_owned() });
        } else {
            entries.last_mut().unwrap().text += &format!(" {text}");
        }
    }
    entries.iter_mut().for_each(|entry| entry.text = entry.text.split_whitespace().join(" "));
    entries.retain(|entry| entry.flags != "-h, --help");
    entries
}

fn row(entry: &Entry) -> String {
    let text = entry.text.replace(" Possible values:", "").replace(" - ", "<br>");
    format!("| `{}` | {} |\n", entry.flags, text.replace('|', "\\|"))
}

#[test]
fn the_help_lists_each_command_once_with_the_nightly_ones_first() {
    let help = help_text("");
    let names = listed(&help);
    assert_eq!(names[..2], ["load", "night"]);
    assert!(names.iter().all_unique());
    let script = Sandbox::new().run("completions bash").exits(0).stdout;
    let offered =
        script.lines().filter_map(|line| line.trim().strip_prefix("file20,")?.strip_suffix(')'));
    let offered = offered.filter(|name| *name != "help");
    assert_eq!(offered.sorted().collect_vec(), names.into_iter().sorted().collect_vec());
}

#[test]
fn the_command_reference() {
    const HEAD: &str = "\n| option | meaning |\n|---|---|\n";
    let mut page = format!(
        "# Commands\n\nA test generates this page from the program's `--help`.\n\n```text\n{}```\n",
        help_text("")
    );
    let helps = helps("");
    let takers = |entry: &Entry| {
        helps
            .iter()
            .filter(|help| help.options.contains(entry))
            .map(|help| &help.command)
            .collect_vec()
    };
    let mut shared =
        "\n## Shared options\n\n| option | meaning | commands |\n|---|---|---|\n".to_owned();
    for help in &helps {
        page += &format!("\n## file20 {}\n\n```text\n{}\n```\n", help.command, help.prose);
        let (own, common): (Vec<_>, Vec<_>) =
            help.options.iter().partition(|entry| takers(entry).len() == 1);
        if !own.is_empty() {
            page += &(HEAD.to_owned() + &own.into_iter().map(row).join(""));
        }
        if !common.is_empty() {
            let name = |entry: &&Entry| {
                format!("`{}`", entry.flags.split(' ').find(|word| word.starts_with("--")).unwrap())
            };
            page += &format!(
                "\n[Shared options](#shared-options): {}.\n",
                common.iter().map(name).join(", ")
            );
        }
        for entry in common.into_iter().filter(|entry| *takers(entry)[0] == help.command) {
            shared += &format!("{} {} |\n", row(entry).trim_end(), takers(entry).iter().join(", "));
        }
    }
    assert_generated("commands.md", &(page + &shared));
}
