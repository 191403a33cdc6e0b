//! From a template or condition to a formula. MiniJinja notices a wrong name late or never, so each is
//! checked here, by its tokens.

mod checks;

use super::fault::{Result, UNDECIDED, unknown};
use super::filters::{self, Calendar};
use super::formula::{Formula, Reference};
use super::paths::{Spelt, literal, paths};
use super::tables::CodeTables;
use super::truth::{self, Tests};
use super::variable;
use crate::order::Ordered;
use itertools::Itertools;
use minijinja::machinery::{Instruction, Token, get_compiled_template, tokenize};
use minijinja::value::ValueKind;
use minijinja::{AutoEscape, Environment, ErrorKind, UndefinedBehavior, Value};
use regex::Regex;
use std::collections::{BTreeMap, BTreeSet};

/// About as many steps as one template may take for one row.
const FUEL: u64 = 10_000;
/// `vars.status` is the variable, even where a column has that name.
const VARS: &str = "vars";

/// The names that are no columns, where a formula stands.
#[derive(Default)]
pub struct Visible {
    pub joins: Vec<String>,
    pub has_rows: bool,
    pub has_item: bool,
    /// What `item` is an element of, if that is known.
    pub item: Option<Spelt>,
}

impl Visible {
    fn has_list(&self, name: &str) -> bool {
        (self.has_rows && name == "rows") || (self.has_item && name == "item")
    }
}

/// An expression, which may have been put in braces.
fn bare(source: &str) -> &str {
    source
        .trim()
        .strip_prefix("{{")
        .and_then(|rest| rest.strip_suffix("}}"))
        .filter(|it| !it.contains("{{"))
        .unwrap_or(source)
}

fn tokens(source: &str) -> std::result::Result<Vec<Token<'_>>, minijinja::Error> {
    tokenize(source, false, Default::default()).map_ok(|(token, _)| token).collect()
}

/// Notes that `formula` takes this path, which starts at a column.
fn take(formula: &mut Formula, path: &[String]) {
    let Some(column) = path.first().filter(|column| !column.is_empty()) else { return };
    if formula.columns.iter().all(|known| known.name() != column) {
        formula.columns.push(Reference::Heading(column.clone()));
    }
    if path.len() > 1 {
        formula.paths.push(path.iter().map(|key| variable(key)).collect());
    }
}

pub struct Compiler {
    pub visible: Visible,
    environment: Environment<'static>,
    tables: CodeTables,
    regexes: BTreeMap<String, Regex>,
    vars: Vec<String>,
    /// Every name that a template has used.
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
        environment.add_filter(truth::FILTER, truth::says_yes);
        environment.add_global(VARS, Value::from(vars.clone()));
        vars.iter().for_each(|(name, value)| environment.add_global(name.clone(), value.as_str()));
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

    /// It renders as nothing if it is false.
    pub fn condition(&mut self, key: &str, source: &str) -> Result<Formula> {
        self.choice(key, &format!("{{% if {} %}}Y{{% endif %}}", bare(source)))
    }

    /// An expression, or a template, whose value is a text.
    pub fn expression(&mut self, key: &str, source: &str) -> Result<Formula> {
        let is_template = source.contains("{{") || source.contains("{%");
        self.template(
            key,
            &if is_template { source.to_owned() } else { format!("{{{{ {source} }}}}") },
        )
    }

    /// Makes `item` stand for the elements of `each` in the formulas that follow, or for nothing.
    pub fn begin_section(
        &mut self,
        key: &str,
        each: Option<&str>,
    ) -> Result<Option<(Formula, String)>> {
        (self.visible.has_item, self.visible.item) = (false, None);
        let Some(each) = each.map(bare) else { return Ok(None) };
        let source = format!("{{{{ {each} }}}}");
        let formula = self.template(key, &source)?;
        if self.environment.compile_expression(each).is_err() {
            return Err(format!(
                "{key}: expected one expression that gives a list, such as \"roles\""
            ));
        }
        (self.visible.has_item, self.visible.item) =
            (true, paths(&tokens(&source).unwrap_or_default(), None).1);
        Ok(Some((formula, each.to_owned())))
    }

