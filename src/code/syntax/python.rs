//! Python.

use std::rc::Rc;

use tree_sitter::Node;

use super::lowering::{Lowering, children, fields, unescaped};
use super::tree::{Arguments, Attribute, Class, Expr, Named, Syntax};
use crate::tree::{Number, Value};

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let syntax = match node.kind() {
        "identifier" => return Some(to.name(node)),
        "type" | "parenthesized_expression" => return to.first(node),
        "true" | "false" => Syntax::Literal(Value::Bool(node.kind() == "true")),
        "none" => Syntax::Literal(Value::Null),
        "ellipsis" => Syntax::Name("...".into(), 0),
        "integer" | "float" => to.number(node)?,
        "string" => string(to, node),
        "concatenated_string" => Syntax::Operation("join".into(), to.all(node)),
        "list" | "tuple" | "set" | "expression_list" => Syntax::List(to.all(node)),
        "list_splat" | "dictionary_splat" => Syntax::Spread(to.first(node)?),
        "dictionary" => Syntax::Object(children(node).into_iter().filter_map(|entry| pair(to, entry)).collect()),
        "binary_operator" | "unary_operator" | "boolean_operator" => to.operation(node)?,
        "union_type" => Syntax::Operation("|".into(), to.all(node)),
        "attribute" => {
            let object = to.field(node, "object");
            to.member(object, child("attribute"))?
        }
        "subscript" => {
            let indexes = fields(node, "subscript").into_iter().map(|index| to.lower(index)).collect();
            Syntax::Call(to.field(node, "value")?, Arguments::of(indexes))
        }
        "generic_type" => Syntax::Call(to.first(node)?, Arguments::of(to.all(*children(node).get(1)?))),
        "call" => {
            let (callee, arguments) = (to.field(node, "function")?, arguments(to, child("arguments")));
            return Some(to.call(node, callee, arguments));
        }
        "assignment" | "type_alias_statement" => {
            let (left, value) = (child("left")?, to.field(node, "right")?);
            match left.kind() {
                "identifier" | "type" => to.bind(to.text(left), value.clone()),
                _ => to.change(to.text(left).split(['[', '.']).next()?, value.span, false),
            }
            return Some(value);
        }
        "augmented_assignment" => {
            to.change(to.text(child("left")?), to.span(node), true);
            return None;
        }
        "lambda" => function(to, node)?,
        "function_definition" | "class_definition" => {
            let syntax = if node.kind() == "class_definition" { class(to, node)? } else { function(to, node)? };
            let defined = to.expr(child("name")?, syntax);
            to.bind(to.text(child("name")?), defined.clone());
            return Some(defined);
        }
        "import_statement" | "import_from_statement" => import(to, node)?,
        _ => to.statement(node)?,
    };
    Some(to.expr(node, syntax))
}

fn string<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let prefix = to.text(node).split(['"', '\'']).next().unwrap_or_default().to_lowercase();
    let pieces = children(node).into_iter().filter_map(|piece| match piece.kind() {
        "string_content" => {
            let text = if prefix.contains('r') { to.text(piece).to_owned() } else { unescaped(to.text(piece), true) };
            Some(to.string(piece, if prefix.contains('f') { text.replace("{{", "{").replace("}}", "}") } else { text }))
        }
        "interpolation" if piece.named_child_count() == 1 => to.first(piece),
        "interpolation" => Some(to.walk(piece)),
        _ => None,
    });
    Syntax::Operation("join".into(), pieces.collect())
}

fn pair<'a>(to: &mut Lowering<'a>, entry: Node<'a>) -> Option<(Option<Expr>, Expr)> {
    if entry.kind() == "pair" {
        Some((to.field(entry, "key"), to.field(entry, "value")?))
    } else {
        Some((None, to.first(entry)?))
    }
}

