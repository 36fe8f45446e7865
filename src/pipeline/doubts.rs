//! Values that have their type, and still deserve a word: loaders read them differently, or they are secrets.

use super::merge::Candidate;
use super::site::Site;
use crate::diagnostic::{Code, Finding, Fix, Text, credentials, phrase, text};
use crate::parse::{is_base_60, older_meaning};
use crate::schema::{Field, Kind};
use crate::tree::{Form, Node, Number, Value};

/// A scalar of the wrong type in a typed file: a warning, or an error if what was written is lost.
pub fn conversion(site: &Site<'_>, field: &Field, winner: Candidate<'_>, coerced: &Node) -> Finding {
    let (node, expected) = (winner.node, field.kind.described());
    let about =
        |code, message| site.about(code, field, Some(winner.given()), message).rule(field.type_span, "declared here");
    let Some(text) = coerced.as_str() else {
        let message = text!("expected {}, found ", expected)
            .then(node)
            .then(text!(", {} that a loader may not convert", node.value.described()));
        // Only what reads back as the same value can simply lose its quotes.
        let is_plain = node.form == Form::Typed && coerced.value.to_text().as_deref() == node.as_str();
        return Finding {
            fix: is_plain.then_some(Fix::Unquote),
            ..about(Code::ImplicitCoercion, message).help(Text::from("write ").then(coerced))
        };
    };
    let finding = if site.job.store.written(node.span) == text {
        about(
            Code::ImplicitCoercion,
            Text::from("expected a string, found ")
                .then(node)
                .then(text!(", {} that a loader may not convert", node.value.described())),
        )
    } else {
        about(
            Code::LossyValue,
            Text::from("expected a string, but ")
                .then(Text::written(node.span))
                .then(text!(" is read as {}: ", node.value.described()))
                .then(node),
        )
    };
    Finding { fix: Some(Fix::Quote), ..finding.help("put it in quotes") }
}

pub fn ambiguity(site: &Site<'_>, field: &Field, winner: Candidate<'_>) -> Option<Finding> {
    let node = winner.node;
    let about = |message: Text| site.about(Code::AmbiguousScalar, field, Some(winner.given()), message);
    let quote = |finding: Finding| Finding { fix: Some(Fix::Quote), ..finding.help("put it in quotes") };
    match (node.form, &field.kind) {
        (Form::Bare, Kind::String) => {
            let meaning = older_meaning(node).or_else(|| is_base_60(node).then_some("a number"))?;
            Some(quote(about(
                Text::written(node.span)
                    .then(" is a string in YAML 1.2, but ")
                    .then(Text::revealing(node, meaning, "not"))
                    .then(" in YAML 1.1"),
            )))
        }
        (Form::ZeroLed, _) => {
            let message = Text::written(node.span).then(" is decimal in YAML 1.2, but octal or a string in YAML 1.1");
            Some(about(message).help("drop the leading zero, or write octal as `0o...`"))
        }
        (_, Kind::Integer) if has_exponent(site, node) => {
            let message = "an integer is written with an exponent, which most loaders refuse or cut short";
            Some(about(message.into()).help("write all its digits; in a Helm template, pipe it through `int64`"))
        }
        // Quotes would change what some loaders read, so there is no fix.
        (Form::BareText, _) if node.as_str()?.contains('#') => {
            let words = "some loaders take the `#` in this value for the start of a comment";
            let finding = about(Text::revealing(node, words, "loaders disagree on where this value ends"));
            Some(finding.help("put the value in quotes, and a blank before any comment"))
        }
        _ => None,
    }
}

fn has_exponent(site: &Site<'_>, node: &Node) -> bool {
    let is_scientific = |text: &str| text.contains(['e', 'E']) && Number::from_decimal(text.trim()).is_some();
    match &node.value {
        Value::Number(Number::Float(_)) => is_scientific(&site.job.store.written(node.span)),
        _ => node.as_str().is_some_and(is_scientific),
    }
}

pub fn plaintext_secret(site: &Site<'_>, field: &Field, winner: Candidate<'_>) -> Option<Finding> {
    let is_written = site.layers[winner.layer].committed && !site.is_computed;
    let holds_none = |text: &str| text.is_empty() || credentials::is_reference(text);
    if !site.in_secret
        || !is_written
        || winner.node.as_str().is_some_and(holds_none)
        || site.notes.derived.contains(&winner.node.span)
    {
        return None;
    }
    let help = match site.schema.bindings.variable_at(&site.path()) {
        Some(name) => {
            text!("have the platform set `{}` from its secret store, and list it under `provided`", phrase(name))
        }
        None => "give the field an `env`, and have the platform set it from its secret store".into(),
    };
    let message = "a secret is written here in plain text";
    Some(site.about(Code::PlaintextSecret, field, Some(winner.given()), message).help(help))
}
