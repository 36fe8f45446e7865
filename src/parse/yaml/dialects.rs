//! What each YAML library makes of an unquoted scalar.

use super::scalars::{has_sixtieths, plain};
use crate::parse::dialect::Scalars;
use crate::tree::{Form, Number, Value};

pub fn scalar(library: Scalars, text: &str) -> (Value, Form) {
    if library == Scalars::Core { plain(text) } else { by_library(library, text) }
}

fn by_library(library: Scalars, text: &str) -> (Value, Form) {
    let is_older = matches!(library, Scalars::PyYaml | Scalars::SnakeYaml);
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    match text {
        "yes" | "Yes" | "YES" | "on" | "On" | "ON" if is_older => (Value::Bool(true), Form::Bare),
        "no" | "No" | "NO" | "off" | "Off" | "OFF" if is_older => (Value::Bool(false), Form::Bare),
        _ if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') => plain(text),
        _ if digits.as_bytes().get(1).is_some_and(u8::is_ascii_alphabetic) && digits.starts_with('.') => {
            if library == Scalars::YamlRust { (Value::String(text.into()), Form::Bare) } else { plain(text) }
        }
        _ if matches!(library, Scalars::JsYaml | Scalars::PyYaml | Scalars::GoYaml) && is_timestamp(text) => {
            (Value::String(text.into()), Form::Date)
        }
        _ => match magnitude(library, digits, digits.len() < text.len()) {
            Some(number) => {
                let negated = || {
                    number
                        .as_whole()
                        .filter(|_| !matches!(number, Number::Float(_)))
                        .map_or(Number::Float(-number.as_f64()), |whole| Number::from_whole(-whole))
                };
                let form = if is_zero_led(digits) || digits.contains(':') { Form::ZeroLed } else { Form::Bare };
                (Value::Number(if text.starts_with('-') { negated() } else { number }), form)
            }
            None => (Value::String(text.into()), Form::Bare),
        },
    }
}

fn magnitude(library: Scalars, digits: &str, is_signed: bool) -> Option<Number> {
    let prefixed = |prefixes: &[&str], digits: &str| {
        prefixes.iter().any(|prefix| digits.starts_with(prefix)).then(|| Number::from_prefixed(digits)).flatten()
    };
    let is_whole = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'_');
    match library {
        Scalars::Core | Scalars::YamlRust => {
            prefixed(&["0x", "0o"], digits).filter(|_| !is_signed).or_else(|| Number::from_decimal(digits))
        }
        Scalars::SerdeYaml if is_whole && is_zero_led(digits) => None,
        Scalars::JsYaml | Scalars::SerdeYaml => {
            prefixed(&["0x", "0o", "0b"], digits).or_else(|| Number::from_decimal(digits))
        }
        Scalars::GoYaml => {
            let joined = digits.replace('_', "");
            Number::from_prefixed(&joined).or_else(|| octal(&joined)).or_else(|| Number::from_decimal(&joined))
        }
        Scalars::PyYaml | Scalars::SnakeYaml => {
            let joined = digits.replace('_', "");
            // PyYAML wants a dot in a float, and a sign on its exponent.
            let is_float = || {
                let has_signed_exponent =
                    joined.split_once(['e', 'E']).is_none_or(|(_, exponent)| exponent.starts_with(['-', '+']));
                library == Scalars::SnakeYaml
                    || (joined.contains('.') && has_signed_exponent && !(is_signed && joined.starts_with('.')))
            };
            match prefixed(&["0x", "0b"], &joined) {
                None if has_sixtieths(digits) => sixtieths(&joined),
                None if is_whole && is_zero_led(&joined) => octal(&joined),
                None => Number::from_decimal(&joined).filter(|_| is_whole || is_float()),
                number => number,
            }
        }
    }
}

fn is_zero_led(digits: &str) -> bool {
    matches!(digits.as_bytes(), [b'0', b'0'..=b'9', ..])
}

fn octal(digits: &str) -> Option<Number> {
    is_zero_led(digits).then(|| i128::from_str_radix(digits, 8).ok().map(Number::from_whole)).flatten()
}

fn sixtieths(digits: &str) -> Option<Number> {
    let total =
        Number::Float(digits.split(':').try_fold(0.0, |sum, part| Some(sum * 60.0 + part.parse::<f64>().ok()?))?);
    Some(if digits.contains('.') { total } else { total.simplified() })
}

/// `2030-01-31`, alone or with a time to the second.
fn is_timestamp(text: &str) -> bool {
    let fits = |text: &str, shape: &str| {
        text.len() >= shape.len()
            && text
                .bytes()
                .zip(shape.bytes())
                .all(|(byte, wanted)| byte == wanted || (wanted == b'0' && byte.is_ascii_digit()))
    };
    fits(text, "0000-00-00")
        && (text.len() == 10 || text[10..].strip_prefix(['T', 't', ' ']).is_some_and(|time| fits(time, "00:00:00")))
}
