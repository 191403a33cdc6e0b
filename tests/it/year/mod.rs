//! A year at a site, in which every feature meets every other, against a simple model.

mod model;
mod targets;

use std::collections::BTreeSet;

use jiff::ToSpan;
use jiff::civil::{Date, date};
use model::{Feed, Kind, Model, PEOPLE, People, SOURCES};

use crate::support::*;

const SETTINGS: &str = "source-order = ['hr', 'students']
keep-corrections = true
check-identity = true
[sources.hr]
feed = 'in/hr.xml'
expire-missing = true
late-after = '20 days'
rejects = 'rejects-hr.xml'
[sources.students]
feed = 'in/students-*.xml'
expire-missing = true
late-after = '6 days'
rejects = 'rejects-students.xml'

[targets.folio]
format = 'folio'
output = 'folio/{number}.jsonl'

[targets.koha]
format = 'koha'
output = 'koha-outbox/{number}.csv'
default-branch = 'CPL'
only-changes = true
send = ['cp', '{file}', 'koha']
[targets.aleph]
format = 'aleph'
output = 'aleph/{number}.xml'
";

/// xorshift64, which no release of a crate can change.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 16) as usize % limit
    }
}

struct Year {
    site: Sandbox,
    dice: Dice,
    day: u64,
    model: Model,
    backed_up: Option<Model>,
    /// Whom each source has in truth, and the last file that it sent.
    rolls: [People; 2],
    newest: [Option<Feed>; 2],
    /// What has happened at least once.
    met: BTreeSet<String>,
    /// Everything that the nights have printed.
    mail: String,
    targets: targets::Targets,
}

impl Year {
    fn today(&self) -> Date {
        date(2026, 1, 1) + (self.day as i64).days()
    }

    fn now(&self) -> String {
        format!("--now {}T03:00:00", self.today())
    }

    fn run(&self, command: &str) -> Run {
        self.site.run(&format!("{command} {}", self.now()))
    }

    /// Students move house and get new cards from month to month.
    fn record(&self, source: usize, person: usize) -> String {
        let (status, edition) = (["03", "01"][source], (self.day as usize + 7 * person) / 90);
        let own =
            [String::new(), format!(" | z304 A 02; zip={edition} | z308 A 01 C{person}-{edition}")];
        format!(
            "z303 A 02 U{person}; name=Example, P{person} | z308 A 02 U{person} \
             | z305 A LAW {status}; loan-permission=Y; expiry-date=20301231{}",
            own[source]
        )
    }

    fn send(&mut self, source: usize) {
        for _ in 0..2 {
            let (person, roll) = (self.dice.below(PEOPLE), &mut self.rolls[source]);
            if !roll.insert(person) && roll.len() > 20 {
                roll.remove(&person);
            }
        }
        let mut people = self.rolls[source].clone();
        let kind = [Kind::Short, Kind::Cut, Kind::Stale, Kind::Faulty].get(self.dice.below(14));
        let kind = kind.copied().filter(|_| self.day > 20).unwrap_or(Kind::Sound);
        if kind == Kind::Short {
            people = people.into_iter().take(3).collect();
        }
        let records: Vec<_> = people.iter().map(|&person| self.record(source, person)).collect();
        let text = feed::plif(&records.join("\n")) + &format!("<!-- {} -->", self.day);
        let mut feed = Feed { day: self.day, kind, people, text };
        match (kind, self.model.stale_feed(source)) {
            (Kind::Cut, _) => feed.text.truncate(feed.text.len() / 2),
            (Kind::Faulty, _) => feed.text = feed.text.replacen("20301231", "20301399", 1),
            (Kind::Stale, Some(old)) => feed = Feed { day: self.day, ..old.clone() },
            _ => {}
        }
        let name = ["in/hr.xml".to_owned(), format!("in/students-{}.xml", self.day)];
        self.site.arrives(&name[source], self.day, &feed.text);
        self.newest[source] = Some(feed);
    }

    fn night(&mut self) {
        if self.day % 9 == 4 {
            return self.killed_night();
        }
        let dry = (self.dice.below(4) == 0).then(|| self.run("night --dry-run"));
        let real = self.run("night");
        let codes =
            [0, 1].map(|source| self.model.night(source, self.newest[source].as_ref(), self.day));
        let real = real.exits(codes[0].max(codes[1]));
        if let Some(dry) = dry {
            let fate = regex::Regex::new(
                r" (Dry run: nothing was stored\.|Stored as run \d+\.|Nothing was stored\.|Written to .*)",
            )
            .unwrap();
            // The lines of a dry run's alerts are the same too, but they name no file or command.
            let lines = |night: &Run| {
                let text = self.site.portable(&fate.replace_all(&night.to_string(), ""));
                let lines: Vec<_> = text
                    .lines()
                    .filter(|line| !line.contains("/srv/patrons") && !line.contains("has taken"))
                    .collect();
                lines.join("\n")
            };
            assert_eq!(lines(&dry), lines(&real));
        }
        self.mail += &real.stdout;
        self.check_alerts();
        self.targets.check(&self.site, self.today());
        self.met.extend(
            ["late", "stale", "--max-lost", "cut off", "was skipped"]
                .into_iter()
                .filter(|word| real.stdout.contains(word))
                .map(String::from),
        );
        for (source, code) in codes.into_iter().enumerate() {
            self.answer(source, code, &real);
        }
    }

