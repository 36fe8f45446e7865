//! Elixir's patterns, and the clauses that `case`, `with` and functions are made of.

use tree_sitter::Node;

use crate::code::syntax::{Case, Expr, Lowering, Pattern, Syntax, children};
use crate::tree::Value;

/// What stands before a clause's arrow or a function's body.
pub struct Head<'a> {
    pub patterns: Vec<Node<'a>>,
    pub guard: Option<Node<'a>>,
}

pub fn pattern<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Pattern {
    match (node.kind(), &children(node)[..]) {
        ("identifier", _) if to.text(node).starts_with('_') => Pattern::Any,
        ("identifier", _) => Pattern::Name(to.text(node).into()),
        ("nil", _) => Pattern::Missing,
        ("atom", _) if to.text(node) == ":error" => Pattern::Missing,
        ("atom" | "string" | "integer" | "boolean", _) => Pattern::Equal(to.lower(node)),
        ("tuple", &[tag, inner]) if to.text(tag) == ":ok" => Pattern::Present(Box::new(pattern(to, inner))),
        ("tuple", &[tag, _]) if to.text(tag) == ":error" => Pattern::Missing,
        ("tuple", items) => Pattern::Items(items.iter().map(|item| pattern(to, *item)).collect()),
        _ => to.unknown_pattern(node),
    }
}

/// The two sides of this operator, if it is the one at `node`.
pub fn sides<'a>(node: Node<'a>, operator: &str) -> Option<(Node<'a>, Node<'a>)> {
    if node.child_by_field_name("operator")?.kind() != operator {
        return None;
    }
    Some((node.child_by_field_name("left")?, node.child_by_field_name("right")?))
}

/// Splits `pattern when guard`.
pub fn without_guard(node: Node<'_>) -> (Node<'_>, Option<Node<'_>>) {
    sides(node, "when").map_or((node, None), |(left, guard)| (left, Some(guard)))
}

impl<'a> Head<'a> {
    pub fn of_clause(clause: Node<'a>) -> Self {
        let Some(left) = clause.child_by_field_name("left") else { return Self { patterns: Vec::new(), guard: None } };
        let (arguments, guard) = without_guard(left);
        Self { patterns: children(arguments), guard }
    }
}

/// The clauses in a block, each with one pattern.
pub fn cases<'a>(to: &mut Lowering<'a>, block: Node<'a>) -> Vec<Case> {
    let mut cases = Vec::new();
    for clause in in_block(block) {
        let head = Head::of_clause(clause);
        let pattern = head.patterns.first().map_or(Pattern::Any, |first| pattern(to, *first));
        let guard = head.guard.map(|guard| to.lower(guard));
        cases.push(Case { pattern, guard, body: to.field_or_nothing(clause, "right") });
    }
    cases
}

pub fn in_block(block: Node<'_>) -> Vec<Node<'_>> {
    children(block).into_iter().filter(|clause| clause.kind() == "stab_clause").collect()
}

/// A `case` throws if no clause fits. That is added only where the clauses are about a variable's text.
pub fn with_failure(mut cases: Vec<Case>, failure: Expr) -> Vec<Case> {
    let is_of_text = |case: &Case| match &case.pattern {
        Pattern::Equal(value) => matches!(*value.syntax, Syntax::Literal(Value::String(_))),
        pattern => matches!(pattern, Pattern::Missing | Pattern::Present(_)),
    };
    if cases.iter().all(is_of_text) {
        cases.push(Case { pattern: Pattern::Any, guard: None, body: failure });
    }
    cases
}
