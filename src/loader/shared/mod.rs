//! The grammars and steps that loaders pick among.

pub mod addresses;
pub mod arguments;
pub mod base;
pub mod bools;
pub mod casts;
pub mod collections;
pub mod discovery;
pub mod durations;
pub mod env_files;
pub mod expansion;
pub mod file_names;
pub mod flags;
pub mod keys;
pub mod numbers;
pub mod php_env;
pub mod serde;
pub mod variables;
