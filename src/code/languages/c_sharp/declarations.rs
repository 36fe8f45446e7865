//! Lowers C#'s classes, records and enums, with their members.
//!
//! A member's `modifiers` also say what it is: a `field`, a `property` with its accessors, or a `parameter` of a primary
//! constructor. A setter that isn't public is `private set`, and an accessor with a body is `computed`.

use std::rc::Rc;

use ecow::EcoString;
use tree_sitter::Node;

use super::expressions::{arguments, value_of_type};
use super::{initial_value, part, parts, parts_of_kind};
use crate::code::syntax::{
    Arguments, Attribute, Class, ClassKind, Expr, Lowering, Parameter, Pattern, Signature, Syntax, fields,
};

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let syntax = match node.kind() {
        "namespace_declaration" => to.block(node.child_by_field_name("body")?),
        "file_scoped_namespace_declaration" => to.block(node),
        "class_declaration" | "struct_declaration" => return class(to, node, ClassKind::Class),
        "record_declaration" => return class(to, node, ClassKind::Record),
        "interface_declaration" => return class(to, node, ClassKind::Interface),
        "enum_declaration" => return class(to, node, ClassKind::Enum),
        "method_declaration" | "constructor_declaration" => return named_function(to, node),
        _ => return None,
    };
    Some(to.expr(node, syntax))
}

fn class<'a>(to: &mut Lowering<'a>, node: Node<'a>, kind: ClassKind) -> Option<Expr> {
    let name = node.child_by_field_name("name")?;
    let mut class = Class::new(to.key(name));
    class.kind = kind;
    class.decorators = decorators(to, node);
    class.modifiers = modifiers(to, node);
    class.unread = node.has_error().then(|| to.span(name));
    if node.children(&mut node.walk()).any(|child| child.kind() == "struct") {
        class.modifiers.push("struct".into());
    }
    if part(node, "type_parameter_list").is_some() {
        class.modifiers.push("generic".into());
    }

    to.in_new_scope(|to| {
        for base in part(node, "base_list").map(parts).unwrap_or_default() {
            if base.kind() != "argument_list" {
                class.bases.listed.push(to.lower(base.child_by_field_name("type").unwrap_or(base)));
            }
        }
        for parameter in part(node, "parameter_list").map(parts).unwrap_or_default() {
            class.attributes.extend(constructor_parameter(to, parameter));
        }
        for member in node.child_by_field_name("body").map(parts).unwrap_or_default() {
            add_member(to, member, &mut class);
        }
    });
    Some(to.define(name, Syntax::Class(Rc::new(class))))
}

fn add_member<'a>(to: &mut Lowering<'a>, member: Node<'a>, class: &mut Class) {
    match member.kind() {
        "property_declaration" => add_property(to, member, class),
        "field_declaration" => add_fields(to, member, class),
        "enum_member_declaration" => {
            if let Some(name) = member.child_by_field_name("name") {
                class.attributes.push(Attribute { value: to.field(member, "value"), ..Attribute::new(to.key(name)) });
            }
        }
        // The members of an `extension` block take its receiver as their first argument.
        "extension_declaration" => {
            for method in part(member, "extension_body").map(parts).unwrap_or_default() {
                class.body.push(to.lower(method));
            }
        }
        _ => class.body.push(to.lower(member)),
    }
}

fn add_property<'a>(to: &mut Lowering<'a>, node: Node<'a>, class: &mut Class) {
    let Some(name) = node.child_by_field_name("name") else { return };
    let mut property = member(to, node, name, "property");

    for accessor in node.child_by_field_name("accessors").map(parts).unwrap_or_default() {
        let is_getter = accessor.child_by_field_name("name").is_some_and(|word| to.text(word) == "get");
        property.modifiers.push(match part(accessor, "modifier") {
            _ if is_getter => "get".into(),
            Some(_) => "private set".into(),
            None => "set".into(),
        });
        if let Some(body) = accessor.child_by_field_name("body") {
            property.modifiers.push("computed".into());
            class.body.push(accessor_function(to, body));
        }
    }

    match node.child_by_field_name("value") {
        Some(body) if body.kind() == "arrow_expression_clause" => {
            property.modifiers.push("computed".into());
            let value = value_of_type(to, body.named_child(0).unwrap_or(body), property.annotation.as_ref());
            class.body.push(to.later(value.clone()));
            property.value = Some(value);
        }
        Some(value) => initialise(to, &mut property, name, value, class),
        None => {}
    }
    class.attributes.push(property);
}

