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
