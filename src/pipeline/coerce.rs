//! Converts a value toward its declared type, as the loader does.

use super::doubts;
use super::merge::Candidate;
use super::setting::State;
use super::site::{Outcome, Site};
use crate::diagnostic::{Code, OriginKind, Text, text};
use crate::loader::{Values, plain_number};
use crate::schema::formats::instant;
use crate::schema::{Field, Kind};
use crate::tree::{Form, Node, Value};

pub fn scalar(site: &Site<'_>, field: &Field, winner: Candidate<'_>, out: &mut Outcome) -> State {
    let Some(value) = convert(&site.loader.values, &field.kind, winner.node) else {
        return mismatch(site, field, winner, out);
    };
    let is_converted = value.described() != winner.node.value.described();
    out.conversions += usize::from(is_converted);
    let coerced = Node { value, ..*winner.node };
    // What a variable or an argument holds was never typed, even if it is JSON.
    let is_from_typed_file = !winner.node.form.is_text()
        && matches!(site.layers[winner.layer].origin.kind, OriginKind::File | OriginKind::Default);
    let doubt = if is_converted && is_from_typed_file {
        Some(doubts::conversion(site, field, winner, &coerced))
    } else {
        doubts::ambiguity(site, field, winner)
    };
    if let Some(finding) = doubt {
        let is_lost = finding.is_error();
        out.report(field, finding);
        if is_lost {
            return State::Failed(Node { form: Form::Typed, ..site.job.store.as_text(winner.node) });
        }
    }
    doubts::plaintext_secret(site, field, winner).into_iter().for_each(|finding| out.report(field, finding));
    State::Scalar(coerced)
}

fn convert(values: &Values, kind: &Kind, node: &Node) -> Option<Value> {
    match (kind, &node.value) {
        (Kind::Any, value) | (Kind::String, value @ Value::String(_)) | (Kind::Bool, value @ Value::Bool(_)) => {
            Some(value.clone())
        }
        (Kind::Number, Value::Number(number)) => {
            number.as_f64().is_finite().then(|| Value::Number(number.simplified()))
        }
        (Kind::Integer, Value::String(text)) => (values.integers.read)(text).map(Value::Number),
        (Kind::Number, Value::String(text)) => (values.numbers.read)(text).map(Value::Number),
        (Kind::Bool, Value::String(text)) => (values.bools.read)(text).map(Value::Bool),
        (Kind::Date, Value::String(text)) if text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()) => {
            plain_number(text).map(Value::Number).filter(|milliseconds| instant(milliseconds).is_some())
        }
        (Kind::Date, value) => instant(value).map(|_| value.clone()),
        _ => (values.cast)(kind, node),
    }
}

pub fn null(site: &Site<'_>, field: &Field, winner: Candidate<'_>, out: &mut Outcome) -> State {
    if field.nullable {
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

pub fn mismatch(site: &Site<'_>, field: &Field, winner: Candidate<'_>, out: &mut Outcome) -> State {
    let (node, values) = (winner.node, &site.loader.values);
    let write = |takes: &'static str| (!takes.is_empty()).then(|| text!("write {}", takes));
    let help = match (&field.kind, node.as_str()) {
        (_, Some("")) if node.form.is_text() => {
            Some("an empty variable is still set: remove it, or give the target `emptyIsUnset: true`".into())
        }
        (_, Some(text)) if text.contains("${") && !node.form.is_text() => {
            Some(Text::revealing(node, "if the service expands variables, give the target `interpolate: true`", ""))
        }
        (Kind::Bool, _) => write(values.bools.takes),
        (Kind::Integer, _) => write(values.integers.takes),
        (Kind::Number, _) => write(values.numbers.takes),
        (Kind::Date, _) => write("an ISO 8601 date such as 2030-01-31, or UNIX milliseconds"),
        (Kind::Object(_), _) if node.form.is_text() => write(values.maps.takes),
        (Kind::Array(_), _) if node.form.is_text() => write(values.lists.takes),
        (Kind::Array(_), _) if !node.is_container() => write("a list, even of one item: `[item]`"),
        _ => None,
    };
    let message = text!("expected {}, found {}", field.kind.described(), node);
    let finding =
        site.about(Code::Type, field, Some(winner.given()), message).label(text!("not {}", field.kind.described()));
    out.report(field, finding.maybe_help(help).rule(field.type_span, "declared here"));
    State::Failed(node.clone())
}
