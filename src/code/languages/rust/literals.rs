//! The values of Rust's literals, in code and in a macro's tokens.

use tree_sitter::Node;

use crate::code::syntax::{Lowering, UnknownEscape, children, unescaped};
use crate::tree::{Number, Value};

pub fn literal<'a>(to: &Lowering<'a>, node: Node<'a>) -> Option<Value> {
    let written = to.text(node);
    let text = match node.kind() {
        "boolean_literal" => return Some(Value::Bool(written == "true")),
        "integer_literal" | "float_literal" | "negative_literal" => return number(written).map(Value::Number),
        "raw_string_literal" => children(node).first().map_or("", |content| to.text(*content)).to_owned(),
        _ if written.starts_with(['"', '\'']) => unescaped(to.between_quotes(node), UnknownEscape::Dropped),
        _ => return None,
    };
    Some(Value::String(text.into()))
}

fn number(written: &str) -> Option<Number> {
    let digits = written.replace('_', "");
    let suffixes: &[char] = if digits.starts_with("0x") { &['u', 'i'] } else { &['u', 'i', 'f'] };
    let digits = digits.split(suffixes).next()?;
    Number::from_decimal(digits).or_else(|| Number::from_prefixed(digits))
}
