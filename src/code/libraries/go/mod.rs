//! The libraries that fill a Go struct by its tags. Each has a file with its row.
//!
//! `filling` finds the call that fills a struct, `structs` goes through its fields and tags, and `types` reads their types.

pub mod caarlos0;
pub mod cleanenv;
mod filling;
pub mod kelseyhightower;
pub mod sethvargo;
mod structs;
mod types;
pub mod viper;
mod viper_setup;
