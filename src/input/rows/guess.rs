//! This module tells totals, summaries, labels and footers from data, by comparing each row with
//! the rows before it. It is the only place that guesses this, for every kind of table.
//!
//! A row with an ordinary ID is data. A row whose ID stands out, as `Total` does from `1001` and
//! `1002`, is judged in three steps:
//!
//! 1. If it cannot be a person, because it counts the rows or numbers the page, it is not data.
//! 2. If ordinary rows follow it on the same page, it is data.
//! 3. At the end of a page it is data if its cells are filled like the others', and else doubtful.

use std::collections::VecDeque;

use super::number::damage;
use super::traits::{
    CellKind, IdTraits, KeyColumns, has_letters, is_closing_label, is_page_number, is_total_label,
    labelled_count, names_a_page, numbers,
};
use super::{Cell, NotData, RowKind, SheetRow, may_be_heading};
use crate::text::is_digits;

/// The greatest number of lines in a footer. A longer run of unusual rows is taken to be people
/// with another kind of ID.
const MAX_FOOTER_LINES: usize = 4;

/// The number of rows from which the usual cells are learnt.
const SAMPLE_ROWS: u64 = 1000;

/// What the data rows so far have been like.
#[derive(Default)]
struct Usual {
    rows: u64,
    rows_since_total: u64,
    ids: IdTraits,
    shortest_id: Option<usize>,
    fewest_cells: Option<usize>,
    /// For each column, the kinds of value that it has had.
    kinds: Vec<Vec<CellKind>>,
}

/// Judges the rows of one table. Add each row with `add`, and take the judged rows with `next_row`.
/// Data rows keep their order.
#[derive(Default)]
pub struct Guesser {
    /// If this is `None`, only a row such as `Total,12` below exactly 12 rows is recognised.
    pub keys: Option<KeyColumns>,
    pub has_header: bool,
    usual: Usual,
    /// The titles, and the first rows if they may be labels. They wait for an ordinary row.
    top: Vec<SheetRow>,
    /// The unusual rows that wait until it is known whether they end their page.
    held: Vec<SheetRow>,
    ready: VecDeque<SheetRow>,
}

impl Guesser {
    pub fn add(&mut self, row: SheetRow) {
        let keys = self.keys.take();
        match &keys {
            Some(keys) => self.judge(row, keys),
            None if row.kind != RowKind::Data => self.ready.push_back(row),
            None if labelled_count(&row) == Some(self.usual.rows) => {
                self.pass_over(row, NotData::Total)
            }
            None => {
                self.usual.rows += 1;
                self.ready.push_back(row);
            }
        }
        self.keys = keys;
    }

    /// Judges the rows that still wait, at the end of the file.
    pub fn finish(&mut self) {
        if let Some(keys) = self.keys.take() {
            self.release_top(&keys);
            self.end_page(&keys);
        }
    }

    pub fn next_row(&mut self) -> Option<SheetRow> {
        self.ready.pop_front()
    }

    fn judge(&mut self, row: SheetRow, keys: &KeyColumns) {
        let is_at_top = self.usual.rows == 0;
        if row.kind == RowKind::NotData(NotData::Title) && is_at_top {
            self.top.push(row);
        } else if row.kind != RowKind::Data {
            self.ready.push_back(row);
        } else if keys.filled(&row).next().is_none() {
            self.pass_over(row, NotData::Remark);
        } else if is_at_top {
            self.judge_at_top(row, keys);
        } else {
            self.judge_below_top(row, keys);
        }
    }

    fn judge_at_top(&mut self, row: SheetRow, keys: &KeyColumns) {
        let id = keys.id_of(&row);
        let traits = IdTraits::of(&id);
        let may_be_label = traits.has_no_digit || traits.is_prose;
        let headings = keys.filled(&row).filter(|(_, text)| (keys.is_heading)(text)).count();
        if may_be_label && self.has_header && headings > 1 && has_only_words(&row, keys) {
            return self.pass_over(row, NotData::Labels);
        }
        if may_be_label || row.flaw.is_some() {
            self.top.push(row);
            if self.top.iter().filter(|row| row.kind == RowKind::Data).count() > MAX_FOOTER_LINES {
                self.release_top(keys);
            }
            return;
        }
        // This is the first ordinary row, so the rows above it can now be compared with it.
        self.learn(&row, &id, keys);
        for mut above in std::mem::take(&mut self.top) {
            let own_id = keys.id_of(&above);
            let is_prose = IdTraits::of(&own_id).is_prose;
            let is_doubtful = if above.kind != RowKind::Data {
                // A row above the header may be a person from a file that was joined to this one.
                own_id.len() == id.len()
                    && IdTraits::of(&own_id) == traits
                    && self.is_filled_alike(&above, keys)
            } else if self.has_header {
                let is_full = keys.filled(&above).count() >= keys.filled(&row).count();
                is_full
                    && has_only_words(&above, keys)
                    && (is_prose || !self.has_usual_kinds(&above, keys))
            } else {
                is_prose || is_digits(&id)
            };
            if is_doubtful && above.flaw.is_none() {
                above.kind = RowKind::Doubtful;
            } else if above.kind == RowKind::Data && above.flaw.is_none() {
                self.learn(&above, &own_id, keys);
            }
            self.ready.push_back(above);
        }
        self.ready.push_back(row);
    }

