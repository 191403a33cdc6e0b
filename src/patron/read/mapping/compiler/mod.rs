//! This module compiles a template or condition into a [`Formula`]. MiniJinja reports a wrong name
//! only when a row reaches it, or not at all. The compiler therefore finds and checks every name
//! beforehand.

pub(super) mod checks;

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use minijinja::machinery::{Instruction, Token, get_compiled_template, tokenize};
use minijinja::value::ValueKind;
use minijinja::{AutoEscape, Environment, ErrorKind, UndefinedBehavior, Value};
use regex::Regex;

use super::fault::{Result, UNDECIDED, unknown};
use super::filters::{self, Calendar};
use super::formula::{Formula, Reference};
use super::paths::{Paths, SpeltPath, literal, paths};
use super::tables::CodeTables;
use super::yes_no::{self, Tests};
use super::{json_types, variable};

/// The greatest number of steps that one template may take for one row.
const FUEL: u64 = 10_000;
/// The name under which all variables are found. `vars.status` is the variable, even if a column is
/// also called `status`.
const VARS: &str = "vars";

/// The name of a row's position in its file. A column that has this name takes its place.
pub const ROW_NUMBER: &str = "row_number";

/// The names other than columns that the next formula can use.
#[derive(Default)]
pub struct Visible {
    pub joins: Vec<String>,
    pub has_rows: bool,
    pub has_item: bool,
    /// The path of the list that `item` is an element of, if that is known.
    pub item: Option<SpeltPath>,
}

impl Visible {
    fn has_list(&self, name: &str) -> bool {
        (self.has_rows && name == "rows") || (self.has_item && name == "item")
    }
}

/// Removes the `{{` and `}}` that a user may have put around an expression.
fn bare(source: &str) -> &str {
    source
        .trim()
        .strip_prefix("{{")
        .and_then(|rest| rest.strip_suffix("}}"))
        .filter(|inside| !inside.contains("{{"))
        .unwrap_or(source)
}

fn tokens(source: &str) -> std::result::Result<Vec<Token<'_>>, minijinja::Error> {
    tokenize(source, false, Default::default()).map_ok(|(token, _)| token).collect()
}

/// Records that `formula` reads this path, which starts with a column.
fn take(formula: &mut Formula, path: &[String], is_optional: bool) {
    let Some(column) = path.first().filter(|column| !column.is_empty()) else { return };
    if is_optional {
        formula.optional.push(path.iter().map(|key| variable(key)).collect());
    }
    if formula.columns.iter().all(|known| known.name() != column) {
        formula.columns.push(Reference::Heading(column.clone()));
    }
    if path.len() > 1 {
        formula.paths.push(path.iter().map(|key| variable(key)).collect());
    }
}

/// Compiles the templates of one mapping into one MiniJinja environment.
pub struct Compiler {
    pub visible: Visible,
    environment: Environment<'static>,
    tables: CodeTables,
    regexes: BTreeMap<String, Regex>,
    vars: Vec<String>,
    /// The variables that any template has used so far.
    met: BTreeSet<String>,
}

impl Compiler {
    pub fn new(vars: &BTreeMap<String, String>, tables: CodeTables) -> Self {
        let mut environment = Environment::new();
        environment.set_fuel(Some(FUEL));
        environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
        environment.set_auto_escape_callback(|_| AutoEscape::None);
        environment.set_formatter(|out, state, value| match value.kind() {
            ValueKind::None => Ok(()),
            ValueKind::Seq | ValueKind::Iterable | ValueKind::Map | ValueKind::Plain => {
                let what = "it gives several values or a whole row, and a field takes one text";
                Err(minijinja::Error::new(ErrorKind::InvalidOperation, what))
            }
            _ => minijinja::escape_formatter(out, state, value),
        });
        environment.add_filter(yes_no::FILTER, yes_no::says_yes);
        json_types::install(&mut environment);
        environment.add_global(VARS, Value::from(vars.clone()));
        for (name, value) in vars {
            environment.add_global(name.clone(), value.as_str());
        }
        Self {
            visible: Visible::default(),
            environment,
            tables,
            regexes: BTreeMap::new(),
            vars: vars.keys().cloned().collect(),
            met: BTreeSet::new(),
        }
    }

