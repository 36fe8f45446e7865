//! Lowers Kotlin's classes, objects, functions and properties, with their annotations.

use std::rc::Rc;

use tree_sitter::Node;

use super::shared::{self, CONSTRUCTOR, Modifiers, child_after, child_of_kind, last};
use crate::code::syntax::{Arguments, Attribute, Class, ClassKind, Expr, Lowering, Named, Parameter, Syntax, children};
use crate::tree::Key;

/// A function's or a constructor's parameters, in the two forms that the tree has them in.
#[derive(Default)]
struct Parameters<'a> {
    plain: Vec<Parameter<'a>>,
    attributes: Vec<Attribute>,
}

pub fn declare<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let name = node.child_by_field_name("name")?;
    let modifiers = modifiers(to, node);
    let kind = match node.kind() {
        "object_declaration" => ClassKind::Module,
        _ if modifiers.has("enum") => ClassKind::Enum,
        _ if child_of_kind(node, "interface").is_some() => ClassKind::Interface,
        _ => ClassKind::Class,
    };
    let mut class =
        Class { kind, modifiers: modifiers.words, decorators: modifiers.annotations, ..Class::new(to.key(name)) };

    to.in_new_scope(|to| {
        if let Some(constructor) = child_of_kind(node, "primary_constructor") {
            add_constructor(to, constructor, &mut class);
        }
        add_bases(to, node, &mut class);
        add_members(to, node, kind == ClassKind::Module, &mut class);
    });
    Some(to.define(name, Syntax::Class(Rc::new(class))))
}

pub fn anonymous<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let mut class = Class::new(Key::new("", to.span(node).part(0..0)));
    to.in_new_scope(|to| {
        add_bases(to, node, &mut class);
        add_members(to, node, false, &mut class);
    });
    Some(to.expr(node, Syntax::Class(Rc::new(class))))
}

/// The grammar takes `@A("b") class C`, with no body, for an expression in which `class` is an infix function.
pub fn misread_declaration<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let operand = innermost_operand(node);
    let [_, word, name] = children(operand)[..] else { return last(to, node) };
    if operand.kind() != "infix_expression" || to.text(word) != "class" {
        return last(to, node);
    }
    let class = Class { decorators: stray_annotations(to, node), ..Class::new(to.key(name)) };
    Some(to.define(name, Syntax::Class(Rc::new(class))))
}

fn innermost_operand(mut node: Node<'_>) -> Node<'_> {
    while node.kind() == "annotated_expression"
        && let Some(&operand) = children(node).last()
    {
        node = operand;
    }
    node
}

/// The annotations of an expression that is none. The arguments of the last have been taken for its operand.
fn stray_annotations<'a>(to: &mut Lowering<'a>, mut node: Node<'a>) -> Vec<Expr> {
    let mut all = Vec::new();
    while node.kind() == "annotated_expression"
        && let [annotation, operand] = children(node)[..]
    {
        all.extend(annotations(to, annotation));
        node = operand;
    }

    let operand = if node.kind() == "infix_expression" { node.named_child(0) } else { Some(node) };
    if let Some(operand) = operand.filter(|operand| operand.kind() == "parenthesized_expression")
        && let Some(bare) = all.last_mut()
        && let Syntax::Call(name, _) = &*bare.syntax
    {
        *bare = Expr::new(bare.span, Syntax::Call(name.clone(), Arguments::of(vec![to.lower(operand)])));
    }
    all
}

fn modifiers<'a>(to: &mut Lowering<'a>, declaration: Node<'a>) -> Modifiers {
    let mut modifiers = Modifiers::default();
    let mut before = declaration.prev_named_sibling();
    while let Some(comment) = before.filter(|before| before.kind().ends_with("comment")) {
        before = comment.prev_named_sibling();
    }
    if let Some(stray) = before.filter(|before| before.kind() == "annotated_expression")
        && innermost_operand(stray).kind() == "parenthesized_expression"
    {
        modifiers.annotations = stray_annotations(to, stray);
    }

    if let Some(list) = child_of_kind(declaration, "modifiers") {
        add_modifiers(to, list, &mut modifiers);
    }
    modifiers
}

