//! The ops: from parameters to a reply.

use super::access::{Access, session_id};
use super::config::Op;
use super::log::{Entry, Log};
use super::origin::Origin;
use super::params::Params;
use super::reply::Reply;
use super::throttle::Throttle;
use super::writer::Writer;
use crate::clock::Clock;
use crate::db::{DbError, Served};
use crate::error::Error;
use crate::layout::tables::{z304, z308};
use crate::layout::value::code;
use crate::message::{Messages, Msg, Note, note};
use crate::patron::job::enquire::{self, Answer, Enquiry};
use crate::patron::job::update::Updated;
use crate::patron::rows::Patron;
use crate::patron::store::Keyring;
use crate::patron::translation::Translation;
use crate::report::Verdict;
use crate::site::Site;
use crate::text::Value;
use std::sync::Arc;
use std::time::Instant;

/// The root of a reply to a caller who has got no further.
const LOGIN: &str = "login";

pub struct Services {
    pub db: Arc<Served>,
    pub site: Site,
    pub library: Option<Value>,
    pub clock: Option<Clock>,
    pub keyring: Keyring,
    pub messages: Arc<Messages>,
    pub translation: Arc<Translation>,
    pub access: Access,
    /// By the patron's system ID.
    pub pins: Throttle<Value>,
    pub writer: Writer,
    pub log: Log,
}

/// One request, on its way to a reply and a line of the log.
struct Call<'a> {
    reply: Reply,
    entry: Entry<'a>,
    clock: Clock,
}

