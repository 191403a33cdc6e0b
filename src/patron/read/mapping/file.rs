//! Reading a mapping file. All that can be wrong with it, but for its columns, shows here.

use super::fault::{Result, UNDECIDED, text, unknown};
use super::formula::{Compiler, Formula};
use super::{Mapping, SectionPlan, filters, tables};
use crate::clock::Clock;
use crate::input::rows::{Dialect, Numbers};
use crate::input::{InputError, Problem, Source};
use crate::layout::tables::{matching, z303};
use crate::layout::{DateOrder, Field, Rule, Table};
use crate::patron::record::Action;
use crate::patron::rows::ALEPH_TABLES;
use crate::text::{Value, names};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::path::Path;

/// What the command line adds to a mapping.
pub struct Options<'a> {
    pub vars: &'a [(String, String)],
    pub clock: &'a Clock,
    pub date_order: Option<DateOrder>,
}

#[derive(Default, serde::Deserialize)]
struct Input {
    #[serde(rename = "where")]
    condition: Option<String>,
    #[serde(default)]
    blank: Vec<String>,
    #[serde(default)]
    numbers: Numbers,
    sheet: Option<String>,
    delimiter: Option<String>,
    quoting: Option<bool>,
    columns: Option<Vec<Value>>,
}

fn check_keys(table: &toml::Table, place: &str, what: &str, known: &[&str]) -> Result<()> {
    let stranger = table.keys().find(|key| !known.contains(&key.as_str()));
    stranger.map_or(Ok(()), |key| {
        Err(unknown(&format!("{place}{key}"), what, key, known.iter().copied()))
    })
}

fn part(file: &mut toml::Table, name: &str) -> Result<toml::Table> {
    match file.remove(name) {
        None => Ok(toml::Table::new()),
        Some(toml::Value::Table(table)) => Ok(table),
        Some(_) => Err(format!("{name}: expected one section, headed [{name}]")),
    }
}

impl Mapping {
    pub fn read(path: &Path, options: &Options) -> std::result::Result<Self, InputError> {
        let source = Source::new(path);
        Self::parse(&source.read_small()?, path, options)
            .map_err(|what| source.error(Problem::Content(what)))
    }

    fn parse(source: &str, path: &Path, options: &Options) -> Result<Self> {
        let mut file: toml::Table = source.parse().map_err(|error: toml::de::Error| {
            let before =
                source.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
            format!("line {}: {}. Mend the TOML", before.matches('\n').count() + 1, error.message())
        })?;
        check_keys(
            &file,
            "",
            "section",
            &["input", "vars", "tables", "z303", "z304", "z305", "z308"],
        )?;
        let input = part(&mut file, "input")?;
        check_keys(
            &input,
            "input.",
            "setting",
            &["where", "blank", "numbers", "sheet", "delimiter", "quoting", "columns"],
        )?;
        let input: Input = input
            .try_into()
            .map_err(|error| format!("input: {}", error.to_string().trim().replace('\n', " ")))?;
        let declared = part(&mut file, "vars")?;
        let vars = vars(&declared, options)?;
        let (tables, table_files) = tables::read(&part(&mut file, "tables")?, path, input.numbers)?;

        let mut compiler = Compiler::new(&vars, tables);
        let mut conditions = Vec::from_iter(
            input
                .condition
                .as_ref()
                .map(|text| compiler.condition("input.where", text))
                .transpose()?,
        );
        let mut sections = Vec::new();
        for table in ALEPH_TABLES {
            let listed = match file.remove(table.name) {
                Some(toml::Value::Array(listed)) => listed,
                one => Vec::from_iter(one),
            };
            if *table == z303::TABLE && listed.len() != 1 {
                return Err(
                    "z303: a mapping needs one [z303] section, with match-id-type and match-id"
                        .to_owned(),
                );
            }
            for (number, keys) in (1..).zip(&listed) {
                let place = if listed.len() > 1 {
                    format!("{}[{number}]", table.name)
                } else {
                    table.name.to_owned()
                };
                let keys = keys.as_table().ok_or_else(|| {
                    format!("{place}: expected a section, headed [[{}]]", table.name)
                })?;
                sections.push(section(table, &place, keys, &mut compiler)?);
            }
        }
        conditions.extend(sections[0].when.take());
        for (name, value) in vars.iter().filter(|(name, _)| *name != "today") {
            if compiler.has_met(name) && value == UNDECIDED {
                return Err(format!(
                    "vars.{name}: it is still {UNDECIDED:?}. Fill it in, or give --var {name}=VALUE"
                ));
            } else if !compiler.has_met(name) && !declared.contains_key(name) {
                return Err(unknown(
                    "--var",
                    "variable",
                    name,
                    declared.keys().map(String::as_str),
                ));
            }
        }
        Ok(Self {
            files: [path.to_owned()].into_iter().chain(table_files).collect(),
            environment: compiler.finish(filters::Calendar {
                order: options.date_order,
                today: options.clock.now().date(),
                looking_back: of_birth_dates(&sections),
            }),
            numbers: input.numbers,
            dialect: input.dialect()?,
            blank: input.blank.iter().map(|cell| cell.trim().to_owned()).collect(),
            conditions,
            sections,
            variables: vars.into_keys().collect(),
        })
    }
}

