//! PHP's statements, functions and classes.

use std::rc::Rc;

use tree_sitter::Node;

use crate::code::syntax::{
    At, Branch, Case, Class, Expr, Handler, Lowering, Parameter, Pattern, Syntax, children, fields,
};

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let syntax = match node.kind() {
        "php_tag" | "text" | "text_interpolation" | "namespace_use_declaration" | "interface_declaration" => {
            Syntax::Unknown
        }
        "namespace_definition" => return Some(to.field_or_nothing(node, "body")),
        "compound_statement" | "colon_block" | "echo_statement" | "sequence_expression" | "default_statement" => {
            to.block(node)
        }
        "const_declaration" | "property_declaration" => {
            let elements = children(node).into_iter().filter(|part| part.kind().ends_with("_element"));
            Syntax::Block(to.each(elements.collect()))
        }
        "const_element" => {
            let [name, value] = children(node)[..] else { return None };
            let value = to.lower(value);
            return Some(to.variable(name, value));
        }
        "if_statement" => choice(to, node)?,
        "switch_statement" => switch(to, node)?,
        "match_expression" => match_arms(to, node)?,
        "foreach_statement" => each(to, node)?,
        "try_statement" => attempt(to, node)?,
        "exit_statement" => return Some(exit(to, node)),
        "anonymous_function" | "arrow_function" => function(to, node)?,
        "function_definition" | "method_declaration" => {
            let function = function(to, node)?;
            return Some(to.define(node.child_by_field_name("name")?, function));
        }
        "class_declaration" | "trait_declaration" | "enum_declaration" => return class(to, node),
        _ => to.statement(node)?,
    };
    Some(to.expr(node, syntax))
}

fn choice<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let mut branches = Vec::new();
    let mut otherwise = None;
    for clause in [node].into_iter().chain(fields(node, "alternative")) {
        let test = to.field(clause, "condition");
        let body = to.field(clause, "body")?;
        match test {
            Some(test) => branches.push(Branch { test, body }),
            None => otherwise = Some(body),
        }
    }
    Some(Syntax::If(branches, otherwise))
}

/// A case that falls through is followed only if it is empty. Otherwise the whole `switch` is left in doubt.
fn switch<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let clauses = children(node.child_by_field_name("body")?);
    let (_, before_last) = clauses.split_last()?;
    if before_last.iter().any(|clause| clause.kind() != "case_statement" || falls_through(*clause)) {
        return None;
    }

    let subject = to.field(node, "condition")?;
    let mut cases = Vec::new();
    let mut choices = Vec::new();
    for clause in clauses {
        let mut parts = to.all(clause);
        choices.push(if clause.kind() == "case_statement" { Pattern::Equal(parts.remove(0)) } else { Pattern::Any });
        if !parts.is_empty() {
            let pattern = Pattern::Either(std::mem::take(&mut choices));
            cases.push(Case { pattern, guard: None, body: to.expr(clause, Syntax::Block(parts)) });
        }
    }
    Some(to.breakable(to.expr(node, to.cases(node, subject, cases))))
}

fn falls_through(case: Node<'_>) -> bool {
    let [_, .., last] = children(case)[..] else { return children(case).is_empty() };
    let throws = last.named_child(0).is_some_and(|inner| inner.kind() == "throw_expression");
    !throws && !matches!(last.kind(), "break_statement" | "return_statement" | "exit_statement")
}

fn match_arms<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let subject = to.field(node, "condition")?;
    let mut cases = Vec::new();
    for arm in children(node.child_by_field_name("body")?) {
        let pattern = match arm.child_by_field_name("conditional_expressions") {
            Some(values) => Pattern::Either(to.all(values).into_iter().map(Pattern::Equal).collect()),
            None => Pattern::Any,
        };
        cases.push(Case { pattern, guard: None, body: to.field(arm, "return_expression")? });
    }
    Some(to.cases(node, subject, cases))
}

fn each<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let [items, item, ..] = children(node)[..] else { return None };
    let items = to.lower(items);
    let body = to.field(node, "body")?;
    if item.kind() != "pair" {
        return Some(Syntax::Each(super::target(to, item), items, body));
    }
    let pair = Pattern::Items(children(item).into_iter().map(|part| super::target(to, part)).collect());
    Some(Syntax::Each(pair, At(items.span).function("(entries)", vec![items]), body))
}

fn attempt<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let body = to.field(node, "body")?;
    let mut handlers = Vec::new();
    let mut finally = None;
    for clause in children(node).into_iter().skip(1) {
        let Some(types) = clause.child_by_field_name("type") else {
            finally = to.field(clause, "body");
            continue;
        };
        let last_name = |class: Node<'a>| to.text(class).rsplit('\\').next().unwrap_or_default().into();
        let classes = children(types).into_iter().map(last_name).collect();
        handlers.push(Handler { classes, body: to.field_or_nothing(clause, "body") });
    }
    Some(to.attempt(node, body, handlers, finally))
}

/// An `exit` with a message ends with status 0, but the service doesn't go on either.
fn exit<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Expr {
    let has_message = node.named_child(0).is_some_and(|status| status.kind() != "integer");
    At(to.span(node)).function(if has_message { "(die)" } else { "exit" }, to.all(node))
}

fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let parameters = children(node.child_by_field_name("parameters")?).into_iter().map(parameter).collect();
    Some(to.function(parameters, node.child_by_field_name("body")?, "compound_statement"))
}

/// `...$rest` keeps its dots.
fn parameter(written: Node<'_>) -> Parameter<'_> {
    let name = if written.kind() == "variadic_parameter" { None } else { written.child_by_field_name("name") };
    Parameter { name: name.unwrap_or(written), default: written.child_by_field_name("default_value") }
}

fn class<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let name = node.child_by_field_name("name")?;
    let members = node.child_by_field_name("body")?;
    let body = to.in_new_scope(|to| to.all(members));
    Some(to.define(name, Syntax::Class(Rc::new(Class { body, ..Class::new(to.key(name)) }))))
}
