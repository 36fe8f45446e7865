//! YAML 1.2 with the core schema, anchors and merge keys.

mod aliases;
mod dialects;
mod full;
mod scalars;
mod simple;

pub use scalars::{is_base_60, older_meaning};
#[cfg(any(fuzzing, test))]
pub use simple::assert_shortcut_agrees;

use super::dialect::Scalars;
use super::reader::Reader;
use crate::diagnostic::Checked;
use crate::tree::{Form, Node, Value};

pub fn read(reader: &mut Reader<'_>) -> Checked<Vec<Node>> {
    simple::read(reader).map_or_else(|| full::read(reader), Ok)
}

/// What Go's YAML readers, and so Compose, make of an unquoted scalar.
pub fn go_scalar(text: &str) -> (Value, Form) {
    dialects::scalar(Scalars::GoYaml, text)
}
