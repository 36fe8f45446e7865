//! What stands behind a value that only the platform knows: a reference such as a `secretKeyRef`, or a text with a
//! placeholder in it. If that changes, the value most likely does too, so `diff --since` compares it.

use ecow::EcoString;

use super::changes::Side;
use super::values::Row;
use super::{MASK, Masker, SourceLocation};
use crate::diagnostic::{Origin, OriginKind, credentials};
use crate::input::Reference;
use crate::run::Trace;
use crate::tree::{Form, Key, Node, Value};

pub(super) struct Supply {
    /// The text and its supplier are unmasked, and only ever compared.
    text: EcoString,
    supplier: Option<Value>,
    shown: Shown,
    /// Its names and where they are written, if the value has no better place.
    parts: Vec<(EcoString, SourceLocation)>,
}

enum Shown {
    /// It only names a place.
    Always(String),
    /// It may hold a part of the value.
    UnlessSecret(String),
    Never,
}

impl PartialEq for Supply {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text && self.supplier == other.supplier
    }
}

impl Supply {
    /// `other` is the supply on the other side. The side comes to point at the first name in which the two differ.
    pub fn add_to(&self, side: &mut Side, other: Option<&Self>, is_secret: bool) {
        side.reference = Some(match &self.shown {
            Shown::Always(text) => text.clone(),
            Shown::UnlessSecret(text) if !is_secret => text.clone(),
            _ => MASK.to_owned(),
        });

        let other_parts = other.map_or(&[][..], |other| &other.parts);
        let differing = self.parts.iter().zip(other_parts).find(|(own, other)| own.0 != other.0);
        if let Some((_, source)) = differing.map(|(own, _)| own).or(self.parts.last()) {
            side.sources = vec![source.clone()];
        }
    }
}

impl Masker<'_> {
    pub(super) fn supply(&self, trace: &Trace, row: &Row) -> Option<Supply> {
        let variable = row.raw.variable.as_ref().and_then(|name| trace.variables.get(name));
        if let Some(reference) = variable.and_then(|variable| variable.reference.as_deref()) {
            return Some(self.referred(reference, row));
        }
        // A computed default stands for code, and for no text that somebody fills in.
        if row.raw.value.form != Form::Provided || row.source.kind == OriginKind::Default {
            return None;
        }

        let span = variable.map_or(row.raw.value.span, |variable| variable.value.span);
        // A variable that is only listed as provided has nothing but its name.
        if variable.is_some_and(|variable| variable.name.span == span) || row.source.file.is_none() {
            return None;
        }
        let written = self.run.store.written(span);
        let text = written.trim().trim_matches(['"', '\'']);
        if text.is_empty() || row.raw.variable.as_deref() == Some(text) {
            return None;
        }

        let shown = match self.reveal_unless_secret(&Node::provided(span), text) {
            _ if is_one_placeholder(text) => Shown::Always(text.to_owned()),
            // Several lines are a piece of a file, which may have comments and other values in it.
            Some(text) if !text.contains('\n') => Shown::UnlessSecret(text),
            _ => Shown::Never,
        };
        Some(Supply { text: text.into(), supplier: None, shown, parts: Vec::new() })
    }

    fn referred(&self, reference: &Reference, row: &Row) -> Supply {
        // All under an ECS task's `secrets` is taken for secret by that key's name, though an ARN only names a place.
        let is_address = credentials::is_reference(&reference.text) && reference.text.starts_with("arn:");
        let is_hidden =
            |part: &Key| if is_address { self.hidden.touches(part.span) } else { self.is_secret(part.span) };
        let shown = match reference.parts.iter().any(is_hidden) {
            true => Shown::Never,
            false if is_address => Shown::Always(reference.text.to_string()),
            false => Shown::Always(self.redact(&reference.text)),
        };

        // A supplier lies beside the value, which is then the better place to point at.
        let is_provided = row.raw.value.form == Form::Provided;
        let mut parts = Vec::new();
        if is_provided && reference.supplier.is_none() {
            let origin = Origin { kind: row.source.kind, name: row.raw.variable.clone(), via: Vec::new() };
            for part in &reference.parts {
                parts.push((part.name.clone(), self.place_in_repository(part.span, &origin)));
            }
        }
        let supplier = if is_provided { reference.supplier.as_ref() } else { None };
        Supply { text: reference.text.clone(), supplier: supplier.map(|node| node.value.clone()), shown, parts }
    }
}

/// Whether a text is `${NAME}` and nothing more.
fn is_one_placeholder(text: &str) -> bool {
    let name = text.strip_prefix("${").and_then(|rest| rest.strip_suffix('}'));
    name.is_some_and(|name| name.chars().all(|letter| letter.is_ascii_uppercase() || "_0123456789".contains(letter)))
}
