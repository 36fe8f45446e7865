//! Lowers Kotlin's expressions, types and statements. `kotlin_classes` has its declarations.

use tree_sitter::Node;

use super::shared::{self, child_after, child_of_kind, last};
use super::{kotlin_classes, kotlin_strings};
use crate::code::syntax::{
    Arguments, Branch, Case, Expr, Handler, Lowering, Parameter, Pattern, Syntax, UnknownEscape, children, fields,
    unescaped,
};
use crate::tree::Value;

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let syntax = match node.kind() {
        "identifier" => match to.text(node) {
            "null" => Syntax::Literal(Value::Null),
            word @ ("true" | "false") => Syntax::Literal(Value::Bool(word == "true")),
            "break" => Syntax::Break,
            "continue" => Syntax::Continue,
            _ => return Some(to.name(node)),
        },
        "this_expression" => return Some(to.name(node)),
        "parenthesized_expression" | "parenthesized_type" | "as_expression" => return to.first(node),
        "type_projection" => return last(to, node),
        "number_literal" | "float_literal" => shared::number(to, node)?,
        "character_literal" => {
            return Some(to.string(node, unescaped(to.between_quotes(node), UnknownEscape::Dropped)));
        }
        "string_literal" | "multiline_string_literal" => kotlin_strings::lower(to, node)?,
        "collection_literal" => Syntax::List(to.all(node)),
        "binary_expression" => match to.operation(node)? {
            Syntax::Operation(operator, operands) if operator == "?:" => Syntax::Operation("??".into(), operands),
            other => other,
        },
        "unary_expression" => to.operation(node)?,
        "in_expression" => {
            let operator = if child_of_kind(node, "!in").is_some() { "not in" } else { "in" };
            Syntax::Operation(operator.into(), to.all(node))
        }
        "navigation_expression" => navigation(to, node)?,
        "index_expression" => {
            let mut parts = to.all(node).into_iter();
            Syntax::Call(parts.next()?, Arguments::of(parts.collect()))
        }
        "call_expression" => return call(to, node),
        "lambda_literal" => lambda(to, node),
        "user_type" => return user_type(to, node),
        "nullable_type" => Syntax::Operation("nullable".into(), vec![last(to, node)?]),
        "assignment" => return shared::assign(to, node),
        "package_header" => shared::package(to, *children(node).first()?),
        "import" => {
            let is_wildcard = child_of_kind(node, "*").is_some();
            shared::import(to, *children(node).first()?, is_wildcard, child_after(node, "as"))
        }
        "class_declaration" | "object_declaration" => return kotlin_classes::declare(to, node),
        "annotated_expression" => return kotlin_classes::misread_declaration(to, node),
        "object_literal" => return kotlin_classes::anonymous(to, node),
        "function_declaration" => return kotlin_classes::function(to, node),
        "property_declaration" => return kotlin_classes::variable(to, node),
        _ => statement(to, node)?,
    };
    Some(to.expr(node, syntax))
}

fn statement<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    Some(match node.kind() {
        "if_expression" => {
            let parts = children(node);
            let test = to.lower(*parts.first()?);
            let otherwise = child_after(node, "else");
            let body = parts.get(1).filter(|body| Some(**body) != otherwise).map(|body| to.lower(*body));
            let otherwise = otherwise.map(|otherwise| to.lower(otherwise));
            to.choice(test, body.unwrap_or(to.expr(node, Syntax::Block(Vec::new()))), otherwise)
        }
        "when_expression" => when(to, node)?,
        "try_expression" => attempt(to, node)?,
        // With a label, it leaves only the lambda that it stands in, and that is its own function here.
        "return_expression" => {
            let value = children(node).into_iter().find(|child| Some(*child) != node.child_by_field_name("label"));
            let result = value.map(|value| to.lower(value));
            to.returns(node, result)
        }
        "for_statement" => {
            let [item, items, body] = children(node)[..] else { return None };
            let pattern = match item.kind() {
                "variable_declaration" => Pattern::Name(to.text(item.named_child(0)?).into()),
                _ => to.unknown_pattern(item),
            };
            Syntax::Each(pattern, to.lower(items), to.lower(body))
        }
        _ => to.statement(node)?,
    })
}

fn navigation<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let mut object = to.first(node)?;
    if child_of_kind(node, "?.").is_some() {
        object = to.optional(object);
    }
    to.member(Some(object), children(node).last().copied())
}

