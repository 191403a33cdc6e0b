//! No damaged feed, SQL edit or odd output may cost a patron.

mod damage;
#[cfg(unix)]
mod files;
mod replay;
mod sql;
