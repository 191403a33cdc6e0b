//! This module reads the `[server]` settings, which list the clients and what each may do.

use crate::patron::job::systems::update::{Parts, Permissions};
use crate::text::names;
use clap::ValueEnum;
use ipnet::IpNet;
use serde::Deserialize;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::path::{Path, PathBuf};

/// An operation that a client can be allowed to use.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Deserialize)]
#[serde(try_from = "String")]
pub enum Op {
    BorAuth,
    BorInfo,
    BorByKey,
    UpdateBor,
}

impl Op {
    pub fn name(self) -> &'static str {
        match self {
            Self::BorAuth => "bor-auth",
            Self::BorInfo => "bor-info",
            Self::BorByKey => "bor-by-key",
            Self::UpdateBor => "update-bor",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        let name = if names::same(name, "bor-authenticate") { "bor-auth" } else { name };
        Self::value_variants().iter().copied().find(|op| names::same(op.name(), name))
    }
}

impl TryFrom<String> for Op {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let nearest = || names::nearest(&name, Self::value_variants().iter().map(|op| op.name()));
        Self::named(&name)
            .ok_or_else(|| format!("there is no op {name:?}; the nearest is {}", nearest()))
    }
}

/// An IP address, or a range such as `10.1.235.0/24`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Network(IpNet);

impl Network {
    pub fn any_has(networks: &[Self], address: IpAddr) -> bool {
        networks.iter().any(|network| network.0.contains(&address))
    }
}

impl TryFrom<String> for Network {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let parsed = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        parsed
            .map(Self)
            .map_err(|_| format!("{text:?} is no address or range, such as 10.1.235.0/24"))
    }
}

/// One `[[server.clients]]` table of the settings.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Client {
    #[serde(default = "anonymous")]
    pub name: String,
    pub from: Option<Vec<Network>>,
    pub password_file: Option<PathBuf>,
    pub allow: Vec<Op>,
    changes: Option<Parts>,
    may_create: Option<bool>,
    may_delete: Option<bool>,
    #[serde(default)]
    pub refuse_expired: bool,
    /// If they are set, `keep` and `extend_only` replace the general settings for this client's
    /// updates.
    pub keep: Option<Parts>,
    pub extend_only: Option<bool>,
}

/// Returns Aleph's name for a caller who gives none.
fn anonymous() -> String {
    "WWW-X".to_owned()
}

impl Client {
    /// Returns the client for `--allow`, which is any program on this machine.
    pub fn local(allow: Vec<Op>) -> Self {
        let loopback = [
            IpNet::new_assert(Ipv4Addr::LOCALHOST.into(), 8),
            IpAddr::from(Ipv6Addr::LOCALHOST).into(),
        ];
        Self {
            name: anonymous(),
            from: Some(loopback.map(Network).into()),
            allow,
            ..Self::default()
        }
    }

    pub fn permissions(&self) -> Permissions<'_> {
        Permissions {
            changes: self.changes.as_ref(),
            may_create: self.may_create != Some(false),
            may_delete: self.may_delete != Some(false),
        }
    }
}

/// The `[server]` table of the settings.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ServerSettings {
    pub trusted_proxies: Vec<Network>,
    pub clients: Vec<Client>,
}

impl ServerSettings {
    /// Checks the clients, and makes the paths of their password files relative to `folder`.
    pub fn validate(mut self, folder: &Path) -> Result<Self, String> {
        for client in &mut self.clients {
            if client.from.is_none() && client.password_file.is_none() {
                return Err(format!(
                    "client {:?} would be anyone at all. Give it from, a password-file, or both",
                    client.name
                ));
            }
            client.password_file = client.password_file.take().map(|file| folder.join(file));
        }
        Ok(self)
    }
}
