//! Arithmetic, comparison and logic, and what is known of a choice whose condition is not.

use hcl_edit::expr::{BinaryOperator, UnaryOperator};

use super::traced::{Content, Evaluated, Halt, Items, Members, Traced};
use crate::source::Span;

pub fn unary(operator: UnaryOperator, operand: &Traced, span: Span) -> Evaluated {
    let content = match operator {
        UnaryOperator::Neg => Content::Number(-operand.number()?),
        UnaryOperator::Not => Content::Bool(!operand.bool()?),
    };
    Ok(Traced::derived(content, span, [operand]))
}

pub fn binary(operator: BinaryOperator, left: Evaluated, right: Evaluated, span: Span) -> Evaluated {
    if matches!(operator, BinaryOperator::And | BinaryOperator::Or) {
        return logic(operator == BinaryOperator::Or, left, right, span);
    }
    let left = &left?;
    let right = &right?;
    let content = match operator {
        BinaryOperator::Eq => Content::Bool(equal(left, right)?),
        BinaryOperator::NotEq => Content::Bool(!equal(left, right)?),
        BinaryOperator::Less => Content::Bool(left.number()? < right.number()?),
        BinaryOperator::LessEq => Content::Bool(left.number()? <= right.number()?),
        BinaryOperator::Greater => Content::Bool(left.number()? > right.number()?),
        BinaryOperator::GreaterEq => Content::Bool(left.number()? >= right.number()?),
        _ => Content::Number(arithmetic(operator, left.number()?, right.number()?)?),
    };
    Ok(Traced::derived(content, span, [left, right]))
}

/// One operand that is `deciding` settles the result, whatever the other is.
fn logic(deciding: bool, left: Evaluated, right: Evaluated, span: Span) -> Evaluated {
    let first = left.and_then(|left| left.sure()?.bool());
    let second = right.and_then(|right| right.sure()?.bool());
    let result = match (first, second) {
        (Ok(first), Ok(second)) => (first == deciding || second == deciding) == deciding,
        (Ok(known), Err(Halt::Unknown)) | (Err(Halt::Unknown), Ok(known)) if known == deciding => deciding,
        // Whether an error in the other operand counts depends on the version of Terraform.
        _ => return Err(Halt::Unknown),
    };
    Ok(Traced::new(Content::Bool(result), span))
}

pub fn arithmetic(operator: BinaryOperator, left: f64, right: f64) -> Evaluated<f64> {
    let result = match operator {
        BinaryOperator::Plus => left + right,
        BinaryOperator::Minus => left - right,
        BinaryOperator::Mul => left * right,
        BinaryOperator::Div => left / right,
        // Rust gives the remainder of a negative number the sign even when it is zero.
        _ => left % right + 0.0,
    };
    if [left, right, result].into_iter().all(is_exact) { Ok(result) } else { Err(Halt::Unknown) }
}

/// Whether no rounding has touched the number. Terraform rounds much later, and would print other digits.
pub fn is_exact(number: f64) -> bool {
    number.abs() < 1e12 && (number * 64.0).fract() == 0.0
}

pub fn equal(left: &Traced, right: &Traced) -> Evaluated<bool> {
    match (&left.content, &right.content) {
        (Content::Unknown, _) | (_, Content::Unknown) => Err(Halt::Unknown),
        (Content::Null, Content::Null) => Ok(true),
        (Content::Bool(left), Content::Bool(right)) => Ok(left == right),
        (Content::Number(left), Content::Number(right)) => Ok(left == right),
        (Content::String(..), Content::String(..)) => Ok(left.text()? == right.text()?),
        (Content::List(_), Content::List(_)) | (Content::Map(_), Content::Map(_)) => {
            // A list never equals a tuple, nor a map an object, and those aren't told apart here.
            let is_countable = left.has_certain_children() && right.has_certain_children();
            let differ = is_countable && left.children().count() != right.children().count();
            if differ { Ok(false) } else { Err(Halt::Unknown) }
        }
        _ => Ok(false),
    }
}

/// What is known of a value that is one of two. Neither's items or members are lost, so no variable seems absent.
pub fn either(first: &Traced, second: &Traced, span: Span) -> Traced {
    match (&first.content, &second.content) {
        (Content::List(ours), Content::List(theirs)) => {
            let all = ours.all.iter().chain(&theirs.all).map(Traced::doubted).collect();
            Traced::list(Items { all, is_open: ours.is_open || theirs.is_open, is_set: ours.is_set }, span)
        }
        (Content::Map(ours), Content::Map(theirs)) => {
            let mut members = Members { is_open: ours.is_open || theirs.is_open, ..Members::default() };
            for (name, member) in ours.all.iter().chain(&theirs.all) {
                if members.all.contains_key(name) {
                    continue;
                }
                let value = match (ours.all.get(name), theirs.all.get(name)) {
                    (Some(ours), Some(theirs)) => either(&ours.value, &theirs.value, span),
                    _ => member.value.doubted(),
                };
                members.insert(member.key.clone(), value);
            }
            Traced::map(members, span)
        }
        (Content::Map(_) | Content::List(_), Content::Null) => first.doubted(),
        (Content::Null, Content::Map(_) | Content::List(_)) => second.doubted(),
        _ if equal(first, second) == Ok(true) && !second.is_doubtful => first.clone(),
        _ => {
            let mut unknown = Traced::unknown(span);
            unknown.is_doubtful = first.is_doubtful || second.is_doubtful;
            unknown
        }
    }
}
