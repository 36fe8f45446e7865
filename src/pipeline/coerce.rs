//! Converts a value toward its declared type, and never otherwise. All of coercion is here.

use std::borrow::Cow;

use super::resolve::Candidate;
use super::{Pipeline, State};
use crate::diagnostic::{Code, Finding, Fix, OriginKind, Text, credentials, phrase, text};
use crate::parse::{is_base_60, json_in, older_meaning, range_in, words};
use crate::schema::formats::instant;
use crate::schema::{Field, Kind};
use crate::tree::{Form, Node, Number, Value};

/// As JavaScript's `Number()` reads text, but blank, `NaN` and `Infinity` are no numbers.
pub fn number_from(text: &str) -> Option<Number> {
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    Number::from_prefixed(text)
        .or_else(|| Number::from_decimal(text))
        .filter(|number| number.as_f64().is_finite())
        .map(Number::simplified)
}

fn bool_from(text: &str) -> Option<bool> {
    let is_any = |words: [&str; 4]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    is_any(["true", "1", "yes", "on"]).then_some(true).or(is_any(["false", "0", "no", "off"]).then_some(false))
}

/// With `wraps`, a single value is a list of one.
pub fn list_in<'n>(node: &'n Node, separator: &str, wraps: bool) -> Option<Cow<'n, [Node]>> {
    match node.as_str().filter(|_| node.form.is_text()) {
        None => node.as_array().or(wraps.then(|| std::slice::from_ref(node))).map(Cow::Borrowed),
        Some(text) if text.trim_start().starts_with('[') => Some(json_in(node)?.items().to_vec().into()),
        Some(text) if text.trim().is_empty() => Some(Cow::Borrowed(&[])),
        Some(text) => Some(text.split(separator).map(|item| words::part(node, range_in(text, item.trim()))).collect()),
    }
}

/// The value as `kind`, and whether its type had to change.
fn convert(kind: &Kind, node: &Node) -> Option<(Value, bool)> {
    let number = |number: Number| {
        let fits =
            if matches!(kind, Kind::Integer) { number.as_whole().is_some() } else { number.as_f64().is_finite() };
        fits.then(|| Value::Number(number.simplified()))
    };
    Some(match (kind, &node.value) {
        (Kind::Any, value) | (Kind::String, value @ Value::String(_)) | (Kind::Bool, value @ Value::Bool(_)) => {
            (value.clone(), false)
        }
        (Kind::String, value) => (Value::String(value.to_text()?), true),
        (Kind::Number | Kind::Integer, Value::Number(written)) => (number(*written)?, false),
        (Kind::Number | Kind::Integer, Value::String(text)) => (number(number_from(text)?)?, true),
        (Kind::Bool, value) => (Value::Bool(bool_from(&value.to_text()?)?), true),
        (Kind::Date, Value::String(text)) if text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()) => {
            let milliseconds = Value::Number(number_from(text)?);
            (instant(&milliseconds).map(|_| milliseconds)?, true)
        }
        (Kind::Date, value) => (instant(value).map(|_| value.clone())?, false),
        _ => return None,
    })
}

impl Pipeline<'_> {
    pub(super) fn coerce(&mut self, field: &Field, winner: Candidate<'_>) -> State {
        let Some((value, converted)) = convert(&field.kind, winner.node) else { return self.mismatch(field, winner) };
        self.conversions += usize::from(converted);
        let coerced = Node { value, ..*winner.node };
        let layer = &self.layers[winner.layer];
        // What a variable or an argument holds was never typed, even if it is JSON.
        let is_from_typed_file =
            !winner.node.form.is_text() && matches!(layer.origin.kind, OriginKind::File | OriginKind::Default);
        let remark = if converted && is_from_typed_file {
            Some(self.conversion(field, winner, &coerced))
        } else {
            self.ambiguity(field, winner)
        };
        if let Some(finding) = remark {
            let is_lost = finding.is_error();
            self.report(field, finding);
            if is_lost {
                return State::Failed(Node { form: Form::Typed, ..self.job.store.as_text(winner.node) });
            }
        }
        if self.in_secret
            && layer.committed
            && !coerced.as_str().is_some_and(|text| text.is_empty() || credentials::is_reference(text))
            && !self.notes.derived.contains(&coerced.span)
        {
            self.plaintext_secret(field, winner);
        }
        State::Scalar(coerced)
    }

    pub(super) fn mismatch(&mut self, field: &Field, winner: Candidate<'_>) -> State {
        let node = winner.node;
        let help = match (&field.kind, node.as_str()) {
            (_, Some("")) if node.form.is_text() => {
                Some("an empty variable is still set: remove it, or give the target `emptyIsUnset: true`".into())
            }
            (_, Some(text)) if text.contains("${") && !node.form.is_text() => {
                Some(Text::revealing(node, "if the service expands variables, give the target `interpolate: true`", ""))
            }
            (Kind::Bool, _) => Some("write `true` or `false`; 1, 0, yes, no, on and off also do".into()),
            (Kind::Date, _) => Some("write an ISO 8601 date such as 2030-01-31, or UNIX milliseconds".into()),
            (Kind::Object(_), _) if node.form.is_text() => Some(r#"write it as JSON: {"key": "value"}"#.into()),
            (Kind::Array(_), _) if node.form.is_text() => Some("text that starts with `[` must be a JSON array".into()),
            (Kind::Array(_), _) if !node.is_container() => Some("write a list, even of one item: `[item]`".into()),
            _ => None,
        };
        let message = text!("expected {}, found ", field.kind.described()).then(node);
        let finding =
            self.about(Code::Type, field, Some(winner.given()), message).label(text!("not {}", field.kind.described()));
        self.report(field, finding.maybe_help(help).rule(field.type_span, "declared here"));
        State::Failed(node.clone())
    }

    /// A scalar of the wrong type in a typed file: a warning, or an error if what was written is lost.
    fn conversion(&self, field: &Field, winner: Candidate<'_>, coerced: &Node) -> Finding {
        let (node, expected) = (winner.node, field.kind.described());
        let about = |code, message| {
            self.about(code, field, Some(winner.given()), message).rule(field.type_span, "declared here")
        };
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
        let finding = if self.job.store.written(node.span) == text {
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

    fn ambiguity(&self, field: &Field, winner: Candidate<'_>) -> Option<Finding> {
        let node = winner.node;
        let about = |message: Text| self.about(Code::AmbiguousScalar, field, Some(winner.given()), message);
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
                let message =
                    Text::written(node.span).then(" is decimal in YAML 1.2, but octal or a string in YAML 1.1");
                Some(about(message).help("drop the leading zero, or write octal as `0o...`"))
            }
            (_, Kind::Integer) if self.has_exponent(node) => {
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

    fn has_exponent(&self, node: &Node) -> bool {
        let is_scientific = |text: &str| text.contains(['e', 'E']) && Number::from_decimal(text.trim()).is_some();
        match &node.value {
            Value::Number(Number::Float(_)) => is_scientific(&self.job.store.written(node.span)),
            _ => node.as_str().is_some_and(is_scientific),
        }
    }

    fn plaintext_secret(&mut self, field: &Field, winner: Candidate<'_>) {
        let variable = self.schema.bindings.at(&self.path).and_then(|binding| binding.variables.first());
        let help = match variable {
            Some(name) => {
                text!("have the platform set `{}` from its secret store, and list it under `provided`", phrase(name))
            }
            None => "give the field an `env`, and have the platform set it from its secret store".into(),
        };
        let finding =
            self.about(Code::PlaintextSecret, field, Some(winner.given()), "a secret is written here in plain text");
        self.report(field, finding.help(help));
    }
}
