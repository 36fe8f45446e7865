//! Expressions such as `prod & !eu`.

use crate::parse::MAX_DEPTH;

/// Whether `expression` holds. Nothing if it is malformed, as it is when it mixes `&` and `|` without parentheses.
pub fn holds(expression: &str, active: &[String]) -> Option<bool> {
    let mut rest = expression;
    terms(&mut rest, active, 0).filter(|_| rest.is_empty())
}

/// The profiles that it names.
pub fn names(expression: &str) -> impl Iterator<Item = &str> {
    expression.split(['&', '|', '!', '(', ')', ',']).map(str::trim).filter(|name| !name.is_empty())
}

fn terms(rest: &mut &str, active: &[String], depth: usize) -> Option<bool> {
    let (mut holds, mut first) = (term(rest, active, depth)?, None);
    while let Some(operator @ ('&' | '|')) = rest.chars().next() {
        *rest = Some(&rest[1..]).filter(|_| *first.get_or_insert(operator) == operator)?;
        let next = term(rest, active, depth)?;
        holds = if operator == '&' { holds && next } else { holds || next };
    }
    Some(holds)
}

fn term(rest: &mut &str, active: &[String], depth: usize) -> Option<bool> {
    *rest = Some(rest.trim_start()).filter(|_| depth < MAX_DEPTH)?;
    if let Some(negated) = rest.strip_prefix('!') {
        *rest = negated;
        return term(rest, active, depth + 1).map(|holds| !holds);
    }
    if let Some(inner) = rest.strip_prefix('(') {
        *rest = inner;
        let holds = terms(rest, active, depth + 1)?;
        *rest = rest.strip_prefix(')')?.trim_start();
        return Some(holds);
    }
    let name;
    (name, *rest) = rest.split_at(rest.find(['&', '|', '!', '(', ')']).unwrap_or(rest.len()));
    (!name.trim().is_empty()).then(|| active.iter().any(|profile| profile == name.trim()))
}
