//! Tests of the real binary. They need nothing but Rust; `tests/peers` has those that need other tools.

mod bad_input;
mod fixing;
mod generated;
mod malformed_schemas;
mod network;
mod project_schema;
mod reports;
mod sandbox;
mod secrets;
mod transcripts;
mod watching;
