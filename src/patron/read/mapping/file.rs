//! This module reads a mapping file. It finds every fault that can be found without opening an
//! export.

use std::collections::BTreeMap;
use std::path::Path;

use itertools::Itertools;
use regex::Regex;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::compiler::{Compiler, Visible};
use super::fault::{Result, UNDECIDED, check_keys, text, unknown};
use super::formula::Formula;
use super::input::Reading;
use super::{Check, JoinPlan, Mapping, SectionPlan, filters, tables, variable};
use crate::clock::Clock;
use crate::input::{InputError, InputFile, Pattern, Problem};
use crate::layout::tables::{matching, z303};
use crate::layout::{DateOrder, Field, Rule, Table};
use crate::patron::record::Action;
use crate::patron::rows::ALEPH_TABLES;
use crate::text::names;

/// The values that a mapping gets from the command line and the settings.
pub struct Options<'a> {
    pub vars: &'a [(String, String)],
    pub clock: &'a Clock,
    pub date_order: Option<DateOrder>,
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
        let source = InputFile::new(path);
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
            &["input", "vars", "tables", "joins", "checks", "z303", "z304", "z305", "z308"],
        )?;
        let input = part(&mut file, "input")?;
        let mut reading =
            Reading::new(&input, "input", &["person", "rank", "id-pattern"], &Reading::default())?;
        let declared = part(&mut file, "vars")?;
        let vars = vars(&declared, options)?;
        let (tables, table_files) =
            tables::read(&part(&mut file, "tables")?, path, reading.numbers)?;

        let mut compiler = Compiler::new(&vars, tables);
        let joins = joins(&part(&mut file, "joins")?, path, &reading, &mut compiler)?;
        compiler.visible = Visible {
            joins: joins.iter().map(|join| join.name.clone()).collect(),
            ..Visible::default()
        };
        reading.compile("input", &mut compiler)?;
        let [person, rank] =
            ["person", "rank"].map(|key| expression(&input, "input", key, &mut compiler));
        let person = person?;
        let rank = rank?;
        if person.is_none() && rank.is_some() {
            return Err(
                "input.rank: it ranks the rows of one person. Add person, or remove it".to_owned()
            );
        }
        compiler.visible.has_rows = person.is_some();
        let checks = checks(&mut file, &mut compiler)?;
        let sections = sections(&mut file, &mut compiler)?;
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
        let mut own_digest = xxh3_64(source.as_bytes());
        for file in table_files.iter().filter(|file| file.is_file()) {
            own_digest = xxh3_64_with_seed(&std::fs::read(file).unwrap_or_default(), own_digest);
        }
        Ok(Self {
            own_digest,
            files: [path.to_owned()]
                .into_iter()
                .chain(table_files)
                .chain(joins.iter().flat_map(files_of))
                .collect(),
            environment: compiler.finish(filters::Calendar {
                order: options.date_order,
                today: options.clock.now().date(),
                past_only_keys: of_birth_dates(&sections),
            }),
            reading,
            person,
            rank,
            joins,
            sections,
            id_pattern: id_pattern(&input)?,
            checks,
            variables: vars.into_keys().collect(),
        })
    }
}

/// Returns the keys of the formulas that use a column from which the birth date is taken. In those,
/// a two-digit year is never in the future.
fn of_birth_dates(sections: &[SectionPlan]) -> Vec<String> {
    let fields = || sections.iter().flat_map(|section| &section.fields);
    let births = fields().filter(|(field, _)| *field == z303::BIRTH_DATE);
    let columns = births.flat_map(|(_, formula)| &formula.columns).collect_vec();
    let formulas = fields().map(|(_, formula)| formula);
    let joined = fields()
        .filter(|(field, _)| *field == z303::BIRTH_DATE)
        .flat_map(|(_, formula)| formula.joined_columns())
        .collect_vec();
    let sharing = formulas.filter(|formula| {
        formula.columns.iter().any(|column| columns.contains(&column))
            || formula.joined_columns().any(|column| joined.contains(&column))
    });
    sharing.map(|formula| formula.key.clone()).collect()
}

fn expression(
    table: &toml::Table,
    place: &str,
    name: &str,
    compiler: &mut Compiler,
) -> Result<Option<Formula>> {
    let key = format!("{place}.{name}");
    table.get(name).map(|source| compiler.expression(&key, &text(&key, source)?)).transpose()
}

fn id_pattern(input: &toml::Table) -> Result<Option<(Regex, String)>> {
    let Some(value) = input.get("id-pattern") else { return Ok(None) };
    let pattern = text("input.id-pattern", value)?;
    let whole = filters::regex(&pattern).and_then(|_| filters::regex(&format!("^(?:{pattern})$")));
    let whole = whole.map_err(|what| format!("input.id-pattern: {what}. Correct the pattern"))?;
    Ok(Some((whole, pattern)))
}

fn checks(file: &mut toml::Table, compiler: &mut Compiler) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    for (number, keys) in (1..).zip(listed(file, "checks")) {
        let place = format!("checks[{number}]");
        let keys = keys
            .as_table()
            .ok_or_else(|| format!("{place}: expected a section, headed [[checks]]"))?;
        check_keys(keys, &format!("{place}."), "setting", &["when", "reject", "warn"])?;
        let (when, name, template) = match (keys.get("when"), keys.get("reject"), keys.get("warn"))
        {
            (Some(when), Some(template), None) => (when, "reject", template),
            (Some(when), None, Some(template)) => (when, "warn", template),
            _ => {
                return Err(format!(
                    "{place}: a check needs when, and either reject or warn. Correct it"
                ));
            }
        };
        let when_key = format!("{place}.when");
        let text_key = format!("{place}.{name}");
        checks.push(Check {
            when: compiler.condition(&when_key, &text(&when_key, when)?)?,
            text: compiler.template(&text_key, &text(&text_key, template)?)?,
            rejects: name == "reject",
            place,
        });
    }
    Ok(checks)
}

