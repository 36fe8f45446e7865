//! Lowers Rust's expressions, patterns and types.

use ecow::eco_format;
use tree_sitter::Node;

use super::literals::literal;
use super::{inference, items, tokens};
use crate::code::syntax::{Arguments, Case, Expr, Lowering, Named, Pattern, Syntax, TYPE_ARGUMENTS, children};
use crate::tree::{Key, Value};

/// The methods and functions that fill a struct from a loader.
const LOADS: &[&str] =
    &["try_deserialize", "try_into", "deserialize", "extract", "extract_lossy", "extract_inner", "from_env"];

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let syntax = match node.kind() {
        "identifier" if to.text(node) == "None" => Syntax::Literal(Value::Null),
        "identifier" | "type_identifier" | "primitive_type" | "self" | "super" | "crate" => return Some(to.name(node)),
        "parenthesized_expression" | "await_expression" | "unsafe_block" => return to.first(node),
        "reference_expression" | "type_cast_expression" => return to.field(node, "value"),
        "reference_type" | "generic_type_with_turbofish" => return to.field(node, "type"),
        "generic_function" => return to.field(node, "function"),
        "unary_expression" if to.text(node).starts_with('*') => return to.first(node),
        "macro_definition" | "lifetime" | "unit_expression" | "empty_statement" => Syntax::Unknown,
        kind if kind.ends_with("_literal") => Syntax::Literal(literal(to, node)?),
        "scoped_identifier" | "scoped_type_identifier" if child("path").is_none() => return to.field(node, "name"),
        "scoped_identifier" | "scoped_type_identifier" => {
            Syntax::Member(to.field(node, "path")?, to.key(child("name")?))
        }
        "field_expression" => Syntax::Member(to.field(node, "value")?, to.key(child("field")?)),
        "generic_type" => {
            let written = std::iter::once(child("type")?).chain(children(child("type_arguments")?));
            Syntax::Operation("generic".into(), to.each(written.filter(|of| of.kind() != "lifetime").collect()))
        }
        "tuple_type" => Syntax::Operation("tuple".into(), to.all(node)),
        "call_expression" => return call(to, node),
        "index_expression" => Syntax::Operation("index".into(), to.all(node)),
        "macro_invocation" => tokens::invocation(to, node)?,
        "struct_expression" => structure(to, node)?,
        "array_expression" if child("length").is_none() => Syntax::List(to.all(node)),
        "tuple_expression" => Syntax::List(to.all(node)),
        "unary_expression" => Syntax::Operation(to.text(node.child(0)?).into(), to.all(node)),
        "binary_expression" => to.operation(node)?,
        "try_expression" => Syntax::Operation("?".into(), to.all(node)),
        "closure_expression" => {
            // `_` is no named node, and still takes an argument.
            let list = child("parameters")?;
            let written = list.children(&mut list.walk()).filter(|own| own.is_named() || own.kind() == "_").collect();
            items::function(to, node, written)?
        }
        _ => return control(to, node),
    };
    Some(to.expr(node, syntax))
}

fn control<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let syntax = match node.kind() {
        "block" => block(to, node),
        "let_declaration" => return declaration(to, node),
        "assignment_expression" => {
            let target = Pattern::of_target(to.field(node, "left")?);
            let value = to.field(node, "right")?;
            return Some(to.assignment(node, target, value));
        }
        "if_expression" => to.if_statement(node)?,
        "let_condition" => Syntax::Matches(to.field(node, "value")?, pattern(to, child("pattern")?)),
        "let_chain" => return to.all(node).into_iter().reduce(|all, next| to.apply(node, "&&", vec![all, next])),
        "match_expression" => choice(to, node)?,
        "for_expression" => {
            Syntax::Each(pattern(to, child("pattern")?), to.field(node, "value")?, to.field(node, "body")?)
        }
        "return_expression" => {
            let result = to.first(node);
            to.returns(node, result)
        }
        "break_expression" => Syntax::Break,
        "continue_expression" => Syntax::Continue,
        _ => to.statement(node)?,
    };
    Some(to.expr(node, syntax))
}

/// The build decides whether a statement under `#[cfg(…)]` is there.
fn block<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let mut statements = Vec::new();
    let mut is_conditional = false;
    for statement in children(node) {
        if statement.kind() == "attribute_item" {
            is_conditional |= to.text(statement).starts_with("#[cfg(");
            continue;
        }
        let lowered = to.lower(statement);
        statements.push(if is_conditional { to.expr(statement, Syntax::Opaque(vec![lowered])) } else { lowered });
        is_conditional = false;
    }
    Syntax::Block(statements)
}

