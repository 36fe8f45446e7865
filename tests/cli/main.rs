//! Tests of the real binary. They need nothing but Rust; `tests/peers` has those that need other tools.
#![expect(clippy::disallowed_methods, reason = "the tests look at the real disk")]

mod across;
mod bad_input;
mod baselines;
mod checkout;
mod code;
mod deployment_files;
mod diffs;
mod discovery;
mod editor;
mod files;
mod first_run;
mod fixing;
mod generated;
mod growth;
mod imports;
mod log;
mod malformed_schemas;
mod network;
mod platforms;
mod project_schema;
mod released;
mod reports;
mod sandbox;
mod secrets;
mod since;
mod source_lines;
mod spring;
mod transcripts;
mod watching;
