//! TypeScript and JavaScript.

use std::rc::Rc;

use tree_sitter::Node;

use super::lowering::{Lowering, children, fields, unescaped};
use super::tree::{Arguments, Attribute, Class, Expr, Syntax};
use crate::tree::{Key, Number, Value};

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let child = |name| node.child_by_field_name(name);
    let syntax = match node.kind() {
        "identifier" | "undefined" | "shorthand_property_identifier" => return Some(to.name(node)),
        "parenthesized_expression"
        | "as_expression"
        | "satisfies_expression"
        | "non_null_expression"
        | "await_expression"
        | "computed_property_name"
        | "decorator" => return to.first(node),
        "meta_property" => Syntax::Name("process".into(), 0),
        "true" | "false" => Syntax::Literal(Value::Bool(node.kind() == "true")),
        "null" => Syntax::Literal(Value::Null),
        "number" => to.number(node)?,
        "property_identifier" => return Some(to.string(node, to.text(node))),
        "string" => return Some(to.string(node, quoted(to, node))),
        "template_string" => Syntax::Operation(
            "join".into(),
            children(node).into_iter().filter_map(|piece| template_piece(to, piece)).collect(),
        ),
        "regex" => {
            let flags =
                child("flags").map_or(String::new(), |flags| to.text(flags).replace(['g', 'u', 'y', 'v', 'd'], ""));
            let pattern = to.text(child("pattern")?);
            Syntax::Regex(if flags.is_empty() { pattern.into() } else { ecow::eco_format!("(?{flags}){pattern}") })
        }
        "array" => Syntax::List(to.all(node)),
        "spread_element" => Syntax::Spread(to.first(node)?),
        "object" => Syntax::Object(children(node).into_iter().filter_map(|each| entry(to, each)).collect()),
        "binary_expression" | "unary_expression" => to.operation(node)?,
        "member_expression" => {
            let object = to.field(node, "object");
            to.member(object, child("property"))?
        }
        "subscript_expression" => {
            Syntax::Call(to.field(node, "object")?, Arguments::of(vec![to.field(node, "index")?]))
        }
        "call_expression" | "new_expression" => {
            let (callee, list) = (child("function").or(child("constructor"))?, child("arguments"));
            if let Some(name) = list
                .and_then(|list| list.named_child(0))
                .filter(|name| to.text(callee) == "require" && name.kind() == "string")
            {
                return Some(imported(to, name, "require"));
            }
            let (callee, listed) = (to.lower(callee), list.map(|list| to.all(list)).unwrap_or_default());
            return Some(to.call(node, callee, Arguments::of(listed)));
        }
        "variable_declarator" => {
            let value = to.field(node, "value").unwrap_or(to.expr(node, Syntax::Unknown));
            declare(to, child("name")?, value, 0);
            Syntax::Unknown
        }
        "assignment_expression" | "augmented_assignment_expression" => return assign(to, node),
        "arrow_function" | "function_expression" | "method_definition" => function(to, node)?,
        "function_declaration" | "class_declaration" | "abstract_class_declaration" | "enum_declaration" => {
            let syntax = match node.kind() {
                "function_declaration" => function(to, node)?,
                "enum_declaration" => enumeration(to, child("body")?),
                _ => class(to, node)?,
            };
            let defined = to.expr(child("name")?, syntax);
            to.bind(to.text(child("name")?), defined.clone());
            return Some(defined);
        }
        "import_statement" => import(to, node)?,
        "export_statement" => export(to, node),
        _ => to.statement(node)?,
    };
    Some(to.expr(node, syntax))
}

fn quoted<'a>(to: &Lowering<'a>, node: Node<'a>) -> String {
    let written = to.text(node);
    unescaped(written.get(1..written.len().saturating_sub(1)).unwrap_or_default(), false)
}

fn template_piece<'a>(to: &mut Lowering<'a>, piece: Node<'a>) -> Option<Expr> {
    if piece.kind() == "template_substitution" {
        to.first(piece)
    } else {
        Some(to.string(piece, unescaped(to.text(piece), false)))
    }
}

fn entry<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<(Option<Expr>, Expr)> {
    Some(match node.kind() {
        "pair" => (to.field(node, "key"), to.field(node, "value")?),
        "shorthand_property_identifier" => (Some(to.string(node, to.text(node))), to.name(node)),
        "method_definition" => (to.field(node, "name"), to.lower(node)),
        _ => (None, to.first(node)?),
    })
}

/// `name` may take the value apart.
fn declare<'a>(to: &mut Lowering<'a>, name: Node<'a>, value: Expr, depth: usize) {
    if name.kind() != "object_pattern" || depth > 8 {
        return to.bind(to.text(name), value);
    }
    for part in children(name) {
        let key = part.child_by_field_name("key").or(part.child_by_field_name("left")).unwrap_or(part);
        let member = to.expr(key, Syntax::Member(value.clone(), to.key(key)));
        let member = match to.field(part, "right") {
            Some(default) => to.expr(part, Syntax::Operation("??".into(), vec![member, default])),
            None => member,
        };
        declare(to, part.child_by_field_name("value").unwrap_or(key), member, depth + 1);
    }
}

