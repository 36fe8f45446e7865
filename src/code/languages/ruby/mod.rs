//! Ruby's front end, with what Rails adds to the language.

mod calls;
mod definitions;
mod parts;
mod rails;
mod statements;

use tree_sitter::Node;

use super::implied::string;
use crate::code::syntax::{At, Expr, FrontEnd, Lowering, ObjectEntry, Pattern, Syntax, children};
use crate::tree::Value;

pub const FRONT_END: FrontEnd = FrontEnd {
    grammar: |_| tree_sitter_ruby::LANGUAGE.into(),
    lower,
    errors_are_local: false,
    find_import: |_, _, _| None,
    find_submodule: None,
    folder_as_package: None,
};

fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let syntax = match node.kind() {
        "identifier" if !is_local(to, node) => return Some(At(to.span(node)).call(to.name(node), Vec::new())),
        "identifier" | "constant" | "self" | "instance_variable" | "class_variable" | "global_variable" => {
            return Some(to.name(node));
        }
        "scope_resolution" => return scoped(to, node),
        "true" | "false" => Syntax::Literal(Value::Bool(node.kind() == "true")),
        "nil" => Syntax::Literal(Value::Null),
        "integer" | "float" => to.number(node)?,
        "simple_symbol" | "hash_key_symbol" => return Some(to.string(node, to.text(node).trim_start_matches(':'))),
        "string" | "delimited_symbol" | "bare_string" | "bare_symbol" => return Some(string(to, node)),
        "chained_string" => Syntax::Operation("join".into(), to.all(node)),
        "array" | "string_array" | "symbol_array" | "right_assignment_list" => Syntax::List(to.all(node)),
        "splat_argument" => Syntax::Spread(to.first(node)?),
        "hash" => hash(to, node),
        "binary" => return binary(to, node),
        "unary" => {
            let operator = to.text(node.child_by_field_name("operator")?);
            Syntax::Operation(operator.into(), vec![to.field(node, "operand")?])
        }
        "assignment" => return assignment(to, node),
        "operator_assignment" => return update(to, node),
        "call" => return calls::call(to, node),
        "element_reference" => return calls::subscript(to, node),
        "lambda" => {
            definitions::function(to, node.child_by_field_name("body")?, node.child_by_field_name("parameters"))
        }
        "method" | "singleton_method" => return definitions::method(to, node),
        "class" | "module" => return definitions::class(to, node),
        "singleton_class" => return to.field(node, "body"),
        _ => statements::lower(to, node)?,
    };
    Some(to.expr(node, syntax))
}

/// Any other bare word calls a method.
fn is_local<'a>(to: &Lowering<'a>, identifier: Node<'a>) -> bool {
    let name = to.name(identifier);
    let Syntax::Name(text, scope) = &*name.syntax else { return false };
    match to.module.look_up(text, *scope) {
        Some((_, value)) => !matches!(*value.syntax, Syntax::Function(_)),
        None => text == "it",
    }
}

/// Many files reopen one namespace, so a class is known by its own name alone.
fn scoped<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let name = node.child_by_field_name("name")?;
    let Some(scope) = node.child_by_field_name("scope") else { return Some(to.name(name)) };
    if to.text(name).contains(char::is_lowercase) {
        return Some(to.name(name));
    }
    // Unlike Ruby's own `URI`, this one takes nil.
    if to.text(scope).ends_with("Addressable") {
        return Some(to.expr(node, Syntax::Unknown));
    }
    let scope = to.lower(scope);
    let member = to.member(Some(scope), Some(name))?;
    Some(to.expr(node, member))
}

fn hash<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let mut entries = Vec::new();
    for pair in children(node) {
        let key = to.field(pair, "key");
        let value = to.field(pair, "value").unwrap_or_else(|| to.walk(pair));
        entries.push(ObjectEntry { key, value });
    }
    Syntax::Object(entries)
}

fn binary<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let at = At(to.span(node));
    let operator = to.text(node.child_by_field_name("operator")?);
    let left = to.field(node, "left")?;
    let right = to.field(node, "right")?;
    Some(match operator {
        "<<" => at.method(left, "push", vec![right]),
        "===" => at.operation("case equality", vec![left, right]),
        _ => at.operation(operator, vec![left, right]),
    })
}

fn assignment<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let left = node.child_by_field_name("left")?;
    let value = to.field(node, "right")?;
    Some(assign(to, node, left, value))
}

fn assign<'a>(to: &mut Lowering<'a>, node: Node<'a>, left: Node<'a>, value: Expr) -> Expr {
    // A block assigns to a local of the code around it.
    let exists = left.kind() == "identifier" && is_local(to, left);
    match target(to, left) {
        pattern @ Pattern::Place(_) => to.assignment(node, pattern, value),
        pattern if exists => to.assignment(node, pattern, value),
        pattern => to.declaration(node, pattern, value),
    }
}

fn update<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let left = node.child_by_field_name("left")?;
    let operator = to.text(node.child_by_field_name("operator")?).trim_end_matches('=');
    let value = to.field(node, "right")?;

    // A memo is nil when it is first asked for, and so is a new local.
    let is_new = left.kind() == "instance_variable" || (left.kind() == "identifier" && !is_local(to, left));
    if operator == "||" && is_new {
        return Some(assign(to, node, left, value));
    }
    let target = to.lower(left);
    Some(to.update(node, target, operator, value))
}

/// What stands left of an `=`, or among a block's parameters. Its new locals are known from here on.
fn target<'a>(to: &mut Lowering<'a>, left: Node<'a>) -> Pattern {
    match left.kind() {
        "identifier" => {
            if !is_local(to, left) {
                to.bind(to.text(left), to.expr(left, Syntax::Unknown));
            }
            Pattern::Name(to.text(left).into())
        }
        "left_assignment_list" | "destructured_left_assignment" | "destructured_parameter" | "block_parameters" => {
            let items = children(left);
            if items.iter().any(|item| matches!(item.kind(), "rest_assignment" | "splat_parameter")) {
                return to.unknown_pattern(left);
            }
            Pattern::Items(items.into_iter().map(|item| target(to, item)).collect())
        }
        "call" => {
            let receiver = to.field(left, "receiver");
            let member = to.member(receiver, left.child_by_field_name("method"));
            Pattern::Place(to.expr(left, member.unwrap_or(Syntax::Unknown)))
        }
        _ => Pattern::of_target(to.lower(left)),
    }
}
