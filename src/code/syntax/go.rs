//! Go. A type is an expression too, and a variable of a type stands for `T{}`.

use std::rc::Rc;

use tree_sitter::Node;

use super::lowering::{Lowering, children, fields, unescaped};
use super::tree::{Arguments, Attribute, Class, Expr, Named, Syntax};
use crate::tree::{Key, Value};

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let syntax = match node.kind() {
        "identifier" | "type_identifier" | "package_identifier" => return Some(to.name(node)),
        "parenthesized_expression" | "parenthesized_type" | "literal_element" | "type_elem" => return to.first(node),
        "unary_expression" if to.text(node).starts_with(['&', '*']) => return to.first(node),
        "true" | "false" => Syntax::Literal(Value::Bool(node.kind() == "true")),
        "int_literal" | "float_literal" => to.number(node)?,
        "interpreted_string_literal" => return Some(to.string(node, unescaped(inside(to, node), false))),
        "raw_string_literal" => return Some(to.string(node, inside(to, node))),
        "binary_expression" | "unary_expression" => to.operation(node)?,
        "pointer_type" => Syntax::Operation("pointer".into(), to.all(node)),
        "slice_type" | "array_type" => Syntax::Operation("slice".into(), vec![to.field(node, "element")?]),
        "map_type" => Syntax::Operation("map".into(), to.all(node)),
        "struct_type" => structure(to, node)?,
        "selector_expression" | "qualified_type" => {
            let object = to.first(node);
            to.member(object, child("field").or(child("name")))?
        }
        "index_expression" => Syntax::Call(to.field(node, "operand")?, Arguments::of(vec![to.field(node, "index")?])),
        "generic_type" => Syntax::Call(to.field(node, "type")?, Arguments::of(to.all(child("type_arguments")?))),
        "call_expression" | "type_conversion_expression" => {
            let lists = [child("type_arguments"), child("arguments")].into_iter().flatten();
            let listed = lists.flat_map(children).chain(child("operand")).map(|each| to.lower(each)).collect();
            let callee = to.first(node)?;
            return Some(to.call(node, callee, Arguments::of(listed)));
        }
        "composite_literal" => composite(to, node)?,
        "type_spec" | "type_alias" => {
            let (name, defined) = (child("name")?, to.field(node, "type")?);
            let named = Syntax::Operation("named".into(), vec![to.string(name, to.text(name)), defined]);
            to.bind(to.text(name), to.expr(name, named));
            Syntax::Unknown
        }
        "const_spec" | "var_spec" | "parameter_declaration" => declare(to, node, fields(node, "name"), child("value")),
        "short_var_declaration" => declare(to, node, children(child("left")?), child("right")),
        "function_declaration" | "method_declaration" | "func_literal" => {
            let receiver = child("receiver").and_then(|list| list.named_child(0)?.child_by_field_name("type"));
            if let Some((receiver, name)) = receiver.zip(child("name")) {
                to.module.methods.push(ecow::eco_format!(
                    "{}.{}",
                    to.text(receiver).trim_start_matches('*'),
                    to.text(name)
                ));
            }
            return Some(to.within(|inner| inner.walk(node)));
        }
        "import_spec" => {
            let path = inside(to, child("path")?);
            let is_version = |part: &&str| part.strip_prefix('v').is_some_and(|digits| digits.parse::<u32>().is_ok());
            let name = child("name").map(|name| to.text(name)).or(path.rsplit('/').find(|part| !is_version(part)))?;
            to.import(name, to.expr(node, Syntax::Import(path.into())));
            Syntax::Unknown
        }
        _ => to.statement(node)?,
    };
    Some(to.expr(node, syntax))
}

fn inside<'a>(to: &Lowering<'a>, string: Node<'a>) -> &'a str {
    to.text(string).get(1..to.text(string).len().saturating_sub(1)).unwrap_or_default()
}

fn declare<'a>(to: &mut Lowering<'a>, node: Node<'a>, names: Vec<Node<'a>>, values: Option<Node<'a>>) -> Syntax {
    let mut values = values.map(|list| to.all(list)).unwrap_or_default().into_iter();
    let zero = to.field(node, "type").map(|of| to.expr(node, Syntax::Call(of, Arguments::default())));
    for name in names {
        let value = values.next().or(zero.clone()).unwrap_or(to.expr(name, Syntax::Unknown));
        to.bind(to.text(name), value);
    }
    Syntax::Unknown
}

fn composite<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let (of, body) = (node.child_by_field_name("type")?, node.child_by_field_name("body")?);
    if matches!(of.kind(), "slice_type" | "array_type" | "implicit_length_array_type") {
        return Some(Syntax::List(to.all(body)));
    }
    let pairs = Vec::from_iter(
        children(body).into_iter().filter_map(|each| Some((each, *children(each).first()?, *children(each).get(1)?))),
    );
    if of.kind() == "map_type" {
        return Some(Syntax::Object(
            pairs.into_iter().map(|(_, key, value)| (Some(to.lower(key)), to.lower(value))).collect(),
        ));
    }
    let named = pairs.into_iter().map(|(both, key, value)| Named {
        key: to.key(key),
        value: to.lower(value),
        span: to.span(both),
    });
    let arguments = Arguments { listed: Vec::new(), named: named.collect() };
    Some(Syntax::Call(to.lower(of), arguments))
}

fn structure<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let mut attributes = Vec::new();
    for declaration in children(node.named_child(0)?) {
        let (of, names) = (declaration.child_by_field_name("type")?, fields(declaration, "name"));
        let (annotation, is_embedded) = (Some(to.lower(of)), names.is_empty());
        let tag = declaration.child_by_field_name("tag").map(|tag| to.span(tag));
        let embedded = is_embedded.then(|| Key::new(to.text(of).rsplit('.').next().unwrap_or_default(), to.span(of)));
        let keys = names.into_iter().map(|name| to.key(name)).chain(embedded);
        attributes.extend(keys.map(|key| Attribute {
            annotation: annotation.clone(),
            tag,
            is_embedded,
            ..Attribute::new(key)
        }));
    }
    let name = node.prev_named_sibling().map_or(Key::new("", to.span(node).part(0..0)), |name| to.key(name));
    Some(Syntax::Class(Rc::new(Class { name, bases: Arguments::default(), attributes, unread: None })))
}