/// The keys of the formulas that use a column from which the birth date comes.
fn of_birth_dates(sections: &[SectionPlan]) -> Vec<String> {
    let fields = || sections.iter().flat_map(|section| &section.fields);
    let births = fields().filter(|(field, _)| *field == z303::BIRTH_DATE);
    let columns = births.flat_map(|(_, formula)| &formula.columns).collect_vec();
    let formulas = fields().map(|(_, formula)| formula);
    let sharing = formulas.filter(|formula| formula.columns.iter().any(|it| columns.contains(&it)));
    sharing.map(|formula| formula.key.clone()).collect()
}

impl Input {
    fn dialect(&self) -> Result<Dialect> {
        let delimiter = |text: &str| match text {
            "tab" | "\\t" => Ok('\t'),
            _ => text
                .chars()
                .exactly_one()
                .ok()
                .filter(|c| !['"', '\n'].contains(c))
                .ok_or("input.delimiter: expected one character, such as \";\""),
        };
        Ok(Dialect {
            sheet: self.sheet.clone(),
            delimiter: self.delimiter.as_deref().map(delimiter).transpose()?,
            has_no_quoting: self.quoting == Some(false),
            columns: self.columns.clone(),
            has_free_trailer: false,
        })
    }
}

fn vars(declared: &toml::Table, options: &Options) -> Result<BTreeMap<String, String>> {
    let mut vars = BTreeMap::from([("today".to_owned(), options.clock.today().to_owned())]);
    for (name, value) in declared {
        vars.insert(name.clone(), text(&format!("vars.{name}"), value)?);
    }
    vars.extend(options.vars.iter().cloned());
    Ok(vars)
}

fn section(
    table: &'static Table,
    place: &str,
    keys: &toml::Table,
    compiler: &mut Compiler,
) -> Result<SectionPlan> {
    let matched_by = if *table == z303::TABLE { matching::TABLE.fields } else { &[] };
    let mut plan = SectionPlan {
        table,
        when: None,
        action: Formula::constant(place, "A"),
        fields: Vec::new(),
    };
    for (name, value) in keys {
        let key = format!("{place}.{name}");
        let source = text(&key, value)?;
        if name == "when" {
            plan.when = Some(compiler.condition(&key, &source)?);
            continue;
        }
        if ["action", "record-action"].contains(&name.as_str()) {
            let formula = compiler.choice(&key, &source)?;
            if formula.as_constant().is_some_and(|action| Action::parse(action).is_none()) {
                return Err(format!("{key}: {source:?} is no action. Give A, U, I, D or X"));
            }
            plan.action = formula;
            continue;
        }
        let known = || {
            matched_by
                .iter()
                .map(|field| field.label)
                .chain(table.fields.iter().map(|field| field.name))
        };
        let field = matched_by
            .iter()
            .copied()
            .find(|field| names::same(name, field.label))
            .or_else(|| table.field(name));
        match field
            .ok_or_else(|| unknown(&key, "field", name, known().chain(["action", "when"])))?
        {
            field if field.rule == Rule::System => {
                return Err(format!("{key}: no feed can set this field. Remove it"));
            }
            field if plan.has(field) => {
                return Err(format!("{key}: the field is given twice. Remove one"));
            }
            field => plan.fields.push((field, compiler.template(&key, &source)?)),
        }
    }
    if let Some(field) = matched_by.iter().find(|field| !plan.has(field)) {
        return Err(format!(
            "{place}: it lacks {}, by which a row finds its patron. Add it",
            field.label
        ));
    }
    plan.fields.sort_by_key(|(field, _)| (field.table == table.name, field.index));
    Ok(plan)
}

impl SectionPlan {
    fn has(&self, field: &Field) -> bool {
        self.fields.iter().any(|(known, _)| *known == field)
    }
}