    /// Stops waiting for an ordinary row, because this table's IDs seem to be words.
    fn release_top(&mut self, keys: &KeyColumns) {
        for row in std::mem::take(&mut self.top) {
            if row.kind == RowKind::Data {
                self.judge_below_top(row, keys);
            } else {
                self.ready.push_back(row);
            }
        }
    }

    fn judge_below_top(&mut self, row: SheetRow, keys: &KeyColumns) {
        if row.follows_break {
            self.end_page(keys);
        }
        let id = keys.id_of(&row);
        let has_failed = |&column: &usize| {
            matches!(row.cells.get(column), Some(Cell::Error(_) | Cell::Uncalculated))
        };
        if row.flaw.is_some() || damage(&id).is_some() || keys.id.iter().any(has_failed) {
            // The row will be rejected for its own fault, and says nothing about the others.
            self.release(keys);
            self.usual.rows += 1;
            self.usual.rows_since_total += 1;
            return self.ready.push_back(row);
        }
        let traits = IdTraits::of(&id);
        let stands_out = self.usual.rows > 0
            && (traits.stands_out_from(self.usual.ids) || self.is_count_in_place_of_id(&id));
        let may_be_no_person = stands_out || traits.has_no_digit || traits.is_prose;
        if may_be_no_person && let Some(reason) = self.why_no_person(&row, &id, stands_out, keys) {
            if reason == NotData::Summary || (reason == NotData::Total && !is_closing_label(&id)) {
                self.pass_over_heading_of_summary(keys);
            }
            self.end_page(keys);
            self.usual.rows_since_total = 0;
            self.pass_over(row, reason);
        } else if stands_out
            || (traits.has_no_digit
                && (!self.has_usual_name(&row, keys) || may_head_summary(&row, keys)))
        {
            self.held.push(row);
            if self.held.len() > MAX_FOOTER_LINES {
                self.release(keys);
            }
        } else {
            self.release(keys);
            self.learn(&row, &id, keys);
            self.ready.push_back(row);
        }
    }

    /// Returns the reason why a row cannot be a person, if there is one.
    fn why_no_person(
        &self,
        row: &SheetRow,
        id: &str,
        stands_out: bool,
        keys: &KeyColumns,
    ) -> Option<NotData> {
        let cells = || keys.filled(row).map(|(_, text)| text);
        let stated = || cells().flat_map(numbers);
        let rows = self.usual.rows + self.held.len() as u64;
        let has_name = self.has_name(row, keys);
        let is_one_word = !id.is_empty() && !IdTraits::of(id).is_prose;
        let starts_with_total = cells().take(1).chain([id]).any(is_total_label);
        if starts_with_total
            && (stands_out || !has_name || is_total_label(id))
            && stated().any(|number| number <= rows)
        {
            return Some(NotData::Total);
        }
        if !is_one_word && cells().any(names_a_page) {
            return Some(NotData::PageNumber);
        }
        if has_name {
            return None;
        }
        let worded = cells().filter(|text| has_letters(text)).count();
        let has_label = cells().any(is_closing_label);
        let has_count = stated().any(|number| self.is_count(number));
        // Without a column of names, `guest,2` may be a whole row of data.
        let lacks_name = !keys.name.is_empty() || id.is_empty() || has_label;
        let counts_a_group =
            || keys.name_cells(row).any(|text| text.parse().is_ok_and(|count: u64| count <= rows));
        let counts_the_rows = (worded == 1 && has_count && lacks_name)
            || labelled_count(row).is_some_and(|count| self.is_count(count));
        let is_only_a_label = stands_out
            && has_label
            && (!is_one_word || is_closing_label(id))
            && cells().count() <= 2
            && !cells().any(|text| text.contains(char::is_numeric));
        if worded <= 2 && cells().any(is_page_number) {
            Some(NotData::PageNumber)
        } else if counts_the_rows || is_only_a_label {
            Some(NotData::Total)
        } else if worded == 1 && has_letters(id) && !keys.name.is_empty() && counts_a_group() {
            Some(NotData::Summary)
        } else {
            None
        }
    }

