//! The libraries that fill a Go struct by its tags. Each has a file with its row, and `structs` has what they share.

pub mod caarlos0;
mod structs;
pub mod viper;
