//! This module works out which of the clients in the settings a caller is, from their address,
//! password or session.

use super::config::{Client, Network, Op};
use super::origin::{Agent, Origin};
use super::params::Params;
use super::throttle::Throttle;
use crate::error::Error;
use crate::input::{InputFile, Problem};
use ipnet::IpNet;
use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use subtle::ConstantTimeEq;

const SESSION_LIFE: Duration = Duration::from_secs(60 * 60);
/// The greatest number of sessions for each client. The limit is per client, so that one client's
/// logins cannot end another's sessions.
const MAX_SESSIONS: usize = 1000;

/// A client from the settings, with its password and its sessions.
struct Known {
    client: Arc<Client>,
    password: Option<String>,
    /// The client's sessions, the newest first.
    sessions: Arc<Mutex<VecDeque<Session>>>,
}

struct Session {
    id: String,
    started: Instant,
}

/// The clients that may call, and the count of wrong passwords.
pub struct Access {
    known: Vec<Known>,
    /// The count of wrong passwords for each address and user name.
    passwords: Arc<Throttle<(IpNet, String)>>,
}

/// The clients that one caller is. There can be several, if the settings overlap.
#[derive(Default)]
pub struct Caller<'a> {
    known: Vec<&'a Known>,
    /// The session by which the caller was recognised.
    pub session: Option<&'a str>,
    /// The name that the caller gave, if too many wrong passwords have paused it.
    pub paused: Option<&'a str>,
    /// True if the caller's address would make them a client, but they were refused for being a
    /// browser.
    pub is_a_browser: bool,
}

impl<'a> Caller<'a> {
    pub fn clients(&self) -> impl Iterator<Item = &'a Arc<Client>> {
        self.known.iter().map(|known| &known.client)
    }

    /// Makes the session `id` identify the caller for an hour.
    pub fn start_session(&self, id: &str) {
        for mut sessions in self.known.iter().map(|known| known.sessions()) {
            sessions.truncate(MAX_SESSIONS - 1);
            sessions.push_front(Session { id: id.to_owned(), started: Instant::now() });
        }
    }
}

fn is_same_secret(a: &str, b: &str) -> bool {
    a.as_bytes().ct_eq(b.as_bytes()).into()
}

impl Known {
    fn new(client: Client) -> Result<Self, Error> {
        let mut password = None;
        if let Some(path) = &client.password_file {
            let file = InputFile::new(path);
            let text = file.read_small()?.trim().to_owned();
            if text.is_empty() {
                let problem =
                    Problem::Content("it is empty. Put the client's password in it".to_owned());
                return Err(file.error(problem).into());
            }
            password = Some(text);
        }
        Ok(Self { password, client: client.into(), sessions: Arc::default() })
    }

    fn sessions(&self) -> MutexGuard<'_, VecDeque<Session>> {
        self.sessions.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn has_session(&self, id: &str) -> bool {
        self.sessions()
            .iter()
            .take_while(|session| session.started.elapsed() < SESSION_LIFE)
            .any(|session| is_same_secret(&session.id, id))
    }

    fn may_call_from(&self, address: Option<IpAddr>) -> bool {
        self.client.from.as_ref().is_none_or(|networks| {
            address.is_some_and(|address| Network::any_has(networks, address))
        })
    }
}

impl Access {
    pub fn new(clients: Vec<Client>) -> Result<Self, Error> {
        let known = clients.into_iter().map(Known::new).collect::<Result<_, _>>()?;
        Ok(Self { known, passwords: Arc::default() })
    }

    /// Takes over the state from before the settings were read again. All pauses are kept, and so
    /// are the sessions of each client whose password is unchanged.
    pub fn inherit_state(&mut self, former: &Self) {
        self.passwords = former.passwords.clone();
        for known in &mut self.known {
            let is_same = |old: &&Known| {
                old.client.name == known.client.name && old.password == known.password
            };
            if let Some(old) = former.known.iter().find(is_same) {
                known.sessions = old.sessions.clone();
            }
        }
    }

    pub fn identify<'a>(
        &'a self,
        params: &'a Params,
        op: Option<Op>,
        origin: Origin,
    ) -> Caller<'a> {
        let mut caller = match params.get("user-name") {
            Some(name) => {
                self.by_name(name, params.get("user-password").unwrap_or_default(), origin)
            }
            None => self.by_session(params, origin),
        };
        // A web page makes requests from the address of whoever opens it, so a browser needs a
        // password. An address that a person typed or followed may read, but not update.
        if origin.agent == Agent::Page
            || (origin.agent == Agent::AddressBar && op == Some(Op::UpdateBor))
        {
            caller.is_a_browser =
                caller.known.extract_if(.., |known| known.password.is_none()).count() > 0;
        }
        caller
    }

    fn near(&self, origin: Origin) -> impl Iterator<Item = &Known> + Clone {
        self.known.iter().filter(move |known| known.may_call_from(origin.address))
    }

    fn by_session<'a>(&'a self, params: &'a Params, origin: Origin) -> Caller<'a> {
        // Clients send back the session-id of any reply, so an unknown session is ignored and not
        // refused.
        let session = params.get("session").or(params.get("session-id"));
        // A login cannot use a session, or that session could be renewed for ever.
        let session = session.filter(|_| !params.is("op", "login"));
        let known: Vec<_> = self
            .near(origin)
            .filter(|known| session.is_some_and(|id| known.has_session(id)))
            .collect();
        if known.is_empty() {
            let known = self.near(origin).filter(|known| known.password.is_none()).collect();
            return Caller { known, ..Caller::default() };
        }
        Caller { known, session, ..Caller::default() }
    }

    fn by_name(&self, name: &str, typed: &str, origin: Origin) -> Caller<'_> {
        let named = self.near(origin).filter(|known| known.client.name.eq_ignore_ascii_case(name));
        let fits =
            |known: &&Known| known.password.as_ref().is_none_or(|own| is_same_secret(own, typed));
        let mut caller =
            Caller { known: named.clone().filter(fits).collect(), ..Caller::default() };
        if let Some(guarded) = named.clone().find(|known| known.password.is_some()) {
            let is_right = caller.known.iter().any(|known| known.password.is_some());
            let key = (network_of(origin.likely_address()), name.to_ascii_uppercase());
            if self.passwords.is_paused(key, is_right, Instant::now()) {
                caller.known.retain(|known| known.password.is_none());
                caller.paused = Some(&guarded.client.name);
            }
        }
        caller
    }
}

/// Returns the network under which an address's wrong passwords are counted. One IPv6 machine may
/// have all the addresses of its /64.
fn network_of(address: IpAddr) -> IpNet {
    IpNet::new_assert(address, if address.is_ipv4() { 32 } else { 64 }).trunc()
}

/// Returns a random session-id of fifty capital letters and digits.
pub fn session_id() -> Option<String> {
    const ALPHABET: &[u8; 32] = b"ABCDEFGHIJKLMNPQRSTUVXY123456789";
    let mut random = [0_u8; 50];
    getrandom::fill(&mut random).ok()?;
    Some(random.iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)])).collect())
}
