//! This module carries out each operation, from the request's parameters to the reply.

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
use crate::db::{DbError, ServerDb};
use crate::error::Error;
use crate::layout::tables::{z304, z308};
use crate::layout::value::code;
use crate::message::{Message, MessageId, message};
use crate::patron::job::systems::enquire::{self, Answer, Enquiry, PinAttemptKey};
use crate::patron::job::systems::update::Updated;
use crate::patron::rows::Patron;
use crate::patron::standing::is_expired;
use crate::patron::store::Keyring;
use crate::report::Verdict;
use crate::run_mode::RunMode;
use itertools::Itertools;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Instant;

/// The root element of the reply to a caller who is not allowed any operation.
const LOGIN: &str = "login";

/// The state that all requests share.
pub struct Services {
    pub db: Arc<ServerDb>,
    pub setup: RwLock<Arc<Setup>>,
    pub keyring: Keyring,
    pub pins: Throttle<PinAttemptKey>,
    pub writer: Writer,
    pub log: Log,
}

/// One request, with the reply and the log line that are being built for it.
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

    /// Switches to new settings. Requests that have started finish with the old ones.
    pub fn reload(&self, setup: Result<Setup, String>) {
        let former = self.setup();
        let said = match setup {
            Ok(mut setup) => {
                setup.access.inherit_state(&former.access);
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

    fn is_paused(&self, attempt_key: PinAttemptKey, is_right: bool) -> bool {
        let is_paused = self.pins.is_paused(attempt_key.clone(), is_right, Instant::now());
        if is_right && !is_paused {
            self.pins.forget(&attempt_key);
        }
        is_paused
    }
}

impl<'a> Call<'a> {
    fn finish(mut self, session: &str, outcome: Result<(), Message>) -> String {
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

    /// Returns the reply to a request that is refused before it is carried out.
    pub fn refuse(self, why: Message) -> String {
        self.finish(&session_id().unwrap_or_default(), Err(why))
    }

    pub async fn answer(mut self, params: &'a Params, xml: Option<Vec<u8>>) -> String {
        let op = params.get("op").and_then(Op::named);
        if op.is_none() && !params.is("op", LOGIN) {
            return self.refuse(if params.is_malformed {
                message!(X_MALFORMED)
            } else {
                message!(X_UNKNOWN_OP)
            });
        }
        let caller = self.setup.access.identify(params, op, self.origin);
        let Some(session) = caller.session.map(str::to_owned).or_else(session_id) else {
            return self.refuse(message!(X_BUSY));
        };
        let client = caller.clients().find(|client| op.is_none_or(|op| client.allow.contains(&op)));
        let name = client.or(caller.clients().next()).map(|client| client.name.as_str());
        self.entry.client = name.or(caller.paused);
        self.entry.op = Some(op.map_or(LOGIN, Op::name));
        if let (Some(op), Some(_)) = (op, client) {
            self.reply = Reply::new(op.name());
        }
        let outcome = match (op, client) {
            (_, None) if caller.is_a_browser => Err(message!(X_BROWSER_NEEDS_PASSWORD)),
            (_, None) => {
                if caller.paused.is_some() {
                    self.entry.result = "paused, after too many wrong passwords".to_owned();
                }
                Err(message!(X_NOT_ALLOWED))
            }
            (_, Some(_)) if params.is_malformed => Err(message!(X_MALFORMED)),
            (None, _) => {
                caller.start_session(&session);
                Ok(())
            }
            (Some(Op::UpdateBor), Some(client)) => self.update(xml, params, client).await,
            (Some(op), Some(client)) => self.read(op, params, client),
        };
        self.finish(&session, outcome)
    }

    fn read(&mut self, op: Op, params: &Params, client: &Client) -> Result<(), Message> {
        let id = ["bor-id", "id", "identification"].iter().find_map(|name| params.get(name));
        let pin = params.get("verification");
        let id = match op {
            Op::BorAuth => id.filter(|_| pin.is_some()).ok_or(message!(X_ID_AND_PIN_NEEDED)),
            Op::BorInfo => id.ok_or(message!(X_INFO_NEEDS_ID)),
            _ => id.ok_or(message!(X_KEY_NEEDS_ID)),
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
        // A read takes some tens of microseconds and waits for no lock, so it runs on this thread.
        let services = self.services;
        let answer = services.db.read(|db| {
            let is_paused = |attempt_key, is_right| services.is_paused(attempt_key, is_right);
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
            Ok(Answer::Unknown) if op == Op::BorInfo => Err(message!(X_NO_PATRON)),
            Ok(Answer::Paused(_)) => {
                self.entry.result = "paused, after too many wrong PINs".to_owned();
                Err(message!(X_VERIFICATION))
            }
            Ok(_) => Err(message!(X_VERIFICATION)),
            Err(error) => {
                self.entry.result = error.to_string();
                Err(message!(X_FAILED))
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
    ) -> Result<(), Message> {
        let sub_library = params.get("sub-library").map(code);
        let today = self.clock.today();
        let rights = enquire::rights_at(patron, sub_library.as_deref(), library, today)
            .ok_or(message!(X_NO_RIGHTS))?;
        if op == Op::BorAuth && client.refuse_expired && is_expired(rights, today) {
            return Err(message!(X_EXPIRED));
        }
        let (addresses, ids) = if op == Op::BorInfo && params.is("format", "1") {
            (&patron[&z304::TABLE][..], &patron[&z308::TABLE][..])
        } else {
            (patron.current_address(today).map_or(&[][..], std::slice::from_ref), &[][..])
        };
        let translation =
            if params.is("translate", "N") { None } else { Some(&self.setup.translation) };
        for row in patron.person().into_iter().chain(addresses) {
            self.reply.row(row, translation);
        }
        if addresses.is_empty() {
            // A known client program fails if the reply has no z304 element.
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
    ) -> Result<(), Message> {
        let xml = xml.filter(|xml| !xml.trim_ascii().is_empty()).ok_or(message!(X_NO_XML))?;
        let mode = if params.is("update-flag", "Y") { RunMode::Real } else { RunMode::DryRun };
        let messages = &self.setup.messages;
        let request = Request { xml, setup: self.setup.clone(), client: client.clone(), mode };
        let updated = self.services.writer.update(request).await.map_err(|error| match error {
            Error::Db(DbError::Locked) => message!(X_BUSY),
            Error::Input(error) => {
                // The reason may quote the request, so it is kept out of the log.
                self.entry.result = "unreadable".to_owned();
                message!(X_NOT_STORED, error)
            }
            error => message!(X_NOT_STORED, error),
        })?;
        let Updated { mut outcome, patron, objection, withheld, lookalike } = updated;
        if outcome.verdict != Verdict::New || objection.is_none() {
            self.entry.patron = patron.to_string();
        }
        if let Some(objection) = objection {
            return Err(objection);
        }

        let mut result = vec![outcome.verdict.name().to_owned()];
        if mode.is_dry_run() {
            result.push("not stored".to_owned());
        }
        if !withheld.is_empty() {
            result.push(format!("withheld: {}", withheld.iter().unique().join(", ")));
        }
        if let Some(warning) = lookalike {
            result.push(format!("lookalike: {}", messages.text(&warning)));
        }
        self.entry.result = result.join(", ");

        let is_rejected = outcome.verdict == Verdict::Rejected;
        self.reply.element(
            "patron-id",
            if is_rejected && client.permissions().is_restricted() { "" } else { &patron },
        );
        // Some clients read only the first line, so the real causes of a rejection come first.
        outcome.lines.sort_by_key(|line| line.msg == MessageId::OTHER_PROBLEMS);
        for line in &outcome.lines {
            let mut text = String::new();
            outcome.message(line, messages, &mut text);
            self.reply.element("error", &text);
            for detail in line.details.iter().filter(|_| is_rejected) {
                self.reply.element("error", &messages.text(&detail.message));
            }
        }
        Ok(())
    }
}
