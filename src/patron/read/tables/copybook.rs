//! This module reads a COBOL copybook, which describes the fields of a dump. A site needs one if
//! its widths differ from those that file20 knows. A typical line is `02 Z303-ID PICTURE X(12).`

use crate::input::{InputError, InputFile, Problem};
use crate::layout::dump::{Column, Layout};
use crate::layout::{Field, Table};
use crate::text::{excerpt, is_digits, names};
use std::iter::Peekable;

/// These limits are far above any row of Aleph's. They keep an `OCCURS` clause from using too much
/// memory.
const MAX_COLUMNS: usize = 1000;
const WIDEST: usize = 1 << 16;

/// The keywords that are accepted in a clause. [`item`] reads some of them, and the rest do not
/// affect widths.
const KEYWORDS: [&str; 14] = [
    "pic",
    "picture",
    "is",
    "occurs",
    "times",
    "redefines",
    "usage",
    "display",
    "just",
    "justified",
    "right",
    "blank",
    "when",
    "zero",
];

/// One sentence of the copybook, which declares a field or a group of fields.
struct Item {
    level: u8,
    name: String,
    /// The field's width, and whether it holds only digits.
    picture: Option<(usize, bool)>,
    occurs: Option<usize>,
    /// True if the item only describes the bytes of another item in a different way.
    redefines: bool,
}

/// Returns true if `text` is a copybook and not a dump.
pub fn recognises(text: &str) -> bool {
    let is_item = |line: &str| {
        let words: Vec<_> = line.split_whitespace().map(names::canonical).collect();
        words.array_windows().any(|[level, name]| starts_an_item(level, name))
    };
    text.lines().take(50).any(is_item)
}

fn starts_an_item(level: &str, name: &str) -> bool {
    level.len() <= 2 && is_digits(level) && (name.starts_with("z30") || name == "filler")
}

/// Reads a copybook. Returns a changed copy of each of the `layouts` whose table it describes.
pub fn layouts(source: &InputFile, layouts: &[Layout]) -> Result<Vec<Layout>, InputError> {
    let refuse =
        |what: String| source.error(Problem::Content(format!("{what}. Check the copybook")));
    let mut items = read(source)?;
    renumber_address_lines(&mut items);
    let mut items = items.into_iter().peekable();
    let columns = flatten(&mut items, 0, layouts).map_err(refuse)?;
    let mut described = vec![Vec::new(); layouts.len()];
    let owner = |column: &Column| {
        layouts.iter().position(|layout| column.name.starts_with(layout.table.name))
    };
    // A FILLER belongs to the same table as the field before it.
    let mut current = columns.iter().find_map(owner);
    for column in &columns {
        if column.name.starts_with('z') && column.name.get(1..3).is_some_and(is_digits) {
            current = owner(column);
        }
        if let Some(index) = current {
            described[index].push(column.clone());
        }
    }
    if described.iter().all(Vec::is_empty) {
        return Err(refuse(
            "it describes no field of z303, z304, z305 or z308, as in 02 Z303-ID PICTURE X(12)"
                .to_owned(),
        ));
    }
    let mut changed = Vec::new();
    for (mut layout, columns) in
        layouts.iter().cloned().zip(described).filter(|(_, columns)| !columns.is_empty())
    {
        let mut keys = layout.table.key.iter().filter(|key| key.name != "user-library");
        if let Some(key) = keys.find(|&&key| columns.iter().all(|column| column.field != Some(key)))
        {
            return Err(refuse(format!("it lacks {}, which is part of the key", key.label)));
        }
        layout.columns = columns;
        changed.push(layout);
    }
    Ok(changed)
}

/// Renames the address lines to `address-0` to `address-4`. A copybook may count them from 1, and
/// may leave out the hyphen.
fn renumber_address_lines(items: &mut [Item]) {
    let number = |item: &Item| {
        item.name.strip_prefix("z304-address")?.trim_start_matches('-').parse::<u8>().ok()
    };
    let first = items.iter().filter_map(number).min().unwrap_or(0).min(1);
    for item in items {
        if let Some(number) = number(item) {
            item.name = format!("z304-address-{}", number - first);
        }
    }
}

fn read(source: &InputFile) -> Result<Vec<Item>, InputError> {
    let mut text = source.open_lenient()?;
    // This collects the words of each sentence, with the line on which it starts.
    let mut sentences = Vec::<(u64, Vec<String>)>::new();
    let mut is_open = false;
    while let Some(line) = text.next_line()? {
        // In COBOL's fixed format, the first six columns number the line, and those after the 72nd
        // are not code.
        let code = match line.text.get(..6) {
            Some(number) if is_digits(number) => line.text.get(6..72).unwrap_or(&line.text[6..]),
            _ => line.text,
        };
        if code.trim_start().starts_with(['*', '/', '!']) {
            continue;
        }
        let words: Vec<_> =
            code.split_whitespace().take_while(|word| !word.starts_with("*>")).collect();
        for (index, word) in words.iter().enumerate() {
            // A level and a name start a new sentence even if the full stop before them was
            // forgotten.
            let next = names::canonical(words.get(index + 1).unwrap_or(&""));
            if !is_open || starts_an_item(word, next.trim_end_matches('.')) {
                sentences.push((line.number, Vec::new()));
            }
            is_open = !word.ends_with('.');
            if let Some((_, sentence)) = sentences.last_mut() {
                sentence.extend(spell(word));
            }
        }
        if sentences.len() > 10 * MAX_COLUMNS {
            return Err(
                source.error(Problem::Content("it is too long to be a copybook".to_owned()))
            );
        }
    }
    let item = |(line, words): &(u64, Vec<String>)| {
        item(words).map_err(|what| source.error(Problem::Line { line: *line, what })).transpose()
    };
    sentences.iter().filter_map(item).collect()
}

