//! Reads the deployments that no exact reader takes: by the shape of their variables, or by the names that they mention.
//!
//! `detect` makes workloads of such files. Their targets are written with the key `variables`, which reads each block
//! and fills its placeholders in where a file of parameters plainly says with what.

mod bicep;
mod blocks;
mod detect;
mod env_files;
pub(super) mod environments;
pub(super) mod files;
mod members;
mod mentions;
mod parameters;
mod rows;
mod values;
pub mod variables;

pub use blocks::{blocks, is_usual_name};
pub use detect::detect;
pub(super) use mentions::Scripts;
pub use rows::UNKNOWN_PLATFORM;
