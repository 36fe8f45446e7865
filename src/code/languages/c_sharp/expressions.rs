//! Lowers C#'s expressions and types.

use ecow::EcoString;
use tree_sitter::Node;

use super::{part, parts};
use crate::code::syntax::{
    Arguments, Expr, Lowering, Named, ObjectEntry, Pattern, Syntax, TYPE_ARGUMENTS, UnknownEscape, unescaped,
};
use crate::tree::{Key, Number, Value};

/// These stand for the one expression inside them.
const WRAPPERS: &[&str] = &[
    "parenthesized_expression",
    "await_expression",
    "arrow_expression_clause",
    "checked_expression",
    "collection_element",
    "expression_element",
    "argument",
    "interpolation",
];

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let syntax = match node.kind() {
        "identifier" | "predefined_type" | "this" | "base" => return Some(to.name(node)),
        kind if WRAPPERS.contains(&kind) => {
            let inner = parts(node).into_iter().find(|inner| inner.kind() != "interpolation_brace")?;
            return Some(to.lower(inner));
        }
        "postfix_unary_expression" if to.text(node).ends_with('!') => return to.first(node),
        "cast_expression" => return to.field(node, "value"),
        "as_expression" => return to.field(node, "left"),
        "alias_qualified_name" => return to.field(node, "name"),
        "using_directive" | "implicit_type" => Syntax::Unknown,
        kind if kind.starts_with("preproc") => Syntax::Unknown,
        kind if kind.ends_with("_literal") => Syntax::Literal(literal(to, node)?),
        "default_expression" => Syntax::Literal(Value::Null),
        "interpolated_string_expression" => interpolated(to, node),
        "nullable_type" => Syntax::Operation("nullable".into(), vec![to.field(node, "type")?]),
        "array_type" => Syntax::Operation("array".into(), vec![to.field(node, "type")?]),
        "typeof_expression" => Syntax::Operation("type".into(), vec![to.field(node, "type")?]),
        "generic_name" => return generic(to, node, to.name(part(node, "identifier")?)),
        "member_access_expression" | "qualified_name" | "member_binding_expression" => {
            let member = member(to, node)?;
            return generic(to, child("name")?, member);
        }
        "conditional_access_expression" => return Some(to.lower(parts(node).pop()?)),
        "element_access_expression" => {
            let object = to.field(node, "expression")?;
            subscript(to, object, child("subscript")?)
        }
        "element_binding_expression" => {
            let object = bound_object(to, node)?;
            subscript(to, object, node)
        }
        "invocation_expression" => invocation(to, node)?,
        "object_creation_expression" => {
            let of = to.field(node, "type")?;
            creation(to, node, of)
        }
        "implicit_object_creation_expression" => creation(to, node, to.expr(node, Syntax::Unknown)),
        "array_creation_expression" | "implicit_array_creation_expression" => {
            initializer(to, part(node, "initializer_expression")?)
        }
        "initializer_expression" => initializer(to, node),
        "collection_expression" | "tuple_expression" => Syntax::List(to.each(parts(node))),
        "spread_element" => Syntax::Spread(to.first(node)?),
        "binary_expression" => {
            let operator = to.text(child("operator")?);
            Syntax::Operation(operator.into(), vec![to.field(node, "left")?, to.field(node, "right")?])
        }
        "prefix_unary_expression" => Syntax::Operation(to.text(node.child(0)?).into(), vec![to.first(node)?]),
        "assignment_expression" => return assignment(to, node),
        "conditional_expression" => to.if_statement(node)?,
        _ => to.statement(node)?,
    };
    Some(to.expr(node, syntax))
}

/// Lowers a value whose type is declared beside it, which is what `new()` makes.
pub fn value_of_type<'a>(to: &mut Lowering<'a>, value: Node<'a>, of: Option<&Expr>) -> Expr {
    match of {
        Some(of) if value.kind() == "implicit_object_creation_expression" => {
            let creation = creation(to, value, of.clone());
            to.expr(value, creation)
        }
        _ => to.lower(value),
    }
}

fn literal<'a>(to: &Lowering<'a>, node: Node<'a>) -> Option<Value> {
    let written = to.text(node);
    let text = match node.kind() {
        "null_literal" => return Some(Value::Null),
        "boolean_literal" => return Some(Value::Bool(written == "true")),
        "integer_literal" | "real_literal" => return number(written).map(Value::Number),
        "verbatim_string_literal" => written.get(2..written.len() - 1)?.replace("\"\"", "\""),
        "raw_string_literal" if !written.contains('\n') => written.trim_matches('"').to_owned(),
        "string_literal" | "character_literal" => unescaped(to.between_quotes(node), UnknownEscape::Dropped),
        _ => return None,
    };
    Some(Value::String(text.into()))
}

fn number(written: &str) -> Option<Number> {
    let digits = written.replace('_', "").to_lowercase();
    if digits.starts_with("0x") || digits.starts_with("0b") {
        return Number::from_prefixed(digits.trim_end_matches(['u', 'l']));
    }
    Number::from_decimal(digits.trim_end_matches(['u', 'l', 'f', 'd', 'm']))
}

fn interpolated<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let mut pieces = Vec::new();
    for piece in parts(node) {
        match piece.kind() {
            "string_content" => pieces.push(to.string(piece, to.text(piece).replace("{{", "{").replace("}}", "}"))),
            "escape_sequence" => pieces.push(to.string(piece, unescaped(to.text(piece), UnknownEscape::Dropped))),
            "interpolation" => pieces.push(to.lower(piece)),
            _ => {}
        }
    }
    Syntax::Operation("join".into(), pieces)
}