/// Returns a word in lower case. `PICTUREX(10)`, in which a blank is missing, is returned as two
/// words.
fn spell(word: &str) -> Vec<String> {
    let word = names::canonical(word.trim_end_matches('.'));
    let picture = word.strip_prefix("picture").or(word.strip_prefix("pic"));
    match picture.filter(|picture| width(picture).is_some()) {
        Some(picture) => vec!["pic".to_owned(), picture.to_owned()],
        None if word.is_empty() => Vec::new(),
        None => vec![word],
    }
}

fn item(words: &[String]) -> Result<Option<Item>, String> {
    if words.is_empty() {
        return Ok(None);
    }
    let broken = |what| {
        format!(
            "cannot read {what} in \"{}\". Expected, for example: 02 Z303-ID PICTURE X(12).",
            excerpt(&words.join(" "))
        )
    };
    let [level, name, clauses @ ..] = words else {
        return Err(broken("the name"));
    };
    let level = match level.parse() {
        Ok(66 | 88) => return Ok(None),
        Ok(level @ 1..=49) => level,
        _ => return Err(broken("the level")),
    };
    if words
        .iter()
        .any(|word| word.starts_with("comp") || word == "binary" || word == "packed-decimal")
    {
        return Err(broken("binary data"));
    }
    let is_picture =
        |word: &&str| word.bytes().all(|b| b.is_ascii_digit() || b"xasv()".contains(&b));
    let mut before = name;
    for word in clauses.iter().take_while(|word| !word.starts_with("value") && *word != "indexed") {
        let is_known = KEYWORDS.contains(&word.as_str()) || is_picture(&word.as_str());
        if !is_known && before != "redefines" {
            return Err(broken("a clause"));
        }
        before = word;
    }
    let after = |keywords: &'static [&str]| {
        let mut rest = words.iter().skip_while(move |word| !keywords.contains(&word.as_str()));
        rest.next().map(|_| rest.filter(|word| *word != "is").map(String::as_str))
    };
    let picture = after(&["pic", "picture"]).map(|rest| {
        width(&rest.take_while(is_picture).collect::<String>()).ok_or_else(|| broken("the picture"))
    });
    let count = |word: Option<&str>| word?.parse().ok().filter(|&count| count <= MAX_COLUMNS);
    let occurs =
        after(&["occurs"]).map(|mut rest| count(rest.next()).ok_or_else(|| broken("the count")));
    let picture = picture.transpose()?;
    let occurs = occurs.transpose()?;
    if picture.is_none() && clauses.iter().any(|word| word.contains('(')) {
        return Err(broken("the picture"));
    }
    Ok(Some(Item {
        level,
        name: name.clone(),
        picture,
        occurs,
        redefines: after(&["redefines"]).is_some(),
    }))
}

/// Reads a picture such as `x(12)`, `9(8)v99` or `xx`. Returns its width, and whether it is
/// numeric.
fn width(picture: &str) -> Option<(usize, bool)> {
    let mut width = 0;
    let mut is_numeric = true;
    let mut rest = picture;
    while let Some((symbol, after)) = rest.split_at_checked(1) {
        let (count, after) = match after.strip_prefix('(') {
            Some(inside) => inside
                .split_once(')')
                .and_then(|(count, after)| Some((count.parse::<u16>().ok()?, after)))?,
            None => (1, after),
        };
        match symbol {
            "s" | "v" => {}
            "9" | "x" | "a" => width += usize::from(count),
            _ => return None,
        }
        is_numeric &= !matches!(symbol, "x" | "a");
        rest = after;
    }
    (1..=WIDEST).contains(&width).then_some((width, is_numeric))
}

/// Returns the columns for the items below `level`. A group is replaced by its fields, and an
/// `OCCURS` clause is expanded.
fn flatten(
    items: &mut Peekable<impl Iterator<Item = Item>>,
    level: u8,
    layouts: &[Layout],
) -> Result<Vec<Column>, String> {
    let field = |name: &str| layouts.iter().find_map(|layout| labelled(layout.table, name));
    let column = |name: &str, (width, is_numeric)| Column {
        name: name.into(),
        field: field(name),
        width,
        is_numeric,
    };
    let mut columns = Vec::new();
    while let Some(item) = items.next_if(|item| item.level > level) {
        let parts = flatten(items, item.level, layouts)?;
        if item.redefines {
            continue;
        }
        let parts = match item.picture {
            Some(picture) => vec![column(&item.name, picture)],
            // The copybook divides one of file20's fields further, such as a date into year, month
            // and day. It stays one column.
            None if field(&item.name).is_some()
                && parts.iter().all(|part| part.field.is_none()) =>
            {
                vec![column(
                    &item.name,
                    (
                        parts.iter().map(|part| part.width).sum(),
                        parts.iter().all(|part| part.is_numeric),
                    ),
                )]
            }
            None => parts,
        };
        for index in 0..item.occurs.unwrap_or(1) {
            columns.extend(parts.iter().map(|part| match item.occurs {
                None => part.clone(),
                Some(_) => {
                    let first = usize::from(field(&format!("{}-0", part.name)).is_none());
                    let numbered = column(
                        &format!("{}-{}", part.name, first + index),
                        (part.width, part.is_numeric),
                    );
                    if index == 0 && numbered.field.is_none() { part.clone() } else { numbered }
                }
            }));
            if columns.len() > MAX_COLUMNS {
                return Err(format!("it has more than {MAX_COLUMNS} fields"));
            }
        }
    }
    Ok(columns)
}

fn labelled(table: &Table, name: &str) -> Option<&'static Field> {
    table.fields.iter().copied().find(|field| field.label == name)
}
