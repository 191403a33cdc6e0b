//! This module does the work of `file20 find`. It searches by the start of the name, or more widely
//! by any word of the name, by e-mail address and by the start of an ID.

use crate::db::Db;
use crate::error::Error;
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::value;
use crate::patron::lookup::Lookup;
use crate::patron::store::{self, Store};
use crate::patron::words::{self, Borrowing};
use crate::pipeline::BatchSender;
use crate::pipeline::write_behind;
use crate::site::Site;
use crate::text::{Value, fold, fold_name};
use itertools::Itertools;
use rusqlite::Connection;
use std::collections::BTreeSet;

/// A patron whose name starts with the text.
#[derive(serde::Serialize)]
pub struct Found {
    pub id: Value,
    pub name: Value,
}

/// A patron whom `--anywhere` has found.
#[derive(serde::Serialize)]
pub struct FoundAnywhere {
    pub id: Value,
    pub name: Value,
    /// The patron's other IDs, such as their barcode.
    pub ids: Vec<Value>,
    pub status: Value,
    /// The date on which their last right to borrow ends. It is `None` if there is no such date.
    pub expiry_date: Option<String>,
    pub can_borrow: bool,
}

/// The result of both kinds of search.
struct Matches {
    by_start: Vec<Found>,
    /// The system IDs of all patrons that `--anywhere` finds, including those in `by_start`.
    anywhere: BTreeSet<Value>,
}

/// Returns the patrons whose name starts with `text`, and the number of others that `--anywhere`
/// would find. Letter case, accents and punctuation are ignored.
pub fn by_start_of_name(db: &Db, text: &str, site: &Site) -> Result<(Vec<Found>, usize), Error> {
    let Matches { mut by_start, anywhere } = search(&*db.read()?, text, site)?;
    by_start.sort_by_cached_key(|found| (fold(&found.name), found.id.clone()));
    let others = anywhere.len() - by_start.len();
    Ok((by_start, others))
}

pub fn anywhere(
    db: &Db,
    text: &str,
    site: &Site,
    today: &str,
) -> Result<Vec<FoundAnywhere>, Error> {
    let view = db.read()?;
    let mut store = Store::new(&view)?;
    let needs_card = store::has_barcodes(&view)?;
    let mut found = Vec::new();
    for id in search(&view, text, site)?.anywhere {
        let patron = store.patron(&id)?;
        let ids = patron[&z308::TABLE].iter().map(|row| &row[z308::KEY_DATA]);
        let rights = words::longest_right(&patron);
        found.push(FoundAnywhere {
            name: patron.name().into(),
            ids: ids
                .filter(|data| !data.is_empty() && *data != id)
                .unique()
                .map(Value::from)
                .collect(),
            status: rights.map_or("", |row| &row[z305::BOR_STATUS]).into(),
            expiry_date: rights.and_then(words::expiry_date),
            can_borrow: Borrowing::of(&patron, today, needs_card).is_possible(),
            id,
        });
    }
    found.sort_by_cached_key(|found| (fold(&found.name), found.id.clone()));
    Ok(found)
}

