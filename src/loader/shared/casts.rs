//! What loaders make of a file's number, bool or date in a field of another type, and of a field that nothing sets.

use crate::schema::{Field, Kind};
use crate::tree::{Node, Number, Value};

/// Takes only what needs no conversion, such as infinity for a number.
pub fn none(kind: &Kind, node: &Node) -> Option<Value> {
    matches!((kind, &node.value), (Kind::Number, Value::Number(_))).then(|| node.value.clone())
}

/// Takes `8080.0` for an integer.
pub fn whole(kind: &Kind, node: &Node) -> Option<Value> {
    if !matches!(kind, Kind::Integer) {
        return None;
    }
    node.as_number()?.as_whole().map(Number::from_whole).map(Value::Number)
}

/// JavaScript has one type for all numbers.
pub fn javascript(kind: &Kind, node: &Node) -> Option<Value> {
    none(kind, node).or_else(|| whole(kind, node))
}

/// Converts between numbers and bools in every direction. `to_whole` says what becomes of a fraction.
pub fn weak(kind: &Kind, node: &Node, to_whole: fn(f64) -> f64) -> Option<Value> {
    let number = node.as_number().or(node.as_bool().map(|flag| Number::Int(flag.into())))?;
    match kind {
        Kind::Number => Some(Value::Number(number)),
        Kind::Integer => Number::Float(to_whole(number.as_f64())).as_whole().map(Number::from_whole).map(Value::Number),
        Kind::Bool => Some(Value::Bool(number.as_f64() != 0.0)),
        _ => None,
    }
}

/// A number as Go and Rust print it, which is never with an exponent.
pub fn digits(number: Number) -> Value {
    Value::String(if let Number::Float(float) = number { float.to_string() } else { number.to_string() }.into())
}

/// Go's zero value. A pointer, a list or a map stays nil.
pub fn go_zero(field: &Field) -> Option<Value> {
    if field.nullable || field.kind.is_container() { None } else { field.kind.empty_value() }
}

/// In Java and C#, a string that nothing sets is null.
pub fn primitive_zero(field: &Field) -> Option<Value> {
    if matches!(field.kind, Kind::String) { None } else { go_zero(field) }
}
