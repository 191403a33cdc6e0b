//! `[targets.NAME]`: another system that is kept in step.

use crate::output::{Name, is_zip};
use crate::patron::job::systems::deliver::Target;
use crate::patron::write::systems::{ExportSettings, System};
use crate::settings::file::take;
use crate::text::names::nearest;
use std::path::Path;

const OWN_KEYS: [&str; 3] = ["format", "output", "with-pins"];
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
    for (key, only) in [("purge-after", System::Alma), ("omit", System::Koha)] {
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
        keys,
    })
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
