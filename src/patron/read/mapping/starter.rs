//! This module writes the first draft of a mapping for `file20 map`. It guesses each field's column
//! from the headings and from the values in the first rows.

use itertools::Itertools;

use super::fault::UNDECIDED;
use super::sample::Sample;
use super::usual_headings::*;
use super::variable;
use crate::input::rows::SheetRow;
use crate::input::{InputError, InputFile};
use crate::text::Value;
use crate::text::escape::visible;

/// An expiry date that moves once a year, two months before it is reached. A date that moved every
/// night would change every patron every night.
const YEARLY_EXPIRY: &str = "today | add(months=2) | next('09-30')";

/// A mapping that is being written.
struct Starter<'a> {
    headings: &'a [Value],
    references: Vec<String>,
    /// The columns that the mapping has used so far.
    used: Vec<usize>,
    sample: Vec<SheetRow>,
    location_keys: Vec<(&'static str, String)>,
    text: String,
}

impl Starter<'_> {
    /// Returns the columns that have one of `names`, the likeliest first. `names` is separated by
    /// blanks.
    fn columns(&self, names: &str) -> impl Iterator<Item = usize> {
        let is_named = |heading: &Value, name: &str| {
            let last = heading.rsplit('.').next().filter(|_| self.is_unfolded(heading));
            plain(heading) == name || last.is_some_and(|last| plain(last) == name)
        };
        let is_whole = |&column: &usize| {
            !self
                .references
                .iter()
                .any(|other| other.starts_with(&format!("{}.", self.references[column])))
        };
        names
            .split(' ')
            .flat_map(move |name| {
                self.headings.iter().positions(move |heading| is_named(heading, name))
            })
            .filter(is_whole)
    }

    fn is_unfolded(&self, heading: &str) -> bool {
        self.headings.iter().zip(&self.references).any(|(own, reference)| {
            own == heading && reference.rsplit(']').next().is_some_and(|keys| keys.contains('.'))
        })
    }

    fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        let cells = self.sample.iter().map(move |row| row.cell(column).trim());
        cells.filter(|cell| !["", "NULL", "N/A"].contains(cell))
    }

    fn reference(&self, column: usize) -> String {
        self.references[column].clone()
    }

    fn guess(&self, names: &str) -> Option<String> {
        let filled = self.columns(names).find(|&column| self.values(column).next().is_some());
        Some(self.reference(filled.or_else(|| self.columns(names).next())?))
    }

    /// Guesses the ID column. It must have a usual name, and a value in nearly every row that is
    /// not always the same.
    fn key(&self) -> Option<usize> {
        let is_key = |&column: &usize| {
            let filled = self.values(column).count();
            10 * filled >= 9 * self.sample.len()
                && (filled < 4 || self.values(column).unique().count() > 1)
        };
        self.columns(ID).find(is_key)
    }

    /// Returns the template that gives one of the mapping's variables.
    fn var(&self, name: &str) -> String {
        let is_column = self.headings.iter().any(|heading| variable(heading) == name);
        format!("{{{{ {}{name} }}}}", if is_column { "vars." } else { "" })
    }

    fn line(&mut self, line: &str) {
        self.text.extend([line, "\n"]);
    }

    fn set(&mut self, key: &str, value: &str) {
        let words = value.split([' ', '{', '}']).collect_vec();
        let is_used = |reference: &String| {
            words.contains(&reference.as_str())
                || (reference.contains('[') && value.contains(reference))
        };
        self.used.extend(
            self.references
                .iter()
                .positions(is_used)
                .filter(|_| value.contains("{{") || key.starts_with("wh")),
        );
        self.line(&format!("{key} = {}", toml::Value::from(value)));
    }

    /// Writes the line that fills a field from the column that has one of `names`. If there is no
    /// such column, it writes an example as a comment.
    fn field(&mut self, key: &str, names: &str, filters: &str) {
        match self.guess(names) {
            Some(column) => self.set(key, &format!("{{{{ {column}{filters} }}}}")),
            None => self.line(&format!("# {key} = \"{{{{ COLUMN{filters} }}}}\"")),
        }
    }

    fn head(&mut self, id_pattern: Option<String>) {
        self.line(&format!(
            "# How each row becomes a patron. Replace every {UNDECIDED}, check the guesses, and \
             try it:"
        ));
        self.line(
            "#   file20 load FILE --map THIS-FILE --dry-run\n#\n# The columns, and what to call \
             them here:",
        );
        for (column, heading) in
            self.headings.iter().enumerate().filter(|(_, heading)| !heading.is_empty())
        {
            self.line(&format!("#   {:28} {}", visible(heading), self.reference(column)));
        }
        self.line("\n[input]");
        for (key, value) in self.location_keys.clone() {
            self.set(key, &value);
        }
        if let Some(pattern) = id_pattern {
            self.line("# Every ID in the file has this form. A row whose ID does not fit is never stored.");
            self.line(&format!("id-pattern = '{pattern}'"));
        }
        let one_roster =
            self.guess("sourcedid").and(self.guess("status")).zip(self.guess("enableduser"));
        if let Some((status, enabled)) = one_roster {
            self.set(
                "where",
                &format!("{status} != 'tobedeleted' and {enabled} | lower != 'false'"),
            );
        } else if let Some(flags) = self.guess("useraccountcontrol") {
            self.line("# This leaves out the disabled accounts, which have the flag 2.");
            self.set("where", &format!("( {flags} or 0 ) | int // 2 % 2 == 0"));
        } else if let Some(enabled) = self.guess("accountenabled enabled") {
            self.line("# This leaves out the disabled accounts.");
            self.set("where", &enabled);
        } else {
            self.line("# where = \"COLUMN != 'Withdrawn'\"    # load only these rows");
        }
        let surnames = self.columns(LAST_NAME).chain(self.columns(NAME)).collect_vec();
        let is_null = |row: &SheetRow| {
            surnames.iter().any(|&column| {
                let cell = row.cell(column).trim();
                cell != "Null" && cell.eq_ignore_ascii_case("null")
            })
        };
        self.line(if self.sample.iter().any(is_null) {
            "blank = [\"N/A\"]    # cells that count as empty. NULL is not one, since it is a surname here"
        } else {
            "blank = [\"NULL\", \"N/A\"]    # cells that count as empty"
        });
        self.line("numbers = \"as-shown\"       # with the zeros that a workbook shows in front\n\n[vars]");
        self.line(&format!(
            "library = \"{UNDECIDED}\"       # the sub-library at which they borrow, such as XXX50"
        ));
        self.line(&format!(
            "status = \"{UNDECIDED}\"        # their patron status there, such as 01"
        ));
    }

    fn person(&mut self, id: &str) {
        self.line(
            "\n[z303]    # the person\n# A row finds its patron by this ID, so it must never \
             change. Type 02 is the campus ID.",
        );
        self.set("match-id-type", "02");
        self.set("match-id", id);
        self.name();
        self.line(
            "# For dates such as 03/04/2001, give the order: date('%m/%d/%Y') or date('%d/%m/%Y').",
        );
        self.field("birth-date", BIRTH_DATE, " | date");
    }

    /// Writes the lines for the name. A column called `name` is used for the whole name only if its
    /// values have two parts, because it may hold only the first or last name.
    fn name(&mut self) {
        let own_half = self.columns(LAST_NAME).chain(self.columns(FIRST_NAME)).next();
        let is_whole = |&column: &usize| {
            let has_both = |row: &&SheetRow| {
                let name = row.cell(column).trim();
                name.contains([' ', ','])
                    && own_half.is_none_or(|half| name.contains(row.cell(half).trim()))
            };
            2 * self.sample.iter().filter(has_both).count() >= self.sample.len()
        };
        let whole = self.columns(FULL_NAME).chain(self.columns(NAME)).find(is_whole);
        let half = self.columns(NAME).find(|&column| Some(column) != whole);
        let half = half.map(|column| self.reference(column));
        let undecided = || UNDECIDED.to_owned();
        let template = |column: String| format!("{{{{ {column} }}}}");
        let (last, first) = match (self.guess(LAST_NAME), self.guess(FIRST_NAME), whole) {
            (Some(last), Some(first), _) => (last, first),
            (Some(last), None, _) if half.is_some() => (last, half.unwrap_or_default()),
            (None, Some(first), _) if half.is_some() => (half.unwrap_or_default(), first),
            (_, _, Some(whole)) => {
                return self.set("name", &template(self.reference(whole)));
            }
            (None, None, _) if half.is_none() => return self.set("name", &template(undecided())),
            (last, first, _) => {
                (last.or(half).unwrap_or_else(undecided), first.unwrap_or_else(undecided))
            }
        };
        self.set("last-name", &template(last));
        self.set("first-name", &template(first));
    }

    fn address(&mut self) {
        let fields = [
            ("address-1", STREET),
            ("address-2", STREET_2),
            ("address-3", CITY),
            ("zip", ZIP),
            ("email-address", EMAIL),
            ("telephone", PHONE),
            ("sms-number", MOBILE),
        ];
        let any = fields.iter().filter_map(|(_, names)| self.guess(names)).join(" or ");
        if any.is_empty() {
            return self.line("\n# [[z304]]    # an address\n# email-address = \"{{ COLUMN }}\"");
        }
        self.line("\n[[z304]]    # an address");
        self.set("when", &any);
        self.set("address-type", "01");
        for (key, names) in &fields {
            self.field(key, names, "");
        }
    }

    fn rights(&mut self) {
        self.line("\n[[z305]]    # the right to borrow");
        self.set("sub-library", &self.var("library"));
        self.set("bor-status", &self.var("status"));
        let group = self.guess(GROUP).unwrap_or("COLUMN".to_owned());
        self.line(&format!(
            "# Or by a column: \"{{{{ {group} | lookup('status') }}}}\", with status = {{ UG = \
             \"01\" }} under [tables]."
        ));
        self.line("# With --tab-dir, tab31 gives the privileges, and the next line can go.");
        self.set("loan-permission", "Y");
        let has_values =
            |column: usize| self.sample.is_empty() || self.values(column).next().is_some();
        let may_be_expiry = |(column, heading): (usize, &Value)| {
            ["expir", "valid", "until", "ablauf", "caduc"]
                .iter()
                .any(|stem| plain(heading).contains(stem))
                && has_values(column)
        };
        let is_known = self.columns(EXPIRY).any(has_values);
        if let Some(expires) = self.guess("accountexpires") {
            self.line("# An account that never expires gets the next 30 September that is two months away.");
            self.set("expiry-date", &format!("{{{{ {expires} | date or {YEARLY_EXPIRY} }}}}"));
        } else if is_known {
            self.field("expiry-date", EXPIRY, " | date");
        } else if self.headings.iter().enumerate().any(may_be_expiry) {
            self.set("expiry-date", &format!("{{{{ {UNDECIDED} | date }}}}"));
        } else {
            self.line("# This date moves once a year, two months before it is reached.");
            self.set("expiry-date", &format!("{{{{ {YEARLY_EXPIRY} }}}}"));
        }
    }

    fn ids(&mut self, id: &str) {
        self.line("\n[[z308]]    # the ID by which the patron is found next time");
        self.set("key-type", "02");
        self.set("key-data", id);
        self.field("verification", PIN, "");
        if let Some(barcode) = self.guess(BARCODE) {
            self.line("\n[[z308]]    # the barcode");
            self.set("when", &barcode);
            self.set("key-type", "01");
            self.field("key-data", BARCODE, "");
            self.field("verification", PIN, "");
        }
    }

    fn foot(&mut self) {
        let is_unused =
            |&column: &usize| !self.used.contains(&column) && !self.headings[column].is_empty();
        let unused = (0..self.headings.len())
            .filter(is_unused)
            .map(|column| self.reference(column))
            .join(", ");
        if !unused.is_empty() {
            self.line(&format!("\n# Columns that are not used: {unused}"));
        }
    }
}

pub fn starter(source: &InputFile) -> Result<String, InputError> {
    let Sample { headings, references, rows: sample, location_keys, id_patterns } =
        Sample::take(source)?;
    let mut starter = Starter {
        headings: &headings,
        references,
        used: Vec::new(),
        sample,
        location_keys,
        text: String::new(),
    };
    let key = starter.key();
    let id = format!(
        "{{{{ {} }}}}",
        key.map_or(UNDECIDED.to_owned(), |column| starter.reference(column))
    );
    starter.head(key.and_then(|column| id_patterns.get(&column)?.text()));
    starter.person(&id);
    starter.address();
    starter.rights();
    starter.ids(&id);
    starter.foot();
    Ok(starter.text)
}
