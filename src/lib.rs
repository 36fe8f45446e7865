//! cfglint checks, before a deploy, that a service will start with the configuration it is about to get.
//!
//! The product is the command; this library offers only [`main`]. `docs/architecture.md` is the map of the modules,
//! which are listed here in the order that data flows. Each imports only from those above it.

mod source;

mod tree;

mod diagnostic;

mod parse;

mod schema;

mod input;

mod package;

mod loader;

mod code;

mod platform;

mod project;

mod layers;

mod discover;

mod pipeline;

mod across;

mod run;

mod triage;

mod since;

mod fix;

mod init;

mod mask;

mod report;

mod lsp;

mod cli;

pub use cli::main;

#[cfg(any(fuzzing, test))]
pub mod fuzzing;
