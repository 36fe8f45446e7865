//! Operators and built-in functions, on constants.

use ecow::EcoString;

use super::term::{Is, Link, Term};
use crate::source::Span;
use crate::tree::{Number, Value};

const LONGEST_TEXT: usize = 1 << 16;

pub fn operate(span: Span, operator: &EcoString, operands: Vec<Term>) -> Term {
    match (operator.as_str(), &operands[..]) {
        ("??" | "||" | "or", [first, second]) if first.is_undefined() || first.is_null() => second.clone(),
        ("??", [first, _]) if first.value().is_some() => first.clone(),
        _ => {
            Term::new(span, constant(operator, &operands).unwrap_or_else(|| Is::Operation(operator.clone(), operands)))
        }
    }
}

fn constant(operator: &str, operands: &[Term]) -> Option<Is> {
    let value = match (operator, operands) {
        ("+", [first, second]) if first.list().is_some() => {
            return Some(Is::List([first.list()?, second.list()?].concat()));
        }
        ("join", _) => joined(operands)?,
        ("+", _) if operands.iter().any(|operand| operand.text().is_some()) => joined(operands)?,
        ("!", [only]) => Value::Bool(!only.flag()?),
        ("-", [only]) => Value::Number(Number::Float(-only.number()?.as_f64()).simplified()),
        (_, [first, second]) => Value::Number(arithmetic(operator, first.number()?, second.number()?)?),
        _ => return None,
    };
    Some(Is::Literal(value))
}

fn joined(pieces: &[Term]) -> Option<Value> {
    let mut text = EcoString::new();
    for piece in pieces {
        text.push_str(&piece.value()?.to_text().filter(|piece| text.len() + piece.len() <= LONGEST_TEXT)?);
    }
    Some(Value::String(text))
}

fn arithmetic(operator: &str, first: Number, second: Number) -> Option<Number> {
    let (a, b) = (first.as_f64(), second.as_f64());
    // For whole exponents alone: `powf` would have every run load the system's maths library.
    let power = |base: f64| Some(base.powi(second.as_whole()?.try_into().ok()?));
    let result = match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "//" => (a / b).floor(),
        "**" => power(a)?,
        "<<" => a * power(2.0)?,
        _ => return None,
    };
    // Beyond this, the languages round differently.
    (result.abs() <= 2_f64.powi(53)).then(|| Number::Float(result).simplified())
}

/// A call of one of the language's own functions that only rearranges constants.
pub fn built_in(span: Span, links: &[Link]) -> Option<Term> {
    let (names, given) = (Vec::from_iter(links.iter().map(|link| link.name.as_str())), links.last()?.argument(0)?);
    let members = || given.object().filter(|object| object.others.is_empty()).map(|object| object.members.values());
    let items = match names[..] {
        ["Object", "freeze"] => return Some(given.clone()),
        ["Object", "values"] => members()?.map(|member| member.value.clone()).collect(),
        ["Object", "keys"] => members()?
            .map(|member| Term::new(member.key.span, Is::Literal(Value::String(member.key.name.clone()))))
            .collect(),
        _ => return None,
    };
    Some(Term::new(span, Is::List(items)))
}
