//! Lists the values that could not be checked, and why, so that a pass never claims more than was seen.
//!
//! It runs after the pipeline, over a target's final values.

use super::setting::{Setting, State};
use crate::diagnostic::{Origin, OriginKind};
use crate::layers::Inputs;
use crate::schema::Schema;
use crate::source::Span;
use crate::tree::{KeyPath, Segment};

/// A value, or a part of a source or a declaration, that was not checked.
pub struct Unchecked {
    /// The path is empty if the gap belongs to no one setting.
    pub path: KeyPath,
    pub span: Span,
    pub origin: Origin,
    pub reason: &'static str,
}

/// All that was not checked in a target: its settings in the schema's order, and then the gaps in its sources.
pub fn unchecked(schema: &Schema, root: &Setting, inputs: &Inputs) -> Vec<Unchecked> {
    let mut found = Vec::new();

    let mut stack = vec![(KeyPath::default(), root)];
    while let Some((path, setting)) = stack.pop() {
        // The children are pushed in reverse, so that the first is popped first.
        stack.extend(children_with_paths(schema, &path, setting).into_iter().rev());
        add_setting(schema, inputs, path, setting, &mut found);
    }

    for &(span, reason) in &inputs.notes.unchecked {
        found.push(Unchecked { path: KeyPath::default(), span, origin: Origin::default(), reason });
    }
    found
}

/// A setting's children, each with a path that names no secret key.
fn children_with_paths<'s>(schema: &Schema, path: &KeyPath, setting: &'s Setting) -> Vec<(KeyPath, &'s Setting)> {
    let object = schema[setting.shaped_by()].as_object();
    let has_secret_keys = object.is_some_and(|object| schema.has_secret_keys(object));

    let mut children = Vec::new();
    for (segment, child) in setting.children() {
        let shown = if has_secret_keys { Segment::Key("***".into()) } else { segment };
        children.push((path.with(shown), child));
    }
    children
}

/// Adds what was not checked about `setting` itself, leaving its children aside.
fn add_setting(schema: &Schema, inputs: &Inputs, path: KeyPath, setting: &Setting, found: &mut Vec<Unchecked>) {
    let layer = setting.given.and_then(|given| inputs.layers.get(given.layer));
    let is_default = layer.is_none();
    let origin = layer.map_or(Origin::of(OriginKind::Default), |layer| layer.origin.clone());

    // A gap in the declaration is the better reason, unless the platform hides the value anyway.
    let unread = unread_in_code(schema, setting, is_default);
    if !unread.is_empty() && origin.kind != OriginKind::Provided {
        for (span, reason) in unread {
            found.push(Unchecked { path: path.clone(), span, origin: Origin::of(OriginKind::Schema), reason });
        }
        return;
    }

    if matches!(setting.state, State::Provided) {
        let span = setting.given.map_or(schema[setting.shaped_by()].span, |given| given.value);
        let reason = why_unknown(inputs, span, origin.kind, is_default);
        found.push(Unchecked { path, span, origin, reason });
    }
}

/// Why the value at `span` is not known here.
fn why_unknown(inputs: &Inputs, span: Span, origin: OriginKind, is_default: bool) -> &'static str {
    if let Some(reason) = inputs.notes.unknowable.get(&span) {
        reason
    } else if origin == OriginKind::Provided {
        "only the platform knows its value"
    } else if is_default || inputs.notes.derived.contains(&span) {
        "it is made from a value that is not known here"
    } else {
        "it is encrypted, has a tag, or is only known when the service runs"
    }
}

/// The parts of this setting's declaration that could not be read, each with its place and the reason.
fn unread_in_code(schema: &Schema, setting: &Setting, is_default: bool) -> Vec<(Span, &'static str)> {
    let field = &schema[setting.field];
    if is_default
        && let Some(reason) = field.handling.unknown_default
        && let Some(default) = &field.default
    {
        return vec![(default.span, reason)];
    }
    // These count even for a setting with no value, since what could not be read may ask for one.
    setting.fields().flat_map(|id| schema[id].handling.unread.clone()).collect()
}
