//! Reads YAML 1.2 with the core schema, anchors and merge keys.
//!
//! `simple` is a shortcut that reads most files. What it gives up on goes to `full`, which alone reports faults.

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
use super::templates;
use crate::diagnostic::Checked;
use crate::source::Source;
use crate::tree::{Form, Node, Value};

/// Gives a root for each document.
pub fn read(reader: &mut Reader<'_>) -> Checked<Vec<Node>> {
    if reader.dialect.yaml.has_build_tokens { read_with_build_tokens(reader) } else { read_as_written(reader) }
}

fn read_as_written(reader: &mut Reader<'_>) -> Checked<Vec<Node>> {
    match simple::read(reader) {
        Some(roots) => Ok(roots),
        None => full::read(reader),
    }
}

/// No value may start with `@`, so this reads a copy in which each token starts with `_`. In it `"\${a}"` is
/// `"$${a}"`, since YAML has no such escape. The spans fit both texts.
fn read_with_build_tokens(reader: &mut Reader<'_>) -> Checked<Vec<Node>> {
    let source = reader.source;
    let mut text = source.text.clone();
    for at in templates::build_tokens(&source.text) {
        text.replace_range(at..=at, "_");
    }
    for at in templates::build_escapes(&source.text) {
        text.replace_range(at..=at, "$");
    }

    let copy = Source::new(source.id, source.name.clone(), source.home.clone(), text, source.encoding);
    let mut inner = Reader::new(&copy, reader.dialect);
    let roots = read_as_written(&mut inner);
    let Reader { dialect, problems, remarks, shadowed, aliased, tags, .. } = inner;
    *reader = Reader { source, dialect, problems, remarks, shadowed, aliased, tags };
    roots
}

/// What Go's YAML readers, and so Compose, make of an unquoted scalar.
pub fn go_scalar(text: &str) -> (Value, Form) {
    dialects::scalar(Scalars::GoYaml, text)
}
