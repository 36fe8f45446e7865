//! Reads deployments by shape: maps and name-value lists of variables, in files that no platform's row knows.

mod blocks;
mod values;
pub mod variables;

pub use blocks::blocks;
