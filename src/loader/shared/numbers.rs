//! Numbers, as each language reads them from text.

use crate::loader::values::Grammar;
use crate::tree::Number;

pub type Numbers = Grammar<fn(&str) -> Option<Number>>;

const WHOLE: &str = "write a whole number in decimal digits, and nothing else";
const FRACTION: &str = "write a decimal number such as `0.5`, and nothing else";
/// Past this, JavaScript rounds.
const LARGEST_SAFE: f64 = 9_007_199_254_740_991.0;

pub const DECIMAL: Numbers = Grammar { read: decimal, help: WHOLE };
pub const FLOAT: Numbers = Grammar { read: float, help: FRACTION };
/// JavaScript's `parseInt`, which stops at the first thing that isn't a digit.
pub const LEADING_DIGITS: Numbers = Grammar { read: |text| leading(text, false), help: WHOLE };
/// JavaScript's `parseFloat`.
pub const LEADING_DECIMAL: Numbers = Grammar { read: |text| leading(text, true), help: FRACTION };
/// `strconv.ParseFloat`.
pub const GO_FLOAT: Numbers =
    Grammar { read: |text| hex_float(text).or_else(|| float(&without_underscores(text)?)), help: FRACTION };

pub const fn wholes(read: fn(&str) -> Option<Number>) -> Numbers {
    Grammar { read, help: WHOLE }
}

pub const fn fractions(read: fn(&str) -> Option<Number>) -> Numbers {
    Grammar { read, help: FRACTION }
}

/// Reads text as JavaScript's `Number()` does, but blank, `NaN` and `Infinity` are no numbers.
pub fn plain_number(text: &str) -> Option<Number> {
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    Number::from_prefixed(text)
        .or_else(|| Number::from_decimal(text))
        .filter(|number| number.as_f64().is_finite())
        .map(Number::simplified)
}

/// JavaScript's `Number()`; nothing stands for `NaN`.
pub fn javascript(text: &str) -> Option<Number> {
    match text.trim() {
        "" => Some(Number::Int(0)),
        "Infinity" | "+Infinity" | "-Infinity" => float(text.trim()),
        _ => plain_number(text).map(rounded),
    }
}

pub fn is_safe_integer(number: &Number) -> bool {
    number.as_whole().is_some() && is_safe(number)
}

pub fn is_safe(number: &Number) -> bool {
    number.as_f64().abs() <= LARGEST_SAFE
}

/// Reads digits with a sign, in 64 bits.
pub fn decimal(text: &str) -> Option<Number> {
    text.parse().ok().map(Number::Int)
}

/// Reads a float, with `inf`, `infinity` and `nan` in any case, but not one that is merely too large.
pub fn float(text: &str) -> Option<Number> {
    let is_named = !text.contains(|c: char| c.is_ascii_digit());
    text.parse::<f64>()
        .ok()
        .filter(|float| float.is_finite() || is_named)
        .map(|float| Number::Float(float).simplified())
}

/// Reads a float as Java and .NET do, for which `NaN` and `Infinity` have just these spellings.
pub fn spelt_float(text: &str) -> Option<Number> {
    let is_spelt = matches!(text.trim_start_matches(['-', '+']), "NaN" | "Infinity");
    if is_spelt { float(text) } else { Number::from_decimal(text).map(Number::simplified) }
}

/// Reads decimal digits, or hexadecimal ones after `0x` or `#`.
pub fn decimal_or_hex(text: &str) -> Option<Number> {
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    let Some(digits) = ["0x", "0X", "#"].iter().find_map(|prefix| magnitude.strip_prefix(prefix)) else {
        return decimal(text);
    };
    with_sign_of(text, Number::from_prefixed(&format!("0x{digits}"))?.as_whole()?)
}

/// Nothing if the result doesn't fit in 64 bits.
fn with_sign_of(text: &str, magnitude: i128) -> Option<Number> {
    let whole = if text.starts_with('-') { -magnitude } else { magnitude };
    whole.try_into().ok().map(Number::Int)
}

/// `strconv.ParseInt` in base 0, where a leading zero means octal.
pub fn go_literal(text: &str) -> Option<Number> {
    let magnitude = after_sign(text);
    let digits = without_underscores(magnitude).filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit()))?;
    let whole = match Number::from_prefixed(&digits) {
        Some(prefixed) => prefixed.as_whole()?,
        None => i128::from_str_radix(&digits, if digits.starts_with('0') { 8 } else { 10 }).ok()?,
    };
    with_sign_of(text, whole)
}

/// Nothing if an underscore stands anywhere but between two digits.
pub fn without_underscores(text: &str) -> Option<String> {
    let is_joint = |at: usize| {
        text[..at].ends_with(|c: char| c.is_ascii_alphanumeric())
            && text[at + 1..].starts_with(|c: char| c.is_ascii_hexdigit())
    };
    text.match_indices('_').all(|(at, _)| is_joint(at)).then(|| text.replace('_', ""))
}

fn rounded(number: Number) -> Number {
    Number::Float(number.as_f64()).simplified()
}

fn after_sign(text: &str) -> &str {
    text.strip_prefix(['-', '+']).unwrap_or(text)
}

fn after_digits(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_ascii_digit())
}

/// The number that `text` starts with.
fn leading(text: &str, takes_fraction: bool) -> Option<Number> {
    let text = text.trim_start();
    if takes_fraction && let Some(rest) = after_sign(text).strip_prefix("Infinity") {
        return float(&text[..text.len() - rest.len()]);
    }

    let mut rest = after_digits(after_sign(text));
    if takes_fraction {
        if let Some(fraction) = rest.strip_prefix('.') {
            rest = after_digits(fraction);
        }
        if let Some(exponent) = rest.strip_prefix(['e', 'E']).map(after_sign)
            && exponent.starts_with(|c: char| c.is_ascii_digit())
        {
            rest = after_digits(exponent);
        }
    }
    text[..text.len() - rest.len()].parse().ok().map(|float| Number::Float(float).simplified())
}

/// Reads a float such as `0x1.8p3`.
fn hex_float(text: &str) -> Option<Number> {
    let (mantissa, exponent) = text.split_once(['p', 'P'])?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if !whole.contains(['x', 'X']) {
        return None;
    }
    let digits = decimal_or_hex(&format!("{whole}{fraction}"))?;
    let scale = exponent.parse::<i32>().ok()?.checked_sub(4 * i32::try_from(fraction.len()).ok()?)?;
    Some(Number::Float(digits.as_f64() * 2f64.powi(scale)).simplified())
}
