//! Says what an unquoted scalar means in YAML 1.2's core schema, and where YAML 1.1 differs.

use crate::tree::{Form, Node, Number, Value};

/// What YAML 1.1 makes of an unquoted scalar that 1.2 takes for a string. Many loaders, and Kubernetes, follow 1.1.
pub fn older_meaning(node: &Node) -> Option<&'static str> {
    if node.form != Form::Bare {
        return None;
    }
    match node.as_str()? {
        "y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" => Some("true"),
        "n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF" => Some("false"),
        text if is_older_number(text) => Some("a number"),
        _ => None,
    }
}

/// YAML 1.1 allows `_` between digits, and binary numbers.
fn is_older_number(text: &str) -> bool {
    let digits = text.trim_start_matches(['-', '+']);
    if !digits.starts_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    let joined = digits.replace('_', "");
    Number::from_decimal(&joined).is_some() || Number::from_prefixed(&joined).is_some()
}

/// Whether YAML 1.1 reads the node in base 60, where `12:30` is 750. Go's readers, and so Kubernetes, leave it as text.
pub fn is_base_60(node: &Node) -> bool {
    node.form == Form::Bare && node.as_str().is_some_and(|text| has_sixtieths(text.trim_start_matches(['-', '+'])))
}

/// Whether `text`, which has no sign, is a number in base 60.
pub fn has_sixtieths(text: &str) -> bool {
    if !text.starts_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let Some((first, sixtieths)) = whole.split_once(':') else { return false };
    let is_float = whole.len() < text.len();
    (is_float || !first.starts_with('0'))
        && are_digits(first)
        && sixtieths.split(':').all(is_below_sixty)
        && are_digits(fraction)
}

/// Whether `text` holds only digits, and the `_` that YAML 1.1 allows between them.
pub fn are_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'_')
}

fn is_below_sixty(digits: &str) -> bool {
    matches!(digits.as_bytes(), [b'0'..=b'9'] | [b'0'..=b'5', b'0'..=b'9'])
}

/// Whether a zero leads other digits, which makes a number octal to some parsers.
pub fn is_zero_led(digits: &str) -> bool {
    matches!(digits.as_bytes(), [b'0', b'0'..=b'9', ..])
}

/// What the core schema makes of an unquoted scalar.
pub fn plain(text: &str) -> (Value, Form) {
    let value = match text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "true" | "True" | "TRUE" => Value::Bool(true),
        "false" | "False" | "FALSE" => Value::Bool(false),
        _ if !matches!(text.as_bytes()[0], b'0'..=b'9' | b'-' | b'+' | b'.') => Value::String(text.into()),
        ".inf" | ".Inf" | ".INF" | "+.inf" | "+.Inf" | "+.INF" => Value::Number(Number::Float(f64::INFINITY)),
        "-.inf" | "-.Inf" | "-.INF" => Value::Number(Number::Float(f64::NEG_INFINITY)),
        ".nan" | ".NaN" | ".NAN" => Value::Number(Number::Float(f64::NAN)),
        _ => {
            let is_prefixed = text.starts_with("0x") || text.starts_with("0o");
            let number = if is_prefixed { Number::from_prefixed(text) } else { Number::from_decimal(text) };
            match number {
                Some(number) if is_zero_led(text.trim_start_matches(['-', '+'])) => {
                    return (Value::Number(number), Form::ZeroLed);
                }
                Some(number) => Value::Number(number),
                None => Value::String(text.into()),
            }
        }
    };
    (value, Form::Bare)
}