    pub fn is_taken(&self, name: &str) -> bool {
        ["row", "rows", "item", "loop", VARS].contains(&name)
            || self.vars.iter().any(|own| own == name)
    }

    /// Gives each path to the file that it is of.
    fn share_out(&self, formula: &mut Formula, paths: Vec<Spelt>) {
        let of_item = self.visible.item.as_ref().and_then(|path| path.first());
        for path in paths {
            let (name, within) = (&path[0], &path[1..]);
            let is_meant = formula.locals.iter().all(|own| own != name);
            if is_meant && self.visible.joins.contains(name) {
                let at =
                    formula.joined.iter().position(|(join, _)| join == name).unwrap_or_else(|| {
                        formula.joined.push((
                            name.clone(),
                            Formula { key: formula.key.clone(), ..Formula::default() },
                        ));
                        formula.joined.len() - 1
                    });
                take(&mut formula.joined[at].1, within);
            } else if is_meant && (name == "row" || (name == "rows" && self.visible.has_rows)) {
                take(formula, within);
            } else if formula.columns.iter().any(|column| column.name() == name)
                || (of_item == Some(name) && !self.is_taken(name))
            {
                take(formula, &path);
            }
        }
    }

    /// A template that decides something, and so asks only for yes or no.
    pub fn choice(&mut self, key: &str, source: &str) -> Result<Formula> {
        self.compile(key, source, Tests::All)
    }

    pub fn template(&mut self, key: &str, source: &str) -> Result<Formula> {
        self.compile(key, source, Tests::OfUnusedValues)
    }

    /// The names that a template looks up. They are taken from its compiled form, which no
    /// construct can get past.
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
                    formula.uses_lists = true
                }
                Instruction::Lookup(name) if self.visible.joins.iter().any(|join| join == name) => {
                }
                Instruction::Lookup(name) if self.vars.iter().any(|own| own == name) => {
                    formula.variables.push(name.to_owned());
                }
                Instruction::Lookup(name) => {
                    formula.columns.push(Reference::Variable(name.to_owned()))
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
        let strict = truth::with_filter(source, tests).map_err(broken)?;
        self.environment.add_template_owned(key.to_owned(), strict).map_err(broken)?;
        let Formula { mut columns, locals, variables, uses_lists, .. } =
            self.names(key).map_err(broken)?;
        if columns.iter().any(|column| column.name() == UNDECIDED) {
            return Err(format!("{key}: it is still {UNDECIDED}. Put a column's name there"));
        }
        self.met.extend(variables.iter().cloned());
        let tokens = tokens(source).map_err(broken)?;
        for start in 0..tokens.len() {
            match &tokens[start..] {
                [Token::Ident("row"), Token::BracketOpen, heading, Token::BracketClose, ..] => {
                    columns.extend(
                        literal(heading).map(|heading| Reference::Heading(heading.to_owned())),
                    );
                }
                [Token::Ident("row"), Token::Dot, Token::Ident(name), ..] => {
                    columns.push(Reference::Heading((*name).to_owned()))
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
                    self.check_filter(key, name, arguments)?
                }
                [Token::Ident("is"), Token::Ident("not"), Token::Ident(name), ..]
                | [Token::Ident("is"), Token::Ident(name), ..] => self.check_test(key, name)?,
                [before, rest @ ..] if !matches!(before, Token::Pipe | Token::Dot) => {
                    self.check_comparison(key, rest, &columns)?
                }
                _ => {}
            }
        }
        let columns = columns.into_iter().ordered().dedup().collect_vec();
        let mut formula = Formula {
            key: key.to_owned(),
            columns,
            locals,
            variables,
            uses_lists,
            ..Formula::default()
        };
        self.share_out(&mut formula, paths(&tokens, self.visible.item.as_ref()).0);
        Ok(formula)
    }
}
