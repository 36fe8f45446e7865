//! Lowers Rust's items: structs, enums, functions, constants, modules and imports.
//!
//! The fields of a tuple struct are named by their positions. A variant is an attribute of its enum, whose type is a
//! class if it holds anything. An `impl` has its trait as its base.

use std::rc::Rc;

use ecow::eco_format;
use tree_sitter::Node;

use super::tokens;
use crate::code::syntax::{
    Attribute, Class, ClassKind, Expr, Lowering, Parameter, Pattern, Signature, Syntax, children, fields,
};
use crate::tree::Key;

/// Imports are lowered by recursion, which stops at this depth.
const MOST_NESTED_IMPORTS: usize = 16;

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Expr {
    let is_for_tests = attribute_nodes(node).any(|attribute| is_test_attribute(to.text(attribute)));
    let lowered = if is_for_tests { None } else { item(to, node) };
    lowered.unwrap_or_else(|| to.expr(node, Syntax::Unknown))
}

fn is_test_attribute(written: &str) -> bool {
    written == "#[cfg(test)]" || written.ends_with("test]") || written.starts_with("#[cfg(all(test")
}

fn item<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    if node.kind() == "use_declaration" {
        import(to, node.child_by_field_name("argument")?, "", 0);
        return None;
    }
    if node.kind() == "impl_item" {
        return implementation(to, node);
    }

    let name = node.child_by_field_name("name")?;
    let syntax = match node.kind() {
        "struct_item" => Syntax::Class(Rc::new(structure(to, node, name))),
        "enum_item" => Syntax::Class(Rc::new(enumeration(to, node, name))),
        "function_item" => function(to, node, children(node.child_by_field_name("parameters")?))?,
        "const_item" | "static_item" => {
            let value = to.field(node, "value")?;
            return Some(to.variable(name, value));
        }
        "type_item" => Syntax::Operation("alias".into(), vec![to.field(node, "type")?]),
        "mod_item" => Syntax::Class(Rc::new(with_body(to, to.key(name), node.child_by_field_name("body")?))),
        _ => return None,
    };
    Some(to.define(name, syntax))
}

fn with_body<'a>(to: &mut Lowering<'a>, name: Key, body: Node<'a>) -> Class {
    Class { kind: ClassKind::Module, body: to.in_new_scope(|to| to.all(body)), ..Class::new(name) }
}

/// The name stays bound to the struct, so an `impl` only declares it.
fn implementation<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let of = node.child_by_field_name("type")?;
    let name = to.key(of.child_by_field_name("type").unwrap_or(of));
    let mut class = with_body(to, name.clone(), node.child_by_field_name("body")?);
    class.bases.listed.extend(to.field(node, "trait"));
    class.modifiers.push("impl".into());
    Some(to.declaration(of, Pattern::Name(name.name), to.expr(of, Syntax::Class(Rc::new(class)))))
}

fn structure<'a>(to: &mut Lowering<'a>, node: Node<'a>, name: Node<'a>) -> Class {
    let mut class = Class::new(to.key(name));
    class.decorators = decorators(to, node);
    class.unread = node.has_error().then(|| to.span(name));
    let Some(body) = node.child_by_field_name("body") else { return class };

    if body.kind() == "ordered_field_declaration_list" {
        class.kind = ClassKind::Record;
        for (position, of) in fields(body, "type").into_iter().enumerate() {
            let name = Key::new(eco_format!("{position}"), to.span(of));
            class.attributes.push(field(to, of, name, of));
        }
        return class;
    }
    for declaration in children(body) {
        if let Some(name) = declaration.child_by_field_name("name")
            && let Some(of) = declaration.child_by_field_name("type")
        {
            let name = Key::new(to.text(name).trim_start_matches("r#"), to.span(name));
            class.attributes.push(field(to, declaration, name, of));
        }
    }
    class
}

fn field<'a>(to: &mut Lowering<'a>, node: Node<'a>, name: Key, of: Node<'a>) -> Attribute {
    Attribute { annotation: Some(to.lower(of)), decorators: decorators(to, node), ..Attribute::new(name) }
}

