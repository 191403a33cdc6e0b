//! This module checks the filters, tests and comparisons in a formula. Their faults would otherwise
//! appear only for some rows, or never.

use minijinja::machinery::Token;
use minijinja::{ErrorKind, Value};

use super::Compiler;
use crate::patron::read::mapping::fault::{Result, unknown};
use crate::patron::read::mapping::filters;
use crate::patron::read::mapping::formula::Reference;
use crate::patron::read::mapping::paths::literal;

impl Compiler {
    pub(super) fn check_filter(&mut self, key: &str, name: &str, rest: &[Token]) -> Result<()> {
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

    pub(super) fn check_test(&mut self, key: &str, name: &str, arguments: &[Token]) -> Result<()> {
        if name == "matching" {
            let [Token::ParenOpen, first, after, ..] = arguments else {
                return Err(format!(
                    "{key}: test matching: it needs a pattern, as in matching('^[0-9]+$')"
                ));
            };
            if let Some(pattern) = literal(first).filter(|_| matches!(after, Token::ParenClose)) {
                let regex = filters::regex(pattern)
                    .map_err(|what| format!("{key}: test matching: {what}"))?;
                self.regexes.insert(pattern.to_owned(), regex);
            }
            return Ok(());
        }
        match self.environment.empty_state().perform_test(name, &[Value::UNDEFINED]) {
            Err(error) if error.kind() == ErrorKind::UnknownTest => Err(unknown(
                key,
                "test",
                name,
                [
                    "defined",
                    "matching",
                    "none",
                    "startingwith",
                    "endingwith",
                    "in",
                    "number",
                    "string",
                ],
            )),
            _ => Ok(()),
        }
    }

    /// Refuses a comparison such as `year == 1`. Every cell is a text, so it would always be false.
    pub(super) fn check_comparison(
        &self,
        key: &str,
        tokens: &[Token],
        columns: &[Reference],
    ) -> Result<()> {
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
        if let [
            Token::Ident(name),
            Token::Eq | Token::Ne,
            Token::Ident("true" | "false" | "True" | "False"),
            ..,
        ] = tokens
            && self.vars.iter().any(|own| own == name)
        {
            return Err(never_boolean(key, name));
        }
        name.filter(is_text).map_or(Ok(()), |name| {
            Err(format!(
                "{key}: {name} is text, and is compared with a number. Put the number in quotes, \
                 or use | int"
            ))
        })
    }
}

/// Returns the column that is compared with `true` or `false` at the start of `tokens`.
pub fn compared_with_boolean(tokens: &[Token], columns: &[Reference]) -> Option<String> {
    let [
        Token::Ident(name),
        Token::Eq | Token::Ne,
        Token::Ident("true" | "false" | "True" | "False"),
        ..,
    ] = tokens
    else {
        return None;
    };
    columns.iter().any(|column| column.name() == *name).then(|| (*name).to_owned())
}

pub fn never_boolean(key: &str, name: &str) -> String {
    format!(
        "{key}: {name} is text, and is never true or false itself. Write just {name}, or not {name}"
    )
}
