//! A job is one thing that a user can ask for, such as a load or an undo. It combines the layers
//! `read`, `plan`, `store` and `write`, and prints nothing. The folders are grouped as the commands
//! are in the help.

pub mod aleph;
pub mod alerts;
pub mod database;
pub mod feeds;
pub mod patrons;
pub mod runs;
pub mod systems;