fn add_modifiers<'a>(to: &mut Lowering<'a>, list: Node<'a>, modifiers: &mut Modifiers) {
    for modifier in children(list) {
        if modifier.kind() == "annotation" {
            modifiers.annotations.extend(annotations(to, modifier));
        } else {
            modifiers.words.push(to.text(modifier).into());
        }
    }
}

/// `@[A B]` holds several. A target, as in `@field:A`, is the named argument `@`.
fn annotations<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Vec<Expr> {
    let target = child_of_kind(node, "use_site_target");
    let mut all = Vec::new();
    for written in children(node).into_iter().filter(|child| Some(*child) != target) {
        let name = child_of_kind(written, "user_type").unwrap_or(written);
        let mut arguments =
            child_of_kind(written, "value_arguments").map(|list| arguments(to, list)).unwrap_or_default();
        if let Some(target) = target {
            let value = to.string(target, to.text(target).trim_end_matches(':').trim());
            arguments.named.push(Named { key: Key::new("@", value.span), span: value.span, value });
        }
        let call = Syntax::Call(to.lower(name), arguments);
        all.push(to.expr(node, call));
    }
    all
}

pub fn arguments<'a>(to: &mut Lowering<'a>, list: Node<'a>) -> Arguments<Expr> {
    let mut arguments = Arguments::default();
    for argument in children(list) {
        let Some(value) = last(to, argument) else { continue };
        match argument.named_child(0) {
            Some(name) if child_of_kind(argument, "=").is_some() => {
                arguments.named.push(Named { key: to.key(name), value, span: to.span(argument) });
            }
            _ => arguments.listed.push(value),
        }
    }
    arguments
}

/// The base whose constructor is called is the superclass.
fn add_bases<'a>(to: &mut Lowering<'a>, node: Node<'a>, class: &mut Class) {
    let specifiers = child_of_kind(node, "delegation_specifiers").map(children).unwrap_or_default();
    for base in specifiers.into_iter().filter_map(|specifier| children(specifier).pop()) {
        let of = to.lower(child_of_kind(base, "user_type").unwrap_or(base));
        if let Some(list) = child_of_kind(base, "value_arguments") {
            class.bases.listed.push(of);
            let given = Syntax::Block(arguments(to, list).all().cloned().collect());
            class.body.push(to.later(to.expr(list, given)));
        } else {
            class.bases.named.push(shared::interface(of));
        }
    }
}

fn add_members<'a>(to: &mut Lowering<'a>, owner: Node<'a>, is_static: bool, class: &mut Class) {
    let body = child_of_kind(owner, "class_body").or(child_of_kind(owner, "enum_class_body"));
    for member in body.map(children).unwrap_or_default() {
        match member.kind() {
            "property_declaration" => add_property(to, member, is_static, class),
            "function_declaration" => add_method(to, member, is_static, class),
            "secondary_constructor" => add_constructor(to, member, class),
            "companion_object" if !is_static => add_members(to, member, true, class),
            "enum_entry" => {
                class
                    .attributes
                    .extend(child_of_kind(member, "identifier").map(|name| shared::enum_constant(to.key(name))));
                class.body.extend(child_of_kind(member, "value_arguments").map(|arguments| to.walk(arguments)));
            }
            "anonymous_initializer" => match to.first(member) {
                Some(block) if is_static => class.body.push(block),
                Some(block) => shared::add_initializer(to, class, block),
                None => {}
            },
            _ => shared::add_inner_class(class, to.lower(member)),
        }
    }
}

fn add_property<'a>(to: &mut Lowering<'a>, node: Node<'a>, is_static: bool, class: &mut Class) {
    let Some(declared) = child_of_kind(node, "variable_declaration") else { return };
    let Some(name) = child_of_kind(declared, "identifier") else { return };

    let mut field = modifiers(to, node).on(to.key(name));
    field.modifiers.push(if child_of_kind(node, "var").is_some() { "var" } else { "val" }.into());
    if is_static {
        field.modifiers.push("static".into());
    }
    field.annotation = child_after(declared, ":").map(|of| to.lower(of));
    field.value = child_after(node, "=").map(|value| to.lower(value));

    for accessor in accessors(to, node) {
        field.modifiers.push("computed".into());
        class.body.push(accessor);
    }
    shared::add_field(to, class, name, field);
}

