//! Converts a field's winning value to its declared type, as the loader does, or reports why it can't be.
//!
//! How text becomes a number or a bool is in the loader's [`Values`]. A value that converts may still get a remark,
//! from `surprises` or `doubts`.

use std::mem::discriminant;

use super::merge::Candidate;
use super::setting::State;
use super::site::{Outcome, Site};
use super::{doubts, handling, surprises};
use crate::diagnostic::{Code, Finding, OriginKind, Text, text};
use crate::loader::{Choice, Fit, Remarks, Values, plain_number};
use crate::schema::formats::instant;
use crate::schema::{Field, Kind, OneOf};
use crate::tree::{Form, Node, Number, Value};

/// Converts the winner for a field that is no container.
pub fn scalar(site: &Site<'_>, field: &Field, winner: Candidate<'_>, out: &mut Outcome) -> State {
    let values = site.values(winner.layer);
    let Some(value) = convert(values, field, winner.node) else { return mismatch(site, field, winner, out) };
    let is_converted = discriminant(&value) != discriminant(&winner.node.value);
    out.conversions += usize::from(is_converted);
    let mut coerced = Node { value, ..*winner.node };

    if let Some(finding) = remark(site, field, winner, &coerced, values.remarks, is_converted) {
        let is_lost = finding.is_error();
        out.report(field, finding);
        if is_lost {
            return State::Failed(Node { form: Form::Typed, ..site.job.store.as_text(winner.node) });
        }
    }
    if let Some(finding) = handling::unlike_example(site, field, winner) {
        out.findings.push(finding);
    }
    if let Some(finding) = doubts::plaintext_secret(site, field, winner) {
        out.report(field, finding);
    }

    // A loader may take other spellings of an allowed value, such as another case or its number.
    if let Some(text) = coerced.as_str()
        && let Some(one_of) = &field.rules.one_of
    {
        match (values.choose)(text, &one_of.values) {
            Choice::Exact => {}
            Choice::Is(position) => coerced.value = one_of.values[position].value.clone(),
            Choice::Undefined => {
                let meaning = "a number that names no allowed value".into();
                out.report(field, surprises::read_as(site, field, winner, meaning, "write the value's name"));
                return State::Implicit(coerced);
            }
        }
    }
    State::Scalar(coerced)
}

/// What there is to say about a value that converts. It is an error only if what was written is lost.
#[inline]
fn remark(
    site: &Site<'_>,
    field: &Field,
    winner: Candidate<'_>,
    coerced: &Node,
    remarks: Remarks,
    is_converted: bool,
) -> Option<Finding> {
    let origin = site.layers[winner.layer].origin.kind;
    // What a variable or an argument holds was never typed, even if it is JSON.
    let is_from_typed_file = !winner.node.form.is_text() && matches!(origin, OriginKind::File | OriginKind::Default);
    match remarks {
        Remarks::Surprises if origin == OriginKind::Default => None,
        Remarks::Surprises => surprises::of_scalar(site, field, winner, coerced),
        Remarks::Doubts if is_converted && is_from_typed_file => Some(doubts::conversion(site, field, winner, coerced)),
        Remarks::Doubts => doubts::ambiguity(site, field, winner),
    }
}

/// Whether the loader can make the field's type of a scalar. Containers, unions and unknown values always pass.
pub fn takes(site: &Site<'_>, field: &Field, candidate: Candidate<'_>) -> bool {
    let node = candidate.node;
    if field.kind.is_container() || matches!(field.kind, Kind::Union(_)) || site.is_provided(node) {
        return true;
    }
    let values = site.values(candidate.layer);
    convert(values, field, node).is_some()
        && field.rules.one_of.as_ref().is_none_or(|one_of| is_allowed(values, one_of, node))
        && values.format_of(field).is_none_or(|format| !matches!((format.read)(node), Fit::Refused))
}

fn is_allowed(values: &Values, one_of: &OneOf, node: &Node) -> bool {
    match (values.choose)(node.as_str().unwrap_or_default(), &one_of.values) {
        Choice::Exact => one_of.values.iter().any(|allowed| allowed.value == node.value),
        Choice::Is(_) | Choice::Undefined => true,
    }
}

