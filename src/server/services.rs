//! The ops: from parameters to a reply.

use super::access::session_id;
use super::config::{Client, Op};
use super::log::{Entry, Log};
use super::origin::Origin;
use super::params::Params;
use super::reply::Reply;
use super::setup::Setup;
use super::throttle::Throttle;
use super::writer::{Request, Writer};
use crate::clock::Clock;
use crate::db::{DbError, Served};
use crate::error::Error;
use crate::layout::tables::{z304, z308};
use crate::layout::value::code;
use crate::message::{Msg, Note, note};
use crate::order::Order;
use crate::patron::job::enquire::{self, Answer, Enquiry, Keyhole};
use crate::patron::job::update::Updated;
use crate::patron::rows::Patron;
use crate::patron::standing::has_run_out;
use crate::patron::store::Keyring;
use crate::report::Verdict;
use itertools::Itertools;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Instant;

/// The root of a reply to a caller who has got no further.
const LOGIN: &str = "login";

pub struct Services {
    pub db: Arc<Served>,
    pub setup: RwLock<Arc<Setup>>,
    pub keyring: Keyring,
    pub pins: Throttle<Keyhole>,
    pub writer: Writer,
    pub log: Log,
}

/// One request, on its way to a reply and a line of the log.
pub struct Call<'a> {
    services: &'a Services,
    setup: &'a Arc<Setup>,
    origin: Origin,
    reply: Reply,
    entry: Entry<'a>,
    clock: Clock,
}

impl Services {
    pub fn setup(&self) -> Arc<Setup> {
        self.setup.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Requests in hand finish under the settings that they began with.
    pub fn reload(&self, setup: Result<Setup, String>) {
        let former = self.setup();
        let said = match setup {
            Ok(mut setup) => {
                setup.access.succeed(&former.access);
                *self.setup.write().unwrap_or_else(PoisonError::into_inner) = setup.into();
                "The settings were read again.".to_owned()
            }
            Err(why) => format!("The new settings are faulty, and the old ones stay: {why}"),
        };
        self.log.say(&format!("{} {said}", former.clock().iso()));
    }

    pub fn call<'a>(&'a self, setup: &'a Arc<Setup>, origin: Origin) -> Call<'a> {
        Call {
            services: self,
            setup,
            origin,
            reply: Reply::new(LOGIN),
            entry: Entry::default(),
            clock: setup.clock(),
        }
    }

    pub fn check_health(&self) -> Result<(), Error> {
        self.db.read(|db| enquire::check_health(db, &self.keyring))
    }

    fn is_paused(&self, keyhole: Keyhole, is_right: bool) -> bool {
        let is_paused = self.pins.is_paused(keyhole.clone(), is_right, Instant::now());
        if is_right && !is_paused {
            self.pins.forget(&keyhole);
        }
        is_paused
    }
}

impl<'a> Call<'a> {
    fn finish(mut self, session: &str, outcome: Result<(), Note>) -> String {
        let error = outcome.err().map(|error| self.setup.messages.text(&error));
        if let Some(error) = &error {
            self.reply.element("error", error);
        }
        if self.entry.result.is_empty() {
            self.entry.result = error.unwrap_or_else(|| "ok".to_owned());
        }
        self.services.log.write(&self.clock.iso(), self.origin.likely_address(), &self.entry);
        self.reply.finish(session)
    }

    /// The reply to a request that was not read.
    pub fn refuse(self, why: Note) -> String {
        self.finish(&session_id().unwrap_or_default(), Err(why))
    }

    pub async fn answer(mut self, params: &'a Params, xml: Option<Vec<u8>>) -> String {
        let op = params.get("op").and_then(Op::named);
        if op.is_none() && !params.is("op", LOGIN) {
            return self.refuse(if params.is_malformed {
                note!(X_MALFORMED)
            } else {
                note!(X_UNKNOWN_OP)
            });
        }
        let caller = self.setup.access.identify(params, op, self.origin);
        let Some(session) = caller.session.map(str::to_owned).or_else(session_id) else {
            return self.refuse(note!(X_BUSY));
        };
        let client = caller.clients().find(|client| op.is_none_or(|op| client.allow.contains(&op)));
        let name = client.or(caller.clients().next()).map(|client| client.name.as_str());
        (self.entry.client, self.entry.op) =
            (name.or(caller.paused), Some(op.map_or(LOGIN, Op::name)));
        if let (Some(op), Some(_)) = (op, client) {
            self.reply = Reply::new(op.name());
        }
        let outcome = match (op, client) {
            (_, None) if caller.is_a_browser => Err(note!(X_BROWSER_NEEDS_PASSWORD)),
            (_, None) => {
                if caller.paused.is_some() {
                    self.entry.result = "paused, after too many wrong passwords".to_owned();
                }
                Err(note!(X_NOT_ALLOWED))
            }
            _ if params.is_malformed => Err(note!(X_MALFORMED)),
            (None, _) => {
                caller.start_session(&session);
                Ok(())
            }
            (Some(Op::UpdateBor), Some(client)) => self.update(xml, params, client).await,
            (Some(op), Some(client)) => self.read(op, params, client),
        };
        self.finish(&session, outcome)
    }

