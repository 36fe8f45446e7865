//! PHP's front end, with what Laravel adds to the language.

mod calls;
mod statements;

use tree_sitter::Node;

use super::implied::string;
use crate::code::syntax::{At, Expr, FrontEnd, Lowering, ObjectEntry, Pattern, Syntax, children};
use crate::tree::Value;

pub const FRONT_END: FrontEnd = FrontEnd {
    grammar: |_| tree_sitter_php::LANGUAGE_PHP.into(),
    lower,
    errors_are_local: false,
    find_import: |_, _, _| None,
    find_submodule: None,
    folder_as_package: None,
};

fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let syntax = match node.kind() {
        "name" | "variable_name" | "relative_scope" => return Some(to.name(node)),
        // Namespaces are left out, so a class or a function is known by its last name.
        "qualified_name" | "relative_name" => return Some(to.name(*children(node).last()?)),
        "parenthesized_expression" | "error_suppression_expression" | "by_ref" => return to.first(node),
        "boolean" => Syntax::Literal(Value::Bool(to.text(node).eq_ignore_ascii_case("true"))),
        "null" => Syntax::Literal(Value::Null),
        "integer" | "float" => to.number(node)?,
        "string" | "encapsed_string" | "heredoc_body" => return Some(string(to, node)),
        "heredoc" => return to.field(node, "value"),
        "array_creation_expression" => array(to, node),
        "variadic_unpacking" => Syntax::Spread(to.first(node)?),
        "binary_expression" => return binary(to, node),
        "unary_op_expression" => to.operation(node)?,
        "conditional_expression" => conditional(to, node)?,
        "assignment_expression" => {
            let value = to.field(node, "right")?;
            let target = target(to, node.child_by_field_name("left")?);
            return Some(match target {
                Pattern::Place(_) => to.assignment(node, target, value),
                _ => to.declaration(node, target, value),
            });
        }
        "augmented_assignment_expression" => {
            let operator = spelling_of(to.text(node.child_by_field_name("operator")?).trim_end_matches('='));
            let target = to.field(node, "left")?;
            let value = to.field(node, "right")?;
            return Some(to.update(node, target, operator, value));
        }
        _ => return calls::lower(to, node).or_else(|| statements::lower(to, node)),
    };
    Some(to.expr(node, syntax))
}

/// An array is a list unless one of its items has a key.
fn array<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let mut entries = Vec::new();
    for item in children(node) {
        let mut parts = to.all(item);
        if let Some(value) = parts.pop() {
            entries.push(ObjectEntry { key: parts.pop(), value });
        }
    }
    if entries.iter().all(|entry| entry.key.is_none()) {
        return Syntax::List(entries.into_iter().map(|entry| entry.value).collect());
    }
    Syntax::Object(entries)
}

fn binary<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let operator = spelling_of(to.text(node.child_by_field_name("operator")?));
    let left = to.field(node, "left")?;
    let right = to.field(node, "right")?;
    Some(
        loose_comparison(At(to.span(node)), operator, &left, &right)
            .unwrap_or_else(|| to.apply(node, operator, vec![left, right])),
    )
}

/// `==` takes both sides for bools if one is a bool, and takes all that is false for null or for empty text.
fn loose_comparison(at: At, operator: &str, left: &Expr, right: &Expr) -> Option<Expr> {
    if !matches!(operator, "==" | "!=") {
        return None;
    }
    let (literal, other) = match (&*left.syntax, &*right.syntax) {
        (_, Syntax::Literal(literal)) => (literal, left),
        (Syntax::Literal(literal), _) => (literal, right),
        _ => return None,
    };
    let is_true = match literal {
        Value::Bool(flag) => *flag,
        Value::Null => false,
        Value::String(text) if text.is_empty() => false,
        Value::String(text) if text != "true" && text != "false" => return None,
        // Laravel has made a bool of such a word, and a number equals text with the same digits.
        _ => return Some(at.operation("loose equality", vec![other.clone()])),
    };
    let is_false = at.operation("!", vec![other.clone()]);
    Some(if is_true == (operator == "==") { at.operation("!", vec![is_false]) } else { is_false })
}

fn spelling_of(operator: &str) -> &str {
    match operator {
        "." => "join",
        "<>" => "!=",
        _ if operator.eq_ignore_ascii_case("and") => "&&",
        _ if operator.eq_ignore_ascii_case("or") => "||",
        _ => operator,
    }
}

fn conditional<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let test = to.field(node, "condition")?;
    let body = to.field(node, "body");
    let otherwise = to.field(node, "alternative")?;
    Some(match body {
        Some(body) => to.choice(test, body, Some(otherwise)),
        None => Syntax::Operation("||".into(), vec![test, otherwise]),
    })
}

fn target<'a>(to: &mut Lowering<'a>, left: Node<'a>) -> Pattern {
    if left.kind() != "list_literal" {
        return Pattern::of_target(to.lower(left));
    }
    let variables = children(left).into_iter().filter(|item| item.kind() == "variable_name");
    Pattern::Unknown(variables.map(|variable| to.text(variable).into()).collect())
}
