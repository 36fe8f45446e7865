//! Ruby's methods, classes and modules.

use std::rc::Rc;

use tree_sitter::Node;

use crate::code::syntax::{Class, Expr, Lowering, Parameter, Syntax, children};

pub fn method<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let function = function(to, node, node.child_by_field_name("parameters"));
    Some(to.define(node.child_by_field_name("name")?, function))
}

/// A method or a block, whose last value is its result.
pub fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>, parameters: Option<Node<'a>>) -> Syntax {
    let parameters = parameters.map(children).unwrap_or_default().into_iter().map(parameter).collect();
    to.function_with(parameters, |to| {
        let body = to.field_or_nothing(node, "body");
        to.as_result(body)
    })
}

/// `*rest` keeps its mark.
fn parameter(written: Node<'_>) -> Parameter<'_> {
    let is_plain = matches!(written.kind(), "optional_parameter" | "keyword_parameter" | "block_parameter");
    let name = if is_plain { written.child_by_field_name("name") } else { None };
    Parameter { name: name.unwrap_or(written), default: written.child_by_field_name("value") }
}

pub fn class<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let members = node.child_by_field_name("body").map(children).unwrap_or_default();
    let is_only_namespace = members.iter().all(|member| matches!(member.kind(), "class" | "module"));
    if is_only_namespace {
        let inner = to.each(members);
        return Some(to.expr(node, Syntax::Block(inner)));
    }

    let path = node.child_by_field_name("name")?;
    let name = path.child_by_field_name("name").unwrap_or(path);
    let body = to.in_new_scope(|to| statements_of(to.field_or_nothing(node, "body")));
    Some(to.define(name, Syntax::Class(Rc::new(Class { body, ..Class::new(to.key(name)) }))))
}

/// Takes the statements out of their blocks, such as that of `class << self`.
fn statements_of(body: Expr) -> Vec<Expr> {
    match &*body.syntax {
        Syntax::Block(statements) => statements.iter().cloned().flat_map(statements_of).collect(),
        _ => vec![body],
    }
}
