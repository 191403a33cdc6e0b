//! Yes and no. To MiniJinja any text that is not empty is true, and a cell may say FALSE.

use crate::order::Order;
use minijinja::machinery::ast::{BinOpKind, CallArg, Expr, Stmt, UnaryOpKind};
use minijinja::machinery::{Token, parse, tokenize};
use minijinja::{Error, Value};

/// The filter that is put behind each value that a template tests.
pub const FILTER: &str = "says_yes";

/// The value itself if it says yes, and otherwise an empty text.
pub fn says_yes(value: Value) -> Value {
    const NO: [&str; 14] = [
        "0", "0.0", "0,0", "0.00", "n", "no", "false", "nein", "falsch", "non", "faux", "falso",
        "nee", "onwaar",
    ];
    let is_no = |text: &str| NO.iter().any(|no| no.eq_ignore_ascii_case(text.trim()));
    if value.as_str().is_some_and(is_no) { Value::from("") } else { value }
}

/// Which of a template's tests are questions of yes or no.
#[derive(Clone, Copy, PartialEq)]
pub enum Tests {
    All,
    /// Those of a column whose value it does not use. `middle if middle` asks whether there is one.
    OfUnusedValues,
}

/// A value that is tested: where it ends, and its name if it is just that.
type Tested<'s> = (usize, Option<&'s str>);

pub fn with_filter(source: &str, tests: Tests) -> Result<String, Error> {
    let (tree, mut tested) = (parse(source, "", Default::default())?, Vec::new());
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
    ends.order();
    let mut source = source.to_owned();
    for end in ends.into_iter().rev() {
        source.insert_str(end, &format!("|{FILTER} "));
    }
    Ok(source)
}

fn statements<'s>(body: &[Stmt<'s>], tested: &mut Vec<Tested<'s>>) {
    body.iter().for_each(|one| statement(one, tested));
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
            each.filter_expr.iter().for_each(|filter| test(filter, tested));
            statements(&each.body, tested);
            statements(&each.else_body, tested);
        }
        Stmt::WithBlock(with) => {
            with.assignments.iter().for_each(|(_, expr)| value(expr, tested));
            statements(&with.body, tested);
        }
        Stmt::Set(set) => value(&set.expr, tested),
        Stmt::SetBlock(block) => statements(&block.body, tested),
        Stmt::FilterBlock(block) => statements(&block.body, tested),
        Stmt::AutoEscape(block) => statements(&block.body, tested),
        _ => {}
    }
}

/// An expression whose truth is wanted.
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
            parts.for_each(|part| test(part, tested));
        }
        Expr::Var(name) => tested.push((end, Some(name.id))),
        Expr::GetAttr(_) | Expr::GetItem(_) | Expr::Slice(_) | Expr::Filter(_) | Expr::Call(_) => {
            value(expr, tested);
            tested.push((end, None));
        }
        _ => value(expr, tested),
    }
}

/// An expression whose value is wanted, and that may hold tests.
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
        // In `left and 'D' or 'A'`, the value of `left` is never the result that is meant.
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
    parts.into_iter().for_each(|part| value(part, tested));
}
