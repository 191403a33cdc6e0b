//! Who a caller is, and what they may do.

use super::config::{Client, Network};
use super::origin::Origin;
use super::params::Params;
use super::throttle::Throttle;
use crate::error::Error;
use crate::input::{Problem, Source};
use ipnet::IpNet;
use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use subtle::ConstantTimeEq;

const SESSION_LIFE: Duration = Duration::from_secs(60 * 60);
/// For each name, so that one client's logins cannot end another's sessions.
const MOST_SESSIONS: usize = 1000;

struct Known {
    client: Client,
    password: Option<String>,
    /// The newest first.
    sessions: Mutex<VecDeque<Session>>,
}

struct Session {
    id: String,
    started: Instant,
}

pub struct Access {
    known: Vec<Known>,
    passwords: Throttle<IpNet>,
}

/// A caller may be several clients at once, if the settings overlap.
pub struct Caller<'a> {
    known: Vec<&'a Known>,
    /// The one by which they were recognised.
    pub session: Option<&'a str>,
}

impl<'a> Caller<'a> {
    pub fn clients(&self) -> impl Iterator<Item = &'a Client> {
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
            let empty = || {
                file.error(Problem::Content(
                    "it is empty. Put the client's password in it".to_owned(),
                ))
            };
            Some(password).filter(|password| !password.is_empty()).ok_or_else(empty)
        });
        Ok(Self { password: password.transpose()?, client, sessions: Mutex::default() })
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
        Ok(Self {
            known: clients.into_iter().map(Known::new).collect::<Result<_, _>>()?,
            passwords: Throttle::default(),
        })
    }

    pub fn identify<'a>(&'a self, params: &'a Params, origin: Origin) -> Caller<'a> {
        let near = || self.known.iter().filter(|known| known.may_call_from(origin.address));
        let Some(name) = params.get("user-name") else {
            // Clients send back the session-id of any reply, and most of those stand for nothing.
            let session = params.get("session").or(params.get("session-id"));
            // One session does not lead to the next, or it would never end.
            let session = session.filter(|_| !params.is("op", "login"));
            let known: Vec<_> =
                near().filter(|known| session.is_some_and(|id| known.has_session(id))).collect();
            return match known[..] {
                [] => Caller {
                    known: near().filter(|known| known.password.is_none()).collect(),
                    session: None,
                },
                _ => Caller { known, session },
            };
        };
        let typed = params.get("user-password").unwrap_or_default();
        let named = || near().filter(|known| known.client.name.eq_ignore_ascii_case(name));
        let mut known: Vec<_> = named()
            .filter(|known| known.password.as_ref().is_none_or(|own| is_same_secret(own, typed)))
            .collect();
        let needs_none = !known.is_empty() && named().all(|known| known.password.is_none());
        if !needs_none {
            let is_right = known.iter().any(|known| known.password.is_some());
            if !self.passwords.admits(household(origin.likely_address()), is_right, Instant::now())
            {
                known.retain(|known| known.password.is_none());
            }
        }
        Caller { known, session: None }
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