fn search(connection: &Connection, text: &str, site: &Site) -> Result<Matches, Error> {
    let text = text.trim();
    let mut by_id_or_email = BTreeSet::new();
    if !text.is_empty() {
        let holders = store::holders_of_prefix(connection, &value::code(text))?;
        by_id_or_email.extend(holders.into_iter().map(|holder| holder.patron));
    }
    if text.contains('@') {
        let wanted = text.to_lowercase();
        store::scan(connection, [z304::ID, z304::EMAIL_ADDRESS], |[id, email]| {
            if email.to_lowercase().contains(&wanted) {
                by_id_or_email.insert(id);
            }
        })?;
    }

    let query = NameQuery::new(text);
    let mut matches = Matches { by_start: Vec::new(), anywhere: BTreeSet::new() };
    let fields = [z303::ID, z303::NAME, z303::FIRST_NAME, z303::LAST_NAME, z303::USER_LIBRARY];
    let compare = |[id, name, first, last, library]: &[Value; 5]| {
        if !site.sees(library) {
            return Ok::<(), Error>(());
        }
        // The first and last name usually repeat the name, and then need no comparing.
        let [first, last] =
            [first, last].map(|part| if name.contains(&**part) { "" } else { part });
        if query.starts(name) {
            matches.anywhere.insert(id.clone());
            matches.by_start.push(Found { id: id.clone(), name: name.clone() });
        } else if by_id_or_email.contains(id) || query.has_words_in(&[name, first, last]) {
            matches.anywhere.insert(id.clone());
        }
        Ok(())
    };
    // One thread reads the names while another compares them.
    let read = |sender: &mut BatchSender<_>| {
        store::scan(connection, fields, |row| {
            let _ = sender.send(row, 0);
        })
        .map_err(Error::from)
    };
    write_behind(read, compare)?;
    Ok(matches)
}

/// The text that was typed, in the forms in which it is compared with names.
struct NameQuery {
    /// Whether the text is only punctuation, so that it matches no name.
    matches_nothing: bool,
    /// The text with a blank for each hyphen, and the text without its hyphens. So `Smith-Jones` is
    /// found as `smith jones` and also as `smithjones`.
    starts: [String; 2],
    /// Each word, and the same word as [`without_umlauts`] gives it.
    words: Vec<(String, String)>,
}

impl NameQuery {
    fn new(text: &str) -> Self {
        let starts = [fold_name(text), fold(text)];
        let words = fold_words(&[text])
            .split_whitespace()
            .map(|word| (word.to_owned(), without_umlauts(word)))
            .collect();
        Self { matches_nothing: starts[0].is_empty() && !text.is_empty(), starts, words }
    }

    fn starts(&self, name: &str) -> bool {
        // Most names can be ruled out by their first letter, which is much quicker.
        if let (Some(wanted), Some(first)) = (self.starts[0].bytes().next(), name.bytes().next())
            && first.is_ascii_alphanumeric()
            && !first.eq_ignore_ascii_case(&wanted)
        {
            return false;
        }
        let [spaced, joined] = &self.starts;
        !self.matches_nothing
            && (fold_name(name).starts_with(spaced) || fold(name).starts_with(joined))
    }

    /// Whether each word of the query starts a word of the names, in any order.
    fn has_words_in(&self, names: &[&str]) -> bool {
        let folded = fold_words(names);
        let is_found = |(word, plain): &(String, String)| {
            folded.split_whitespace().any(|own| {
                own.starts_with(word)
                    || (own.as_bytes().first() == plain.as_bytes().first()
                        && without_umlauts(own) == *plain)
            })
        };
        !self.words.is_empty() && self.words.iter().all(is_found)
    }
}

/// Returns the words of some names in lower case, without accents, and with blanks between them.
fn fold_words(names: &[&str]) -> String {
    let mut folded = String::with_capacity(64);
    for name in names {
        if name.is_ascii() {
            for byte in name.bytes() {
                if byte.is_ascii_alphanumeric() {
                    folded.push(byte.to_ascii_lowercase().into());
                } else if byte != b'\'' {
                    folded.push(' ');
                }
            }
        } else {
            folded +=
                &fold_name(&name.replace(|c: char| c.is_ascii_punctuation() && c != '\'', " "));
        }
        folded.push(' ');
    }
    folded
}

/// Returns a folded word without the letters that stand for an umlaut or a ring, so that `mueller`
/// is the same as `muller`.
fn without_umlauts(word: &str) -> String {
    let mut plain = String::with_capacity(word.len());
    for letter in word.chars() {
        let stands_for_mark = match letter {
            'e' => plain.ends_with(['a', 'o', 'u']),
            'a' => plain.ends_with('a'),
            _ => false,
        };
        if !stands_for_mark {
            plain.push(letter);
        }
    }
    plain
}
