//! Reads HCL, by way of `hcl-edit`, which bounds its own nesting.
//!
//! The tree holds what is written, and evaluates nothing. A block is a map under its type and its labels, so a key
//! may repeat. An expression that is no literal is a list of the literals in it. Thus every text that could be a
//! secret is a scalar, and only keywords, references and punctuation lie between the scalars.

use std::ops::Range;

use hcl_edit::Span as _;
use hcl_edit::expr::{Expression, ObjectKey, Traversal, TraversalOperator};
use hcl_edit::structure::{Block, BlockLabel, Body, Structure};

use super::reader::{MAX_DEPTH, Reader};
use crate::diagnostic::{Checked, phrase, text};
use crate::source::Span;
use crate::tree::{Entry, Form, Key, Node, Number, Value};

/// The parser compares each key of an object with all the earlier ones, so its time grows with the square of this.
pub const MAX_HCL_BYTES: usize = 512 << 10;
/// Terraform's own names. Any other word may be a password that has lost its quotes.
const REFERENCE_ROOTS: &[&str] = &["count", "data", "each", "local", "module", "path", "terraform", "var"];

pub fn read(reader: &Reader<'_>) -> Checked<Node> {
    let text = &reader.source.text;
    if text.len() > MAX_HCL_BYTES {
        return reader.past_limit(0, text!("this HCL file is larger than {} KiB", MAX_HCL_BYTES >> 10));
    }
    let root = match hcl_edit::parser::parse_body(text) {
        Ok(parsed) => body(reader, &parsed),
        Err(error) => return failure(reader, &error),
    };
    if depth(&root) > MAX_DEPTH { reader.too_deep(0, MAX_DEPTH) } else { Ok(root) }
}

/// Takes all of a text as one value, as a template's is until it is rendered.
pub fn whole_text(reader: &Reader<'_>) -> Node {
    let text = &reader.source.text;
    Node::text(text.as_str(), reader.span(0..text.len()))
}

/// An error's `Display` prints the source line, so only its message is used.
fn failure(reader: &Reader<'_>, error: &hcl_edit::parser::Error) -> Checked<Node> {
    let offset = error.location().offset();
    let message = error.message();
    if message.contains("redefined object key") {
        // Terraform takes the last of them, so the file is sound.
        return reader.past_limit(offset, "cfglint can't read an HCL object that has the same key twice");
    }
    if message.contains("at most") {
        return reader.past_limit(offset, "this HCL is nested too deeply");
    }
    reader.syntax(offset, phrase(message.replace('\n', "\\n"))).fail()
}

fn depth(node: &Node) -> usize {
    1 + node.children().map(depth).max().unwrap_or(0)
}

fn key(reader: &Reader<'_>, name: &str, range: Option<Range<usize>>) -> Key {
    Key::new(name, reader.source.span(range.unwrap_or_default()))
}

fn body(reader: &Reader<'_>, body: &Body) -> Node {
    let entries = body.iter().map(|structure| match structure {
        Structure::Attribute(attribute) => Entry {
            key: key(reader, attribute.key.as_str(), attribute.key.span()),
            node: expression(reader, &attribute.value),
        },
        Structure::Block(inner) => block(reader, inner),
    });
    Node::map(entries, reader.source.span(body.span().unwrap_or_default()))
}

fn block(reader: &Reader<'_>, block: &Block) -> Entry {
    let span = reader.source.span(block.span().unwrap_or_default());
    let mut node = Node { span, ..body(reader, &block.body) };
    for label in block.labels.iter().rev().take(MAX_DEPTH) {
        let range = match label {
            BlockLabel::Ident(word) => word.span(),
            BlockLabel::String(text) => text.span(),
        };
        node = Node::map([Entry { key: key(reader, label.as_str(), range), node }], span);
    }
    Entry { key: key(reader, block.ident.as_str(), block.ident.span()), node }
}

fn expression(reader: &Reader<'_>, written: &Expression) -> Node {
    let span = reader.source.span(written.span().unwrap_or_default());
    let value = match written {
        Expression::Null(_) => Value::Null,
        Expression::Bool(flag) => Value::Bool(*flag.value()),
        Expression::Number(number) => Value::Number(Number::Float(number.as_f64().unwrap_or_default()).simplified()),
        Expression::String(text) => Value::String(text.as_str().into()),
        Expression::Array(items) => Value::Array(items.iter().map(|item| expression(reader, item)).collect()),
        Expression::Object(object) => {
            return object_of(reader, object.iter().map(|(name, value)| (name, value.expr())), span);
        }
        _ => {
            let mut parts = Vec::new();
            add_parts(reader, written, &mut parts);
            Value::Array(parts.into())
        }
    };
    Node::new(value, span)
}

/// A key that is computed may hold literals, so it is set beside the map with its value.
fn object_of<'e>(
    reader: &Reader<'_>,
    members: impl Iterator<Item = (&'e ObjectKey, &'e Expression)>,
    span: Span,
) -> Node {
    let mut entries = Vec::new();
    let mut computed = Vec::new();
    for (name, value) in members {
        let node = expression(reader, value);
        match name {
            ObjectKey::Ident(word) => entries.push(Entry { key: key(reader, word.as_str(), word.span()), node }),
            ObjectKey::Expression(Expression::String(text)) => {
                entries.push(Entry { key: key(reader, text.as_str(), text.span()), node });
            }
            ObjectKey::Expression(other) => computed.extend([expression(reader, other), node]),
        }
    }

    let map = Node::map(entries, span);
    if computed.is_empty() {
        return map;
    }
    computed.push(map);
    Node::new(Value::Array(computed.into()), span)
}

fn add_parts(reader: &Reader<'_>, written: &Expression, parts: &mut Vec<Node>) {
    let operands: Vec<&Expression> = match written {
        Expression::Parenthesis(inner) => vec![inner.inner()],
        Expression::Conditional(choice) => vec![&choice.cond_expr, &choice.true_expr, &choice.false_expr],
        Expression::FuncCall(call) => call.args.iter().collect(),
        Expression::UnaryOp(operation) => vec![&operation.expr],
        Expression::BinaryOp(operation) => vec![&operation.lhs_expr, &operation.rhs_expr],
        Expression::ForExpr(each) => {
            let condition = each.cond.as_ref().map(|condition| &condition.expr);
            let all = [Some(&each.intro.collection_expr), each.key_expr.as_ref(), Some(&each.value_expr), condition];
            all.into_iter().flatten().collect()
        }
        Expression::Traversal(traversal) if is_reference(traversal) => Vec::new(),
        Expression::Traversal(_)
        | Expression::Variable(_)
        | Expression::StringTemplate(_)
        | Expression::HeredocTemplate(_) => return parts.push(as_written(reader, written)),
        _ => return parts.push(expression(reader, written)),
    };
    for operand in operands {
        add_parts(reader, operand, parts);
    }
}

fn is_reference(traversal: &Traversal) -> bool {
    let has_own_root = traversal.expr.as_variable().is_some_and(|root| REFERENCE_ROOTS.contains(&root.as_str()));
    has_own_root && traversal.operators.iter().all(|step| matches!(step.value(), TraversalOperator::GetAttr(_)))
}

/// The text of an expression, which is not its value.
fn as_written(reader: &Reader<'_>, written: &Expression) -> Node {
    let span = reader.source.span(written.span().unwrap_or_default());
    let text = reader.source.slice(span);
    let unquoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
    Node { value: Value::String(unquoted.into()), span, form: Form::Tagged }
}
