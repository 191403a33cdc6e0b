//! Who a caller is, and what they may do.

use super::config::{Client, Network, Op};
use super::origin::{Agent, Origin};
use super::params::Params;
use super::throttle::Throttle;
use crate::error::Error;
use crate::input::{Problem, Source};
use ipnet::IpNet;
use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use subtle::ConstantTimeEq;

const SESSION_LIFE: Duration = Duration::from_secs(60 * 60);
/// For each name, so that one client's logins cannot end another's sessions.
const MOST_SESSIONS: usize = 1000;

struct Known {
    client: Arc<Client>,
    password: Option<String>,
    /// The newest first.
    sessions: Arc<Mutex<VecDeque<Session>>>,
}

struct Session {
    id: String,
    started: Instant,
}

pub struct Access {
    known: Vec<Known>,
    /// By address and name.
    passwords: Arc<Throttle<(IpNet, String)>>,
}

/// A caller may be several clients at once, if the settings overlap.
#[derive(Default)]
pub struct Caller<'a> {
    known: Vec<&'a Known>,
    /// The one by which they were recognised.
    pub session: Option<&'a str>,
    /// The name that they gave, if its password is not being tried for now.
    pub paused: Option<&'a str>,
    /// Whether they would be a client by their address, if they were no browser.
    pub is_a_browser: bool,
}

impl<'a> Caller<'a> {
    pub fn clients(&self) -> impl Iterator<Item = &'a Arc<Client>> {
        self.known.iter().map(|known| &known.client)
    }

    /// Lets `id` stand for the caller for an hour.
    pub fn start_session(&self, id: &str) {
        for mut sessions in self.known.iter().map(|known| known.sessions()) {
            sessions.truncate(MOST_SESSIONS - 1);
            sessions.push_front(Session { id: id.to_owned(), started: Instant::now() });
        }
    }
}

fn is_same_secret(a: &str, b: &str) -> bool {
    a.as_bytes().ct_eq(b.as_bytes()).into()
}

impl Known {
    fn new(client: Client) -> Result<Self, Error> {
        let password = client.password_file.as_ref().map(Source::new).map(|file| {
            let password = file.read_small()?.trim().to_owned();
            let what = "it is empty. Put the client's password in it";
            if password.is_empty() {
                Err(file.error(Problem::Content(what.to_owned())))
            } else {
                Ok(password)
            }
        });
        Ok(Self {
            password: password.transpose()?,
            client: client.into(),
            sessions: Arc::default(),
        })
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

    /// Pauses outlast new settings, and so do the sessions of a client whose password is the same.
    pub fn succeed(&mut self, former: &Self) {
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
        // A page borrows the address of whoever opens it. So does a link, which must change nothing.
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
        // Clients send back the session-id of any reply, and most of those stand for nothing.
        let session = params.get("session").or(params.get("session-id"));
        // One session does not lead to the next, or it would never end.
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
            let key = (household(origin.likely_address()), name.to_ascii_uppercase());
            if self.passwords.is_paused(key, is_right, Instant::now()) {
                caller.known.retain(|known| known.password.is_none());
                caller.paused = Some(&guarded.client.name);
            }
        }
        caller
    }
}

/// One IPv6 machine may have all the addresses of its network.
fn household(address: IpAddr) -> IpNet {
    IpNet::new_assert(address, if address.is_ipv4() { 32 } else { 64 }).trunc()
}

/// Fifty capitals and digits.
pub fn session_id() -> Option<String> {
    const ALPHABET: &[u8; 32] = b"ABCDEFGHIJKLMNPQRSTUVXY123456789";
    let mut random = [0_u8; 50];
    getrandom::fill(&mut random).ok()?;
    Some(random.iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)])).collect())
}
