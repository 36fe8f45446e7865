//! A file's number, bool or date, in a field of another type.

use crate::schema::{Field, Kind};
use crate::tree::{Node, Number, Value};

/// Only what needs no conversion: infinity for a number.
pub fn none(kind: &Kind, node: &Node) -> Option<Value> {
    matches!((kind, &node.value), (Kind::Number, Value::Number(_))).then(|| node.value.clone())
}

/// `8080.0` for an integer.
pub fn whole(kind: &Kind, node: &Node) -> Option<Value> {
    node.as_number()?.as_whole().filter(|_| matches!(kind, Kind::Integer)).map(Number::from_whole).map(Value::Number)
}

/// JavaScript has one type for all numbers.
pub fn javascript(kind: &Kind, node: &Node) -> Option<Value> {
    none(kind, node).or_else(|| whole(kind, node))
}

/// Between numbers and bools, every way. `to_whole` says what becomes of a fraction.
pub fn weak(kind: &Kind, node: &Node, to_whole: fn(f64) -> f64) -> Option<Value> {
    let number = node.as_number().or(node.as_bool().map(|flag| Number::Int(flag.into())))?;
    match kind {
        Kind::Number => Some(Value::Number(number)),
        Kind::Integer => Number::Float(to_whole(number.as_f64())).as_whole().map(Number::from_whole).map(Value::Number),
        Kind::Bool => Some(Value::Bool(number.as_f64() != 0.0)),
        _ => None,
    }
}

/// As Go and Rust print a number: never with an exponent.
pub fn digits(number: Number) -> Value {
    Value::String(if let Number::Float(float) = number { float.to_string() } else { number.to_string() }.into())
}

/// Go's zero value. A pointer, a list or a map stays nil.
pub fn go_zero(field: &Field) -> Option<Value> {
    field.kind.empty_value().filter(|_| !field.nullable && !field.kind.is_container())
}

/// In Java and C#, a string that nothing sets is null.
pub fn primitive_zero(field: &Field) -> Option<Value> {
    go_zero(field).filter(|_| !matches!(field.kind, Kind::String))
}
