//! Lowers Java's classes, records, enums and interfaces, with their members.

use std::rc::Rc;

use tree_sitter::Node;

use super::shared::{self, CONSTRUCTOR, Modifiers, child_of_kind};
use crate::code::syntax::{
    Arguments, Attribute, Class, ClassKind, Expr, Lowering, Parameter, Syntax, children, fields,
};
use crate::tree::Key;

pub fn declare<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let name = node.child_by_field_name("name")?;
    let body = node.child_by_field_name("body")?;
    let Modifiers { words, annotations } = modifiers(to, node);
    let kind = match node.kind() {
        "record_declaration" => ClassKind::Record,
        "enum_declaration" => ClassKind::Enum,
        "class_declaration" => ClassKind::Class,
        _ => ClassKind::Interface,
    };
    let mut class =
        Class { kind, modifiers: words, decorators: annotations, bases: bases(to, node), ..Class::new(to.key(name)) };

    if let Some(components) = node.child_by_field_name("parameters") {
        let name = Key::new(CONSTRUCTOR, to.span(name));
        let parameters = Some(parameters(to, components));
        class.attributes.push(Attribute { modifiers: vec!["primary".into()], parameters, ..Attribute::new(name) });
    }
    to.in_new_scope(|to| add_members(to, body, &mut class));
    Some(to.define(name, Syntax::Class(Rc::new(class))))
}

pub fn anonymous<'a>(to: &mut Lowering<'a>, body: Node<'a>) -> Expr {
    let mut class = Class::new(Key::new("", to.span(body).part(0..0)));
    to.in_new_scope(|to| add_members(to, body, &mut class));
    to.expr(body, Syntax::Class(Rc::new(class)))
}

/// The superclass is a listed argument, and each interface is a named one.
fn bases<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Arguments<Expr> {
    let mut bases = Arguments::default();
    if let Some(superclass) = node.child_by_field_name("superclass") {
        bases.listed = to.all(superclass);
    }
    if let Some(list) = node.child_by_field_name("interfaces").and_then(|all| child_of_kind(all, "type_list")) {
        bases.named = to.all(list).into_iter().map(shared::interface).collect();
    }
    bases
}

fn modifiers<'a>(to: &mut Lowering<'a>, declaration: Node<'a>) -> Modifiers {
    let mut modifiers = Modifiers::default();
    let Some(list) = child_of_kind(declaration, "modifiers") else { return modifiers };
    for modifier in list.children(&mut list.walk()) {
        if modifier.kind().ends_with("annotation") {
            modifiers.annotations.push(to.lower(modifier));
        } else if !modifier.is_named() {
            modifiers.words.push(modifier.kind().into());
        }
    }
    modifiers
}

fn add_members<'a>(to: &mut Lowering<'a>, body: Node<'a>, class: &mut Class) {
    for member in children(body) {
        match member.kind() {
            "field_declaration" | "constant_declaration" => add_fields(to, member, class),
            "method_declaration" | "constructor_declaration" => add_method(to, member, class),
            "enum_body_declarations" => add_members(to, member, class),
            "enum_constant" => {
                class
                    .attributes
                    .extend(member.child_by_field_name("name").map(|name| shared::enum_constant(to.key(name))));
                class.body.extend(member.child_by_field_name("arguments").map(|arguments| to.walk(arguments)));
            }
            "compact_constructor_declaration" | "block" => {
                let block = to.lower(member.child_by_field_name("body").unwrap_or(member));
                shared::add_initializer(to, class, block);
            }
            _ => shared::add_inner_class(class, to.lower(member)),
        }
    }
}

fn add_fields<'a>(to: &mut Lowering<'a>, node: Node<'a>, class: &mut Class) {
    let mut modifiers = modifiers(to, node);
    if node.kind() == "constant_declaration" {
        modifiers.words.extend(["static".into(), "final".into()]);
    }
    let annotation = to.field(node, "type");

    for declarator in fields(node, "declarator") {
        let Some(name) = declarator.child_by_field_name("name") else { continue };
        let mut field = modifiers.clone().on(to.key(name));
        // In `int a[]` the type is not all in one place.
        if declarator.child_by_field_name("dimensions").is_none() {
            field.annotation = annotation.clone();
        }
        field.value = to.field(declarator, "value");
        shared::add_field(to, class, name, field);
    }
}

fn add_method<'a>(to: &mut Lowering<'a>, node: Node<'a>, class: &mut Class) {
    let (Some(name), Some(list)) = (node.child_by_field_name("name"), node.child_by_field_name("parameters")) else {
        return;
    };
    let name =
        if node.kind() == "constructor_declaration" { Key::new(CONSTRUCTOR, to.span(name)) } else { to.key(name) };
    let mut method = modifiers(to, node).on(name);
    method.annotation = to.field(node, "type");
    method.parameters = Some(parameters(to, list));

    let names = children(list).into_iter().filter_map(parameter_name);
    let plain = names.map(|name| Parameter { name, default: None }).collect();
    let function = node.child_by_field_name("body").map(|body| to.function(plain, body, body.kind()));
    shared::add_method(to, node, class, method, function);
}

fn parameters<'a>(to: &mut Lowering<'a>, list: Node<'a>) -> Vec<Attribute> {
    let mut all = Vec::new();
    for parameter in children(list) {
        let Some(name) = parameter_name(parameter) else { continue };
        let attribute = modifiers(to, parameter).on(to.key(name));
        all.push(Attribute { annotation: to.field(parameter, "type"), ..attribute });
    }
    all
}

fn parameter_name(parameter: Node<'_>) -> Option<Node<'_>> {
    child_of_kind(parameter, "variable_declarator").unwrap_or(parameter).child_by_field_name("name")
}