fn accessor_function<'a>(to: &mut Lowering<'a>, body: Node<'a>) -> Expr {
    let function = to.function(Vec::new(), body, "block");
    to.expr(body, function)
}

fn add_fields<'a>(to: &mut Lowering<'a>, node: Node<'a>, class: &mut Class) {
    let Some(declaration) = part(node, "variable_declaration") else { return };
    for declarator in parts_of_kind(declaration, "variable_declarator") {
        let Some(name) = declarator.child_by_field_name("name") else { continue };
        let mut field = member(to, node, name, "field");
        field.annotation = to.field(declaration, "type");
        if let Some(value) = initial_value(declarator) {
            initialise(to, &mut field, name, value, class);
        }
        class.attributes.push(field);
    }
}

/// A static member gets its value with its class, and any other with each instance.
fn initialise<'a>(to: &mut Lowering<'a>, member: &mut Attribute, name: Node<'a>, value: Node<'a>, class: &mut Class) {
    let value = value_of_type(to, value, member.annotation.as_ref());
    member.value = Some(value.clone());
    if member.has("static") || member.has("const") {
        class.body.push(to.declaration(name, Pattern::Name(member.name.name.clone()), value));
    } else {
        class.body.push(to.later(value));
    }
}

fn constructor_parameter<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Attribute> {
    let mut parameter = member(to, node, node.child_by_field_name("name")?, "parameter");
    parameter.value = initial_value(node).map(|value| to.lower(value));
    Some(parameter)
}

fn member<'a>(to: &mut Lowering<'a>, node: Node<'a>, name: Node<'a>, what: &str) -> Attribute {
    let mut member = Attribute::new(to.key(name));
    member.annotation = to.field(node, "type");
    member.decorators = decorators(to, node);
    member.modifiers = modifiers(to, node);
    member.modifiers.push(what.into());
    member
}

fn modifiers<'a>(to: &Lowering<'a>, node: Node<'a>) -> Vec<EcoString> {
    parts_of_kind(node, "modifier").into_iter().map(|word| to.text(word).into()).collect()
}

/// Each attribute is a call. One on a parameter reaches the property only with `property:`, so the others are left out.
fn decorators<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Vec<Expr> {
    let mut calls = Vec::new();
    for list in parts_of_kind(node, "attribute_list") {
        let target = part(list, "attribute_target_specifier").map(|target| to.text(target));
        if !target.map_or(node.kind() != "parameter", |target| target.starts_with("property")) {
            continue;
        }
        for attribute in parts_of_kind(list, "attribute") {
            let Some(name) = to.field(attribute, "name") else { continue };
            let given =
                part(attribute, "attribute_argument_list").map_or(Arguments::default(), |own| arguments(to, own));
            calls.push(to.expr(attribute, Syntax::Call(name, given)));
        }
    }
    calls
}

/// Lowers a method, a constructor or a local function. One with no body declares nothing.
pub fn named_function<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let Some(body) = node.child_by_field_name("body") else { return Some(to.expr(node, Syntax::Unknown)) };
    let function = function(to, node, body);
    Some(to.define(node.child_by_field_name("name")?, function))
}

pub fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>, body: Node<'a>) -> Syntax {
    let mut written = Vec::from_iter(receiver_of_block(node));
    for list in fields(node, "parameters") {
        written.extend(if list.kind() == "implicit_parameter" { vec![list] } else { parts_of_kind(list, "parameter") });
    }

    let mut parameters = Vec::new();
    let mut signature = Signature::default();
    for parameter in written {
        let name = parameter.child_by_field_name("name").unwrap_or(parameter);
        parameters.push(Parameter { name, default: initial_value(parameter) });
        signature.types.push(to.field(parameter, "type"));
        signature.is_extension |= parameter.kind() == "receiver_parameter" || to.text(parameter).starts_with("this ");
    }
    for parameter in node.child_by_field_name("type_parameters").map(parts).unwrap_or_default() {
        signature.type_parameters.extend(parameter.child_by_field_name("name").map(|name| to.text(name).into()));
    }
    signature.of(to.function(parameters, body, "block"))
}

fn receiver_of_block(method: Node<'_>) -> Option<Node<'_>> {
    let block = method.parent().filter(|parent| parent.kind() == "extension_body")?.parent()?;
    part(block, "receiver_parameter")
}