/// The code that runs when a property is used: its delegate, its getter and its setter.
fn accessors<'a>(to: &mut Lowering<'a>, property: Node<'a>) -> Vec<Expr> {
    let mut all = Vec::new();
    for part in children(property) {
        let code = match part.kind() {
            "property_delegate" => to.first(part),
            "getter" | "setter" => child_of_kind(part, "function_body").and_then(|body| to.first(body)),
            _ => None,
        };
        if let Some(code) = code {
            all.push(to.later(code));
        }
    }
    all
}

/// Lowers a `val` or a `var` that is no member of a class.
pub fn variable<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let name = child_of_kind(child_of_kind(node, "variable_declaration")?, "identifier")?;
    let value = child_after(node, "=").map(|value| to.lower(value));
    let mut statements = accessors(to, node);
    statements.push(to.variable(name, value.unwrap_or(to.expr(name, Syntax::Unknown))));
    if statements.len() == 1 { statements.pop() } else { Some(to.expr(node, Syntax::Block(statements))) }
}

/// Lowers a function that is no member of a class.
pub fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let name = node.child_by_field_name("name")?;
    let plain = parameters(to, node).plain;
    let function = with_body(to, node, plain)?;
    Some(to.define(name, function))
}

fn with_body<'a>(to: &mut Lowering<'a>, node: Node<'a>, parameters: Vec<Parameter<'a>>) -> Option<Syntax> {
    let body = *children(child_of_kind(node, "function_body")?).first()?;
    Some(to.function(parameters, body, "block"))
}

fn add_method<'a>(to: &mut Lowering<'a>, node: Node<'a>, is_static: bool, class: &mut Class) {
    let Some(name) = node.child_by_field_name("name") else { return };
    let mut method = modifiers(to, node).on(to.key(name));
    if is_static {
        method.modifiers.push("static".into());
    }
    method.annotation = child_after(node, ":").map(|of| to.lower(of));

    let Parameters { plain, attributes } = parameters(to, node);
    method.parameters = Some(attributes);
    let function = with_body(to, node, plain);
    shared::add_method(to, node, class, method, function);
}

fn add_constructor<'a>(to: &mut Lowering<'a>, node: Node<'a>, class: &mut Class) {
    let mut constructor = modifiers(to, node).on(Key::new(CONSTRUCTOR, class.name.span));
    if node.kind() == "primary_constructor" {
        constructor.modifiers.push("primary".into());
    }

    let Parameters { plain, mut attributes } = parameters(to, node);
    let function = to.function_with(plain, |to| {
        let parts = ["constructor_delegation_call", "block"].iter().filter_map(|kind| child_of_kind(node, kind));
        let body = Syntax::Block(to.each(parts.collect()));
        to.expr(node, body)
    });
    if let Syntax::Function(function) = &function {
        for (attribute, (_, default)) in attributes.iter_mut().zip(&function.parameters) {
            attribute.value = default.clone();
        }
    }
    constructor.parameters = Some(attributes);
    shared::add_method(to, node, class, constructor, Some(function));
}

fn parameters<'a>(to: &mut Lowering<'a>, owner: Node<'a>) -> Parameters<'a> {
    let list = child_of_kind(owner, "function_value_parameters").or(child_of_kind(owner, "class_parameters"));
    let mut all = Parameters::default();
    // A function's list has each parameter's modifiers before it, and its default after it.
    let mut waiting = Modifiers::default();

    for part in list.map(children).unwrap_or_default() {
        match (part.kind(), child_of_kind(part, "identifier")) {
            ("parameter_modifiers", _) => add_modifiers(to, part, &mut waiting),
            ("parameter" | "class_parameter", Some(name)) => {
                if let Some(list) = child_of_kind(part, "modifiers") {
                    add_modifiers(to, list, &mut waiting);
                }
                let keywords = ["val", "var"].into_iter().filter(|word| child_of_kind(part, word).is_some());
                waiting.words.extend(keywords.map(Into::into));

                let annotation = child_after(part, ":").map(|of| to.lower(of));
                all.attributes.push(Attribute { annotation, ..std::mem::take(&mut waiting).on(to.key(name)) });
                all.plain.push(Parameter { name, default: child_after(part, "=") });
            }
            _ => {
                if let Some(parameter) = all.plain.last_mut() {
                    parameter.default = Some(part);
                }
            }
        }
    }
    all
}
