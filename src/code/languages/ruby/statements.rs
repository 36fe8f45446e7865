//! Ruby's sequences, choices, jumps and handlers.

use std::iter::successors;

use tree_sitter::Node;

use super::calls;
use crate::code::syntax::{At, Branch, Case, Expr, Handler, Lowering, Pattern, Syntax, children, fields};

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    Some(match node.kind() {
        "then" | "else" | "ensure" | "do" | "block_body" | "parenthesized_statements" | "interpolation" | "pattern" => {
            sequence(to, children(node))
        }
        "begin" | "body_statement" => body_with_handlers(to, node),
        "if" | "elsif" | "conditional" | "if_modifier" => choice(to, node, false)?,
        "unless" | "unless_modifier" => choice(to, node, true)?,
        "case" => cases(to, node)?,
        "rescue_modifier" => {
            let body = to.field(node, "body")?;
            Syntax::Try(body, vec![Handler { classes: Vec::new(), body: to.field(node, "handler")? }])
        }
        "for" => {
            let item = super::target(to, node.child_by_field_name("pattern")?);
            let items = to.first(node.child_by_field_name("value")?)?;
            Syntax::Each(item, items, to.field_or_nothing(node, "body"))
        }
        "next" if is_in_loop(to, node) => Syntax::Continue,
        "break" if is_in_loop(to, node) => Syntax::Break,
        "return" | "next" | "break" => {
            let result = result_of(to, node);
            to.returns(node, result)
        }
        _ => return None,
    })
}

/// The text of a here-document follows the statement that opens it, and must not be taken for the last value.
fn sequence<'a>(to: &mut Lowering<'a>, mut nodes: Vec<Node<'a>>) -> Syntax {
    let mut statements = Vec::new();
    let trailing_text = nodes.pop_if(|last| last.kind() == "heredoc_body");
    let last = nodes.pop();
    for node in nodes.into_iter().chain(trailing_text).chain(last) {
        statements.push(to.lower(node));
    }
    Syntax::Block(statements)
}

fn body_with_handlers<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let is_clause = |part: &Node<'_>| matches!(part.kind(), "rescue" | "else" | "ensure");
    let (clauses, statements): (Vec<_>, Vec<_>) = children(node).into_iter().partition(is_clause);
    let body = sequence(to, statements);
    if clauses.is_empty() {
        return body;
    }

    let mut handlers = Vec::new();
    let mut after = Vec::new();
    for clause in clauses {
        match clause.kind() {
            "rescue" => handlers.push(handler(to, clause)),
            "ensure" => after.push(to.lower(clause)),
            _ => after.push(to.walk(clause)),
        }
    }
    let finally = (!after.is_empty()).then(|| to.expr(node, Syntax::Block(after)));
    to.attempt(node, to.expr(node, body), handlers, finally)
}

fn handler<'a>(to: &mut Lowering<'a>, clause: Node<'a>) -> Handler {
    let listed = clause.child_by_field_name("exceptions").map(children).unwrap_or_default();
    let last_name = |class: &Node<'a>| to.text(*class).rsplit("::").next().unwrap_or_default().into();
    // A splatted list may hold any class.
    let has_splat = listed.iter().any(|class| class.kind() == "splat_argument");
    let classes = if has_splat { Vec::new() } else { listed.iter().map(last_name).collect() };
    Handler { classes, body: to.field_or_nothing(clause, "body") }
}

fn choice<'a>(to: &mut Lowering<'a>, node: Node<'a>, is_negated: bool) -> Option<Syntax> {
    let condition = to.field(node, "condition")?;
    let test = if is_negated { to.not(condition) } else { condition };
    let body = to.field_or_nothing(node, if node.kind().ends_with("_modifier") { "body" } else { "consequence" });
    let otherwise = to.field(node, "alternative").unwrap_or_else(|| At(to.span(node)).null());
    Some(to.choice(test, body, Some(otherwise)))
}

fn cases<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let clauses = children(node).into_iter().filter(|clause| matches!(clause.kind(), "when" | "else"));
    let Some(subject) = to.field(node, "value") else { return Some(chain_of_tests(to, clauses.collect())) };

    let mut cases = Vec::new();
    for clause in clauses {
        if clause.kind() == "else" {
            cases.push(Case { pattern: Pattern::Any, guard: None, body: to.lower(clause) });
            continue;
        }

        let mut choices = Vec::new();
        let mut computed = Vec::new();
        for written in fields(clause, "pattern").into_iter().filter_map(|pattern| pattern.named_child(0)) {
            let value = to.lower(written);
            if matches!(*value.syntax, Syntax::Literal(_)) {
                choices.push(Pattern::Equal(value));
            } else {
                // A class, a range or a regular expression matches by rules of its own.
                choices.push(Pattern::Unknown(Vec::new()));
                computed.push(value);
            }
        }
        let guard = (!computed.is_empty()).then(|| to.expr(clause, Syntax::Opaque(computed)));
        cases.push(Case { pattern: Pattern::Either(choices), guard, body: to.field_or_nothing(clause, "body") });
    }
    Some(to.cases(node, subject, cases))
}

/// A `case` with no subject.
fn chain_of_tests<'a>(to: &mut Lowering<'a>, clauses: Vec<Node<'a>>) -> Syntax {
    let mut branches = Vec::new();
    let mut otherwise = None;
    for clause in clauses {
        let tests = to.each(fields(clause, "pattern"));
        match tests.into_iter().reduce(|first, second| to.apply(clause, "||", vec![first, second])) {
            Some(test) => branches.push(Branch { test, body: to.field_or_nothing(clause, "body") }),
            None => otherwise = Some(to.lower(clause)),
        }
    }
    Syntax::If(branches, otherwise)
}

fn result_of<'a>(to: &mut Lowering<'a>, jump: Node<'a>) -> Option<Expr> {
    let mut values = to.all(jump.named_child(0)?);
    if values.len() == 1 { values.pop() } else { Some(to.expr(jump, Syntax::List(values))) }
}

/// In any other block, a jump only ends that block.
fn is_in_loop<'a>(to: &Lowering<'a>, jump: Node<'a>) -> bool {
    for outer in successors(jump.parent(), Node::parent) {
        match outer.kind() {
            "for" | "while" | "until" | "while_modifier" | "until_modifier" => return true,
            "block" | "do_block" => return outer.parent().is_some_and(|call| calls::is_loop(to, call)),
            _ => {}
        }
    }
    false
}
