//! This module tells a totals row or a page footer from a patron, in any language.
//!
//! A row is suspected if its ID differs in kind from all the earlier IDs, as `Total` differs from
//! `1001` and `1002`. It is held back until the next row shows whether it ended a page or the file.
//! If it did, it is dropped or rejected. Otherwise it is a patron.

use super::Mapper;
use crate::input::rows::SheetRow;
use crate::text::is_digits;
use std::collections::VecDeque;

/// The greatest number of lines in a footer. A longer run of unusual rows is taken to be patrons
/// with another kind of ID.
const MAX_LINES: usize = 4;

/// The judgement on one row.
#[derive(Clone, Copy, PartialEq)]
pub enum RowKind {
    Patron,
    /// The row is probably a footer, but not certainly. It is rejected, so that the user sees it.
    LikeAFooter,
}

/// The unusual features that one row's ID has, or that any of several rows' IDs have had.
#[derive(Clone, Copy, Default)]
struct Traits {
    is_empty: bool,
    has_no_digit: bool,
    has_words: bool,
    /// The ID has punctuation like that of a date, a time or a label, as in `Printed: 3/4/2027`.
    has_signs: bool,
    /// The row has no name, and its ID has no digit.
    has_no_name: bool,
}

impl Traits {
    fn all(&mut self) -> [&mut bool; 5] {
        let Self { is_empty, has_no_digit, has_words, has_signs, has_no_name } = self;
        [is_empty, has_no_digit, has_words, has_signs, has_no_name]
    }

    fn stands_out_from(mut self, mut others: Self) -> bool {
        self.all().into_iter().zip(others.all()).any(|(own, theirs)| *own && !*theirs)
    }

    fn add(&mut self, mut other: Self) {
        for (own, theirs) in self.all().into_iter().zip(other.all()) {
            *own |= *theirs;
        }
    }
}

/// Judges the rows of one file. Add each row with `add`, and take the judged rows with `next_row`.
pub struct Footers<'m> {
    mapper: &'m Mapper<'m>,
    others: Traits,
    shortest_id: usize,
    /// The number of patrons so far: first in the whole file, and then since the last footer.
    counts: [u64; 2],
    held: Vec<SheetRow>,
    /// The first rows of a file without a header, which may be a title. This is `None` once the
    /// reader is past them.
    leading: Option<Vec<SheetRow>>,
    ready: VecDeque<(SheetRow, RowKind)>,
}

impl<'m> Footers<'m> {
    pub fn new(mapper: &'m Mapper<'m>) -> Self {
        Self {
            mapper,
            others: Traits::default(),
            shortest_id: usize::MAX,
            counts: [0; 2],
            held: Vec::new(),
            leading: mapper.has_fixed_columns().then(Vec::new),
            ready: VecDeque::new(),
        }
    }

    pub fn add(&mut self, row: SheetRow) {
        if self.mapper.is_beside_the_table(&row) {
            return;
        }
        let Some(mut leading) = self.leading.take() else { return self.add_below_top(row) };
        let traits = self.traits(&row);
        let id = self.mapper.id_of(&row);
        let is_odd = |traits: Traits| traits.has_words || traits.has_signs;
        if (traits.has_no_digit || is_odd(traits)) && leading.len() < MAX_LINES {
            leading.push(row);
            self.leading = Some(leading);
            return;
        }
        for above in leading {
            if is_digits(&id) || (is_odd(self.traits(&above)) && !is_odd(traits)) {
                self.ready.push_back((above, RowKind::LikeAFooter));
            } else {
                self.add_below_top(above);
            }
        }
        self.add_below_top(row);
    }

    pub fn end_file(&mut self) {
        for row in self.leading.take().into_iter().flatten() {
            self.add_below_top(row);
        }
        self.end_page();
    }

    fn add_below_top(&mut self, row: SheetRow) {
        if row.follows_break {
            self.end_page();
        }
        if row.flaw.is_some() || !self.mapper.may_have_footers() || self.mapper.has_faulty_id(&row)
        {
            self.release();
            self.counts = self.counts.map(|count| count + 1);
            return self.ready.push_back((row, RowKind::Patron));
        }
        let traits = self.traits(&row);
        let id = self.mapper.id_of(&row);
        let is_count = id.len() < self.shortest_id && self.is_count(&id);
        let is_total = traits.has_no_name && !self.others.has_no_name && self.is_plain_footer(&row);
        if is_total {
            self.held.push(row);
            self.end_page();
        } else if self.counts[0] > 0 && (is_count || traits.stands_out_from(self.others)) {
            self.held.push(row);
            if self.held.len() > MAX_LINES {
                self.release();
            }
        } else {
            self.release();
            self.admit(row, traits, id.len());
        }
    }

    /// Handles the held rows, which are now known to have ended a page. A row that is clearly a
    /// footer is dropped, and any other is marked as probably one.
    fn end_page(&mut self) {
        let held = std::mem::take(&mut self.held);
        let has_footer = !held.is_empty();
        for row in held {
            if !self.is_plain_footer(&row) {
                self.ready.push_back((row, RowKind::LikeAFooter));
            }
        }
        if has_footer {
            self.counts[1] = 0;
        }
    }

    pub fn next_row(&mut self) -> Option<(SheetRow, RowKind)> {
        self.ready.pop_front()
    }

    fn release(&mut self) {
        for row in std::mem::take(&mut self.held) {
            let traits = self.traits(&row);
            let length = self.mapper.id_of(&row).len();
            self.admit(row, traits, length);
        }
    }

    fn admit(&mut self, row: SheetRow, traits: Traits, id_length: usize) {
        self.others.add(traits);
        self.shortest_id = self.shortest_id.min(id_length);
        self.counts = self.counts.map(|count| count + 1);
        self.ready.push_back((row, RowKind::Patron));
    }

    fn traits(&self, row: &SheetRow) -> Traits {
        let id = self.mapper.id_of(row);
        Traits {
            is_empty: id.is_empty(),
            has_no_digit: !id.contains(char::is_numeric),
            has_words: id.contains(char::is_whitespace),
            has_signs: id.contains([':', '/', '=', '(', '*']) || id.matches(['-', '.']).count() > 1,
            has_no_name: !self.mapper.has_name(row) && !id.contains(char::is_numeric),
        }
    }

    fn is_count(&self, text: &str) -> bool {
        is_digits(text) && text.parse().is_ok_and(|count| count > 0 && self.counts.contains(&count))
    }

    /// Returns true for a row that counts the rows above it or numbers its page, and has little
    /// else. Examples are `Total,250` and `Page 1 of 3`.
    fn is_plain_footer(&self, row: &SheetRow) -> bool {
        let filled =
            || row.cells.iter().map(|cell| cell.text().trim()).filter(|text| !text.is_empty());
        let is_page = |text: &str| match text.split_whitespace().collect::<Vec<_>>()[..] {
            [word, page, _, pages] => !is_digits(word) && is_digits(page) && is_digits(pages),
            _ => false,
        };
        let has_count = |text: &str| text.split([' ', ':', '=']).any(|word| self.is_count(word));
        let worded = filled().filter(|text| text.contains(char::is_alphabetic)).count();
        let could_be_patron = self.mapper.has_name(row) && !self.mapper.id_of(row).is_empty();
        (worded == 1 && filled().any(has_count) && !could_be_patron)
            || (worded <= 2 && filled().any(is_page))
    }
}