/// Removes and returns the tables that have this name, whether it is `[name]` or `[[name]]`.
fn listed(file: &mut toml::Table, name: &str) -> Vec<toml::Value> {
    match file.remove(name) {
        Some(toml::Value::Array(listed)) => listed,
        one => Vec::from_iter(one),
    }
}

fn files_of(join: &JoinPlan) -> impl Iterator<Item = std::path::PathBuf> {
    join.file.iter().flat_map(Pattern::matches).flatten().map(|found| found.path)
}

/// Reads the joins, and orders them so that each comes after those that it uses.
fn joins(
    declared: &toml::Table,
    mapping: &Path,
    feed: &Reading,
    compiler: &mut Compiler,
) -> Result<Vec<JoinPlan>> {
    let mut waiting = Vec::new();
    for (name, keys) in declared {
        let place = format!("joins.{name}");
        let keys = keys
            .as_table()
            .ok_or_else(|| format!("{place}: expected a section, headed [{place}]"))?;
        if variable(name) != *name
            || !name.starts_with(char::is_alphabetic)
            || compiler.is_taken(name)
        {
            return Err(format!(
                "{place}: a template could not use this name. Give a free one, in lower case"
            ));
        }
        let others = declared.keys().filter(|other| *other != name).cloned().collect();
        waiting.push(join(name, keys, others, mapping, feed, compiler)?);
    }
    let mut joins: Vec<JoinPlan> = Vec::new();
    while let Some(first) = waiting.first() {
        let is_ready = |join: &JoinPlan| {
            join.on.joined.iter().all(|(used, _)| joins.iter().any(|earlier| earlier.name == *used))
        };
        let circle =
            format!("{}: joins use each other in a circle. Take one out of it", first.on.key);
        joins.push(waiting.remove(waiting.iter().position(is_ready).ok_or(circle)?));
    }
    Ok(joins)
}

fn join(
    name: &str,
    keys: &toml::Table,
    others: Vec<String>,
    mapping: &Path,
    feed: &Reading,
    compiler: &mut Compiler,
) -> Result<JoinPlan> {
    let place = format!("joins.{name}");
    let mut reading = Reading::new(
        keys,
        &place,
        &["file", "key", "on", "many", "optional", "encoding", "late-after"],
        feed,
    )?;
    let given =
        |key: &str| keys.get(key).map(|value| text(&format!("{place}.{key}"), value)).transpose();
    let lacks = |key: &str| format!("{place}: it lacks {key}. Add it");
    let file =
        given("file")?.map(|file| Pattern::new(mapping.parent().unwrap_or(Path::new("")), &file));
    if file.is_none() && reading.member.is_none() {
        return Err(lacks("file"));
    }
    let switch = |key: &str| {
        keys.get(key)
            .map_or(Some(false), toml::Value::as_bool)
            .ok_or_else(|| format!("{place}.{key}: expected true or false"))
    };
    compiler.visible = Visible::default();
    reading.compile(&place, compiler)?;
    let key = expression(keys, &place, "key", compiler)?.ok_or_else(|| lacks("key"))?;
    compiler.visible.joins = others;
    Ok(JoinPlan {
        name: name.to_owned(),
        file: file.transpose().map_err(|what| format!("{place}.file: {what}"))?,
        charset: given("encoding")?
            .map(|label| label.parse())
            .transpose()
            .map_err(|what| format!("{place}.encoding: {what}"))?,
        reading,
        key,
        on: expression(keys, &place, "on", compiler)?.ok_or_else(|| lacks("on"))?,
        is_many: switch("many")?,
        is_optional: switch("optional")?,
        late_after: given("late-after")?
            .map(|text| crate::clock::Period::try_from(text.to_string()))
            .transpose()
            .map_err(|what| format!("{place}.late-after: {what}"))?,
    })
}

fn sections(file: &mut toml::Table, compiler: &mut Compiler) -> Result<Vec<SectionPlan>> {
    let mut sections = Vec::new();
    for table in ALEPH_TABLES {
        let listed = listed(file, table.name);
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
            let keys = keys
                .as_table()
                .ok_or_else(|| format!("{place}: expected a section, headed [[{}]]", table.name))?;
            sections.push(section(table, &place, keys, compiler)?);
        }
    }
    Ok(sections)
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
    let key = format!("{place}.each");
    if keys.contains_key("each") && *table == z303::TABLE {
        return Err(format!("{key}: a record has one person. Remove it"));
    }
    let each = keys.get("each").map(|source| text(&key, source)).transpose()?;
    let mut plan = SectionPlan {
        table,
        each: compiler.begin_section(&key, each.as_deref())?,
        when: None,
        action: Formula::constant(place, "A"),
        fields: Vec::new(),
    };
    for (name, value) in keys.iter().filter(|(name, _)| *name != "each") {
        let key = format!("{place}.{name}");
        let source = text(&key, value)?;
        if name == "when" {
            plan.when = Some(compiler.condition(&key, &source)?);
            continue;
        }
        if ["action", "record-action"].contains(&name.as_str()) {
            let formula = compiler.choice(&key, &source)?;
            if formula.constant.as_deref().is_some_and(|action| Action::parse(action).is_none()) {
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
        match field.ok_or_else(|| {
            unknown(&key, "field", name, known().chain(["action", "when", "each"]))
        })? {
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
