//! PHP's calls, members, subscripts and casts.

use ecow::eco_format;
use tree_sitter::Node;

use crate::code::syntax::{Arguments, At, Expr, Lowering, Named, Pattern, Syntax, children};
use crate::tree::Value;

/// How the names start that the web server or PHP puts into `$_SERVER`, by PHP's manual and the CGI's standard.
const OF_THE_REQUEST: &[&str] = &[
    "AUTH_TYPE",
    "CONTENT_",
    "DOCUMENT_",
    "GATEWAY_",
    "HTTP",
    "ORIG_",
    "PATH_",
    "PHP_",
    "QUERY_",
    "REDIRECT_",
    "REMOTE_",
    "REQUEST_",
    "SCRIPT_",
    "SERVER_",
    "SSL_",
    "arg",
];

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let syntax = match node.kind() {
        "function_call_expression" => return function_call(to, node),
        "member_access_expression" | "nullsafe_member_access_expression" | "scoped_property_access_expression" => {
            member(to, node)?
        }
        "member_call_expression" | "nullsafe_member_call_expression" | "scoped_call_expression" => {
            let callee = member(to, node)?;
            Syntax::Call(to.expr(node, callee), arguments(to, node.child_by_field_name("arguments")))
        }
        "class_constant_access_expression" => {
            let [class, name] = children(node)[..] else { return None };
            let class = to.lower(class);
            to.member(Some(class), Some(name))?
        }
        "object_creation_expression" => {
            let parts = children(node);
            let class = to.lower(*parts.first()?);
            Syntax::Call(class, arguments(to, parts.get(1).copied()))
        }
        "subscript_expression" => return subscript(to, node),
        "cast_expression" => return cast(to, node),
        _ => return None,
    };
    Some(to.expr(node, syntax))
}

fn member<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let mut object = to.field(node, "object").or_else(|| to.field(node, "scope"))?;
    if node.kind().starts_with("nullsafe") {
        object = to.optional(object);
    }
    to.member(Some(object), node.child_by_field_name("name"))
}

fn arguments<'a>(to: &mut Lowering<'a>, list: Option<Node<'a>>) -> Arguments<Expr> {
    let mut arguments = Arguments::default();
    for argument in list.map(children).unwrap_or_default() {
        let value = match children(argument).last() {
            Some(&written) => to.lower(written),
            None => to.expr(argument, Syntax::Unknown),
        };
        match argument.child_by_field_name("name").map(|name| to.key(name)) {
            // Laravel's `env` has a parameter of this name, which is second.
            Some(key) if key.name == "default" && arguments.listed.len() == 1 => arguments.listed.push(value),
            Some(mut key) => {
                key.name = eco_format!("${}", key.name);
                arguments.named.push(Named { key, value, span: to.span(argument) });
            }
            None => arguments.listed.push(value),
        }
    }
    arguments
}

fn function_call<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let at = At(to.span(node));
    let name = to.text(node.child_by_field_name("function")?).trim_start_matches('\\');
    let callee = to.field(node, "function")?;
    let arguments = arguments(to, node.child_by_field_name("arguments"));

    Some(match (name, &arguments.listed[..]) {
        ("empty", [value]) => to.not(value.clone()),
        ("isset", values) if values.len() > 1 => {
            at.operation("&&", values.iter().map(|value| at.function("isset", vec![value.clone()])).collect())
        }
        ("in_array" | "array_key_exists", [item, all, ..]) => at.operation("in", vec![item.clone(), all.clone()]),
        ("env", _) => at.function("(keywords)", vec![at.expr(Syntax::Call(callee, arguments))]),
        // These take null for empty text.
        ("strlen" | "strtolower" | "strtoupper" | "trim", [text]) => {
            at.call(callee, vec![at.function("strval", vec![text.clone()])])
        }
        ("trim", _) => at.function("(trim other characters)", arguments.listed),
        // The second argument only says where to look.
        ("getenv", [name, _]) => at.call(callee, vec![name.clone()]),
        ("filter_var", [value, filter]) => at.function(filter_named(filter), vec![value.clone()]),
        ("putenv", [setting]) if let Some(assignment) = put(to, node, setting) => assignment,
        ("throw_if", [test, thrown @ ..]) => at.choice(test.clone(), at.expr(Syntax::Throw(thrown.to_vec())), None),
        ("throw_unless", [test, thrown @ ..]) => {
            at.choice(to.not(test.clone()), at.expr(Syntax::Throw(thrown.to_vec())), None)
        }
        ("exit" | "die", [message]) if !matches!(*message.syntax, Syntax::Literal(Value::Number(_))) => {
            at.function("(die)", vec![message.clone()])
        }
        _ => at.expr(Syntax::Call(callee, arguments)),
    })
}

fn filter_named(filter: &Expr) -> &'static str {
    match &*filter.syntax {
        Syntax::Name(name, _) if name.starts_with("FILTER_VALIDATE_BOOL") => "(filter bool)",
        Syntax::Name(name, _) if name == "FILTER_VALIDATE_INT" => "(filter int)",
        _ => "filter_var",
    }
}

/// `putenv("NAME=…")` sets a variable, if the name is written out.
fn put<'a>(to: &Lowering<'a>, node: Node<'a>, setting: &Expr) -> Option<Expr> {
    let mut first = setting;
    while let Syntax::Operation(_, pieces) = &*first.syntax {
        first = pieces.first()?;
    }
    let Syntax::Literal(Value::String(text)) = &*first.syntax else { return None };
    let (name, _) = text.split_once('=')?;

    let at = At(first.span);
    let place = at.call(at.name("$_ENV"), vec![at.text(name)]);
    Some(to.assignment(node, Pattern::Place(place), at.block(vec![setting.clone(), at.unknown()])))
}

fn subscript<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let at = At(to.span(node));
    let parts = children(node);
    let indexes = to.each(parts.get(1..)?.to_vec());
    if to.text(parts[0]) != "$_SERVER" {
        return Some(at.call(to.lower(parts[0]), indexes));
    }

    let is_variable = |index: &Expr| match &*index.syntax {
        Syntax::Literal(Value::String(name)) => !OF_THE_REQUEST.iter().any(|start| name.starts_with(start)),
        _ => false,
    };
    let array = if indexes.first().is_some_and(is_variable) { at.name("$_ENV") } else { at.unknown() };
    Some(at.call(array, indexes))
}

fn cast<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let value = node.child_by_field_name("value")?;
    let function = match to.text(node.child_by_field_name("type")?).to_ascii_lowercase().as_str() {
        "int" | "integer" => "intval",
        "float" | "double" => "floatval",
        "string" => "strval",
        // Laravel has made a bool of the word `false` by then.
        "bool" | "boolean" if to.text(value).starts_with("env(") => "(bool of env)",
        "bool" | "boolean" => "boolval",
        _ => "(cast)",
    };
    Some(At(to.span(node)).function(function, vec![to.lower(value)]))
}
