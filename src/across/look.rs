//! What kind of thing a value looks like, where nothing declares its type. Both rules for `odd-value` go by this.

use heck::ToSnakeCase;

use crate::diagnostic::credentials;
use crate::loader::Service;
use crate::schema::{Field, Kind};
use crate::tree::{Node, Value};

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
pub enum Look {
    /// `0` or `1`, which is a bool as well as a number.
    Bit,
    Number,
    Bool,
    Duration,
    Url,
    List,
    Text,
}

impl Look {
    pub fn described(self) -> &'static str {
        match self {
            Self::Bit | Self::Number => "a number",
            Self::Bool => "a bool",
            Self::Duration => "a duration",
            Self::Url => "a URL",
            Self::List => "a list",
            Self::Text => "text",
        }
    }
}

/// The look of the `usual` values, if `value` is like none of them.
pub fn departure(name: &str, usual: &[Node], value: &Node) -> Option<Look> {
    let own = look_of(value)?;
    let looks = Vec::from_iter(usual.iter().filter_map(look_of));
    let expected = *looks.first()?;
    if looks.iter().any(|&look| fits(look, own)) {
        return None;
    }
    if expected == Look::Url {
        return (!has_scheme(value)).then_some(expected);
    }

    // Even the look of a secret is not told.
    let is_label = name.to_snake_case().rsplit('_').next().is_some_and(|last| LABELS.contains(&last));
    let is_secret = credentials::is_credential_name(name) && !credentials::is_measure(name);
    (!is_label && !is_secret).then_some(expected)
}

/// The ordinary check knows what such a field takes.
pub fn is_typed(field: &Field) -> bool {
    let has_rules = field.rules.one_of.is_some() || !field.rules.steps.is_empty();
    field.sensitive || has_rules || !matches!(field.kind, Kind::Any | Kind::String)
}

/// The code's own conversion of such a variable is checked.
pub fn is_converted(service: &Service, variable: &str) -> bool {
    service.reads.all.iter().any(|read| read.conversion.is_some() && read.name.name == variable)
}

fn fits(was: Look, now: Look) -> bool {
    use Look::{Bit, Bool, Duration, Number, Text};
    was == now || matches!((was, now), (Text, _) | (Bit, Number | Bool) | (Number | Bool | Duration, Bit))
}

/// A value that is empty, unknown or still to be filled in has no look.
pub fn look_of(node: &Node) -> Option<Look> {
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