fn enumeration<'a>(to: &mut Lowering<'a>, node: Node<'a>, name: Node<'a>) -> Class {
    let mut class = Class { kind: ClassKind::Enum, decorators: decorators(to, node), ..Class::new(to.key(name)) };
    class.unread = node.has_error().then(|| to.span(name));
    for variant in node.child_by_field_name("body").map(children).unwrap_or_default() {
        let Some(name) = variant.child_by_field_name("name") else { continue };
        let mut attribute = Attribute { decorators: decorators(to, variant), ..Attribute::new(to.key(name)) };
        if variant.child_by_field_name("body").is_some() {
            let content = Class { decorators: Vec::new(), ..structure(to, variant, name) };
            attribute.annotation = Some(to.expr(name, Syntax::Class(Rc::new(content))));
        }
        class.attributes.push(attribute);
    }
    class
}

/// The grammar puts attributes before what they belong to, and not inside it.
fn attribute_nodes(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let is_part_of_head =
        |node: &Node<'_>| matches!(node.kind(), "attribute_item" | "visibility_modifier") || node.is_extra();
    let first = if node.kind() == "attribute_item" { None } else { node.prev_named_sibling() };
    let before = std::iter::successors(first, Node::prev_named_sibling);
    before.take_while(is_part_of_head).filter(|node| node.kind() == "attribute_item")
}

/// Each attribute is a call, or a name if it has no arguments.
fn decorators<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Vec<Expr> {
    let mut attributes = Vec::from_iter(attribute_nodes(node).flat_map(children));
    attributes.reverse();
    attributes.into_iter().map(|attribute| tokens::attribute(to, attribute)).collect()
}

/// Lowers a function or a closure, whose parameters are `written`.
pub fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>, written: Vec<Node<'a>>) -> Option<Syntax> {
    let mut parameters = Vec::new();
    let mut signature = Signature::default();
    for parameter in written.into_iter().filter(|parameter| parameter.kind() != "attribute_item") {
        let pattern = parameter.child_by_field_name("pattern").unwrap_or(parameter);
        let is_wrapped = matches!(pattern.kind(), "self_parameter" | "mut_pattern" | "reference_pattern");
        let name = if is_wrapped { children(pattern).pop()? } else { pattern };
        parameters.push(Parameter { name, default: None });
        signature.types.push(None);
    }
    for parameter in node.child_by_field_name("type_parameters").map(children).unwrap_or_default() {
        if parameter.kind() == "type_parameter" {
            signature.type_parameters.extend(parameter.child_by_field_name("name").map(|name| to.text(name).into()));
        }
    }
    Some(signature.of(to.function(parameters, node.child_by_field_name("body")?, "")))
}

/// Declares the names of a `use`. `prefix` is the path before the braces that the node stands in.
fn import<'a>(to: &mut Lowering<'a>, node: Node<'a>, prefix: &str, depth: usize) {
    let path_of = |to: &Lowering<'a>, path| format!("{prefix}{}", to.text(path).trim_start_matches("::"));
    match node.kind() {
        _ if depth > MOST_NESTED_IMPORTS => {}
        "use_list" => {
            for inner in children(node) {
                import(to, inner, prefix, depth + 1);
            }
        }
        "scoped_use_list" => {
            let outer = node.child_by_field_name("path").map_or(prefix.to_owned(), |path| path_of(to, path) + "::");
            if let Some(list) = node.child_by_field_name("list") {
                import(to, list, &outer, depth + 1);
            }
        }
        "use_wildcard" => {
            let path = path_of(to, node);
            to.module.stars.push(to.expr(node, Syntax::Import(path.trim_end_matches("::*").into())));
        }
        _ => {
            let path = path_of(to, node.child_by_field_name("path").filter(|_| is_renamed(node)).unwrap_or(node));
            let path = path.trim_end_matches("::self");
            let name = match node.child_by_field_name("alias") {
                Some(alias) => to.text(alias),
                None => path.rsplit("::").next().unwrap_or_default(),
            };
            to.import(name, to.expr(node, Syntax::Import(path.into())));
        }
    }
}

fn is_renamed(import: Node<'_>) -> bool {
    import.kind() == "use_as_clause"
}
