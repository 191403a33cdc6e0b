//! `[targets.NAME]`: another system that is kept in step.

use std::path::Path;
use std::time::Duration;

use super::file::take;
use crate::clock::Period;
use crate::output::{Name, is_zip};
use crate::patron::job::feeds::night::DEFAULT_DAYS_UNTIL_LATE;
use crate::patron::job::systems::deliver::{SendProgram, Target};
use crate::patron::write::systems::{ExportSettings, System};
use crate::text::names::nearest;

const OWN_KEYS: [&str; 6] = ["format", "output", "with-pins", "send", "send-timeout", "late-after"];
const DEFAULT_SEND_TIMEOUT: Duration = Duration::from_secs(60 * 60);
const FORMATS: [&str; 4] = ["alma", "folio", "koha", "aleph"];

pub fn read(
    name: &str,
    mut keys: toml::Table,
    export: &ExportSettings,
    folder: &Path,
) -> Result<Target, String> {
    if name.trim() != name || name.is_empty() {
        return Err("a target's name cannot be empty, or have blanks around it".to_owned());
    }
    let known = [&OWN_KEYS[..], &ExportSettings::KEYS].concat();
    if let Some(key) = keys.keys().find(|key| !known.contains(&key.as_str())) {
        return Err(super::unknown_key(key, known));
    }
    let system = system(take(&mut keys, "format")?)?;
    let output =
        output(take(&mut keys, "output")?, system).map_err(|what| format!("output: {what}"))?;
    let with_pins = take(&mut keys, "with-pins")?;
    let send = send(&mut keys, folder)?;
    let late_after = take::<Option<Period>>(&mut keys, "late-after")?
        .unwrap_or(Period::days(DEFAULT_DAYS_UNTIL_LATE));
    for (key, only) in
        [("purge-after", System::Alma), ("omit", System::Koha), ("only-changes", System::Koha)]
    {
        if keys.contains_key(key) && system != Some(only) {
            return Err(format!("{key} is only for format = \"{}\". Remove it", only.name()));
        }
    }
    export.of(system, &keys, None)?;
    Ok(Target {
        name: name.into(),
        system,
        output: Name::new(&folder.join(output)),
        with_pins,
        send,
        late_after,
        keys,
    })
}

fn send(keys: &mut toml::Table, folder: &Path) -> Result<Option<SendProgram>, String> {
    const EXAMPLE: &str = r#"Write it as ["/usr/share/file20/send/koha", "{file}"]"#;
    let timeout = take::<Option<Period>>(keys, "send-timeout")?;
    let words = take::<Option<Vec<String>>>(keys, "send");
    let Some(words) = words
        .map_err(|_| format!("send: expected a list of a program and its arguments. {EXAMPLE}"))?
    else {
        return Ok(None);
    };
    if !words.iter().skip(1).any(|word| word.contains("{file}")) {
        return Err(format!("send: no argument has {{file}}. {EXAMPLE}"));
    }
    let time_limit = timeout.map_or(DEFAULT_SEND_TIMEOUT, Period::as_duration);
    Ok(Some(SendProgram { words, folder: folder.to_owned(), time_limit }))
}

fn system(format: Option<String>) -> Result<Option<System>, String> {
    match format {
        None => Err(format!("format is missing. Give one of {}", FORMATS.join(", "))),
        Some(name) if FORMATS.contains(&name.as_str()) => {
            Ok(System::ALL.into_iter().find(|system| system.name() == name))
        }
        Some(name) => Err(format!(
            "format: there is no {name:?}; the nearest is {}. Correct it",
            nearest(&name, FORMATS)
        )),
    }
}

fn output(text: Option<String>, system: Option<System>) -> Result<String, String> {
    let text = text.ok_or("it is missing. Give one such as \"outbox/users-{number}.xml\"")?;
    Name::check(&text, &["number", "date"])?;
    if !text.contains('{') || text.ends_with(std::path::is_separator) {
        return Err(format!(
            "{text:?} must name a new file each time. Put {{number}} in the file's name"
        ));
    }
    if is_zip(Path::new(&text)) && system != Some(System::Alma) {
        return Err(format!(
            "{text:?} would be no zip file, since only Alma's are zipped. Rename it"
        ));
    }
    Ok(text)
}
