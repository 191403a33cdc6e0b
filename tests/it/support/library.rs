//! A library with one nightly source, for tests that follow it from night to night.

use super::{Run, Sandbox};
use jiff::ToSpan;
use jiff::civil::{Date, date};
use std::cell::Cell;
use std::ops::Range;

const MAPPING: &str = r#"
tables.status = { UG = "01", PG = "02" }
z303 = { match-id-type = "02", match-id = "{{ id }}", name = "{{ name }}, Ada", birth-date = "{{ born }}" }
z304 = [{ email-address = "{{ mail }}" }]
z305 = [{ sub-library = "MAIN", bor-status = "{{ level | lookup('status') }}", loan-permission = "Y", expiry-date = "{{ until }}" }]
z308 = [{ key-type = "02", key-data = "{{ id }}" }, { key-type = "01", key-data = "{{ card }}" }]
"#;

const SETTINGS: &str = "report = 'out/{date}-{source}.html'
[sources.students]
feed = 'in/students-*.csv'
map = 'students.toml'
expire-missing = true
rejects = 'out/{date}-rejects.csv'
";

/// A library with one source, whose nights follow each other.
pub struct Library {
    pub site: Sandbox,
    day: Cell<i64>,
}

/// A feed of the students with these numbers.
pub fn students(numbers: impl IntoIterator<Item = u32>) -> String {
    let rows = numbers
        .into_iter()
        .map(|n| format!("S{n},Example{n},20000115,UG,s{n}@example.org,CARD{n},20350630\n"));
    "id,name,born,level,mail,card,until\n".to_owned() + &rows.collect::<String>()
}

/// Replaces `old` with `new` in the rows of some students.
pub fn edited(feed: &str, numbers: Range<u32>, old: &str, new: &str) -> String {
    let edit = |row: &str| {
        let is_chosen = numbers.clone().any(|n| row.starts_with(&format!("S{n},")));
        if is_chosen { row.replace(old, new) + "\n" } else { format!("{row}\n") }
    };
    feed.lines().map(edit).collect()
}

impl Library {
    /// A library whose first night has not run yet.
    pub fn empty() -> Self {
        let site = Sandbox::new();
        site.write("students.toml", MAPPING).write("file20.toml", SETTINGS);
        Self { site, day: Cell::new(0) }
    }

    /// A library whose first night has loaded the students S0 to S199.
    pub fn new() -> Self {
        let library = Self::empty();
        assert_eq!(library.night(&students(0..200)), "");
        library
    }

    pub fn add_settings(&self, lines: &str) {
        self.site.write("file20.toml", self.site.read("file20.toml") + lines + "\n");
    }

    pub fn change_settings(&self, old: &str, new: &str) {
        self.site.write("file20.toml", self.site.read("file20.toml").replace(old, new));
    }

    pub fn today(&self) -> Date {
        date(2030, 1, 1) + self.day.get().days()
    }

    pub fn wait(&self, days: i64) {
        self.day.set(self.day.get() + days);
    }

    pub fn run(&self, command: &str) -> Run {
        self.site.run(&format!("{command} --now {}T03:00:00", self.today()))
    }

    /// Moves on to the next day, on which this feed arrives.
    pub fn send(&self, feed: &str) {
        self.wait(1);
        let day = self.day.get();
        self.site.arrives(&format!("in/students-{day}.csv"), day.unsigned_abs(), feed);
    }

    /// Runs the next night with this feed, and returns its mail.
    pub fn night(&self, feed: &str) -> String {
        self.send(feed);
        self.mail()
    }

    /// Runs a quiet night today, and returns what it printed. If that is anything, `status` must
    /// have an alert too.
    pub fn mail(&self) -> String {
        let night = self.run("night --quiet");
        assert_eq!(night.stderr, "");
        if !night.stdout.is_empty() {
            self.run("status").exits(1);
        }
        self.site.portable(&night.stdout)
    }

    pub fn alerts(&self) -> Vec<serde_json::Value> {
        let status = self.run("status --format json");
        let alerts = status.json()["alerts"].as_array().unwrap().clone();
        assert_eq!(status.json()["ok"], alerts.is_empty());
        status.exits(i32::from(!alerts.is_empty()));
        alerts
    }

    /// The kinds of the open alerts, separated by blanks.
    pub fn kinds(&self) -> String {
        let alerts = self.alerts();
        alerts.iter().map(|alert| alert["kind"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    }

    /// Runs the first alert's command in another folder, as a person who pastes it would.
    pub fn paste_command(&self) -> Run {
        let command = self.alerts()[0]["command"].as_str().unwrap().to_owned();
        self.site.shell(&format!("cd / && {command} --now {}T09:00:00", self.today()))
    }

    /// Today's HTML report.
    pub fn report(&self) -> String {
        self.site.read(&format!("out/{}-students.html", self.today()))
    }
}