fn assign<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let (left, value) = (to.text(node.child_by_field_name("left")?), to.field(node, "right")?);
    let exported = left.strip_prefix("module.").unwrap_or(left).strip_prefix("exports");
    match exported.and_then(|rest| if rest.is_empty() { Some("default") } else { rest.strip_prefix('.') }) {
        Some(name) => {
            to.module.exports_one_value |= exported == Some("");
            to.module.exports.insert(name.into(), to.spoilt(value.clone()));
        }
        None => to.change(left.split(['.', '[']).next()?, to.span(node), !left.contains(['.', '['])),
    }
    Some(value)
}

fn function<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let listed = node.child_by_field_name("parameters").map(children).unwrap_or_default();
    let parameters = listed.into_iter().chain(node.child_by_field_name("parameter"));
    let named =
        parameters.map(|each| (each.child_by_field_name("pattern").unwrap_or(each), each.child_by_field_name("value")));
    Some(to.function(named.collect(), node.child_by_field_name("body")?, "statement_block"))
}

fn enumeration<'a>(to: &mut Lowering<'a>, body: Node<'a>) -> Syntax {
    let mut next = Some(0);
    let members = children(body).into_iter().map(|member| {
        let counted = next.map_or(Syntax::Unknown, |number| Syntax::Literal(Value::Number(Number::Int(number))));
        let value = to.field(member, "value").unwrap_or(to.expr(member, counted));
        next = if let Syntax::Literal(Value::Number(Number::Int(number))) = *value.syntax {
            number.checked_add(1)
        } else {
            None
        };
        (Some(to.lower(member.child_by_field_name("name").unwrap_or(member))), value)
    });
    Syntax::Object(members.collect())
}

fn class<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let clauses = children(node).into_iter().filter(|each| each.kind() == "class_heritage").flat_map(children);
    let bases = Arguments::of(clauses.filter_map(|clause| to.field(clause, "value")).collect());
    let mut attributes = Vec::new();
    for member in children(node.child_by_field_name("body")?) {
        let Some(name) = member.child_by_field_name("name").filter(|_| member.kind() == "public_field_definition")
        else {
            to.lower(member);
            continue;
        };
        let written_type = member.child_by_field_name("type").and_then(|annotation| annotation.named_child(0));
        attributes.push(Attribute {
            annotation: written_type.map(|written| to.string(written, to.text(written))),
            value: to.field(member, "value"),
            decorators: fields(member, "decorator").into_iter().map(|decorator| to.lower(decorator)).collect(),
            ..Attribute::new(Key::new(to.text(name).trim_matches(['"', '\'']), to.span(name)))
        });
    }
    fields(node, "decorator").into_iter().for_each(|decorator| _ = to.lower(decorator));
    let name = to.key(node.child_by_field_name("name")?);
    Some(Syntax::Class(Rc::new(Class { name, bases, attributes, unread: None })))
}

/// `how` is `require`, which gives a module's `module.exports`, or else `import`.
fn imported<'a>(to: &mut Lowering<'a>, name: Node<'a>, how: &str) -> Expr {
    let module = to.expr(name, Syntax::Import(quoted(to, name).into()));
    // It may be there only for what it does, as `dotenv/config` is.
    to.module.calls.extend(to.text(name).contains("dotenv").then(|| module.clone()));
    to.expr(name, Syntax::Operation(how.into(), vec![module]))
}

fn import<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let required = children(node).into_iter().find(|each| each.kind() == "import_require_clause");
    let module = imported(to, required.unwrap_or(node).child_by_field_name("source")?, "import");
    let parts = children(node).into_iter().filter(|each| each.kind().ends_with("_clause")).flat_map(children);
    for part in parts.flat_map(|part| if part.kind() == "named_imports" { children(part) } else { vec![part] }) {
        let (own, theirs) = match part.kind() {
            "identifier" => (part, Some(Key::new("default", to.span(part)))),
            "import_specifier" => {
                let name = part.child_by_field_name("name")?;
                (part.child_by_field_name("alias").unwrap_or(name), Some(to.key(name)))
            }
            _ => (part.named_child(0).unwrap_or(part), None),
        };
        to.import(
            to.text(own),
            theirs.map_or(module.clone(), |key| to.expr(part, Syntax::Member(module.clone(), key))),
        );
    }
    Some(Syntax::Unknown)
}

fn export<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Syntax {
    let source = node.child_by_field_name("source").map(|name| imported(to, name, "import"));
    let clause = children(node).into_iter().find(|each| each.kind() == "export_clause");
    to.module.stars.extend(source.clone().filter(|_| clause.is_none()));
    for specifier in clause.map(children).unwrap_or_default() {
        let Some(name) = specifier.child_by_field_name("name") else { continue };
        let value = source.clone().map_or(to.name(name), |module| to.expr(name, Syntax::Member(module, to.key(name))));
        to.module.exports.insert(to.text(specifier.child_by_field_name("alias").unwrap_or(name)).into(), value);
    }
    let is_default = node.children(&mut node.walk()).any(|each| matches!(each.kind(), "default" | "="));
    if let Some(value) = to.all(node).pop().filter(|_| is_default) {
        to.module.exports.insert("default".into(), to.spoilt(value));
    }
    Syntax::Unknown
}
