//! A first mapping for a sheet, guessed from its headings alone.

use super::{UNDECIDED, may_be_heading, variable};
use crate::input::sheet::{Dialect, Opened, Sheet};
use crate::input::{InputError, Problem, Source};
use crate::text::Value;
use crate::text::escape::visible;
use itertools::Itertools;

// What each thing is usually called, without blanks or signs, the likeliest first.
const ID: &str = "studentid studentnumber studentno employeeid employeenumber staffid campusid \
    universityid personid emplid uin sourcedid userid identifier id borrowernumber username netid \
    cardnumber";
const BARCODE: &str = "barcode cardnumber librarycard cardno card librarybarcode";
const LAST_NAME: &str = "lastname surname familyname last";
const FIRST_NAME: &str = "firstname givenname forename first givennames";
const NAME: &str = "name fullname displayname studentname";
const BIRTH_DATE: &str = "birthdate dateofbirth dob born birthday";
const EMAIL: &str = "email emailaddress mail studentemail emailpro";
const PHONE: &str = "phone telephone phonenumber tel homephone";
const MOBILE: &str = "mobile sms cellphone mobilephone smsalertnumber";
const STREET: &str = "address address1 street streetaddress addressline1";
const STREET_2: &str = "address2 addressline2";
const CITY: &str = "city town";
const ZIP: &str = "zip zipcode postcode postalcode";
const EXPIRY: &str = "expirydate dateexpiry expiry expires expirationdate enddate validuntil";
const GROUP: &str = "role categorycode category level patrontype type group";
const PIN: &str = "pin";
const ALL: [&str; 16] = [
    ID, BARCODE, LAST_NAME, FIRST_NAME, NAME, BIRTH_DATE, EMAIL, PHONE, MOBILE, STREET, STREET_2,
    CITY, ZIP, EXPIRY, GROUP, PIN,
];

fn plain(heading: &str) -> String {
    variable(heading).replace('_', "")
}

/// How a template names the column.
fn reference(heading: &str, headings: &[Value]) -> String {
    let name = variable(heading);
    let is_taken = [
        "library",
        "status",
        "today",
        "row",
        "in",
        "is",
        "not",
        "and",
        "or",
        "if",
        "else",
        "true",
        "false",
        "none",
        "range",
        "loop",
        "self",
        "dict",
        "namespace",
        "debug",
    ]
    .contains(&name.as_str());
    let is_shared = headings.iter().filter(|other| variable(other) == name).count() > 1;
    if name.starts_with(char::is_alphabetic) && !is_taken && !is_shared {
        name.into()
    } else {
        format!("row['{}']", visible(heading).replace('\\', "\\\\").replace('\'', "\\'"))
    }
}

struct Starter<'a> {
    headings: &'a [Value],
    text: String,
}

impl Starter<'_> {
    fn guess(&self, names: &str) -> Option<String> {
        let found = names
            .split(' ')
            .find_map(|name| self.headings.iter().find(|heading| plain(heading) == name));
        found.map(|heading| reference(heading, self.headings))
    }

    fn line(&mut self, line: &str) {
        self.text.extend([line, "\n"]);
    }

    fn set(&mut self, key: &str, value: &str) {
        self.line(&format!("{key} = {}", toml::Value::from(value)));
    }

    /// Fills a field from the column that has one of `names`, or shows how it could be.
    fn field(&mut self, key: &str, names: &str, filters: &str) {
        match self.guess(names) {
            Some(column) => self.set(key, &format!("{{{{ {column}{filters} }}}}")),
            None => self.line(&format!("# {key} = \"{{{{ COLUMN{filters} }}}}\"")),
        }
    }

    fn head(&mut self) {
        self.line(&format!(
            "# How each row becomes a patron. Replace every {UNDECIDED}, check the guesses, and \
             try it:"
        ));
        self.line(
            "#   file20 load FILE --map THIS-FILE --dry-run\n#\n# The columns, and what to call \
             them here:",
        );
        for heading in self.headings.iter().filter(|heading| !heading.is_empty()) {
            self.line(&format!(
                "#   {:28} {}",
                visible(heading),
                reference(heading, self.headings)
            ));
        }
        self.line("\n[input]");
        match self.guess("sourcedid").and(self.guess("status")).zip(self.guess("enableduser")) {
            Some((status, enabled)) => self.set(
                "where",
                &format!("{status} != 'tobedeleted' and {enabled} | lower != 'false'"),
            ),
            None => self.line("# where = \"COLUMN != 'Withdrawn'\"    # load only these rows"),
        }
        self.line("blank = [\"NULL\", \"N/A\"]    # cells that count as empty\n\n[vars]");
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
        match (self.guess(LAST_NAME), self.guess(FIRST_NAME), self.guess(NAME)) {
            (Some(_), first, whole) if first.is_some() || whole.is_none() => {
                self.field("last-name", LAST_NAME, "");
                self.field("first-name", FIRST_NAME, "");
            }
            (_, _, Some(_)) => self.field("name", NAME, ""),
            _ => self.set("name", &format!("{{{{ {UNDECIDED} }}}}")),
        }
        self.line(
            "# For dates such as 03/04/2001, give the order: date('%m/%d/%Y') or date('%d/%m/%Y').",
        );
        self.field("birth-date", BIRTH_DATE, " | date");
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
        fields.iter().for_each(|(key, names)| self.field(key, names, ""));
    }

    fn rights(&mut self) {
        self.line("\n[[z305]]    # the right to borrow");
        self.set("sub-library", "{{ library }}");
        self.set("bor-status", "{{ status }}");
        let group = self.guess(GROUP).unwrap_or("COLUMN".to_owned());
        self.line(&format!(
            "# Or by a column: \"{{{{ {group} | lookup('status') }}}}\", with status = {{ UG = \
             \"01\" }} under [tables]."
        ));
        self.line("# With --tab-dir, tab31 gives the privileges, and the next line can go.");
        self.set("loan-permission", "Y");
        match self.guess(EXPIRY) {
            Some(_) => self.field("expiry-date", EXPIRY, " | date"),
            None => self.set("expiry-date", "{{ today | add(years=1) }}"),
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
}

pub fn starter(source: &Source) -> Result<String, InputError> {
    let is_usual =
        |cell: &&Value| ALL.iter().any(|names| names.split(' ').contains(&plain(cell).as_str()));
    let score = |cells: &[Value]| {
        let filled = || cells.iter().filter(|cell| !cell.is_empty());
        // Taking a row of data for the header would copy it.
        let is_header =
            filled().all(|cell| may_be_heading(cell)) || filled().filter(is_usual).count() > 1;
        if is_header { filled().count() + 10 * filled().filter(is_usual).count() } else { 0 }
    };
    let Opened::Sheet(sheet) = Sheet::open(source, &Dialect::default(), &score)? else {
        let what = "it has no header row. Add one, or list its columns under [input] in a mapping \
            of your own";
        return Err(source.error(Problem::Content(what.to_owned())));
    };
    let mut starter = Starter { headings: &sheet.header.cells, text: String::new() };
    let id = format!("{{{{ {} }}}}", starter.guess(ID).unwrap_or(UNDECIDED.to_owned()));
    starter.head();
    starter.person(&id);
    starter.address();
    starter.rights();
    starter.ids(&id);
    Ok(starter.text)
}
