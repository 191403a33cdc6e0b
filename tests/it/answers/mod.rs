//! The desk's questions: whom a run affected, and why a patron cannot borrow.

mod diff;
mod find;
mod inspect;
mod runs;
mod show;
mod undo;
