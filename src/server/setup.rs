//! This module holds everything that the server takes from the settings. A SIGHUP replaces it as a
//! whole.

use super::access::Access;
use super::config::{Network, ServerSettings};
use crate::clock::Clock;
use crate::error::Error;
use crate::input::Charset;
use crate::layout::Field;
use crate::message::Messages;
use crate::patron::job::systems::update::Updater;
use crate::patron::translation::Translation;
use crate::site::Site;
use crate::text::Value;
use std::path::PathBuf;
use std::sync::Mutex;

/// The resolved settings from which a server is started.
pub struct Server {
    pub listen: String,
    pub config: ServerSettings,
    pub db: PathBuf,
    /// The library whose z305 row is used if a request names none.
    pub library: Option<Value>,
    /// The time of `--now`, if it was given.
    pub clock: Option<Clock>,
    pub charset: Option<Charset>,
    pub messages: Messages,
    pub translation: Translation,
    pub updater: Updater,
}

/// The settings that a running server cannot change, because it has opened what they name.
#[derive(PartialEq)]
pub(super) struct RestartOnlySettings {
    pub listen: String,
    pub db: PathBuf,
    pub key_file: PathBuf,
}

impl Server {
    /// Returns the settings that only a restart can change.
    pub(super) fn restart_only_settings(&self) -> RestartOnlySettings {
        RestartOnlySettings {
            listen: self.listen.clone(),
            db: self.db.clone(),
            key_file: self.updater.key_file.clone(),
        }
    }
}

/// The settings in the form that requests use.
pub struct Setup {
    pub access: Access,
    pub proxies: Vec<Network>,
    pub site: Site,
    pub library: Option<Value>,
    clock: Option<Clock>,
    pub charset: Option<Charset>,
    pub messages: Messages,
    pub translation: Translation,
    /// The values of `keep` and `extend_only` for a client that has none of its own.
    pub keep: Vec<&'static Field>,
    pub extend_only: bool,
    /// Only the writer thread locks this.
    pub updater: Mutex<Updater>,
}

impl Setup {
    pub fn new(server: Server) -> Result<Self, Error> {
        let Server { config, library, clock, charset, messages, translation, updater, .. } = server;
        Ok(Self {
            access: Access::new(config.clients)?,
            proxies: config.trusted_proxies,
            site: updater.rules.site.clone(),
            library,
            clock,
            charset,
            messages,
            translation,
            keep: updater.rules.keep.clone(),
            extend_only: updater.rules.extend_only,
            updater: updater.into(),
        })
    }

    pub fn clock(&self) -> Clock {
        Clock::fixed_or_system(self.clock.as_ref())
    }
}