    /// Passes over a row such as `Level,Count`, between an empty line and a row such as `Law,12`.
    fn pass_over_heading_of_summary(&mut self, keys: &KeyColumns) {
        if let Some(mut row) = self.held.pop_if(|row| may_head_summary(row, keys)) {
            let may_be_person = self.is_filled_alike(&row, keys)
                && !keys.filled(&row).any(|(_, text)| is_closing_label(text));
            row.kind =
                if may_be_person { RowKind::Doubtful } else { RowKind::NotData(NotData::Summary) };
            self.ready.push_back(row);
        }
    }

    /// Judges the held rows, which are now known to have ended a page.
    fn end_page(&mut self, keys: &KeyColumns) {
        for mut row in std::mem::take(&mut self.held) {
            let id = keys.id_of(&row);
            let traits = IdTraits::of(&id);
            let is_count = self.is_count_in_place_of_id(&id);
            let may_be_id = !is_count
                && !IdTraits { has_no_digit: false, ..traits }.stands_out_from(self.usual.ids)
                && !is_total_label(&id);
            let cells = keys.filled(&row).count();
            let has_name = self.has_name(&row, keys);
            let is_sentence = |(_, text): (usize, &str)| {
                text.contains(": ") || (text.split(' ').count() > 2 && !text.contains("  "))
            };
            let has_few_cells = 2 * cells <= self.usual.fewest_cells.unwrap_or(0);
            let has_label = keys.filled(&row).any(|(_, text)| is_closing_label(text));
            if may_be_id && self.is_filled_alike(&row, keys) {
                self.learn(&row, &id, keys);
            } else if has_name
                || (may_be_id && !id.is_empty() && keys.name_cells(&row).any(has_letters))
            {
                row.kind = RowKind::Doubtful;
            } else if cells == 1
                && has_few_cells
                && (is_count || keys.filled(&row).all(is_sentence))
            {
                row.kind = RowKind::NotData(NotData::Note);
            } else if !keys.name.is_empty() || has_few_cells || has_label || !may_be_id {
                row.kind = RowKind::Nameless;
            } else {
                row.kind = RowKind::Doubtful;
            }
            self.ready.push_back(row);
        }
    }

    /// Accepts the held rows as data.
    fn release(&mut self, keys: &KeyColumns) {
        for row in std::mem::take(&mut self.held) {
            self.learn(&row, &keys.id_of(&row), keys);
            self.ready.push_back(row);
        }
    }

    fn pass_over(&mut self, row: SheetRow, reason: NotData) {
        self.ready.push_back(SheetRow { kind: RowKind::NotData(reason), ..row });
    }

    fn learn(&mut self, row: &SheetRow, id: &str, keys: &KeyColumns) {
        let usual = &mut self.usual;
        usual.rows += 1;
        usual.rows_since_total += 1;
        usual.ids = usual.ids.with(IdTraits::of(id));
        usual.shortest_id = Some(id.len().min(usual.shortest_id.unwrap_or(usize::MAX)));
        if usual.rows > SAMPLE_ROWS {
            return;
        }
        let cells = keys.filled(row).count();
        usual.fewest_cells = Some(cells.min(usual.fewest_cells.unwrap_or(usize::MAX)));
        usual.kinds.resize(usual.kinds.len().max(row.cells.len()), Vec::new());
        for (column, text) in keys.filled(row) {
            let kind = CellKind::of(text);
            if !usual.kinds[column].contains(&kind) {
                usual.kinds[column].push(kind);
            }
        }
    }

    /// Returns true if `number` is the number of rows so far, in all or since the last total.
    fn is_count(&self, number: u64) -> bool {
        let Usual { rows, rows_since_total, .. } = self.usual;
        let held = self.held.len() as u64;
        number > 0
            && [rows, rows + held, rows_since_total, rows_since_total + held].contains(&number)
    }

    fn is_count_in_place_of_id(&self, id: &str) -> bool {
        self.usual.shortest_id.is_some_and(|shortest| id.len() < shortest)
            && id.parse().is_ok_and(|number| self.is_count(number))
    }

    fn has_name(&self, row: &SheetRow, keys: &KeyColumns) -> bool {
        let is_label = |text: &str| {
            is_total_label(text)
                || (keys.name.is_empty() && is_closing_label(text))
                || is_page_number(text)
                || numbers(text).any(|number| self.is_count(number))
        };
        keys.name_cells(row).any(|text| has_letters(text) && !is_label(text))
    }