    /// A night that is killed at some point, followed by one that runs to its end.
    fn killed_night(&mut self) {
        let mut night =
            self.site.command(&format!("night --quiet {}", self.now())).spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_millis(self.day % 97));
        night.kill().unwrap();
        self.mail += &String::from_utf8_lossy(&night.wait_with_output().unwrap().stdout);
        for source in [0, 1] {
            self.model.night(source, self.newest[source].as_ref(), self.day);
        }
        self.check_alerts();
        self.targets.check(&self.site, self.today());
        self.met.insert("kill".to_owned());
    }

    /// If a quiet night prints anything, `status` fails. If `status` fails, some night has printed
    /// each of its alerts.
    fn check_alerts(&mut self) {
        let night = self.run("night --quiet");
        self.mail += &night.stdout;
        let status = self.run("status --format json");
        let alerts = status.json()["alerts"].as_array().unwrap().clone();
        status.exits(i32::from(!alerts.is_empty()));
        assert!(!alerts.is_empty() || night.stdout.is_empty(), "{night}");
        assert_eq!(night.stderr, "");
        for alert in alerts {
            let text = alert["text"].as_str().unwrap();
            assert!(self.mail.contains(text), "on {}, no night has printed: {text}", self.today());
            self.met.insert(format!("alert {}", alert["kind"].as_str().unwrap()));
        }
        if self.day.is_multiple_of(5) {
            self.run("status --acknowledge");
        }
    }

    /// What a librarian does about the night's mail, on some days.
    fn answer(&mut self, source: usize, code: i32, night: &Run) {
        let (name, feed) = (SOURCES[source], self.newest[source].clone());
        let has_rejects =
            night.stdout.lines().any(|line| line.starts_with(name) && line.contains(" 1 rejected"));
        match (code, feed) {
            (1, Some(feed)) if has_rejects => {
                let mended =
                    self.site.read(&format!("rejects-{name}.xml")).replace("20301399", "20301231");
                self.site.write("mended.xml", mended);
                self.run(&format!("load mended.xml --source {name}")).exits(0);
                self.model.list(source, feed.people.first().copied());
            }
            (3, Some(feed)) if self.dice.below(4) == 0 => {
                let status = self.run("status --format json").exits(1).json();
                assert_eq!(status["sources"][name]["state"], "held");
                let code = self.model.store(source, &feed, self.day);
                self.run(&format!("night {name} --approve")).exits(code);
                self.met.insert("approve".to_owned());
            }
            _ => {}
        }
    }

    fn desk(&mut self) {
        let (person, before) = (self.dice.below(PEOPLE), self.model.clone());
        let is_known = self.model.known.contains(&person);
        let throw = self.dice.below(20);
        let load = |rights: &str| {
            self.site.load(&format!("z303 X 02 U{person} | z305 U LAW; {rights}"), &self.now())
        };
        let deed = match throw {
            0 | 1 if is_known && !self.model.protected.contains(&person) => {
                load("expiry-date=20290101").exits(0);
                self.model.renew(person);
                "renew"
            }
            2 | 3 if is_known => {
                load("note=Owes").exits(0);
                "note"
            }
            4 if is_known && self.model.valid.contains(&person) => {
                self.run(&format!("protect U{person} D")).exits(0);
                self.model.protected.insert(person);
                "protect"
            }
            5 => {
                self.run("source retire hr --expire").exits(0);
                self.model.let_go(0, &People::new());
                self.check();
                self.run("undo").exits(0);
                self.model = before;
                "undo"
            }
            6 => {
                self.run("prune --keep-days 30").exits(0);
                "prune"
            }
            7 => {
                self.run("backup backup.db").exits(0);
                self.backed_up = Some(before);
                "backup"
            }
            8 => {
                let Some(model) = self.backed_up.take() else { return };
                self.run("restore backup.db --yes").exits(0);
                self.model = model;
                "restore"
            }
            9 if is_known => {
                self.run(&format!("set U{person} expiry-date=2028-01-01")).exits(0);
                self.model.renew(person);
                "set"
            }
            10 if self.model.valid.contains(&person) => {
                let twin = format!(
                    "z303 A 02 W{0}; name=Twin | z308 A 02 W{0} | z304 A 03; zip=9 | z305 A LAW 01; expiry-date=20270601",
                    self.day
                );
                self.site.load(&twin, &self.now()).exits(0);
                self.deliver();
                self.run(&format!("merge U{person} W{}", self.day)).exits(0);
                "merge"
            }
            11 if self.model.listed[1].contains(&person)
                && !self.model.renamed.contains(&person) =>
            {
                // The card that they were last sent, under a campus ID that is new.
                let cards = format!(
                    "SELECT b.z308_key_data FROM z308 a JOIN z308 b USING (z308_id) WHERE a.z308_key_data = 'U{person}' AND b.z308_key_type = '01'"
                );
                let record = format!(
                    "z303 A 02 X{0}; name=Example, P{person} | z308 A 02 X{0} | z308 A 01 {1}",
                    self.day,
                    self.site.rows(&cards)[0]
                );
                self.site
                    .load(&record, &format!("--also-match 01 {}", self.now()))
                    .exits(0)
                    .says(" 0 new");
                "also-match"
            }
            12 | 13 if is_known => {
                self.run(&format!("erase U{person} --yes")).exits(0);
                self.model.erase(person);
                // A restore erases them again.
                if let Some(backed_up) = &mut self.backed_up {
                    backed_up.erase(person);
                }
                self.deliver();
                self.targets.purge(person);
                "erase"
            }
            14 | 15 if is_known => {
                // No feed may undo this, because the feeds keep sending the name from before.
                self.run(&format!("set U{person} z303-name=Example,Chosen{person}")).exits(0);
                self.model.renamed.insert(person);
                "correct"
            }
            16 => {
                // Each visitor gets the same login, and only the first may have its account in Koha.
                let visitor = format!(
                    "z303 A 02 V1; name=Visitor{}, Kim | z308 A 02 V1 | z305 A LAW 01; expiry-date=20301231",
                    self.day
                );
                self.site.load(&visitor, &self.now()).exits(0);
                self.run("export --to koha").exits(i32::from(self.met.contains("reuse")));
                self.run("erase V1 --yes").exits(0);
                self.deliver();
                "reuse"
            }
            _ => return,
        };
        self.met.insert(deed.to_owned());
    }

    fn deliver(&mut self) {
        for target in ["folio", "aleph", "koha"] {
            self.run(&format!("export --to {target}")).exits(0);
        }
        self.targets.check(&self.site, self.today());
    }

    /// Whoever a source lists can borrow, and a leaver cannot.
    fn check(&self) {
        let sql = format!(
            "SELECT substr(z308_key_data, 2) FROM z305 JOIN z308 ON z308_id = z305_id
             WHERE z308_key_data GLOB 'U*' AND z305_loan_permission = 'Y' AND z305_expiry_date > '{}'",
            self.today().strftime("%Y%m%d")
        );
        let can_borrow: People = self.site.rows(&sql).iter().map(|n| n.parse().unwrap()).collect();
        assert_eq!(can_borrow, self.model.valid, "on {}", self.today());
        let names = self
            .site
            .rows("SELECT substr(z303_name, 15) FROM z303 WHERE z303_name GLOB 'Example,Chosen*'");
        let renamed: People = names.iter().map(|n| n.parse().unwrap()).collect();
        assert_eq!(renamed, self.model.renamed, "on {}", self.today());
        assert!(self.model.listed.iter().all(|listed| listed.is_subset(&can_borrow)));
    }
}

#[test]
fn a_year_of_nights() {
    let site = Sandbox::new();
    site.write("file20.toml", SETTINGS);
    std::fs::create_dir(site.path("koha")).unwrap();
    let rolls = [(0..25).collect(), (15..PEOPLE).collect()];
    let (model, backed_up, newest, met) = Default::default();
    let mut year = Year {
        site,
        dice: Dice(20),
        day: 0,
        model,
        backed_up,
        rolls,
        newest,
        met,
        mail: String::new(),
        targets: targets::Targets::new(),
    };
    while year.day < 350 {
        for (source, out_of_four) in [(0, 2), (1, 3)] {
            if year.day == 0 || year.dice.below(4) < out_of_four {
                year.send(source);
            }
        }
        year.night();
        year.check();
        year.desk();
        year.check();
        year.day += 1 + year.dice.below(5) as u64;
    }
    assert_eq!(
        Vec::from_iter(year.met).join(", "),
        "--max-lost, alert by-hand, alert failed, alert held, alert late, alert not-expired, alert rejected, \
         alert unusual, also-match, approve, backup, correct, cut off, erase, kill, late, \
         merge, note, protect, prune, renew, restore, reuse, set, stale, undo, was skipped"
    );
}
