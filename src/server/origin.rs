//! Where a request comes from.

use super::config::Network;
use hyper::http::{HeaderMap, header, uri::Authority};
use std::net::{IpAddr, SocketAddr};

#[derive(Clone, Copy)]
pub struct Origin {
    /// What a client's `from` is held against; `None` if that is not known.
    pub address: Option<IpAddr>,
    /// Who connected.
    pub peer: IpAddr,
    pub is_from_another_site: bool,
    pub agent: Agent,
}

/// What made a request.
#[derive(Clone, Copy, PartialEq)]
pub enum Agent {
    Program,
    /// A browser, which says that a person typed or followed the address.
    AddressBar,
    /// A browser, perhaps for a page of any site.
    Page,
}

impl Agent {
    /// Over plain HTTP a browser does not say who is asking, so it must be known by its habits. A
    /// page cannot stop it sending `Accept-Language`, nor add the `Sec-Fetch-Mode` with which
    /// Node's `fetch` sends that.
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

    /// The best that is known, for the log and for counting wrong passwords.
    pub fn likely_address(self) -> IpAddr {
        self.address.unwrap_or(self.peer)
    }
}

/// Each proxy adds its peer at the end. All before the last that we do not trust may be made up.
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
    let (site, origin, host) = (
        text("sec-fetch-site"),
        text(header::ORIGIN.as_str()),
        text(header::HOST.as_str()).unwrap_or_default(),
    );
    let is_own = |origin: &str| {
        origin.split_once("://").is_some_and(|(_, named)| named.eq_ignore_ascii_case(host))
    };
    // We serve no pages. One that a browser takes for ours has pointed its own name at this machine.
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
