//! These jobs serve other systems: the server's requests, exports, and deliveries to targets.

pub mod deliver;
pub mod enquire;
pub mod export;
mod selection;
pub mod update;