fn arguments<'a>(to: &mut Lowering<'a>, list: Option<Node<'a>>) -> Arguments<Expr> {
    let mut arguments = Arguments::default();
    for argument in list.map(children).unwrap_or_default() {
        let name = argument.child_by_field_name("name").filter(|_| argument.kind() == "keyword_argument");
        match name.and_then(|name| Some((to.key(name), to.field(argument, "value")?))) {
            Some((key, value)) => arguments.named.push(Named { key, value, span: to.span(argument) }),
            None => arguments.listed.push(to.lower(argument)),
        }
    }
    arguments
}

fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let parameters = node.child_by_field_name("parameters").map(children).unwrap_or_default().into_iter();
    let named = parameters.map(|each| (each.named_child(0).unwrap_or(each), each.child_by_field_name("value")));
    Some(to.function(named.collect(), node.child_by_field_name("body")?, "block"))
}

fn class<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let (name, body) = (to.key(node.child_by_field_name("name")?), node.child_by_field_name("body")?);
    let written_bases = node.child_by_field_name("superclasses");
    let (bases, is_text_enum) =
        (arguments(to, written_bases), written_bases.is_some_and(|bases| to.text(bases).contains("StrEnum")));
    to.within(|to| {
        let mut class = Class { name, bases, attributes: Vec::new(), unread: None };
        for statement in children(body) {
            let inner = if statement.kind() == "expression_statement" { statement.named_child(0) } else { None };
            match attribute(to, inner.unwrap_or(statement)) {
                Some(mut attribute) => {
                    if let Some(call) = inner
                        .and_then(|inner| inner.child_by_field_name("right"))
                        .filter(|&call| to.text(call).ends_with("auto()"))
                    {
                        let position = Value::Number(Number::Int(class.attributes.len() as i64 + 1));
                        let value =
                            if is_text_enum { Value::String(attribute.name.name.to_lowercase()) } else { position };
                        attribute.value = Some(to.expr(call, Syntax::Literal(value)));
                    }
                    class.attributes.push(attribute);
                }
                None if inner.is_some() || statement.kind() == "pass_statement" => {}
                None => class.unread = Some(to.span(statement).part(0..0)),
            }
        }
        Some(Syntax::Class(Rc::new(class)))
    })
}

fn attribute<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Attribute> {
    let child = |name| node.child_by_field_name(name);
    match node.kind() {
        "assignment" => {
            let (name, annotation, value) = (to.key(child("left")?), to.field(node, "type"), to.field(node, "right"));
            // In `date: date = None`, the annotation means the type.
            value
                .iter()
                .filter(|_| annotation.is_none() || name.name == name.name.to_uppercase())
                .for_each(|value| to.bind(&name.name, value.clone()));
            Some(Attribute { annotation, value, ..Attribute::new(name) })
        }
        "function_definition" | "class_definition" => {
            Some(Attribute { value: Some(to.lower(node)), ..Attribute::new(to.key(child("name")?)) })
        }
        "decorated_definition" => {
            let decorators = children(node).into_iter().filter(|each| each.kind() == "decorator");
            let decorators = decorators.filter_map(|decorator| to.first(decorator)).collect();
            Some(Attribute { decorators, ..attribute(to, child("definition")?)? })
        }
        _ => None,
    }
}

fn import<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let module =
        node.child_by_field_name("module_name").map(|name| to.expr(name, Syntax::Import(to.text(name).into())));
    to.module
        .stars
        .extend(module.clone().filter(|_| children(node).iter().any(|each| each.kind() == "wildcard_import")));
    for entry in fields(node, "name") {
        let (name, alias) = (entry.child_by_field_name("name").unwrap_or(entry), entry.child_by_field_name("alias"));
        let first = to.text(name).split('.').next()?;
        let syntax = match &module {
            Some(module) => Syntax::Member(module.clone(), to.key(name)),
            None => Syntax::Import(alias.map_or(first, |_| to.text(name)).into()),
        };
        to.import(alias.map_or(first, |alias| to.text(alias)), to.expr(name, syntax));
    }
    Some(Syntax::Unknown)
}
