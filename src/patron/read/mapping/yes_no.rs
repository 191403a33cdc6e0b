//! This module makes a template treat a cell such as `FALSE` or `N` as false. MiniJinja treats
//! every text that is not empty as true.
//!
//! It rewrites the template, and adds a filter after each value that is tested. For example,
//! `{% if active %}` becomes `{% if active|says_yes %}`.
use minijinja::machinery::ast::{BinOpKind, CallArg, Expr, Stmt, UnaryOpKind};
use minijinja::machinery::{Token, parse, tokenize};
use minijinja::{Error, Value};

/// The name of the filter that is added.
pub const FILTER: &str = "says_yes";

/// Returns an empty text if the value means no, and otherwise the value itself.
pub fn says_yes(value: Value) -> Value {
    const NO: [&str; 14] = [
        "0", "0.0", "0,0", "0.00", "n", "no", "false", "nein", "falsch", "non", "faux", "falso",
        "nee", "onwaar",
    ];
    let is_no = |text: &str| NO.iter().any(|no| no.eq_ignore_ascii_case(text.trim()));
    if value.as_str().is_some_and(is_no) { Value::from("") } else { value }
}

/// The tests in a template that are treated as questions of yes or no.
#[derive(Clone, Copy, PartialEq)]
pub enum Tests {
    All,
    /// Only the tests of a column whose value the template does not also use. `middle if middle`
    /// asks whether there is a middle name, and that name may be `N`.
    OfUnusedValues,
}

/// A value that is tested: the offset at which it ends, and its name if it is a simple name.
type Tested<'s> = (usize, Option<&'s str>);

pub fn with_filter(source: &str, tests: Tests) -> Result<String, Error> {
    let tree = parse(source, "", Default::default())?;
    let mut tested = Vec::new();
    statement(&tree, &mut tested);
    let mentions = |name| {
        let tokens = tokenize(source, false, Default::default()).flatten();
        tokens.filter(|(token, _)| matches!(token, Token::Ident(own) if *own == name)).count()
    };
    let is_only_tested =
        |name| mentions(name) == tested.iter().filter(|(_, own)| *own == Some(name)).count();
    let mut ends: Vec<_> = tested
        .iter()
        .filter(|(_, name)| tests == Tests::All || name.is_some_and(is_only_tested))
        .map(|(end, _)| *end)
        .collect();
    ends.retain(|&end| source.is_char_boundary(end));
    ends.sort();
    let mut source = source.to_owned();
    for end in ends.into_iter().rev() {
        source.insert_str(end, &format!("|{FILTER} "));
    }
    Ok(source)
}

fn statements<'s>(body: &[Stmt<'s>], tested: &mut Vec<Tested<'s>>) {
    for one in body {
        statement(one, tested);
    }
}

fn statement<'s>(one: &Stmt<'s>, tested: &mut Vec<Tested<'s>>) {
    match one {
        Stmt::Template(template) => statements(&template.children, tested),
        Stmt::EmitExpr(emit) => value(&emit.expr, tested),
        Stmt::IfCond(choice) => {
            test(&choice.expr, tested);
            statements(&choice.true_body, tested);
            statements(&choice.false_body, tested);
        }
        Stmt::ForLoop(each) => {
            value(&each.iter, tested);
            if let Some(filter) = &each.filter_expr {
                test(filter, tested);
            }
            statements(&each.body, tested);
            statements(&each.else_body, tested);
        }
        Stmt::WithBlock(with) => {
            for (_, expr) in &with.assignments {
                value(expr, tested);
            }
            statements(&with.body, tested);
        }
        Stmt::Set(set) => value(&set.expr, tested),
        Stmt::SetBlock(block) => statements(&block.body, tested),
        Stmt::FilterBlock(block) => statements(&block.body, tested),
        Stmt::AutoEscape(block) => statements(&block.body, tested),
        _ => {}
    }
}

/// Collects the tested values in an expression that is itself used as a test.
fn test<'s>(expr: &Expr<'s>, tested: &mut Vec<Tested<'s>>) {
    let end = expr.span().end_offset as usize;
    match expr {
        Expr::BinOp(both) if matches!(both.op, BinOpKind::ScAnd | BinOpKind::ScOr) => {
            test(&both.left, tested);
            test(&both.right, tested);
        }
        Expr::IfExpr(choice) => {
            let parts =
                [&choice.test_expr, &choice.true_expr].into_iter().chain(&choice.false_expr);
            for part in parts {
                test(part, tested);
            }
        }
        Expr::Var(name) => tested.push((end, Some(name.id))),
        Expr::GetAttr(_) | Expr::GetItem(_) | Expr::Slice(_) | Expr::Filter(_) | Expr::Call(_) => {
            value(expr, tested);
            tested.push((end, None));
        }
        _ => value(expr, tested),
    }
}

/// Collects the tested values in an expression that is used for its value.
fn value<'s>(expr: &Expr<'s>, tested: &mut Vec<Tested<'s>>) {
    fn argument<'a, 's>(argument: &'a CallArg<'s>) -> &'a Expr<'s> {
        match argument {
            CallArg::Pos(expr)
            | CallArg::Kwarg(_, expr)
            | CallArg::PosSplat(expr)
            | CallArg::KwargSplat(expr) => expr,
        }
    }
    let parts: Vec<&Expr> = match expr {
        Expr::UnaryOp(not) if matches!(not.op, UnaryOpKind::Not) => return test(&not.expr, tested),
        // In `left and 'D' or 'A'`, `left` is only a test, and its value is never meant as the
        // result.
        Expr::BinOp(both) if matches!(both.op, BinOpKind::ScAnd) => {
            test(&both.left, tested);
            vec![&both.right]
        }
        Expr::IfExpr(choice) => {
            test(&choice.test_expr, tested);
            [&choice.true_expr].into_iter().chain(&choice.false_expr).collect()
        }
        Expr::BinOp(both) => vec![&both.left, &both.right],
        Expr::Filter(filter) => {
            filter.expr.iter().chain(filter.args.iter().map(argument)).collect()
        }
        Expr::GetItem(item) => vec![&item.expr, &item.subscript_expr],
        Expr::List(list) => list.items.iter().collect(),
        _ => Vec::new(),
    };
    for part in parts {
        value(part, tested);
    }
}
