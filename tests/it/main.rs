//! Tests that run the program as its users do. They share one binary, which links once.

mod aleph;
mod alerts;
mod answers;
mod catalog;
mod database;
mod feeds;
mod nights;
mod patrons;
mod program;
mod rules;
mod runs;
mod support;
mod systems;
mod vendor_documents;
mod year;