fn convert(values: &Values, field: &Field, node: &Node) -> Option<Value> {
    match (&field.kind, &node.value) {
        (Kind::String, _) if node.form == Form::Date => (values.cast.read)(&field.kind, node),
        // The loader's own type, such as a duration, says what a number means.
        (Kind::String, number @ Value::Number(_)) if values.format_of(field).is_some() => Some(number.clone()),
        (Kind::Integer, whole @ Value::Number(Number::Int(_) | Number::Large(_))) => Some(whole.clone()),
        (Kind::Any, value) | (Kind::String, value @ Value::String(_)) | (Kind::Bool, value @ Value::Bool(_)) => {
            Some(value.clone())
        }
        (Kind::Number, Value::Number(number)) if number.as_f64().is_finite() => {
            Some(Value::Number(number.simplified()))
        }
        (Kind::Integer, Value::String(text)) => (values.integers.read)(text).map(Value::Number),
        (Kind::Number, Value::String(text)) => (values.numbers.read)(text).map(Value::Number),
        (Kind::Bool, Value::String(text)) => (values.bools.read)(text).map(Value::Bool),
        (Kind::Date, Value::String(text)) if text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()) => {
            plain_number(text).map(Value::Number).filter(|milliseconds| instant(milliseconds).is_some())
        }
        (Kind::Date, value) => instant(value).map(|_| value.clone()),
        (_, Value::Array(_) | Value::Map(_)) => None,
        (kind, _) => (values.cast.read)(kind, node),
    }
}

/// Takes a null if the field may be one, and reports it otherwise.
pub fn null(site: &Site<'_>, field: &Field, winner: Candidate<'_>, out: &mut Outcome) -> State {
    let takes_anything = matches!(field.kind, Kind::Any) && site.values(winner.layer).remarks == Remarks::Surprises;
    if field.nullable || takes_anything {
        return State::Scalar(winner.node.clone());
    }
    let help = if winner.node.span.is_empty() {
        "a key with nothing after it is null: give it a value, or remove the line"
    } else {
        "give it a value, or mark the field `nullable: true`"
    };
    let message = text!("expected {}, found null", field.kind.described());
    let finding = site.about(Code::NullValue, field, Some(winner.given()), message);
    out.report(field, finding.help(help).rule(field.type_span, "not nullable"));
    State::Failed(winner.node.clone())
}

/// Reports a value that can't be made the field's type.
pub fn mismatch(site: &Site<'_>, field: &Field, winner: Candidate<'_>, out: &mut Outcome) -> State {
    let node = winner.node;
    let expected = field.kind.described();
    let found = if node.form == Form::Date { "a date".into() } else { Text::from(node) };
    let help = Some(help_for_mismatch(site, field, winner)).filter(|help| !help.is_empty());

    let finding = site
        .about(Code::Type, field, Some(winner.given()), text!("expected {}, found {}", expected, found))
        .label(text!("not {}", expected))
        .maybe_help(help)
        .rule(field.type_span, "declared here");
    out.report(field, finding);
    State::Failed(node.clone())
}

/// How to write the value so that the loader takes it. The text is empty if there is nothing to add.
fn help_for_mismatch(site: &Site<'_>, field: &Field, winner: Candidate<'_>) -> Text {
    let node = winner.node;
    let values = site.values(winner.layer);
    let is_own_loader = values.remarks == Remarks::Doubts;
    let is_in_file = site.layers[winner.layer].origin.kind == OriginKind::File;
    let is_written_as_text = node.form.is_text() || !(is_own_loader || is_in_file);

    match (&field.kind, node.as_str()) {
        (_, Some("")) if node.form.is_text() && is_own_loader => {
            "an empty variable is still set: remove it, or give the target `emptyIsUnset: true`".into()
        }
        (_, Some("")) if !is_in_file => "an empty value is still set: remove it".into(),
        (_, Some(text)) if text.contains("${") && !node.form.is_text() => {
            Text::revealing(node, "if the service expands variables, give the target `interpolate: true`", "")
        }
        (Kind::Bool, _) => values.bools.help.into(),
        (Kind::Integer, _) => values.integers.help.into(),
        (Kind::Number, _) => values.numbers.help.into(),
        (Kind::String, _) if !node.is_container() => values.cast.help.into(),
        (Kind::Date, _) => "write an ISO 8601 date such as 2030-01-31, or UNIX milliseconds".into(),
        (Kind::Object(_), _) if is_written_as_text => values.maps.help.into(),
        (Kind::Array(_), _) if is_written_as_text => values.lists.help.into(),
        (Kind::Array(_), _) if !node.is_container() => "write a list, even of one item: `[item]`".into(),
        _ => Text::default(),
    }
}