fn call<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let function = node.child_by_field_name("function")?;
    let mut callee = to.lower(function);
    let mut arguments = Arguments::of(to.all(node.child_by_field_name("arguments")?));
    let written_types = function.child_by_field_name("type_arguments").map(children).unwrap_or_default();

    let name = match &*callee.syntax {
        Syntax::Member(_, key) => key.name.clone(),
        Syntax::Name(name, _) => name.clone(),
        _ => "".into(),
    };
    if name == "parse"
        && let Syntax::Member(text, key) = &*callee.syntax.clone()
        && let Some(of) = written_types.first().copied().or_else(|| inference::expected_type(to, node))
    {
        let name = eco_format!("parse::<{}>", to.text(of).rsplit("::").next().unwrap_or_default());
        callee = to.expr(function, Syntax::Member(text.clone(), Key::new(name, key.span)));
    }

    let is_load = LOADS.contains(&name.as_str());
    let inferred = if is_load && written_types.is_empty() { inference::loaded_type(to, node) } else { None };
    let types = to.each(written_types.into_iter().chain(inferred).collect());
    if !types.is_empty() {
        let value = to.expr(function, Syntax::List(types));
        arguments.named.push(Named { key: Key::new(TYPE_ARGUMENTS, value.span), span: value.span, value });
    }
    Some(if is_load { to.call(node, callee, arguments) } else { to.expr(node, Syntax::Call(callee, arguments)) })
}

/// Lowers `T { a: 1, ..rest }` as a call of `T`, in which the rest has the keyword `..`.
fn structure<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let mut arguments = Arguments::default();
    for initializer in children(node.child_by_field_name("body")?) {
        let value = children(initializer).pop()?;
        let key = match initializer.kind() {
            "base_field_initializer" => Key::new("..", to.span(initializer)),
            _ => to.key(initializer.child_by_field_name("field").unwrap_or(value)),
        };
        let key = Key::new(key.name.trim_start_matches("r#"), key.span);
        arguments.named.push(Named { key, value: to.lower(value), span: to.span(initializer) });
    }
    Some(Syntax::Call(to.field(node, "name")?, arguments))
}

fn declaration<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let target = pattern(to, node.child_by_field_name("pattern")?);
    let value = to.field(node, "value").unwrap_or_else(|| to.expr(node, Syntax::Unknown));
    let Some(otherwise) = to.field(node, "alternative") else { return Some(to.declaration(node, target, value)) };

    let fails = to.not(to.expr(node, Syntax::Matches(value, target)));
    Some(to.expr(node, to.choice(fails, otherwise, None)))
}

fn choice<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let subject = to.field(node, "value")?;
    let mut cases = Vec::new();
    for arm in children(node.child_by_field_name("body")?) {
        let Some(head) = arm.child_by_field_name("pattern") else { continue };
        let guard = to.field(head, "condition");
        cases.push(Case { pattern: pattern(to, head.child(0)?), guard, body: to.field_or_nothing(arm, "value") });
    }
    Some(to.cases(node, subject, cases))
}

fn pattern<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Pattern {
    let written = to.text(node);
    // Patterns are lowered by recursion, which no depth of the lowering bounds.
    let inner = if node.descendant_count() < 256 { children(node) } else { Vec::new() };
    match (node.kind(), &inner[..]) {
        ("_", _) => Pattern::Any,
        ("identifier", _) if written == "None" => Pattern::Missing,
        ("identifier", _) if !written.starts_with(char::is_uppercase) => Pattern::Name(written.into()),
        ("mut_pattern" | "ref_pattern" | "reference_pattern", &[.., own]) => pattern(to, own),
        ("or_pattern", &[_, ..]) => Pattern::Either(inner.iter().map(|choice| pattern(to, *choice)).collect()),
        ("tuple_pattern", &[_, ..]) if !written.contains("..") => {
            let items =
                Vec::from_iter(node.children(&mut node.walk()).filter(|own| own.is_named() || own.kind() == "_"));
            Pattern::Items(items.into_iter().map(|item| pattern(to, item)).collect())
        }
        ("tuple_struct_pattern", &[variant, ref held @ ..]) => match to.text(variant) {
            "Some" | "Ok" => Pattern::Present(Box::new(held.first().map_or(Pattern::Any, |held| pattern(to, *held)))),
            "Err" if !written.contains("NotUnicode") => Pattern::Missing,
            _ => to.unknown_pattern(node),
        },
        (kind, _) if kind.ends_with("_literal") => Pattern::Equal(to.lower(node)),
        _ => to.unknown_pattern(node),
    }
}
