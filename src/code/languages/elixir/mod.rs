//! Elixir's front end. Nearly all of its constructs are calls of macros, which `macros` tells apart by name.

mod blocks;
mod clauses;
mod definitions;
mod macros;

use tree_sitter::Node;

use super::implied::string;
use crate::code::syntax::{At, Expr, FrontEnd, Lowering, ObjectEntry, Pattern, Syntax, children};
use crate::source::strings::range_in;
use crate::tree::Value;

pub const FRONT_END: FrontEnd = FrontEnd {
    grammar: |_| tree_sitter_elixir::LANGUAGE.into(),
    lower,
    errors_are_local: false,
    find_import: |_, _, _| None,
    find_submodule: None,
    folder_as_package: None,
};

fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let at = At(to.span(node));
    let syntax = match node.kind() {
        "identifier" => return Some(to.name(node)),
        // An alias shortens a module's name to its last part, so that is what it is known by.
        "alias" => return Some(at.name(to.text(node).rsplit('.').next()?)),
        "boolean" => Syntax::Literal(Value::Bool(to.text(node) == "true")),
        "nil" => Syntax::Literal(Value::Null),
        "atom" if to.text(node) == ":error" => Syntax::Literal(Value::Null),
        "atom" | "keyword" => return Some(to.string(node, to.text(node).trim_end().trim_matches(':'))),
        "integer" | "float" => to.number(node)?,
        "string" | "charlist" | "quoted_atom" | "quoted_keyword" => return Some(string(to, node)),
        "sigil" => return sigil(to, node),
        "block" | "body" | "interpolation" => to.block(node),
        "list" | "map" | "map_content" if is_only_keywords(node) => return to.first(node),
        "list" | "map" | "map_content" => Syntax::List(to.all(node)),
        "keywords" => keywords(to, node),
        "tuple" => return Some(tuple(to, node)),
        "binary_operator" => return binary(to, node),
        "unary_operator" => return unary(to, node),
        "access_call" => return Some(at.call(to.field(node, "target")?, vec![to.field(node, "key")?])),
        "dot" => return dot(to, node),
        "call" => return macros::call(to, node, None),
        "anonymous_function" => definitions::anonymous_function(to, node)?,
        _ => return None,
    };
    Some(to.expr(node, syntax))
}

/// `~s(text)` is a string, and `~w(a b)` a list of words.
fn sigil<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let parts = children(node);
    match to.text(*parts.first()?) {
        "s" | "S" => Some(string(to, node)),
        "w" | "W" if parts.iter().all(|part| part.kind() != "interpolation") => {
            let content = *parts.get(1)?;
            let text = to.text(content);
            let word = |word: &str| At(to.span(content).part(range_in(text, word))).text(word);
            Some(to.expr(node, Syntax::List(text.split_whitespace().map(word).collect())))
        }
        _ => None,
    }
}

fn is_only_keywords(node: Node<'_>) -> bool {
    matches!(children(node)[..], [only] if matches!(only.kind(), "keywords" | "map_content"))
}

fn keywords<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let mut entries = Vec::new();
    for pair in children(node) {
        entries.push(ObjectEntry { key: to.field(pair, "key"), value: to.field_or_nothing(pair, "value") });
    }
    Syntax::Object(entries)
}

/// `{:ok, value}` is that value, and `{:error, reason}` a missing one.
fn tuple<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Expr {
    let at = At(to.span(node));
    match children(node)[..] {
        [tag, value] if to.text(tag) == ":ok" => to.lower(value),
        [tag, reason] if to.text(tag) == ":error" => at.block(vec![to.lower(reason), at.null()]),
        _ => at.expr(Syntax::List(to.all(node))),
    }
}

/// In `handler.(a)`, the dot has nothing after it.
fn dot<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let object = to.field(node, "left")?;
    let Some(name) = node.child_by_field_name("right") else { return Some(object) };
    let member = to.member(Some(object), Some(name))?;
    Some(to.expr(node, member))
}

fn binary<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let at = At(to.span(node));
    let left = node.child_by_field_name("left")?;
    let right = node.child_by_field_name("right")?;
    let operator = node.child_by_field_name("operator")?.kind();
    Some(match operator {
        "=" => bind(to, node, left, right),
        "|>" => {
            let piped = to.lower(left);
            if right.kind() == "call" {
                macros::call(to, right, Some(piped))?
            } else {
                at.call(to.lower(right), vec![piped])
            }
        }
        // Neither side of a concatenation may be nil.
        "<>" => at.operation("join", [left, right].map(|side| at.operation("!!", vec![to.lower(side)])).into()),
        _ => at.operation(operator, vec![to.lower(left), to.lower(right)]),
    })
}

/// `{:ok, value} = …` throws if the right side doesn't fit.
fn bind<'a>(to: &mut Lowering<'a>, node: Node<'a>, left: Node<'a>, right: Node<'a>) -> Expr {
    let value = to.lower(right);
    match clauses::pattern(to, left) {
        Pattern::Present(inner) => to.declaration(node, *inner, to.apply(node, "!!", vec![value])),
        pattern => to.declaration(node, pattern, value),
    }
}

fn unary<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let operand = *children(node).first()?;
    match node.child_by_field_name("operator")?.kind() {
        "@" => definitions::attribute(to, node, operand),
        "&" => definitions::capture(to, node, operand),
        operator => {
            let operand = to.lower(operand);
            Some(to.apply(node, operator, vec![operand]))
        }
    }
}
