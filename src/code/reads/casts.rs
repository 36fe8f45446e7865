//! How the libraries that read one variable at a time convert its text. Each rule is from that library's source.

use super::semantics::python::{INT, JSON, VALUE_ERROR, float, int};
use crate::input::{Conversion, Exceptions, OnBad};
use crate::loader::{bools, plain_number};
use crate::tree::{Number, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Library {
    DjangoEnviron,
    Environs,
    Decouple,
    EnvVar,
}

const fn strict(expected: &'static str, parse: fn(&str) -> Option<Value>) -> Conversion {
    Conversion { expected, parse, on_bad: OnBad::Throws(&[]), on_missing: None }
}

const DJANGO_INT: Conversion = Conversion { parse: |text| unless_proxy(text, int), on_missing: None, ..INT };
const DJANGO_FLOAT: Conversion =
    Conversion { expected: "a number", parse: |text| unless_proxy(text, django_float), ..DJANGO_INT };
const DJANGO_JSON: Conversion = Conversion { parse: |text| unless_proxy(text, JSON.parse), on_missing: None, ..JSON };
const DJANGO_BOOL: Conversion = Conversion {
    expected: "a bool",
    parse: |text| unless_proxy(text, django_bool),
    on_bad: OnBad::Gives("false"),
    on_missing: None,
};

const PLAIN_INT: Conversion = strict("an integer", int);
const PLAIN_FLOAT: Conversion = strict("a number", float);
const PLAIN_JSON: Conversion = strict("JSON", JSON.parse);
const ENVIRONS_BOOL: Conversion = strict("a bool", |text| {
    let truths = ["t", "T", "true", "True", "TRUE", "on", "On", "ON", "y", "Y", "yes", "Yes", "YES", "1"];
    let falsehoods = ["f", "F", "false", "False", "FALSE", "off", "Off", "OFF", "n", "N", "no", "No", "NO", "0"];
    bools::exactly(text, &truths, &falsehoods).map(Value::Bool)
});
const DECOUPLE_BOOL: Conversion = Conversion {
    on_bad: OnBad::Throws(VALUE_ERROR),
    ..strict("a bool", |text| {
        bools::any_case(text, &["y", "yes", "t", "true", "on", "1"], &["", "n", "no", "f", "false", "off", "0"])
            .map(Value::Bool)
    })
};

const NODE_INT: Conversion = strict("an integer", |text| plain_int(text, i64::MIN..=i64::MAX));
const NODE_POSITIVE: Conversion = strict("an integer that is not negative", |text| plain_int(text, 0..=i64::MAX));
const NODE_NEGATIVE: Conversion = strict("an integer that is not positive", |text| plain_int(text, i64::MIN..=0));
const NODE_PORT: Conversion = strict("a port", |text| plain_int(text, 0..=65535));
const NODE_FLOAT: Conversion = strict("a number", |text| plain_number(text).map(Value::Number));
const NODE_BOOL: Conversion =
    strict("a bool", |text| bools::any_case(text, &["true", "1"], &["false", "0"]).map(Value::Bool));
const NODE_STRICT_BOOL: Conversion =
    strict("`true` or `false`", |text| bools::any_case(text, &["true"], &["false"]).map(Value::Bool));
const NODE_URL: Conversion = strict("a URL", |text| url::Url::parse(text).ok().map(|_| Value::String(text.into())));

/// The conversion that a library has under this name, if it can go wrong and is known.
pub fn of(library: Library, cast: &str) -> Option<&'static Conversion> {
    Some(match (library, cast) {
        (Library::DjangoEnviron, "int") => &DJANGO_INT,
        (Library::DjangoEnviron, "float") => &DJANGO_FLOAT,
        (Library::DjangoEnviron, "bool") => &DJANGO_BOOL,
        (Library::DjangoEnviron, "json") => &DJANGO_JSON,
        (Library::Environs | Library::Decouple, "int") => &PLAIN_INT,
        (Library::Environs | Library::Decouple, "float") => &PLAIN_FLOAT,
        (Library::Environs, "json") | (Library::EnvVar, "asJson" | "asJsonArray" | "asJsonObject") => &PLAIN_JSON,
        (Library::Environs, "bool") => &ENVIRONS_BOOL,
        (Library::Decouple, "bool") => &DECOUPLE_BOOL,
        (Library::EnvVar, "asInt") => &NODE_INT,
        (Library::EnvVar, "asIntPositive") => &NODE_POSITIVE,
        (Library::EnvVar, "asIntNegative") => &NODE_NEGATIVE,
        (Library::EnvVar, "asPortNumber") => &NODE_PORT,
        (Library::EnvVar, "asFloat" | "asFloatPositive" | "asFloatNegative") => &NODE_FLOAT,
        (Library::EnvVar, "asBool") => &NODE_BOOL,
        (Library::EnvVar, "asBoolStrict") => &NODE_STRICT_BOOL,
        (Library::EnvVar, "asUrlString" | "asUrlObject") => &NODE_URL,
        _ => return None,
    })
}

/// What a library throws for a variable that is not set and has no default.
pub fn when_unset(library: Library) -> Exceptions {
    match library {
        Library::DjangoEnviron => &["ImproperlyConfigured"],
        Library::Environs => &["EnvNotSetError", "EnvError", "ValueError"],
        Library::Decouple => &["UndefinedValueError"],
        Library::EnvVar => &[],
    }
}

/// django-environ takes `$NAME` for the value of another variable.
fn unless_proxy(text: &str, parse: fn(&str) -> Option<Value>) -> Option<Value> {
    if text.starts_with('$') { Some(Value::String(text.into())) } else { parse(text) }
}

/// It drops all but digits, signs and separators, and takes the last separator for the point.
fn django_float(text: &str) -> Option<Value> {
    let kept = String::from_iter(text.chars().filter(|c| c.is_ascii_digit() || ",.-".contains(*c)));
    match kept.rsplit_once([',', '.']) {
        Some((whole, fraction)) => float(&format!("{}.{fraction}", whole.replace([',', '.'], ""))),
        None => float(&kept),
    }
}

/// Any other word is false too, which surprises unless it is meant so.
fn django_bool(text: &str) -> Option<Value> {
    if let Some(Value::Number(number)) = int(text) {
        return Some(Value::Bool(number.as_f64() != 0.0));
    }
    let falsehoods = ["", "false", "off", "no", "n", "f", "none", "disabled"];
    bools::any_case(text.trim(), &["true", "on", "ok", "y", "yes"], &falsehoods).map(Value::Bool)
}

/// env-var takes only an integer that it would print just so.
fn plain_int(text: &str, allowed: std::ops::RangeInclusive<i64>) -> Option<Value> {
    let number = text.parse::<i64>().ok().filter(|number| number.to_string() == text && allowed.contains(number))?;
    Some(Value::Number(Number::Int(number)))
}
