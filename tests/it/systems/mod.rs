//! Exports, deliveries to targets, and the server.

mod export;
mod formats;
mod replay;
#[cfg(unix)]
mod server;
mod targets;
