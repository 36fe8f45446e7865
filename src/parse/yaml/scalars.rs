//! What an unquoted scalar means.

use crate::tree::{Form, Node, Number, Value};

/// What YAML 1.1 makes of an unquoted scalar that 1.2 takes for a string. Many loaders, and Kubernetes, follow 1.1.
pub fn older_meaning(node: &Node) -> Option<&'static str> {
    let text = node.as_str().filter(|_| node.form == Form::Bare)?;
    let digits = text.trim_start_matches(['-', '+']);
    let is_number = digits.starts_with(|c: char| c.is_ascii_digit()) && {
        let joined = digits.replace('_', "");
        Number::from_decimal(&joined).or_else(|| Number::from_prefixed(&joined)).is_some()
    };
    match text {
        "y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" => Some("true"),
        "n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF" => Some("false"),
        _ => is_number.then_some("a number"),
    }
}

/// YAML 1.1's `12:30`, which is 750. Go's readers, and so Kubernetes, leave it as text.
pub fn is_base_60(node: &Node) -> bool {
    node.form == Form::Bare && node.as_str().is_some_and(|text| has_sixtieths(text.trim_start_matches(['-', '+'])))
}

pub fn has_sixtieths(text: &str) -> bool {
    if !text.starts_with(|c: char| c.is_ascii_digit()) {
        return false;
    }
    let (whole, fraction) = text.split_once('.').map_or((text, None), |(whole, fraction)| (whole, Some(fraction)));
    let are_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit() || byte == b'_');
    let is_sixtieth = |part: &str| matches!(part.as_bytes(), [b'0'..=b'9'] | [b'0'..=b'5', b'0'..=b'9']);
    whole.split_once(':').is_some_and(|(first, rest)| {
        (!first.starts_with('0') || fraction.is_some())
            && are_digits(first)
            && rest.split(':').all(is_sixtieth)
            && fraction.is_none_or(are_digits)
    })
}

/// What the core schema makes of an unquoted scalar.
pub fn plain(text: &str) -> (Value, Form) {
    let float = |float| Value::Number(Number::Float(float));
    let value = match text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "true" | "True" | "TRUE" => Value::Bool(true),
        "false" | "False" | "FALSE" => Value::Bool(false),
        _ if !matches!(text.as_bytes()[0], b'0'..=b'9' | b'-' | b'+' | b'.') => Value::String(text.into()),
        ".inf" | ".Inf" | ".INF" | "+.inf" | "+.Inf" | "+.INF" => float(f64::INFINITY),
        "-.inf" | "-.Inf" | "-.INF" => float(f64::NEG_INFINITY),
        ".nan" | ".NaN" | ".NAN" => float(f64::NAN),
        _ => {
            let prefixed = text.starts_with("0x") || text.starts_with("0o");
            match if prefixed { Number::from_prefixed(text) } else { Number::from_decimal(text) } {
                Some(number) if matches!(text.trim_start_matches(['-', '+']).as_bytes(), [b'0', b'0'..=b'9', ..]) => {
                    return (Value::Number(number), Form::ZeroLed);
                }
                Some(number) => Value::Number(number),
                None => Value::String(text.into()),
            }
        }
    };
    (value, Form::Bare)
}