    fn read(&mut self, op: Op, params: &Params, client: &Client) -> Result<(), Note> {
        let id = ["bor-id", "id", "identification"].iter().find_map(|name| params.get(name));
        let pin = params.get("verification");
        let id = match op {
            Op::BorAuth => id.filter(|_| pin.is_some()).ok_or(note!(X_ID_AND_PIN_NEEDED)),
            Op::BorInfo => id.ok_or(note!(X_INFO_NEEDS_ID)),
            _ => id.ok_or(note!(X_KEY_NEEDS_ID)),
        }?;
        let library = params.get("library").map(code).or_else(|| self.setup.library.clone());
        let key_type = params.get("bor-type-id").filter(|_| op == Op::BorByKey);
        let enquiry = Enquiry {
            id,
            pin,
            key_type,
            library: library.as_deref(),
            is_sign_in: op == Op::BorAuth,
        };
        // A read takes some tens of microseconds and waits for no lock, so it is made in place.
        let services = self.services;
        let answer = services.db.read(|db| {
            let is_paused = |keyhole, is_right| services.is_paused(keyhole, is_right);
            enquire::enquire(db, &enquiry, &self.setup.site, &services.keyring, is_paused)
        });
        if let Ok(Answer::Found(patron) | Answer::WrongPin(patron) | Answer::Paused(patron)) =
            &answer
        {
            self.entry.patron = patron.person().map_or("", |person| person.owner()).to_owned();
        }
        match answer {
            Ok(Answer::Found(_)) if op == Op::BorByKey => {
                self.reply.element("internal-id", &self.entry.patron);
                Ok(())
            }
            Ok(Answer::Found(patron)) => self.show(&patron, op, params, library.as_deref(), client),
            Ok(Answer::Unknown) if op == Op::BorInfo => Err(note!(X_NO_PATRON)),
            Ok(Answer::Paused(_)) => {
                self.entry.result = "paused, after too many wrong PINs".to_owned();
                Err(note!(X_VERIFICATION))
            }
            Ok(_) => Err(note!(X_VERIFICATION)),
            Err(error) => {
                self.entry.result = error.to_string();
                Err(note!(X_FAILED))
            }
        }
    }

    fn show(
        &mut self,
        patron: &Patron,
        op: Op,
        params: &Params,
        library: Option<&str>,
        client: &Client,
    ) -> Result<(), Note> {
        let (sub_library, today) = (params.get("sub-library").map(code), self.clock.today());
        let rights = enquire::rights_at(patron, sub_library.as_deref(), library, today)
            .ok_or(note!(X_NO_RIGHTS))?;
        if op == Op::BorAuth && client.refuse_expired && has_run_out(rights, today) {
            return Err(note!(X_EXPIRED));
        }
        let (addresses, ids) = match op == Op::BorInfo && params.is("format", "1") {
            true => (&patron[&z304::TABLE][..], &patron[&z308::TABLE][..]),
            false => (patron.current_address(today).map_or(&[][..], std::slice::from_ref), &[][..]),
        };
        let translation = Some(&self.setup.translation).filter(|_| !params.is("translate", "N"));
        for row in patron.person().into_iter().chain(addresses) {
            self.reply.row(row, translation);
        }
        if addresses.is_empty() {
            // A client that is in use fails without one.
            self.reply.element(z304::TABLE.name, "");
        }
        for row in [rights].into_iter().chain(ids) {
            self.reply.row(row, translation);
        }
        Ok(())
    }

    async fn update(
        &mut self,
        xml: Option<Vec<u8>>,
        params: &Params,
        client: &Arc<Client>,
    ) -> Result<(), Note> {
        let xml = xml.filter(|xml| !xml.trim_ascii().is_empty()).ok_or(note!(X_NO_XML))?;
        let (is_dry, messages) = (!params.is("update-flag", "Y"), &self.setup.messages);
        let request = Request { xml, setup: self.setup.clone(), client: client.clone(), is_dry };
        let updated = self.services.writer.update(request).await.map_err(|error| match error {
            Error::Db(DbError::Locked) => note!(X_BUSY),
            Error::Input(error) => {
                // The reason may quote the request.
                self.entry.result = "unreadable".to_owned();
                note!(X_NOT_STORED, error)
            }
            error => note!(X_NOT_STORED, error),
        })?;
        let Updated { mut outcome, patron, objection, withheld, lookalike } = updated;
        if outcome.verdict != Verdict::New || objection.is_none() {
            self.entry.patron = patron.to_string();
        }
        objection.map_or(Ok(()), Err)?;

        let mut result = vec![outcome.verdict.name().to_owned()];
        result.extend(is_dry.then(|| "not stored".to_owned()));
        result.extend(
            (!withheld.is_empty())
                .then(|| format!("withheld: {}", withheld.iter().unique().join(", "))),
        );
        result.extend(lookalike.map(|warning| format!("lookalike: {}", messages.text(&warning))));
        self.entry.result = result.join(", ");

        let is_rejected = outcome.verdict == Verdict::Rejected;
        self.reply.element(
            "patron-id",
            if is_rejected && client.reach().is_narrow() { "" } else { &patron },
        );
        // Some clients read only the first line.
        outcome.lines.order_by_key(|line| line.msg == Msg::OTHER_PROBLEMS);
        for line in &outcome.lines {
            let mut text = String::new();
            outcome.message(line, messages, &mut text);
            self.reply.element("error", &text);
            for detail in line.details.iter().filter(|_| is_rejected) {
                self.reply.element("error", &messages.text(&detail.note));
            }
        }
        Ok(())
    }
}