    /// Returns false for a row without a name, in a table that has a column for names.
    fn has_usual_name(&self, row: &SheetRow, keys: &KeyColumns) -> bool {
        keys.name.is_empty() || self.usual.rows == 0 || keys.name_cells(row).any(has_letters)
    }

    fn is_filled_alike(&self, row: &SheetRow, keys: &KeyColumns) -> bool {
        keys.filled(row).count() >= self.usual.fewest_cells.unwrap_or(0)
            && self.has_usual_kinds(row, keys)
    }

    /// Returns true if each cell outside the ID has a kind of value that its column has had.
    fn has_usual_kinds(&self, row: &SheetRow, keys: &KeyColumns) -> bool {
        keys.filled(row).filter(|(column, _)| !keys.id.contains(column)).all(|(column, text)| {
            let kinds = self.usual.kinds.get(column);
            kinds.is_none_or(|kinds| kinds.is_empty() || kinds.contains(&CellKind::of(text)))
        })
    }
}

fn may_head_summary(row: &SheetRow, keys: &KeyColumns) -> bool {
    row.follows_break && has_only_words(row, keys)
}

fn has_only_words(row: &SheetRow, keys: &KeyColumns) -> bool {
    keys.filled(row).all(|(_, text)| may_be_heading(text))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::Value;

    /// Judges rows of an ID, a name and a note. `|` separates rows, and `||` is an empty line.
    fn verdicts(table: &str) -> String {
        let is_heading = |text: &str| ["Surname", "Phone"].contains(&text);
        let keys = KeyColumns { is_heading, ..KeyColumns::new(vec![0], vec![1]) };
        let mut guesser = Guesser { keys: Some(keys), has_header: true, ..Guesser::default() };
        let mut follows_break = false;
        for (line, text) in (1..).zip(table.split('|')) {
            if !text.is_empty() {
                let cells = text.split(',').map(|cell| Value::from(cell).into()).collect();
                guesser.add(SheetRow { line, cells, follows_break, ..SheetRow::default() });
            }
            follows_break = text.is_empty();
        }
        guesser.finish();
        let mut rows: Vec<_> = std::iter::from_fn(|| guesser.next_row()).collect();
        rows.sort_by_key(|row| row.line);
        let verdict = |row: &SheetRow| match row.kind {
            RowKind::Data => None,
            RowKind::NotData(reason) => Some(format!("{reason:?}")),
            doubt => Some(format!("{doubt:?}")),
        };
        itertools::join(rows.iter().filter_map(verdict), " ")
    }

    #[test]
    fn rows_below_two_people() {
        for (rows, expected) in [
            ("Total,2", "Total"),
            ("合計,2", "Total"),
            (",Summe: 2", "Total"),
            ("Subtotal,Law,2|1003,Kofi Mock,c|Total,All,3", "Total Total"),
            ("END", "Total"),
            ("Gesamt,7", "Nameless"),
            (
                "|Level,Count|UG,1|PG,1|PhD,0|Staff,0|Total,2",
                "Summary Summary Summary Summary Summary Total",
            ),
            ("Printed 23/12/2026,Page 1 of 1", "PageNumber"),
            ("|Printed by the Registry", "Note"),
            ("23.12.2026,Registry", "Doubtful"),
            ("2,Studierende", "Doubtful"),
            (",Kofi Mock,2", "Doubtful"),
            (",Maria de la Example", "Doubtful"),
            ("2026/1003,Kofi Mock,Room 12 Building 4", ""),
            ("guest,Kofi Mock,c", ""),
            ("fin,Fin Mock,c|Total,3", "Total"),
            ("guest,,D|1003,Kofi Mock,c", ""),
            ("a,Al|b,Bo|c,Cy|d,Di|e,Ed", ""),
            ("2.9E+13,Kofi Mock", ""),
        ] {
            let table = format!("1001,Ada Example,a|1002,Bruno Sample,b|{rows}");
            assert_eq!(verdicts(&table), expected, "{rows}");
        }
    }

    #[test]
    fn rows_at_the_top_and_ids_that_are_words() {
        for (table, expected) in [
            ("Number,Surname,Phone|1001,Example,555", "Labels"),
            ("Number,Full name,Remarks|1001,Ada Example,a", "Doubtful"),
            ("guest,Kofi Mock|1001,Ada Example,a", ""),
            ("aexample,Ada Example|bsample,Bruno Sample|Total,2", "Total"),
            ("aexample,Ada Example|total,Tom Otal", ""),
            ("ada@example.org,Ada Example|kofi.mock@example.org,Kofi Mock", ""),
        ] {
            assert_eq!(verdicts(table), expected, "{table}");
        }
    }
}