/// Lowers `object.name`, without any type arguments of the name.
fn member<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let object = match node.child_by_field_name("expression").or(node.child_by_field_name("qualifier")) {
        Some(object) if is_after_question_mark(object) => {
            let object = to.lower(object);
            to.optional(object)
        }
        Some(object) => to.lower(object),
        None => bound_object(to, node)?,
    };
    let name = node.child_by_field_name("name")?;
    Some(to.expr(node, Syntax::Member(object, to.key(part(name, "identifier").unwrap_or(name)))))
}

fn is_after_question_mark(link: Node<'_>) -> bool {
    let mut links = std::iter::successors(Some(link), |link| link.named_child(0)).take(16);
    links.any(|link| link.kind().ends_with("_binding_expression"))
}

/// What stands before the `?` of `object?.member`, which the grammar keeps beside the rest of the chain.
fn bound_object<'a>(to: &mut Lowering<'a>, binding: Node<'a>) -> Option<Expr> {
    let mut inner = binding;
    loop {
        let outer = inner.parent()?;
        let object = outer.child_by_field_name("condition").filter(|object| *object != inner);
        if let Some(object) = object.filter(|_| outer.kind() == "conditional_access_expression") {
            let object = to.lower(object);
            return Some(to.optional(object));
        }
        inner = outer;
    }
}

/// Gives `base` the type arguments of the node `name`, if that has any.
fn generic<'a>(to: &mut Lowering<'a>, name: Node<'a>, base: Expr) -> Option<Expr> {
    let Some(list) = part(name, "type_argument_list") else { return Some(base) };
    let operands = std::iter::once(base).chain(to.each(parts(list))).collect();
    Some(to.apply(name, "generic", operands))
}

/// A subscript is a call of the indexer's own method, so that `a.B["c"]` differs from `a.B("c")`.
fn subscript<'a>(to: &mut Lowering<'a>, object: Expr, list: Node<'a>) -> Syntax {
    let indexer = to.expr(list, Syntax::Member(object, Key::new("get_Item", to.span(list))));
    Syntax::Call(indexer, arguments(to, list))
}

fn invocation<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let function = node.child_by_field_name("function")?;
    let list = node.child_by_field_name("arguments")?;
    if to.text(function) == "nameof" {
        let name = to.text(*parts(list).first()?).rsplit('.').next()?;
        return Some(Syntax::Literal(Value::String(name.trim().into())));
    }

    let mut callee = to.lower(function);
    let mut given = arguments(to, list);
    if let Syntax::Operation(operator, operands) = &*callee.syntax.clone()
        && operator == "generic"
    {
        let types = Expr::new(callee.span, Syntax::List(operands[1..].to_vec()));
        given.named.push(Named { key: Key::new(TYPE_ARGUMENTS, callee.span), value: types, span: callee.span });
        callee = operands[0].clone();
    }
    Some(Syntax::Call(callee, given))
}

pub fn arguments<'a>(to: &mut Lowering<'a>, list: Node<'a>) -> Arguments<Expr> {
    let mut arguments = Arguments::default();
    for argument in parts(list) {
        let Some(value) = parts(argument).pop() else { continue };
        let value = to.lower(value);
        match argument.child_by_field_name("name") {
            Some(name) => arguments.named.push(Named { key: to.key(name), value, span: to.span(argument) }),
            None => arguments.listed.push(value),
        }
    }
    arguments
}

/// Lowers `new T(…) {…}` as a call of `T`. What the braces hold is an object or a list under the keyword `{}`.
fn creation<'a>(to: &mut Lowering<'a>, node: Node<'a>, of: Expr) -> Syntax {
    let mut given = part(node, "argument_list").map_or(Arguments::default(), |list| arguments(to, list));
    if let Some(braces) = part(node, "initializer_expression") {
        let value = to.lower(braces);
        given.named.push(Named { key: Key::new("{}", value.span), span: value.span, value });
    }
    Syntax::Call(of, given)
}

/// Braces hold the members of an object, the pairs of a dictionary, or the items of a list.
fn initializer<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let items = parts(node);
    let Some(pairs) = items.iter().map(|item| pair_in(*item)).collect::<Option<Vec<_>>>() else {
        return Syntax::List(to.each(items));
    };
    if pairs.is_empty() {
        return Syntax::List(Vec::new());
    }

    let mut entries = Vec::new();
    for [key, value] in pairs {
        let is_member = key.kind() == "identifier" && key.parent().is_some_and(|own| own.kind() != node.kind());
        let key = if is_member { to.string(key, EcoString::from(to.text(key))) } else { to.lower(key) };
        entries.push(ObjectEntry { key: Some(key), value: to.lower(value) });
    }
    Syntax::Object(entries)
}

fn pair_in(item: Node<'_>) -> Option<[Node<'_>; 2]> {
    let [key, value] = parts(item)[..] else { return None };
    match item.kind() {
        "initializer_expression" => Some([key, value]),
        "assignment_expression" if key.kind() == "identifier" => Some([key, value]),
        "assignment_expression" => Some([*parts(key).first()?, value]),
        _ => None,
    }
}

fn assignment<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let operator = to.text(node.child_by_field_name("operator")?).strip_suffix('=')?;
    let target = to.field(node, "left")?;
    let value = to.field(node, "right")?;
    if operator.is_empty() {
        return Some(to.assignment(node, Pattern::of_target(target), value));
    }
    Some(to.update(node, target, operator, value))
}
