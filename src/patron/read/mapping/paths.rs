//! What a template takes from within its values, as far as its tokens show: `name.last`,
//! `roles[0].code`, `rows | map(attribute='course')`, and the same through a loop's variable.

use minijinja::machinery::Token;

/// A name, and the keys that follow it, as they are spelt. An empty last one stands for an index.
pub type Spelt = Vec<String>;

/// The filters that give a list of the same things as they were given.
const SIFTING: [&str; 6] = ["selectattr", "rejectattr", "sort", "unique", "list", "reverse"];

pub fn literal<'t>(token: &'t Token) -> Option<&'t str> {
    match token {
        Token::Str(text) => Some(text),
        Token::String(text) => Some(text),
        _ => None,
    }
}

/// The arguments that `tokens` start with, if any, and what follows them.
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

/// Follows the value that `path` has led to. Gives what its elements are in the end, if that is known.
fn follow(mut path: Spelt, mut rest: &[Token], found: &mut Vec<Spelt>) -> Option<Spelt> {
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
    while let [Token::Pipe, Token::Ident(filter), after @ ..] = rest {
        let given;
        (given, rest) = arguments(after);
        let keys = attribute(filter, given).into_iter().flat_map(|keys| keys.split('.'));
        let inner: Spelt = path.iter().cloned().chain(keys.map(str::to_owned)).collect();
        found.push(inner.clone());
        match *filter {
            "map" if inner != path => path = inner,
            _ if SIFTING.contains(filter) => {}
            _ => return None,
        }
    }
    matches!(rest.first(), Some(Token::BlockEnd | Token::VariableEnd | Token::Ident("if")))
        .then_some(path)
}

/// Every path in a template, and the elements' path if it is just one list. `item` is the path of
/// what that name stands for.
pub fn paths(tokens: &[Token], item: Option<&Spelt>) -> (Vec<Spelt>, Option<Spelt>) {
    let mut aliases = Vec::from_iter(item.map(|path| ("item", path.clone())));
    let (mut found, mut whole) = (Vec::new(), None);
    for (at, token) in tokens.iter().enumerate() {
        let (Token::Ident(name), before) = (token, &tokens[..at]) else { continue };
        if matches!(before.last(), Some(Token::Dot | Token::Pipe)) {
            continue;
        }
        let alias = aliases.iter().rfind(|(alias, _)| alias == name);
        let start = alias.map_or_else(|| vec![(*name).to_owned()], |(_, path)| path.clone());
        match (follow(start, &tokens[at + 1..], &mut found), before) {
            (Some(path), [.., Token::Ident("for"), Token::Ident(alias), Token::Ident("in")]) => {
                aliases.push((alias, path))
            }
            (path, [Token::VariableStart]) => whole = path,
            _ => {}
        }
    }
    (found, whole)
}
