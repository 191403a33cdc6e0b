//! The database stays whole through migrations, restores, edits with SQL, kills and full disks.

#[cfg(unix)]
mod faults;
#[cfg(unix)]
mod files;
mod keys;
mod migrations;
mod restore;
#[cfg(unix)]
mod sharing;
mod sql;
mod stored;
