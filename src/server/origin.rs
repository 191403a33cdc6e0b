//! This module works out where a request comes from: the caller's address, and whether a browser
//! sent it.

use super::config::Network;
use hyper::http::{HeaderMap, header, uri::Authority};
use std::net::{IpAddr, SocketAddr};

/// What is known about the sender of one request.
#[derive(Clone, Copy)]
pub struct Origin {
    /// The address that a client's `from` setting is compared with. It is `None` if an untrusted
    /// proxy hides it.
    pub address: Option<IpAddr>,
    /// The address that connected, which may be a proxy's.
    pub peer: IpAddr,
    pub is_from_another_site: bool,
    pub agent: Agent,
}

/// The kind of program that made a request.
#[derive(Clone, Copy, PartialEq)]
pub enum Agent {
    Program,
    /// A browser, which says that a person typed the address or followed a bookmark.
    AddressBar,
    /// A browser, which may be acting for a page of any site.
    Page,
}

impl Agent {
    /// Recognises a browser by the headers that it always sends, because over plain HTTP it does
    /// not say which page is asking.
    ///
    /// A page cannot remove `Accept-Language`. Node's `fetch` sends that header too, but with
    /// `Sec-Fetch-Mode`, which a page cannot add.
    fn of(headers: &HeaderMap) -> Self {
        let text = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
        let has = |name: &str| headers.contains_key(name);
        let is_named_so = text("user-agent")
            .is_some_and(|name| name.starts_with("Mozilla/") && !name.contains("PowerShell/"));
        if text("sec-fetch-site") == Some("none") && !has("origin") {
            Self::AddressBar
        } else if is_named_so
            || ["origin", "sec-fetch-site", "sec-fetch-dest", "upgrade-insecure-requests"]
                .into_iter()
                .any(has)
            || (has("accept-language") && !has("sec-fetch-mode"))
        {
            Self::Page
        } else {
            Self::Program
        }
    }
}

impl Origin {
    pub fn of(peer: IpAddr, headers: &HeaderMap, proxies: &[Network]) -> Self {
        let peer = peer.to_canonical();
        let is_proxy = Network::any_has(proxies, peer);
        let is_forwarded = ["x-forwarded-for", "forwarded", "x-real-ip", "x-forwarded-host", "via"]
            .iter()
            .any(|name| headers.contains_key(*name));
        let address = match (is_forwarded, is_proxy) {
            (true, true) => forwarded_for(headers, proxies),
            (true, false) if peer.is_loopback() => None,
            _ => Some(peer),
        };
        Self {
            address,
            peer,
            is_from_another_site: is_from_another_site(headers, is_proxy && is_forwarded),
            agent: Agent::of(headers),
        }
    }

    /// Returns the caller's address if it is known, and otherwise the peer's. It is used for the
    /// log and for counting wrong passwords.
    pub fn likely_address(self) -> IpAddr {
        self.address.unwrap_or(self.peer)
    }
}

/// Returns the last address in `X-Forwarded-For` that is not a trusted proxy. Each proxy appends
/// its own peer, and any earlier entry may be forged.
fn forwarded_for(headers: &HeaderMap, proxies: &[Network]) -> Option<IpAddr> {
    let lists =
        headers.get_all("x-forwarded-for").iter().map(|list| list.to_str().unwrap_or_default());
    let mut address = None;
    for hop in lists.flat_map(|list| list.split(',')).rev().map(str::trim) {
        let hop = hop
            .parse()
            .or_else(|_| hop.parse::<SocketAddr>().map(|hop| hop.ip()))
            .ok()?
            .to_canonical();
        address = Some(hop);
        if !Network::any_has(proxies, hop) {
            break;
        }
    }
    address
}

fn is_from_another_site(headers: &HeaderMap, is_proxied: bool) -> bool {
    let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let site = text("sec-fetch-site");
    let origin = text(header::ORIGIN.as_str());
    let host = text(header::HOST.as_str()).unwrap_or_default();
    let is_own = |origin: &str| {
        origin.split_once("://").is_some_and(|(_, named)| named.eq_ignore_ascii_case(host))
    };
    // This server has no pages. A page that a browser takes for its own has pointed its host name
    // at this machine, which is called DNS rebinding.
    let is_address =
        |name: &str| name == "localhost" || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    let is_rebound =
        || !is_proxied && !host.parse::<Authority>().is_ok_and(|host| is_address(host.host()));
    match (site, origin) {
        (None | Some("none"), None) => false,
        (Some(site), _) if !["same-origin", "none"].contains(&site) => true,
        _ => !origin.is_none_or(is_own) || is_rebound(),
    }
}