impl Services {
    fn call(&self) -> Call<'_> {
        Call {
            reply: Reply::new(LOGIN),
            entry: Entry::default(),
            clock: self.clock.clone().unwrap_or_else(Clock::system),
        }
    }

    fn finish(
        &self,
        mut call: Call,
        origin: Origin,
        session: &str,
        outcome: Result<(), Note>,
    ) -> String {
        if let Err(error) = &outcome {
            call.reply.element("error", &self.messages.text(error));
        }
        if call.entry.result.is_empty() {
            call.entry.result =
                outcome.map_or_else(|error| self.messages.text(&error), |()| "ok".to_owned());
        }
        self.log.write(&call.clock.iso(), origin.likely_address(), &call.entry);
        call.reply.finish(session)
    }

    /// The reply to a request that was not read.
    pub fn refuse(&self, origin: Origin, why: Note) -> String {
        self.finish(self.call(), origin, &session_id().unwrap_or_default(), Err(why))
    }

    pub async fn answer(&self, mut params: Params, origin: Origin) -> String {
        let (xml, mut call) = (params.xml.take(), self.call());
        let is_login = params.is("op", LOGIN);
        let op = params.get("op").and_then(Op::named);
        if op.is_none() && !is_login {
            return self.refuse(
                origin,
                if params.is_malformed { note!(X_MALFORMED) } else { note!(X_UNKNOWN_OP) },
            );
        }
        let caller = self.access.identify(&params, origin);
        let Some(session) = caller.session.map(str::to_owned).or_else(session_id) else {
            return self.refuse(origin, note!(X_BUSY));
        };
        let client = caller.clients().find(|client| op.is_none_or(|op| client.allow.contains(&op)));
        call.entry.client = client.or(caller.clients().next()).map(|client| client.name.as_str());
        call.entry.op = Some(op.map_or(LOGIN, Op::name));
        if let (Some(op), Some(_)) = (op, client) {
            call.reply = Reply::new(op.name());
        }
        let outcome = match (op, client) {
            (_, None) => Err(note!(X_NOT_ALLOWED)),
            _ if params.is_malformed => Err(note!(X_MALFORMED)),
            (None, _) => {
                caller.start_session(&session);
                Ok(())
            }
            (Some(Op::UpdateBor), Some(client)) => {
                self.update(xml, &params, &client.name, &mut call).await
            }
            (Some(op), _) => self.read(op, &params, &mut call),
        };
        self.finish(call, origin, &session, outcome)
    }

    pub fn check_health(&self) -> Result<(), Error> {
        self.db.read(|db| enquire::check_health(db, &self.keyring))
    }

    fn admits(&self, patron: &str, is_right: bool) -> bool {
        let is_admitted = self.pins.admits(patron.into(), is_right, Instant::now());
        if is_admitted {
            self.pins.forget(&patron.into());
        }
        is_admitted
    }

    fn read(&self, op: Op, params: &Params, call: &mut Call) -> Result<(), Note> {
        let (id, pin) = (
            ["bor-id", "id", "identification"].iter().find_map(|name| params.get(name)),
            params.get("verification"),
        );
        let id = match op {
            Op::BorAuth => id.filter(|_| pin.is_some()).ok_or(note!(X_ID_AND_PIN_NEEDED)),
            Op::BorInfo => id.ok_or(note!(X_INFO_NEEDS_ID)),
            _ => id.ok_or(note!(X_KEY_NEEDS_ID)),
        }?;
        let library = params.get("library").map(code).or_else(|| self.library.clone());
        let key_type = params.get("bor-type-id").filter(|_| op == Op::BorByKey);
        let enquiry = Enquiry {
            id,
            pin,
            key_type,
            library: library.as_deref(),
            is_sign_in: op == Op::BorAuth,
        };
        // A read takes some tens of microseconds and waits for no lock, so it is made in place.
        let answer = self.db.read(|db| {
            enquire::enquire(db, &enquiry, &self.site, &self.keyring, |id, is_right| {
                self.admits(id, is_right)
            })
        });
        if let Ok(Answer::Found(patron) | Answer::WrongPin(patron)) = &answer {
            call.entry.patron = patron.person().map_or("", |person| person.owner()).to_owned();
        }
        match answer {
            Ok(Answer::Found(_)) if op == Op::BorByKey => {
                call.reply.element("internal-id", &call.entry.patron)
            }
            Ok(Answer::Found(patron)) => {
                self.show(&patron, op, params, library.as_deref(), call)?
            }
            Ok(Answer::Unknown) if op == Op::BorInfo => return Err(note!(X_NO_PATRON)),
            Ok(_) => return Err(note!(X_VERIFICATION)),
            Err(error) => {
                call.entry.result = error.to_string();
                return Err(note!(X_FAILED));
            }
        }
        Ok(())
    }

    fn show(
        &self,
        patron: &Patron,
        op: Op,
        params: &Params,
        library: Option<&str>,
        call: &mut Call,
    ) -> Result<(), Note> {
        let sub_library = params.get("sub-library").map(code);
        let rights =
            enquire::rights_at(patron, sub_library.as_deref(), library, call.clock.today())
                .ok_or(note!(X_NO_RIGHTS))?;
        let (addresses, ids) = match op == Op::BorInfo && params.is("format", "1") {
            true => (&patron[&z304::TABLE][..], &patron[&z308::TABLE][..]),
            false => (
                patron.current_address(call.clock.today()).map_or(&[][..], std::slice::from_ref),
                &[][..],
            ),
        };
        let translation = Some(&*self.translation).filter(|_| !params.is("translate", "N"));
        for row in patron.person().into_iter().chain(addresses).chain([rights]).chain(ids) {
            call.reply.row(row, translation);
        }
        Ok(())
    }

    async fn update(
        &self,
        xml: Option<Vec<u8>>,
        params: &Params,
        client: &str,
        call: &mut Call<'_>,
    ) -> Result<(), Note> {
        let xml = xml.filter(|xml| !xml.trim_ascii().is_empty()).ok_or(note!(X_NO_XML))?;
        let is_dry = !params.is("update-flag", "Y");
        let Updated { mut outcome, patron } =
            self.writer.update(xml, client, is_dry).await.map_err(|error| match error {
                Error::Db(DbError::Locked) => note!(X_BUSY),
                Error::Input(error) => {
                    // The reason may quote the request.
                    call.entry.result = "unreadable".to_owned();
                    note!(X_NOT_STORED, error)
                }
                error => note!(X_NOT_STORED, error),
            })?;
        call.entry.result =
            outcome.verdict.name().to_owned() + if is_dry { ", not stored" } else { "" };
        call.entry.patron = patron.to_string();
        call.reply.element("patron-id", &patron);
        // Some clients read only the first line.
        outcome.lines.sort_by_key(|line| line.msg == Msg::OTHER_PROBLEMS);
        for line in &outcome.lines {
            let mut text = String::new();
            outcome.message(line, &self.messages, &mut text);
            call.reply.element("error", &text);
            for detail in line.details.iter().filter(|_| outcome.verdict == Verdict::Rejected) {
                call.reply.element("error", &self.messages.text(&detail.note));
            }
        }
        Ok(())
    }
}
