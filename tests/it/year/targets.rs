//! The other systems of the year, which take each night's deliveries.

use crate::support::Sandbox;
use crate::support::target::{Folio, borrowers, collect};
use jiff::civil::Date;

pub struct Targets {
    folio: Folio,
    aleph: Sandbox,
    /// How many patrons Aleph's own desk has given a title.
    titled: usize,
}

impl Targets {
    pub fn new() -> Self {
        Self { folio: Folio::default(), aleph: Sandbox::new(), titled: 0 }
    }

    /// Aleph only expires one who is erased. Its own staff do the rest.
    pub fn purge(&mut self, person: usize) {
        self.aleph.run(&format!("erase U{person} --yes")).exits(0);
        self.titled = self.aleph.rows("SELECT 1 FROM z303 WHERE z303_title = 'Dr'").len();
    }

    pub fn check(&mut self, site: &Sandbox, today: Date) {
        let (now, day) = (format!("--now {today}T03:00:00"), today.strftime("%Y%m%d").to_string());
        collect(site, "folio").iter().for_each(|delivery| self.folio.apply(delivery));
        self.folio.assert_level_with(&site.run(&format!("export --format folio {now}")).stdout);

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