/// The grammar makes two calls of `f(a) { … }`, of which the outer has only the lambda.
fn call<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let trailing = child_of_kind(node, "annotated_lambda").and_then(|lambda| child_of_kind(lambda, "lambda_literal"));
    let mut inner = node;
    if let Some(first) = node.named_child(0).filter(|first| first.kind() == "call_expression")
        && child_of_kind(node, "value_arguments").is_none()
        && child_of_kind(first, "annotated_lambda").is_none()
    {
        inner = first;
    }

    let written = inner.named_child(0)?;
    if to.text(written) == "runCatching"
        && let Some(lambda) = trailing
    {
        return Some(run_catching(to, node, lambda));
    }
    let callee = to.lower(written);
    let mut arguments =
        child_of_kind(inner, "value_arguments").map(|list| kotlin_classes::arguments(to, list)).unwrap_or_default();
    arguments.listed.extend(trailing.map(|lambda| to.lower(lambda)));
    Some(shared::call(to, node, to.text(written), callee, arguments))
}

/// A failed `Result` is a missing value.
fn run_catching<'a>(to: &mut Lowering<'a>, node: Node<'a>, lambda: Node<'a>) -> Expr {
    let body = to.block(lambda);
    let handler = Handler { classes: Vec::new(), body: to.expr(node, Syntax::Literal(Value::Null)) };
    to.expr(node, Syntax::Try(to.expr(lambda, body), vec![handler]))
}

fn lambda<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let (lists, statements): (Vec<_>, Vec<_>) =
        children(node).into_iter().partition(|child| child.kind() == "lambda_parameters");
    let names = lists.into_iter().flat_map(children).filter_map(|parameter| parameter.named_child(0));
    let parameters = names.map(|name| Parameter { name, default: None }).collect();

    to.function_with(parameters, |to| {
        let body = Syntax::Block(to.each(statements));
        to.as_result(to.expr(node, body))
    })
}

fn user_type<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let mut parts = children(node).into_iter().filter(|part| part.kind() != "type_modifiers");
    let mut lowered = to.name(parts.next()?);
    for part in parts {
        let syntax = match part.kind() {
            "type_arguments" => Syntax::Call(lowered, Arguments::of(to.all(part))),
            _ => Syntax::Member(lowered, to.key(part)),
        };
        lowered = to.expr(node, syntax);
    }
    Some(lowered)
}

fn when<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let entries = Vec::from_iter(children(node).into_iter().filter(|child| child.kind() == "when_entry"));
    let Some(holder) = child_of_kind(node, "when_subject") else { return when_without_subject(to, entries) };

    let mut subject = last(to, holder)?;
    if let Some(name) = child_of_kind(holder, "variable_declaration").and_then(|declared| declared.named_child(0)) {
        let declaration = to.variable(name, subject);
        subject = to.expr(holder, Syntax::Block(vec![declaration, to.name(name)]));
    }

    let mut cases = Vec::new();
    for entry in entries {
        let mut choices = Vec::new();
        for condition in fields(entry, "condition") {
            let is_test = matches!(condition.kind(), "range_test" | "type_test");
            choices.push(if is_test { Pattern::Unknown(Vec::new()) } else { Pattern::Equal(to.lower(condition)) });
        }
        let pattern = if choices.is_empty() { Pattern::Any } else { Pattern::Either(choices) };
        cases.push(Case { pattern, guard: None, body: last(to, entry)? });
    }
    Some(to.cases(node, subject, cases))
}

fn when_without_subject<'a>(to: &mut Lowering<'a>, entries: Vec<Node<'a>>) -> Option<Syntax> {
    let mut branches = Vec::new();
    let mut otherwise = None;
    for entry in entries {
        let test = to.field(entry, "condition");
        let body = last(to, entry)?;
        match test {
            Some(test) => branches.push(Branch { test, body }),
            None => otherwise = Some(body),
        }
    }
    Some(Syntax::If(branches, otherwise))
}

fn attempt<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let body = to.first(node)?;
    let mut handlers = Vec::new();
    for clause in children(node).into_iter().filter(|child| child.kind() == "catch_block") {
        let classes = vec![shared::simple_name(to.text(child_after(clause, ":")?))];
        handlers.push(Handler { classes, body: last(to, clause)? });
    }
    let finally = child_of_kind(node, "finally_block").and_then(|clause| to.first(clause));
    Some(to.attempt(node, body, handlers, finally))
}
