//! The values that could not be checked, and why.

use super::setting::{Setting, State};
use crate::diagnostic::{Origin, OriginKind};
use crate::layers::Inputs;
use crate::schema::Schema;
use crate::source::Span;
use crate::tree::{KeyPath, Segment};

pub struct Unchecked {
    pub path: KeyPath,
    pub span: Span,
    pub origin: Origin,
    pub reason: &'static str,
}

pub fn unchecked(schema: &Schema, root: &Setting, inputs: &Inputs) -> Vec<Unchecked> {
    let (mut found, mut waiting) = (Vec::new(), vec![(KeyPath::default(), root)]);
    while let Some((path, setting)) = waiting.pop() {
        let field = &schema[setting.shaped_by()];
        let has_secret_keys = field.as_object().is_some_and(|object| schema.has_secret_keys(object));
        let children = setting.children().map(|(segment, child)| {
            (path.with(if has_secret_keys { Segment::Key("***".into()) } else { segment }), child)
        });
        waiting.extend(Vec::from_iter(children).into_iter().rev());
        let (is_unknown, layer) =
            (matches!(setting.state, State::Provided), setting.given.and_then(|given| inputs.layers.get(given.layer)));
        let origin = layer.map_or(Origin::of(OriginKind::Default), |layer| layer.origin.clone());
        let in_code = unread_in_code(schema, setting, layer.is_none());
        let is_explained = !in_code.is_empty() && origin.kind != OriginKind::Provided;
        let about =
            |(span, reason)| Unchecked { path: path.clone(), span, origin: Origin::of(OriginKind::Schema), reason };
        found.extend(in_code.into_iter().filter(|_| is_explained).map(about));
        if !is_unknown || is_explained {
            continue;
        }
        let span = setting.given.map_or(field.span, |given| given.value);
        let reason = match inputs.notes.unknowable.get(&span) {
            Some(reason) => reason,
            None if origin.kind == OriginKind::Provided => "only the platform knows its value",
            None if layer.is_none() || inputs.notes.derived.contains(&span) => {
                "it is made from a value that is not known here"
            }
            None => "it is encrypted, has a tag, or is only known when the service runs",
        };
        found.push(Unchecked { path, span, origin, reason });
    }
    let others = inputs.notes.unchecked.iter();
    found.extend(others.map(|&(span, reason)| Unchecked {
        path: KeyPath::default(),
        span,
        origin: Origin::default(),
        reason,
    }));
    found
}

/// What a declaration asks of this setting, or gives it, that could not be read.
fn unread_in_code(schema: &Schema, setting: &Setting, is_default: bool) -> Vec<(Span, &'static str)> {
    let field = &schema[setting.field];
    match field.handling.unknown_default.zip(field.default.as_ref()).filter(|_| is_default) {
        Some((reason, default)) => vec![(default.span, reason)],
        // Even with no value, since what could not be read may ask for one.
        None => setting.fields().flat_map(|id| schema[id].handling.unread.clone()).collect(),
    }
}
