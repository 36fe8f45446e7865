//! Works out operators and a few built-in functions for the evaluator, as far as their operands are constant.

use ecow::EcoString;

use super::term::{Is, Link, Object, Term};
use crate::source::Span;
use crate::tree::{Key, Number, Value};

const LONGEST_TEXT: usize = 1 << 16;

pub fn operate(span: Span, operator: &EcoString, operands: &[Term]) -> Term {
    match (operator.as_str(), operands) {
        ("??" | "||" | "or", [first, second]) if first.is_undefined() || first.is_null() => second.clone(),
        ("??", [first, _]) if first.value().is_some() => first.clone(),
        _ => match constant(operator, operands) {
            Some(constant) => Term::new(span, constant),
            None => Term::new(span, Is::Operation(operator.clone(), operands.to_vec())),
        },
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
        let piece = piece.to_text()?;
        if text.len() + piece.len() > LONGEST_TEXT {
            return None;
        }
        text.push_str(&piece);
    }
    Some(Value::String(text))
}

fn arithmetic(operator: &str, first: Number, second: Number) -> Option<Number> {
    let a = first.as_f64();
    let b = second.as_f64();
    // Only whole exponents are worked out, as `powf` would have every run load the system's maths library.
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

/// Works out a call of one of the language's own functions that only rearranges constants.
pub fn built_in(span: Span, links: &[Link]) -> Option<Term> {
    let [holder, function] = links else { return None };
    if holder.name != "Object" {
        return None;
    }
    let given = function.argument(0)?;
    if function.name == "freeze" {
        return Some(given.clone());
    }
    if function.name == "assign" {
        let mut merged = Object::default();
        for part in function.listed() {
            merged.spread(part);
        }
        return Some(Term::new(span, Is::Object(merged)));
    }

    let object = given.object().filter(|object| object.others.is_empty())?;
    let items = match function.name.as_str() {
        "values" => object.values(),
        "keys" => object.members.values().map(|member| text_of(&member.key)).collect(),
        _ => return None,
    };
    Some(Term::new(span, Is::List(items)))
}

fn text_of(key: &Key) -> Term {
    Term::new(key.span, Is::Literal(Value::String(key.name.clone())))
}
