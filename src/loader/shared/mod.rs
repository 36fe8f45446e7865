//! The grammars and steps that loaders pick among.

pub mod arguments;
pub mod bools;
pub mod collections;
pub mod discovery;
pub mod expansion;
pub mod numbers;
pub mod variables;
