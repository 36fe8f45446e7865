//! Builds findings for values that have their type and still deserve a word: loaders disagree on them, or they are
//! secrets in plain text.
//!
//! `coerce` asks about disagreement only when the service names no loader. With one, `surprises` speaks instead.

use super::merge::Candidate;
use super::site::Site;
use crate::diagnostic::{Code, Finding, Fix, Text, credentials, phrase, text};
use crate::parse::{is_base_60, older_meaning};
use crate::schema::{Field, Kind};
use crate::tree::{Form, Node, Number, Value};

/// The finding for a scalar of the wrong type in a typed file: a warning, or an error if what was written is lost.
pub fn conversion(site: &Site<'_>, field: &Field, winner: Candidate<'_>, coerced: &Node) -> Finding {
    let node = winner.node;
    let is_lossy = coerced.as_str().is_some_and(|text| site.job.store.written(node.span) != text);

    let finding = if is_lossy {
        let message = Text::from("expected a string, but ")
            .then(Text::written(node.span))
            .then(text!(" is read as {}: ", node.value.described()))
            .then(node);
        site.about(Code::LossyValue, field, Some(winner.given()), message)
    } else {
        let expected = if coerced.as_str().is_some() { "a string" } else { field.kind.described() };
        let message = text!("expected {}, found ", expected)
            .then(node)
            .then(text!(", {} that a loader may not convert", node.value.described()));
        site.about(Code::ImplicitCoercion, field, Some(winner.given()), message)
    };
    let finding = finding.rule(field.type_span, "declared here");

    if coerced.as_str().is_some() {
        return fixed_by_quotes(finding);
    }
    // Only what reads back as the same value can simply lose its quotes.
    let is_plain = node.form == Form::Typed && coerced.value.to_text().as_deref() == node.as_str();
    Finding { fix: is_plain.then_some(Fix::Unquote), ..finding.help(Text::from("write ").then(coerced)) }
}

fn fixed_by_quotes(finding: Finding) -> Finding {
    Finding { fix: Some(Fix::Quote), ..finding.help("put it in quotes") }
}

/// The finding for a scalar that is written in a way that loaders read differently.
pub fn ambiguity(site: &Site<'_>, field: &Field, winner: Candidate<'_>) -> Option<Finding> {
    let node = winner.node;
    match (node.form, &field.kind) {
        (Form::Bare, Kind::String) => {
            let meaning = older_meaning(node).or_else(|| is_base_60(node).then_some("a number"))?;
            let message = Text::written(node.span)
                .then(" is a string in YAML 1.2, but ")
                .then(Text::revealing(node, meaning, "not"))
                .then(" in YAML 1.1");
            Some(fixed_by_quotes(ambiguous(site, field, winner, message)))
        }
        (Form::ZeroLed, _) => {
            let message = Text::written(node.span).then(" is decimal in YAML 1.2, but octal or a string in YAML 1.1");
            Some(ambiguous(site, field, winner, message).help("drop the leading zero, or write octal as `0o...`"))
        }
        (_, Kind::Integer) if has_exponent(site, node) => {
            let message = "an integer is written with an exponent, which most loaders refuse or cut short";
            let help = "write all its digits; in a Helm template, pipe it through `int64`";
            Some(ambiguous(site, field, winner, message.into()).help(help))
        }
        // Quotes would change what some loaders read, so there is no fix.
        (Form::BareText, _) if node.as_str()?.contains('#') => {
            let words = "some loaders take the `#` in this value for the start of a comment";
            let message = Text::revealing(node, words, "loaders disagree on where this value ends");
            let help = "put the value in quotes, and a blank before any comment";
            Some(ambiguous(site, field, winner, message).help(help))
        }
        _ => None,
    }
}

fn ambiguous(site: &Site<'_>, field: &Field, winner: Candidate<'_>, message: Text) -> Finding {
    site.about(Code::AmbiguousScalar, field, Some(winner.given()), message)
}

fn has_exponent(site: &Site<'_>, node: &Node) -> bool {
    match &node.value {
        Value::Number(Number::Float(_)) => is_scientific(&site.job.store.written(node.span)),
        _ => node.as_str().is_some_and(is_scientific),
    }
}

fn is_scientific(text: &str) -> bool {
    text.contains(['e', 'E']) && Number::from_decimal(text.trim()).is_some()
}

/// The finding for a sensitive field whose value is written out in a committed file.
pub fn plaintext_secret(site: &Site<'_>, field: &Field, winner: Candidate<'_>) -> Option<Finding> {
    let is_written = site.layers[winner.layer].committed && !site.is_computed;
    if !site.in_secret || !is_written || field.is_sensitive_by_inference {
        return None;
    }
    let holds_no_secret = winner.node.as_str().is_some_and(|text| text.is_empty() || credentials::is_reference(text));
    if holds_no_secret || site.notes.derived.contains(&winner.node.span) {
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
