//! Symfony's `%env(NAME)%`, and the processors that may stand before the name.

use std::ops::Range;

use crate::input::{Conversion, OnBad};
use crate::loader::plain_bool;
use crate::source::strings::range_in;
use crate::tree::{Number, Value};

/// Each of these takes the word after it, by Symfony's page on processors.
const WITH_ARGUMENT: &[&str] = &["default", "enum", "key"];
/// These hand a missing variable's exception on, and take any text.
#[rustfmt::skip]
const PLAIN: &[&str] = &[
    "base64", "const", "csv", "enum", "file", "key", "query_string", "require", "shuffle", "string", "trim", "urlencode",
];

static INT: Conversion = Conversion {
    expected: "a number",
    parse: |text| Number::from_decimal(text.trim_ascii()).map(Value::Number),
    on_bad: OnBad::Throws(&[]),
    on_missing: Some(&[]),
};
static BOOL: Conversion =
    Conversion { expected: "`true` or `false`", parse: boolean, on_bad: OnBad::Gives("false"), ..INT };
static JSON: Conversion = Conversion { expected: "a JSON array or object", parse: json, ..INT };
static URL: Conversion = Conversion { expected: "a URL with a scheme and a host", parse: url, ..INT };
static RESOLVED: Conversion =
    Conversion { expected: "each `%` of an encoded character written twice", parse: resolved, ..INT };

/// One use of a variable.
pub struct Placeholder {
    /// Where the variable's name is in the text that was searched.
    pub name: Range<usize>,
    /// No processor makes up for a variable that is not set.
    pub throws: bool,
    pub conversion: Option<&'static Conversion>,
    /// A `default` takes the place of an empty value before that is converted.
    pub skips_empty: bool,
}

/// Each `%env(…)%` in the text.
pub fn all_in(text: &str) -> Vec<Placeholder> {
    let mut found = Vec::new();
    for opened in text.split("%env(").skip(1) {
        let is_escaped = text[..range_in(text, opened).start - "%env(".len()].ends_with('%') && opened.contains(")%%");
        if !is_escaped && let Some((chain, _)) = opened.split_once(")%") {
            found.extend(Placeholder::of_chain(text, chain));
        }
    }
    found
}

impl Placeholder {
    /// `chain` is a part of `text`, such as `int:default:fallback:NAME`.
    pub fn of_chain(text: &str, chain: &str) -> Option<Self> {
        let mut words = Vec::from_iter(chain.split(':'));
        let name = words.pop()?;
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c)) {
            return None;
        }

        let mut processors = Vec::new();
        let mut words = words.into_iter();
        while let Some(processor) = words.next() {
            processors.push(processor);
            if WITH_ARGUMENT.contains(&processor) {
                words.next();
            }
        }

        // `default` and `defined` make up for a missing variable, and so may a processor of the application's own.
        let hands_on = |processor: &&str| PLAIN.contains(processor) || conversion_of(processor).is_some();
        let mut from_inside =
            processors.iter().rev().skip_while(|processor| matches!(**processor, "string" | "trim")).peekable();
        let skips_empty = from_inside.next_if(|processor| **processor == "default").is_some();
        let conversion = from_inside.next().and_then(|processor| conversion_of(processor));
        Some(Self { name: range_in(text, name), throws: processors.iter().all(hands_on), conversion, skips_empty })
    }
}

fn conversion_of(processor: &str) -> Option<&'static Conversion> {
    Some(match processor {
        "int" | "float" => &INT,
        "bool" | "not" => &BOOL,
        "json" => &JSON,
        "url" => &URL,
        "resolve" => &RESOLVED,
        _ => return None,
    })
}

/// Any word that Symfony doesn't know is false, so only those are refused that don't mean that.
fn boolean(text: &str) -> Option<Value> {
    let text = text.trim_ascii();
    if let Some(number) = Number::from_decimal(text) {
        return Some(Value::Bool(number.as_f64() != 0.0));
    }
    let is_true = ["true", "on", "yes"].iter().any(|word| text.eq_ignore_ascii_case(word));
    (is_true || text.is_empty() || plain_bool(text) == Some(false)).then_some(Value::Bool(is_true))
}

fn json(text: &str) -> Option<Value> {
    let parsed: serde_json::Value = serde_json::from_str(text).ok()?;
    (parsed.is_array() || parsed.is_object() || parsed.is_null()).then(|| Value::String(text.into()))
}

fn url(text: &str) -> Option<Value> {
    let (scheme, rest) = text.split_once("://")?;
    (!scheme.is_empty() && !rest.is_empty() && !rest.starts_with('/')).then(|| Value::String(text.into()))
}

/// `resolve` takes `%40b%` in `a%40b%21` for a parameter, and throws because there is none.
fn resolved(text: &str) -> Option<Value> {
    let mut rest = text;
    while let Some((_, opened)) = rest.split_once('%') {
        let Some((parameter, after)) = opened.split_once('%') else { break };
        if parameter.contains(char::is_whitespace) {
            rest = opened;
            continue;
        }
        if matches!(parameter.as_bytes(), [first, second, ..] if first.is_ascii_digit() && second.is_ascii_hexdigit()) {
            return None;
        }
        rest = after;
    }
    Some(Value::String(text.into()))
}
