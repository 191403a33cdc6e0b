//! The first page of the help. clap lists commands under one heading, and we want several.

use super::GROUPS;
use clap::Command;

pub fn with_groups(command: Command) -> Command {
    let (heading, literal) =
        (command.get_styles().get_header(), command.get_styles().get_literal());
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
