//! Lowers Java's expressions, types and statements. `java_classes` has its declarations.

use tree_sitter::Node;

use super::java_classes;
use super::shared::{self, child_of_kind};
use crate::code::syntax::{
    Arguments, Case, Expr, Handler, Lowering, Named, Parameter, Pattern, Syntax, UnknownEscape, children, fields,
    unescaped,
};
use crate::tree::{Key, Value};

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let syntax = match node.kind() {
        "identifier"
        | "type_identifier"
        | "this"
        | "integral_type"
        | "floating_point_type"
        | "boolean_type"
        | "void_type" => return Some(to.name(node)),
        "parenthesized_expression" => return to.first(node),
        "cast_expression" => return to.field(node, "value"),
        "annotated_type" | "wildcard" => return shared::last(to, node),
        "true" | "false" => Syntax::Literal(Value::Bool(node.kind() == "true")),
        "null_literal" => Syntax::Literal(Value::Null),
        "decimal_integer_literal"
        | "hex_integer_literal"
        | "octal_integer_literal"
        | "binary_integer_literal"
        | "decimal_floating_point_literal" => shared::number(to, node)?,
        // A text block loses its indentation, which is not worked out.
        "string_literal" if to.text(node).starts_with("\"\"\"") => Syntax::Unknown,
        "string_literal" | "character_literal" => {
            return Some(to.string(node, unescaped(to.between_quotes(node), UnknownEscape::Dropped)));
        }
        "array_initializer" | "element_value_array_initializer" => Syntax::List(to.all(node)),
        "array_creation_expression" if child("value").is_some() => return to.field(node, "value"),
        "binary_expression" | "unary_expression" => to.operation(node)?,
        "field_access" | "scoped_identifier" | "scoped_type_identifier" | "method_reference" => {
            let object = to.first(node);
            to.member(object, node.child(node.child_count().checked_sub(1)?))?
        }
        "class_literal" => Syntax::Member(to.first(node)?, Key::new("class", to.span(node))),
        "generic_type" => {
            let arguments = to.all(child_of_kind(node, "type_arguments")?);
            Syntax::Call(to.first(node)?, Arguments::of(arguments))
        }
        "array_type" => {
            let element = to.field(node, "element")?;
            Syntax::Call(shared::name_at(to, node, "Array", element.span), Arguments::of(vec![element]))
        }
        "annotation" | "marker_annotation" => annotation(to, node)?,
        "array_access" => Syntax::Call(to.field(node, "array")?, Arguments::of(vec![to.field(node, "index")?])),
        "method_invocation" => return invocation(to, node),
        "object_creation_expression" => return creation(to, node),
        "lambda_expression" => lambda(to, node)?,
        "assignment_expression" => return shared::assign(to, node),
        "class_declaration"
        | "record_declaration"
        | "enum_declaration"
        | "interface_declaration"
        | "annotation_type_declaration" => return java_classes::declare(to, node),
        "package_declaration" => shared::package(to, *children(node).last()?),
        "import_declaration" => {
            shared::import(to, *children(node).first()?, child_of_kind(node, "asterisk").is_some(), None)
        }
        _ => statement(to, node)?,
    };
    Some(to.expr(node, syntax))
}

fn statement<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let child = |name| node.child_by_field_name(name);
    Some(match node.kind() {
        "constructor_body" | "static_initializer" | "resource_specification" | "synchronized_statement" => {
            to.block(node)
        }
        "local_variable_declaration" => {
            let mut declarations = Vec::new();
            for declarator in fields(node, "declarator") {
                let value = to.field(declarator, "value").unwrap_or(to.expr(declarator, Syntax::Unknown));
                declarations.push(to.variable(declarator.child_by_field_name("name")?, value));
            }
            Syntax::Block(declarations)
        }
        "enhanced_for_statement" => {
            let item = Pattern::Name(to.text(child("name")?).into());
            Syntax::Each(item, to.field(node, "value")?, to.field(node, "body")?)
        }
        "try_statement" | "try_with_resources_statement" => attempt(to, node)?,
        "switch_expression" => switch(to, node)?,
        _ => to.statement(node)?,
    })
}

fn annotation<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let mut arguments = Arguments::default();
    for argument in node.child_by_field_name("arguments").map(children).unwrap_or_default() {
        if argument.kind() == "element_value_pair" {
            let key = to.key(argument.child_by_field_name("key")?);
            arguments.named.push(Named { key, value: to.field(argument, "value")?, span: to.span(argument) });
        } else {
            arguments.listed.push(to.lower(argument));
        }
    }
    Some(Syntax::Call(to.field(node, "name")?, arguments))
}

fn invocation<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let name = node.child_by_field_name("name")?;
    let callee = match to.field(node, "object") {
        Some(object) => {
            let member = to.member(Some(object), Some(name))?;
            to.expr(node, member)
        }
        None => to.name(name),
    };
    let arguments = Arguments::of(to.all(node.child_by_field_name("arguments")?));
    let written = to.text(node).get(..name.end_byte() - node.start_byte()).unwrap_or_default();
    Some(shared::call(to, node, written, callee, arguments))
}

/// Lowers `new T(…)`. An anonymous class is not looked into but for what its methods read.
fn creation<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let written = node.child_by_field_name("type")?;
    let class = if written.kind() == "generic_type" { to.first(written)? } else { to.lower(written) };
    let arguments = Arguments::of(to.all(node.child_by_field_name("arguments")?));
    let call = to.call(node, class, arguments);

    let Some(body) = child_of_kind(node, "class_body") else { return Some(call) };
    let anonymous = java_classes::anonymous(to, body);
    Some(to.expr(node, Syntax::Opaque(vec![call, anonymous])))
}

fn lambda<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let list = node.child_by_field_name("parameters")?;
    let written = if list.kind() == "identifier" { vec![list] } else { children(list) };
    let names = written.into_iter().map(|parameter| parameter.child_by_field_name("name").unwrap_or(parameter));
    let parameters = names.map(|name| Parameter { name, default: None }).collect();
    Some(to.function(parameters, node.child_by_field_name("body")?, "block"))
}

fn attempt<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let parts = ["resources", "body"].iter().filter_map(|name| node.child_by_field_name(name)).collect();
    let parts = to.each(parts);
    let body = to.expr(node, Syntax::Block(parts));

    let mut handlers = Vec::new();
    for clause in children(node).into_iter().filter(|child| child.kind() == "catch_clause") {
        let types = child_of_kind(child_of_kind(clause, "catch_formal_parameter")?, "catch_type")?;
        let classes = to.text(types).split('|').map(shared::simple_name).collect();
        handlers.push(Handler { classes, body: to.field(clause, "body")? });
    }
    let finally = child_of_kind(node, "finally_clause").map(|clause| to.lower(clause));
    Some(to.attempt(node, body, handlers, finally))
}

/// Only the form with arrows is lowered, since no case of it falls through to the next.
fn switch<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let rules = children(node.child_by_field_name("body")?);
    if rules.iter().any(|rule| rule.kind() != "switch_rule" || rule.named_child_count() < 2) {
        return None;
    }

    let subject = to.field(node, "condition")?;
    let mut cases = Vec::new();
    for rule in rules {
        let label = child_of_kind(rule, "switch_label")?;
        let pattern = if child_of_kind(label, "default").is_some() {
            Pattern::Any
        } else {
            Pattern::Either(to.all(label).into_iter().map(Pattern::Equal).collect())
        };
        cases.push(Case { pattern, guard: None, body: to.lower(*children(rule).last()?) });
    }
    Some(to.cases(node, subject, cases))
}
