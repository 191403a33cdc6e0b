//! The other systems of the year, which take each night's deliveries.

use jiff::civil::Date;

use crate::support::Sandbox;
use crate::support::target::{Folio, Koha, borrowers, collect};

pub struct Targets {
    folio: Folio,
    koha: Koha,
    /// The accounts that Koha's own desk has restricted.
    restricted: Vec<String>,
    /// The surname of the only person who may have the visitors' account.
    visitor: Option<String>,
    aleph: Sandbox,
    /// How many patrons Aleph's own desk has given a title.
    titled: usize,
}

impl Targets {
    pub fn new() -> Self {
        Self {
            folio: Folio::default(),
            koha: Koha::default(),
            restricted: Vec::new(),
            visitor: None,
            aleph: Sandbox::new(),
            titled: 0,
        }
    }

    /// Aleph only expires one who is erased. Its own staff do the rest.
    pub fn purge(&mut self, person: usize) {
        self.aleph.run(&format!("erase U{person} --yes")).exits(0);
        self.titled = self.aleph.rows("SELECT 1 FROM z303 WHERE z303_title = 'Dr'").len();
    }

    /// Koha keeps its desk's work, has each account for one person, and has taken every file.
    fn check_koha(&mut self, site: &Sandbox, day: &str) {
        assert_eq!(site.files_in("koha-outbox"), "");
        for file in collect(site, "koha") {
            self.koha.apply(&file);
            if self.koha.0.contains_key("V1") && self.koha.get("V1", "surname") != "Withdrawn" {
                let surname = self.koha.get("V1", "surname");
                assert_eq!(self.visitor.get_or_insert(surname.to_owned()), surname);
            }
        }
        for userid in &self.restricted {
            assert_eq!(self.koha.get(userid, "debarred"), "9999-12-31");
        }
        let sql = format!(
            "SELECT z308_key_data FROM z305 JOIN z308 ON z308_id = z305_id
             WHERE z308_key_data GLOB 'U*' AND z305_expiry_date > '{day}' ORDER BY 1"
        );
        let is_valid = |userid: &&String| {
            userid.starts_with('U') && *self.koha.get(userid, "dateexpiry").replace('-', "") > *day
        };
        assert_eq!(
            self.koha.0.keys().filter(is_valid).cloned().collect::<Vec<_>>(),
            site.rows(&sql),
            "on {day}"
        );
        if let Some(userid) = self.koha.0.keys().nth(self.restricted.len()).cloned() {
            self.koha.set(&userid, "debarred", "9999-12-31");
            self.restricted.push(userid);
        }
    }

    pub fn check(&mut self, site: &Sandbox, today: Date) {
        let (now, day) = (format!("--now {today}T03:00:00"), today.strftime("%Y%m%d").to_string());
        collect(site, "folio").iter().for_each(|delivery| self.folio.apply(delivery));
        self.folio.assert_level_with(&site.run(&format!("export --format folio {now}")).stdout);

        self.check_koha(site, &day);
        for delivery in collect(site, "aleph") {
            self.aleph.load_file(delivery, &now).exits(0);
        }
        assert_eq!(borrowers(&self.aleph, &day), borrowers(site, &day), "on {today}");
        assert_eq!(
            self.aleph.rows("SELECT 1 FROM z303 WHERE z303_title = 'Dr'").len(),
            self.titled
        );
        let edit = "UPDATE z303 SET z303_title = 'Dr'
            WHERE z303_id = (SELECT min(z303_id) FROM z303 WHERE z303_title = '')";
        self.titled += self.aleph.db().execute(edit, []).unwrap();
    }
}
