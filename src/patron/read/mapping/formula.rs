//! One template or condition of a mapping. MiniJinja notices a wrong name late or never, so each is
//! checked here, by its tokens.

use super::fault::{Result, UNDECIDED, unknown};
use super::filters::{self, Calendar};
use super::tables::CodeTables;
use super::truth::{self, Tests};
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

#[derive(Default)]
pub struct Formula {
    /// Where it stands in the mapping. The environment has its template under this name.
    pub key: String,
    constant: Option<String>,
    pub columns: Vec<Reference>,
    /// Names that it sets itself. Before or outside that, they are columns if there are such.
    pub locals: Vec<String>,
    /// The mapping's variables that it calls by their bare names.
    pub variables: Vec<String>,
}

/// How a template names a column.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reference {
    Variable(String),
    /// `row['E-mail']`.
    Heading(String),
}

impl Reference {
    pub fn name(&self) -> &str {
        let (Self::Variable(name) | Self::Heading(name)) = self;
        name
    }
}

impl Formula {
    pub fn constant(key: &str, text: &str) -> Self {
        Self { key: key.to_owned(), constant: Some(text.to_owned()), ..Self::default() }
    }

    pub fn as_constant(&self) -> Option<&str> {
        self.constant.as_deref()
    }
}

pub struct Compiler {
    environment: Environment<'static>,
    tables: CodeTables,
    regexes: BTreeMap<String, Regex>,
    vars: Vec<String>,
    /// Every name that a template has used.
    met: BTreeSet<String>,
}

fn literal<'t>(token: &'t Token) -> Option<&'t str> {
    match token {
        Token::Str(text) => Some(text),
        Token::String(text) => Some(text),
        _ => None,
    }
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
        let inner = source.trim().strip_prefix("{{").and_then(|rest| rest.strip_suffix("}}"));
        self.choice(key, &format!("{{% if {} %}}Y{{% endif %}}", inner.unwrap_or(source)))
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
        let Formula { mut columns, locals, variables, .. } = self.names(key).map_err(broken)?;
        if columns.iter().any(|column| column.name() == UNDECIDED) {
            return Err(format!("{key}: it is still {UNDECIDED}. Put a column's name there"));
        }
        self.met.extend(variables.iter().cloned());
        let tokens = tokenize(source, false, Default::default());
        let tokens: Vec<_> = tokens.map_ok(|(token, _)| token).try_collect().map_err(broken)?;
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
        let columns = columns.into_iter().sorted().dedup().collect_vec();
        Ok(Formula { key: key.to_owned(), constant: None, columns, locals, variables })
    }

    fn check_filter(&mut self, key: &str, name: &str, rest: &[Token]) -> Result<()> {
        let builtin = self.environment.empty_state().apply_filter(name, &[]);
        if !filters::NAMES.contains(&name)
            && builtin.is_err_and(|error| error.kind() == ErrorKind::UnknownFilter)
        {
            return Err(unknown(key, "filter", name, filters::NAMES));
        }
        let arguments = match rest {
            [Token::ParenOpen, inside @ ..] => inside
                .split(|token| matches!(token, Token::ParenClose | Token::ParenOpen))
                .next()
                .unwrap_or_default(),
            _ => &[],
        };
        let first = match arguments {
            [only] | [only, Token::Comma, ..] => literal(only),
            _ => None,
        };
        let checked = match (name, first) {
            ("lookup" | "strftime" | "add" | "next" | "pad" | "sub", _) if arguments.is_empty() => {
                Err("it needs an argument".to_owned())
            }
            ("lookup", Some(table)) if !self.tables.contains_key(table) => {
                return Err(unknown(key, "table", table, self.tables.keys().map(String::as_str)));
            }
            ("sub", Some(pattern)) => filters::regex(pattern).and_then(|regex| {
                if let Some(replacement) = arguments.get(2).and_then(literal) {
                    filters::replacement(replacement, &regex)?;
                }
                self.regexes.insert(pattern.to_owned(), regex);
                Ok(())
            }),
            ("next", Some(day)) => filters::day_of_year(day).map(drop),
            ("date" | "strftime", Some(format)) if !format.contains('%') => {
                Err("expected a format such as '%d/%m/%Y'".to_owned())
            }
            ("date" | "strftime", Some(format)) => filters::formatted(
                Default::default(),
                &format.replace("%y", "%Y").replace("%z", ""),
            )
            .map(drop),
            ("add", _) => arguments.array_windows().try_for_each(|pair| match pair {
                [Token::Ident(unit), Token::Assign] if !filters::UNITS.contains(unit) => {
                    Err(unknown("its arguments", "unit", unit, filters::UNITS))
                }
                _ => Ok(()),
            }),
            _ => Ok(()),
        };
        checked.map_err(|what| format!("{key}: filter {name}: {what}"))
    }

    fn check_test(&self, key: &str, name: &str) -> Result<()> {
        match self.environment.empty_state().perform_test(name, &[Value::UNDEFINED]) {
            Err(error) if error.kind() == ErrorKind::UnknownTest => Err(unknown(
                key,
                "test",
                name,
                ["defined", "none", "startingwith", "endingwith", "in", "number", "string"],
            )),
            _ => Ok(()),
        }
    }

    /// Cells are text, and no text equals a number.
    fn check_comparison(&self, key: &str, tokens: &[Token], columns: &[Reference]) -> Result<()> {
        let is_comparison = |token: &Token| {
            matches!(token, Token::Eq | Token::Ne | Token::Lt | Token::Lte | Token::Gt | Token::Gte)
        };
        let is_number = |token: &Token| matches!(token, Token::Int(_) | Token::Float(_));
        let with_a_number = |rest: &[Token]| match rest {
            [
                Token::Ident("not"),
                Token::Ident("in"),
                Token::BracketOpen | Token::ParenOpen,
                first,
                ..,
            ]
            | [Token::Ident("in"), Token::BracketOpen | Token::ParenOpen, first, ..] => {
                is_number(first)
            }
            [operator, number, after, ..] => {
                is_comparison(operator) && is_number(number) && !matches!(after, Token::Pipe)
            }
            _ => false,
        };
        let name = match tokens {
            [Token::Ident("row"), Token::BracketOpen, heading, Token::BracketClose, rest @ ..]
                if with_a_number(rest) =>
            {
                literal(heading)
            }
            [Token::Ident(name), rest @ ..] if with_a_number(rest) => Some(*name),
            [number, operator, Token::Ident(name), after, ..]
                if is_number(number)
                    && is_comparison(operator)
                    && !matches!(after, Token::Pipe) =>
            {
                Some(*name)
            }
            _ => None,
        };
        let is_text = |name: &&str| {
            columns.iter().any(|column| column.name() == *name)
                || self.vars.iter().any(|own| own == name)
        };
        name.filter(is_text).map_or(Ok(()), |name| {
            Err(format!(
                "{key}: {name} is text, and is compared with a number. Put the number in quotes, \
                 or use | int"
            ))
        })
    }
}
