//! All that the settings decide, which a SIGHUP replaces as a whole.

use super::access::Access;
use super::config::{Config, Network};
use crate::clock::Clock;
use crate::error::Error;
use crate::input::Charset;
use crate::layout::Field;
use crate::message::Messages;
use crate::patron::job::update::Updater;
use crate::patron::translation::Translation;
use crate::site::Site;
use crate::text::Value;
use std::path::PathBuf;
use std::sync::Mutex;

pub struct Server {
    pub listen: String,
    pub config: Config,
    pub db: PathBuf,
    /// Whose z305 row is meant, where a request does not say.
    pub library: Option<Value>,
    /// A fixed one.
    pub clock: Option<Clock>,
    pub charset: Option<Charset>,
    pub messages: Messages,
    pub translation: Translation,
    pub updater: Updater,
}

impl Server {
    /// What only a restart can change.
    pub(super) fn footing(&self) -> (String, PathBuf, PathBuf) {
        (self.listen.clone(), self.db.clone(), self.updater.key_file.clone())
    }
}

pub struct Setup {
    pub access: Access,
    pub proxies: Vec<Network>,
    pub site: Site,
    pub library: Option<Value>,
    clock: Option<Clock>,
    pub charset: Option<Charset>,
    pub messages: Messages,
    pub translation: Translation,
    /// For a client that has none of its own.
    pub keep: Vec<&'static Field>,
    pub extend_only: bool,
    /// Only the writer takes it.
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
        self.clock.clone().unwrap_or_else(Clock::system)
    }
}
