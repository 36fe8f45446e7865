//! Says what each YAML library makes of an unquoted scalar. They differ on bools, on dates, and most on numbers.

use super::scalars::{are_digits, has_sixtieths, is_zero_led, plain};
use crate::parse::dialect::Scalars;
use crate::tree::{Form, Number, Value};

pub fn scalar(library: Scalars, text: &str) -> (Value, Form) {
    if library == Scalars::Core { plain(text) } else { by_library(library, text) }
}

fn by_library(library: Scalars, text: &str) -> (Value, Form) {
    if matches!(library, Scalars::PyYaml | Scalars::SnakeYaml) {
        match text {
            "yes" | "Yes" | "YES" | "on" | "On" | "ON" => return (Value::Bool(true), Form::Bare),
            "no" | "No" | "NO" | "off" | "Off" | "OFF" => return (Value::Bool(false), Form::Bare),
            _ => {}
        }
    }

    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    match digits.as_bytes() {
        // This may be `.inf` or `.nan`, which all but one library read as the core schema does.
        [b'.', letter, ..] if letter.is_ascii_alphabetic() => match library {
            Scalars::YamlRust => (Value::String(text.into()), Form::Bare),
            _ => plain(text),
        },
        [b'0'..=b'9' | b'.', ..] => numeric(library, text, digits),
        _ => plain(text),
    }
}

/// Reads a scalar that starts like a number. `digits` is `text` without its sign.
fn numeric(library: Scalars, text: &str, digits: &str) -> (Value, Form) {
    if matches!(library, Scalars::JsYaml | Scalars::PyYaml | Scalars::GoYaml) && is_timestamp(text) {
        return (Value::String(text.into()), Form::Date);
    }
    let is_signed = digits.len() < text.len();
    let Some(magnitude) = magnitude(library, digits, is_signed) else {
        return (Value::String(text.into()), Form::Bare);
    };
    let number = if text.starts_with('-') { negated(magnitude) } else { magnitude };
    let form = if is_zero_led(digits) || digits.contains(':') { Form::ZeroLed } else { Form::Bare };
    (Value::Number(number), form)
}

/// A float stays one, even if it is whole.
fn negated(number: Number) -> Number {
    match number {
        Number::Int(int) => Number::from_whole(-i128::from(int)),
        Number::Large(large) => Number::from_whole(-i128::from(large)),
        Number::Float(float) => Number::Float(-float),
    }
}

fn magnitude(library: Scalars, digits: &str, is_signed: bool) -> Option<Number> {
    match library {
        Scalars::Core | Scalars::YamlRust if is_signed => Number::from_decimal(digits),
        Scalars::Core | Scalars::YamlRust => prefixed(&["0x", "0o"], digits).or_else(|| Number::from_decimal(digits)),
        Scalars::SerdeYaml if is_zero_led(digits) && are_digits(digits) => None,
        Scalars::JsYaml | Scalars::SerdeYaml => {
            prefixed(&["0x", "0o", "0b"], digits).or_else(|| Number::from_decimal(digits))
        }
        Scalars::GoYaml => {
            let joined = digits.replace('_', "");
            Number::from_prefixed(&joined).or_else(|| octal(&joined)).or_else(|| Number::from_decimal(&joined))
        }
        Scalars::PyYaml | Scalars::SnakeYaml => yaml_1_1_magnitude(library, digits, is_signed),
    }
}

fn yaml_1_1_magnitude(library: Scalars, digits: &str, is_signed: bool) -> Option<Number> {
    let joined = digits.replace('_', "");
    if let Some(number) = prefixed(&["0x", "0b"], &joined) {
        return Some(number);
    }
    if has_sixtieths(digits) {
        return sixtieths(&joined);
    }
    let is_integer = are_digits(digits);
    if is_integer && is_zero_led(&joined) {
        return octal(&joined);
    }
    if !is_integer && library == Scalars::PyYaml && !is_pyyaml_float(&joined, is_signed) {
        return None;
    }
    Number::from_decimal(&joined)
}

/// PyYAML wants a dot in a float, a sign on its exponent, and a digit between a leading sign and the dot.
fn is_pyyaml_float(digits: &str, is_signed: bool) -> bool {
    let has_signed_exponent =
        digits.split_once(['e', 'E']).is_none_or(|(_, exponent)| exponent.starts_with(['-', '+']));
    digits.contains('.') && has_signed_exponent && !(is_signed && digits.starts_with('.'))
}

/// Reads a number that starts with one of `prefixes`.
fn prefixed(prefixes: &[&str], digits: &str) -> Option<Number> {
    if prefixes.iter().any(|prefix| digits.starts_with(prefix)) { Number::from_prefixed(digits) } else { None }
}

fn octal(digits: &str) -> Option<Number> {
    if !is_zero_led(digits) {
        return None;
    }
    i128::from_str_radix(digits, 8).ok().map(Number::from_whole)
}

fn sixtieths(digits: &str) -> Option<Number> {
    let mut total = 0.0;
    for part in digits.split(':') {
        total = total * 60.0 + part.parse::<f64>().ok()?;
    }
    let number = Number::Float(total);
    Some(if digits.contains('.') { number } else { number.simplified() })
}

/// Whether `text` is a date such as `2030-01-31`, alone or with a time to the second.
fn is_timestamp(text: &str) -> bool {
    const DATE: &str = "0000-00-00";

    if !starts_like(text, DATE) {
        return false;
    }
    let rest = &text[DATE.len()..];
    rest.is_empty() || rest.strip_prefix(['T', 't', ' ']).is_some_and(|time| starts_like(time, "00:00:00"))
}

/// A `0` in `shape` stands for any digit.
fn starts_like(text: &str, shape: &str) -> bool {
    let mut pairs = text.bytes().zip(shape.bytes());
    text.len() >= shape.len() && pairs.all(|(byte, wanted)| byte == wanted || (wanted == b'0' && byte.is_ascii_digit()))
}
