//! `odd-value`: a value was a number, bool, URL, duration or list, and now is not.
//!
//! A value that the target didn't have is held against what the service's other targets had, or else against the
//! value that it overrides.

use heck::ToSnakeCase;

use super::change::Side;
use super::keys::{FileKey, names_in};
use super::{Change, Remark};
use crate::diagnostic::{Code, Finding, credentials, text};
use crate::input::Variable;
use crate::pipeline::{Setting, State};
use crate::schema::{Field, Kind};
use crate::tree::{KeyPath, Node, Value};

/// Under a name that ends so, digits are text that happens to look like a number.
const LABELS: &[&str] = &["commit", "hash", "id", "name", "release", "revision", "sha", "tag", "user", "version"];
const BOOLS: &[&str] = &["true", "false", "yes", "no", "on", "off"];
/// The units of Go, Spring and JavaScript's `ms`.
const UNITS: &[&str] = &[
    "ns", "us", "ms", "s", "m", "h", "d", "w", "y", "sec", "second", "min", "minute", "hr", "hour", "day", "week",
    "year",
];

/// What a value looks like.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Look {
    /// `0` or `1`, which is a bool as well as a number.
    Bit,
    Number,
    Bool,
    Duration,
    Url,
    List,
    Text,
}

pub fn check(change: &Change<'_>) -> Vec<Remark> {
    let variables = change.written_variables().filter_map(|variable| of_variable(change, variable));
    variables.chain(change.after.keys.in_files().filter_map(|key| of_key(change, key))).collect()
}

fn of_variable(change: &Change<'_>, variable: &Variable) -> Option<Remark> {
    let name = &variable.name.name;
    let service = &change.after.trace.service;
    let located = service.locate(name).filter(|located| located.field.is_some());
    if located.as_ref().and_then(|located| located.field).is_some_and(|field| is_typed(&service.schema[field])) {
        return None;
    }

    let value_in = |side: &Side<'_>| match side.variable(name) {
        Some(earlier) => Some(earlier.value.clone()),
        None => value_of(side.keys.at(&located.as_ref()?.path)?),
    };
    let overridden = change.after.trace.variables.definitions(name).iter().rev().nth(1);
    let earlier = earlier_values(change, value_in, overridden.map(|variable| &variable.value));
    let finding = judge(change, name, &earlier, &variable.value)?;
    Some(Remark::about(name, finding.path(KeyPath::of_key(name)).origin(variable.origin.clone())))
}

fn of_key(change: &Change<'_>, key: &FileKey<'_>) -> Option<Remark> {
    if key.declared.is_some_and(is_typed) {
        return None;
    }
    let overridden = key.setting.overrode().first().map(|(node, _)| node);
    let earlier = earlier_values(change, |side| value_of(side.keys.at(&key.path)?), overridden);
    let finding = judge(change, names_in(&key.path).last()?, &earlier, &value_of(key.setting)?)?;
    Some(Remark::about(&key.path, finding.path(key.path.clone())))
}

/// The ordinary check knows what such a field takes.
fn is_typed(field: &Field) -> bool {
    let has_rules = field.rules.one_of.is_some() || !field.rules.steps.is_empty();
    field.sensitive || has_rules || !matches!(field.kind, Kind::Any | Kind::String)
}

fn value_of(setting: &Setting) -> Option<Node> {
    let is_known = matches!(setting.state, State::Scalar(_) | State::Array(_));
    setting.given.filter(|given| is_known && !given.value.is_empty()).map(|given| setting.to_node(given.value))
}

fn earlier_values(
    change: &Change<'_>,
    value_in: impl Fn(&Side<'_>) -> Option<Node>,
    overridden: Option<&Node>,
) -> Vec<Node> {
    if let Some(own) = change.before.and_then(&value_in) {
        return vec![own];
    }
    let of_others = Vec::from_iter(change.earlier.iter().filter_map(value_in));
    if of_others.is_empty() { overridden.into_iter().cloned().collect() } else { of_others }
}

fn judge(change: &Change<'_>, name: &str, earlier: &[Node], value: &Node) -> Option<Finding> {
    let now = look_of(value)?;
    let looks = Vec::from_iter(earlier.iter().filter_map(look_of));
    let was = *looks.first()?;
    if looks.iter().any(|&look| fits(look, now)) || (was == Look::Url && has_scheme(value)) {
        return None;
    }

    // Even the look of a secret is not told.
    let is_label =
        was != Look::Url && name.to_snake_case().rsplit('_').next().is_some_and(|last| LABELS.contains(&last));
    let is_secret = was != Look::Url && credentials::is_credential_name(name) && !credentials::is_measure(name);
    if is_label || is_secret || change.mentions.code_has_changed_around(name) {
        return None;
    }
    let message = text!("this was {} before the change, and now is not", described(was));
    Some(Finding::new(Code::OddValue, value.span, message).help("check that whatever reads it takes this form"))
}

fn fits(was: Look, now: Look) -> bool {
    use Look::{Bit, Bool, Duration, Number, Text};
    was == now || matches!((was, now), (Text, _) | (Bit, Number | Bool) | (Number | Bool | Duration, Bit))
}

/// A value that is empty, unknown or still to be filled in has no look.
fn look_of(node: &Node) -> Option<Look> {
    if matches!(node.value, Value::Array(_)) {
        return Some(Look::List);
    }
    let text = node.value.to_text()?.to_lowercase();
    let text = text.trim();
    if text.is_empty() || ["$", "{{", "<", "%(", "#{", "%env"].iter().any(|mark| text.contains(mark)) {
        return None;
    }

    Some(match text {
        "0" | "1" => Look::Bit,
        _ if text.ends_with(|last: char| last.is_ascii_digit()) && text.parse::<f64>().is_ok() => Look::Number,
        _ if BOOLS.contains(&text) => Look::Bool,
        _ if is_duration(text) => Look::Duration,
        _ if text.starts_with('[') && text.ends_with(']') => Look::List,
        _ if text.split_once("://").is_some_and(|(scheme, _)| is_scheme(scheme)) => Look::Url,
        _ => Look::Text,
    })
}

/// `1h30m`, `2 days`, or ISO 8601's `PT30S`.
fn is_duration(text: &str) -> bool {
    let is_in_number = |character: char| character.is_ascii_digit() || character == '.';
    let text = text.strip_prefix("pt").or(text.strip_prefix('p')).unwrap_or(text);
    let is_unit = |unit: &str| UNITS.contains(&unit) || unit.strip_suffix('s').is_some_and(|one| UNITS.contains(&one));
    let mut units = text.split(is_in_number).map(str::trim).filter(|unit| !unit.is_empty());
    text.starts_with(is_in_number) && !text.ends_with(is_in_number) && units.all(is_unit)
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && text.chars().all(|c| c.is_alphanumeric() || "+-.:".contains(c))
}

/// `file:app.db` and `jdbc:h2:mem:shop` are URLs too, though `db:5432` and `user:password@db` are not.
fn has_scheme(node: &Node) -> bool {
    let parts = node.as_str().and_then(|text| text.split_once(':'));
    parts.is_some_and(|(scheme, rest)| {
        let lacks_a_slash = rest.starts_with('/') && scheme.starts_with("http");
        is_scheme(scheme) && !rest.starts_with(char::is_numeric) && !rest.contains('@') && !lacks_a_slash
    })
}

fn described(look: Look) -> &'static str {
    match look {
        Look::Bit | Look::Number => "a number",
        Look::Bool => "a bool",
        Look::Duration => "a duration",
        Look::Url => "a URL",
        Look::List => "a list",
        Look::Text => "text",
    }
}