    pub fn has_met(&self, name: &str) -> bool {
        self.met.contains(name)
    }

    pub fn finish(mut self, calendar: Calendar) -> Environment<'static> {
        filters::install(&mut self.environment, self.tables, self.regexes, calendar);
        self.environment
    }

    /// Compiles a condition. It renders as `Y` if it is true, and as an empty text if it is false.
    pub fn condition(&mut self, key: &str, source: &str) -> Result<Formula> {
        self.choice(key, &format!("{{% if {} %}}Y{{% endif %}}", bare(source)))
    }

    /// Compiles a formula that gives a text. It may be written as an expression or as a template.
    pub fn expression(&mut self, key: &str, source: &str) -> Result<Formula> {
        let is_template = source.contains("{{") || source.contains("{%");
        self.template(
            key,
            &if is_template { source.to_owned() } else { format!("{{{{ {source} }}}}") },
        )
    }

    /// Starts a new section, and compiles its `each`. In the formulas that follow, `item` stands
    /// for an element of that list.
    pub fn begin_section(
        &mut self,
        key: &str,
        each: Option<&str>,
    ) -> Result<Option<(Formula, String)>> {
        self.visible.has_item = false;
        self.visible.item = None;
        let Some(each) = each.map(bare) else { return Ok(None) };
        let source = format!("{{{{ {each} }}}}");
        let formula = self.template(key, &source)?;
        if self.environment.compile_expression(each).is_err() {
            return Err(format!(
                "{key}: expected one expression that gives a list, such as \"roles\""
            ));
        }
        self.visible.has_item = true;
        self.visible.item = paths(&tokens(&source).unwrap_or_default(), None).elements;
        Ok(Some((formula, each.to_owned())))
    }

    pub fn is_taken(&self, name: &str) -> bool {
        ["row", "rows", "item", "loop", VARS].contains(&name)
            || self.vars.iter().any(|own| own == name)
    }

    /// Records each path in `formula`, either under the feed or under the joined file that it reads
    /// from.
    fn assign_paths(&self, formula: &mut Formula, paths: Paths) {
        let of_item = self.visible.item.as_ref().and_then(|path| path.first());
        for path in paths.all {
            let is_optional = paths.optional.contains(&path);
            let name = &path[0];
            let within = &path[1..];
            let is_meant = formula.locals.iter().all(|own| own != name);
            if is_meant && self.visible.joins.contains(name) {
                let at =
                    formula.joined.iter().position(|(join, _)| join == name).unwrap_or_else(|| {
                        formula.joined.push((
                            name.clone(),
                            Formula {
                                key: formula.key.clone(),
                                tested: formula.tested.clone(),
                                ..Formula::default()
                            },
                        ));
                        formula.joined.len() - 1
                    });
                take(&mut formula.joined[at].1, within, is_optional);
            } else if is_meant && (name == "row" || (name == "rows" && self.visible.has_rows)) {
                take(formula, within, is_optional);
            } else if formula.columns.iter().any(|column| column.name() == name)
                || (of_item == Some(name) && !self.is_taken(name))
            {
                take(formula, &path, is_optional);
            }
        }
    }

    /// Compiles a template that makes a decision, such as the action. Every value that it tests is
    /// read as yes or no.
    pub fn choice(&mut self, key: &str, source: &str) -> Result<Formula> {
        self.compile(key, source, Tests::All)
    }

    pub fn template(&mut self, key: &str, source: &str) -> Result<Formula> {
        self.compile(key, source, Tests::OfUnusedValues)
    }

    /// Returns the names that a template looks up. They are taken from its compiled instructions,
    /// so that none is missed.
    fn names(&self, key: &str) -> std::result::Result<Formula, minijinja::Error> {
        let template = self.environment.get_template(key)?;
        let instructions = &get_compiled_template(&template).instructions;
        let mut formula = Formula { key: key.to_owned(), ..Formula::default() };
        for (index, instruction) in (0..).map_while(|at| Some((at, instructions.get(at)?))) {
            let is_selected_from =
                matches!(instructions.get(index + 1), Some(Instruction::GetAttr(_)));
            match *instruction {
                Instruction::StoreLocal(name) => formula.locals.push(name.to_owned()),
                Instruction::PushLoop(_) => formula.locals.push("loop".to_owned()),
                Instruction::Lookup("row") => {}
                Instruction::Lookup(VARS) if is_selected_from => {}
                Instruction::Lookup(name) if formula.locals.iter().any(|own| own == name) => {}
                Instruction::Lookup(name) if self.visible.has_list(name) => {
                    formula.uses_lists = true;
                }
                Instruction::Lookup(name) if self.visible.joins.iter().any(|join| join == name) => {
                }
                Instruction::Lookup(name) if self.vars.iter().any(|own| own == name) => {
                    formula.variables.push(name.to_owned());
                }
                Instruction::Lookup(ROW_NUMBER) => {
                    formula.locals.push(ROW_NUMBER.to_owned());
                    formula.uses_lists = true;
                }
                Instruction::Lookup(name) => {
                    formula.columns.push(Reference::Variable(name.to_owned()));
                }
                _ => {}
            }
        }
        Ok(formula)
    }

    fn compile(&mut self, key: &str, source: &str, tests: Tests) -> Result<Formula> {
        if !source.contains('{') {
            return Ok(Formula::constant(key, source));
        }
        let broken = |error: minijinja::Error| {
            format!("{key}: {}. Mend the template", error.detail().unwrap_or("it is broken"))
        };
        let (strict, tested) = yes_no::with_filter(source, tests).map_err(broken)?;
        self.environment.add_template_owned(key.to_owned(), strict).map_err(broken)?;
        let Formula { mut columns, locals, variables, uses_lists, .. } =
            self.names(key).map_err(broken)?;
        if columns.iter().any(|column| column.name() == UNDECIDED) {
            return Err(format!("{key}: it is still {UNDECIDED}. Put a column's name there"));
        }
        self.met.extend(variables.iter().cloned());
        let tokens = tokens(source).map_err(broken)?;
        let mut computes_headings = false;
        let mut compared_with_boolean = None;
        for start in 0..tokens.len() {
            if let [Token::Ident("row"), Token::BracketOpen, heading, after, ..] = &tokens[start..]
            {
                computes_headings |=
                    literal(heading).is_none() || !matches!(after, Token::BracketClose);
            }
            match &tokens[start..] {
                [Token::Ident("row"), Token::BracketOpen, heading, Token::BracketClose, ..] => {
                    columns.extend(
                        literal(heading).map(|heading| Reference::Heading(heading.to_owned())),
                    );
                }
                [Token::Ident("row"), Token::Dot, Token::Ident(name), ..] => {
                    columns.push(Reference::Heading((*name).to_owned()));
                }
                [Token::Ident(VARS), Token::Dot, Token::Ident(name), ..] => {
                    if self.vars.iter().all(|own| own != name) {
                        return Err(unknown(
                            key,
                            "variable",
                            name,
                            self.vars.iter().map(String::as_str),
                        ));
                    }
                    self.met.insert((*name).to_owned());
                }
                [Token::Pipe, Token::Ident(name), arguments @ ..] => {
                    self.check_filter(key, name, arguments)?;
                }
                [Token::Ident("is"), Token::Ident("not"), Token::Ident(name), arguments @ ..]
                | [Token::Ident("is"), Token::Ident(name), arguments @ ..] => {
                    self.check_test(key, name, arguments)?
                }
                [before, rest @ ..] if !matches!(before, Token::Pipe | Token::Dot) => {
                    self.check_comparison(key, rest, &columns)?;
                    compared_with_boolean =
                        compared_with_boolean.or(checks::compared_with_boolean(rest, &columns));
                }
                _ => {}
            }
        }
        let columns = columns.into_iter().sorted().dedup().collect_vec();
        let mut formula = Formula {
            key: key.to_owned(),
            columns,
            locals,
            variables,
            uses_lists,
            tested,
            computes_headings,
            compared_with_boolean,
            ..Formula::default()
        };
        self.assign_paths(&mut formula, paths(&tokens, self.visible.item.as_ref()));
        Ok(formula)
    }
}
