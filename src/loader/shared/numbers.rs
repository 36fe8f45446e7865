//! Numbers, as each language reads them from text.

use crate::tree::{Node, Number, Value};

/// As JavaScript's `Number()` reads text, but blank, `NaN` and `Infinity` are no numbers.
pub fn plain_number(text: &str) -> Option<Number> {
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    Number::from_prefixed(text)
        .or_else(|| Number::from_decimal(text))
        .filter(|number| number.as_f64().is_finite())
        .map(Number::simplified)
}

/// `8080.0` as `8080`.
pub fn whole(node: &Node) -> Option<Value> {
    node.as_number()?.as_whole().map(Number::from_whole).map(Value::Number)
}
