//! This module makes a template treat a cell such as `FALSE` or `N` as false. MiniJinja treats
//! every text that is not empty as true.
//!
//! It rewrites the template, and adds a filter after each value that is tested. For example,
//! `{% if active %}` becomes `{% if active|says_yes %}`.
use minijinja::machinery::ast::{BinOpKind, CallArg, Expr, Stmt, UnaryOpKind};
use minijinja::machinery::{Token, parse, tokenize};
use minijinja::value::ValueKind;
use minijinja::{Error, Value};

use super::json_types::{TYPED, UNLESS_FALSE};
use super::paths::literal;
use crate::input::rows::variable;
use crate::input::rows::yes_no::{is_always_no, is_sometimes_no};
use crate::text::Value as Text;

/// The name of the filter that is added.
pub const FILTER: &str = "says_yes";

/// Returns an empty text if the value means no, and otherwise the value itself. A word such as `f`
/// is marked as a safe string if its column has shown that it means no.
pub fn says_yes(value: Value) -> Value {
    let is_no = |text: &str| is_always_no(text) || (value.is_safe() && is_sometimes_no(text));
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

/// A place in a template after which a filter is added.
struct Tested {
    end: usize,
    purpose: Purpose,
}

enum Purpose {
    /// The value is tested for yes or no. This has its name, or its last key, if that is known.
    YesOrNo(Option<Text>),
    /// The value is used unless it is false, as on the left of `or`.
    Fallback,
    /// The value is compared with `true`, `false` or `none`.
    Typed,
}

/// Returns the template with its filters added, and the names of the values that it tests.
pub fn with_filter(source: &str, tests: Tests) -> Result<(String, Vec<Text>), Error> {
    let tree = parse(source, "", Default::default())?;
    let mut tested = Vec::new();
    statement(&tree, &mut tested);
    let tokens: Vec<_> =
        tokenize(source, false, Default::default()).flatten().map(|(token, _)| token).collect();
    let mentions = |name: &str| {
        let mention = |pair: &[Token; 2]| match pair {
            [_, Token::Ident(own)] => variable(own) == name,
            [Token::BracketOpen, key] => literal(key).is_some_and(|own| variable(own) == name),
            _ => false,
        };
        tokens.array_windows().filter(|pair| mention(pair)).count()
    };
    let times_tested = |name: &Text| {
        tested
            .iter()
            .filter(|one| matches!(&one.purpose, Purpose::YesOrNo(Some(own)) if own == name))
            .count()
    };
    let mut names = Vec::new();
    let mut filters = Vec::new();
    for Tested { end, purpose } in tested.iter().filter(|one| source.is_char_boundary(one.end)) {
        let is_question = |name: &Option<Text>| {
            tests == Tests::All
                || name.as_ref().is_some_and(|name| mentions(name) == times_tested(name))
        };
        filters.push((
            *end,
            match purpose {
                Purpose::YesOrNo(name) if is_question(name) => {
                    names.extend(name.clone());
                    FILTER
                }
                Purpose::YesOrNo(_) | Purpose::Fallback => UNLESS_FALSE,
                Purpose::Typed => TYPED,
            },
        ));
    }
    filters.sort_by_key(|(end, _)| *end);
    let mut source = source.to_owned();
    for (end, filter) in filters.into_iter().rev() {
        source.insert_str(end, &format!("|{filter} "));
    }
    Ok((source, names))
}

/// Returns the name that an expression reads: `blocked` for `blocked`, `row['Blocked']`,
/// `account.blocked` and `blocked | trim`.
fn name_of(expr: &Expr) -> Option<Text> {
    match expr {
        Expr::Var(name) => Some(variable(name.id)),
        Expr::GetAttr(key) => Some(variable(key.name)),
        Expr::GetItem(item) => match &item.subscript_expr {
            Expr::Const(key) => key.value.as_str().map(variable),
            _ => None,
        },
        Expr::Filter(filter)
            if ["trim", "lower", "upper", "default", "d"].contains(&filter.name) =>
        {
            name_of(filter.expr.as_ref()?)
        }
        _ => None,
    }
}

/// Notes the place after `expr`, if a filter can be added there without changing its meaning.
fn note(expr: &Expr, purpose: Purpose, tested: &mut Vec<Tested>) {
    if let Expr::Var(_)
    | Expr::GetAttr(_)
    | Expr::GetItem(_)
    | Expr::Slice(_)
    | Expr::Filter(_)
    | Expr::Call(_) = expr
    {
        tested.push(Tested { end: expr.span().end_offset as usize, purpose });
    }
}

fn is_typed_constant(expr: &Expr) -> bool {
    matches!(expr, Expr::Const(constant) if matches!(constant.value.kind(), ValueKind::Bool | ValueKind::None))
}

fn statements<'s>(body: &[Stmt<'s>], tested: &mut Vec<Tested>) {
    for one in body {
        statement(one, tested);
    }
}

fn statement<'s>(one: &Stmt<'s>, tested: &mut Vec<Tested>) {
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
fn test<'s>(expr: &Expr<'s>, tested: &mut Vec<Tested>) {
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
        _ => {
            value(expr, tested);
            note(expr, Purpose::YesOrNo(name_of(expr)), tested);
        }
    }
}

/// Collects the tested values in an expression that is used for its value.
fn value<'s>(expr: &Expr<'s>, tested: &mut Vec<Tested>) {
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
        Expr::BinOp(both) => {
            match both.op {
                BinOpKind::ScOr => {
                    // In `a or b or c`, the left side is `a or b`.
                    let last = match &both.left {
                        Expr::BinOp(inner) if matches!(inner.op, BinOpKind::ScOr) => &inner.right,
                        left => left,
                    };
                    note(last, Purpose::Fallback, tested);
                }
                BinOpKind::Eq | BinOpKind::Ne if is_typed_constant(&both.right) => {
                    note(&both.left, Purpose::Typed, tested)
                }
                BinOpKind::Eq | BinOpKind::Ne if is_typed_constant(&both.left) => {
                    note(&both.right, Purpose::Typed, tested)
                }
                _ => {}
            }
            vec![&both.left, &both.right]
        }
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
