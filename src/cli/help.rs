//! This module builds the first page of the help. clap would list all commands under one heading,
//! and this page groups them by task.

use super::GROUPS;
use clap::Command;

pub fn with_groups(command: Command) -> Command {
    let heading = command.get_styles().get_header();
    let literal = command.get_styles().get_literal();
    let mut page = "{about-with-newline}\n{usage-heading} {usage}\n".to_owned();
    for (title, names) in GROUPS {
        page += &format!("\n{heading}{title}:{heading:#}\n");
        for listed in names.iter().filter_map(|name| command.find_subcommand(name)) {
            let about = listed.get_about().map(ToString::to_string).unwrap_or_default();
            page += &format!("  {literal}{:<13}{literal:#}{about}\n", listed.get_name());
        }
    }
    page += &format!("\n{heading}Options for every command:{heading:#}\n{{options}}{{after-help}}");
    command.help_template(page)
}
