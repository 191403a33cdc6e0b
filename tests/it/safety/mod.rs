//! No damaged feed, SQL edit or odd output may cost a patron.

mod damage;
#[cfg(unix)]
mod files;
mod keys;
mod migrations;
mod replay;
mod restore;
#[cfg(unix)]
mod sharing;
mod sql;
