//! This module finds the paths that a template reads inside lists and objects, by looking at its
//! tokens. Examples are `name.last`, `roles[0].code` and `rows | map(attribute='course')`. It also
//! follows the variable of a loop.
//!
//! The paths are used to report a key that the export does not have.

use minijinja::machinery::Token;

/// A name and the keys that follow it, as the template spells them. An empty last key stands for an
/// index.
pub type SpeltPath = Vec<String>;

/// The filters that only select or reorder the elements of a list.
const LIST_FILTERS: [&str; 6] = ["selectattr", "rejectattr", "sort", "unique", "list", "reverse"];

pub fn literal<'t>(token: &'t Token) -> Option<&'t str> {
    match token {
        Token::Str(text) => Some(text),
        Token::String(text) => Some(text),
        _ => None,
    }
}

/// Returns the arguments in parentheses at the start of `tokens`, if there are any, and the tokens
/// after them.
fn arguments<'a, 't>(tokens: &'a [Token<'t>]) -> (&'a [Token<'t>], &'a [Token<'t>]) {
    let mut levels = 0;
    for (at, token) in tokens.iter().enumerate() {
        levels += i32::from(matches!(token, Token::ParenOpen))
            - i32::from(matches!(token, Token::ParenClose));
        if levels <= 0 {
            return if at == 0 { (&[], tokens) } else { (&tokens[1..at], &tokens[at + 1..]) };
        }
    }
    (&[], &[])
}

fn attribute<'t>(filter: &str, arguments: &'t [Token]) -> Option<&'t str> {
    let named = arguments.array_windows().find_map(|three| match three {
        [Token::Ident("attribute"), Token::Assign, name] => literal(name),
        _ => None,
    });
    named.or(arguments
        .first()
        .and_then(literal)
        .filter(|_| ["selectattr", "rejectattr", "groupby"].contains(&filter)))
}

/// Follows the keys and filters after a name, and adds each path to `found`. If the result is a
/// list whose elements have a known path, that path is returned.
fn follow(
    mut path: SpeltPath,
    mut rest: &[Token],
    found: &mut Vec<SpeltPath>,
    optional: &mut Vec<SpeltPath>,
) -> Option<SpeltPath> {
    loop {
        rest = match rest {
            [Token::Dot, Token::Ident(_), Token::ParenOpen, ..] => break,
            [Token::Dot, Token::Ident(key), rest @ ..] => {
                path.push((*key).to_owned());
                rest
            }
            [Token::BracketOpen, Token::Int(_), Token::BracketClose, rest @ ..]
            | [Token::BracketOpen, Token::Minus, Token::Int(_), Token::BracketClose, rest @ ..] => {
                found.push([&path[..], &[String::new()]].concat());
                rest
            }
            [Token::BracketOpen, key, Token::BracketClose, rest @ ..] if literal(key).is_some() => {
                path.extend(literal(key).map(str::to_owned));
                rest
            }
            _ => break,
        };
    }
    found.push(path.clone());
    if let [Token::Pipe, Token::Ident("default" | "d"), ..]
    | [Token::Ident("is"), Token::Ident("defined" | "undefined"), ..]
    | [Token::Ident("is"), Token::Ident("not"), Token::Ident("defined" | "undefined"), ..] = rest
    {
        optional.push(path.clone());
    }
    while let [Token::Pipe, Token::Ident(filter), after @ ..] = rest {
        let given;
        (given, rest) = arguments(after);
        let keys = attribute(filter, given).into_iter().flat_map(|keys| keys.split('.'));
        let inner: SpeltPath = path.iter().cloned().chain(keys.map(str::to_owned)).collect();
        found.push(inner.clone());
        if *filter == "map" && inner != path {
            path = inner;
        } else if !LIST_FILTERS.contains(filter) {
            return None;
        }
    }
    matches!(rest.first(), Some(Token::BlockEnd | Token::VariableEnd | Token::Ident("if")))
        .then_some(path)
}

/// The paths in one template.
pub struct Paths {
    pub all: Vec<SpeltPath>,
    /// Those that it uses with `| default` or `is defined`.
    pub optional: Vec<SpeltPath>,
    /// The path of the list's elements, if the template is just one list.
    pub elements: Option<SpeltPath>,
}

/// Returns the paths in a template. `item` is the path that the name `item` stands for.
pub fn paths(tokens: &[Token], item: Option<&SpeltPath>) -> Paths {
    let mut optional = Vec::new();
    let mut aliases = Vec::from_iter(item.map(|path| ("item", path.clone())));
    let mut found = Vec::new();
    let mut whole = None;
    for (at, token) in tokens.iter().enumerate() {
        let Token::Ident(name) = token else { continue };
        let before = &tokens[..at];
        if matches!(before.last(), Some(Token::Dot | Token::Pipe)) {
            continue;
        }
        let alias = aliases.iter().rfind(|(alias, _)| alias == name);
        let start = alias.map_or_else(|| vec![(*name).to_owned()], |(_, path)| path.clone());
        match (follow(start, &tokens[at + 1..], &mut found, &mut optional), before) {
            (Some(path), [.., Token::Ident("for"), Token::Ident(alias), Token::Ident("in")]) => {
                aliases.push((alias, path));
            }
            (path, [Token::VariableStart]) => whole = path,
            _ => {}
        }
    }
    Paths { all: found, optional, elements: whole }
}
