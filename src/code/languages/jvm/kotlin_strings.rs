//! Lowers Kotlin's strings. The grammar leaves `$name` among the text, so their content is gone through here.

use tree_sitter::Node;

use super::shared;
use crate::code::syntax::{Expr, Lowering, Syntax, UnknownEscape, children, unescaped};
use crate::tree::Value;

pub fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let written = to.text(node);
    let prefix = written.len() - written.trim_start_matches('$').len();
    let is_raw = node.kind() == "multiline_string_literal";
    let quotes = if is_raw { 3 } else { 1 };
    let end = written.len().checked_sub(quotes)?;
    let marker = "$".repeat(prefix.max(1));

    let mut pieces = Vec::new();
    let mut start = prefix + quotes;
    let mut at = start;
    while let Some(rest) = written.get(at..end).filter(|rest| !rest.is_empty()) {
        let after_marker = rest.strip_prefix(&marker).filter(|after| after.starts_with(starts_template));
        let Some(after_marker) = after_marker else {
            let skipped = if rest.starts_with('\\') && !is_raw { 2 } else { 1 };
            at += rest.chars().take(skipped).map(char::len_utf8).sum::<usize>();
            continue;
        };
        pieces.push(text(to, node, written.get(start..at)?, is_raw));

        if after_marker.starts_with('{') {
            let template = children(node).into_iter().find(|child| child.start_byte() == node.start_byte() + at)?;
            pieces.push(to.first(template)?);
            at = template.end_byte() - node.start_byte();
        } else {
            let name = after_marker.split(|c: char| !c.is_alphanumeric() && c != '_').next()?;
            let length = marker.len() + name.len();
            pieces.push(shared::name_at(to, node, name, to.span(node).part(at..at + length)));
            at += length;
        }
        start = at;
    }

    let last = written.get(start..end)?;
    if pieces.is_empty() {
        return Some(Syntax::Literal(content(last, is_raw)));
    }
    pieces.push(text(to, node, last, is_raw));
    Some(Syntax::Operation("join".into(), pieces))
}

fn starts_template(character: char) -> bool {
    character.is_alphabetic() || matches!(character, '_' | '{')
}

fn text<'a>(to: &Lowering<'a>, node: Node<'a>, written: &str, is_raw: bool) -> Expr {
    to.expr(node, Syntax::Literal(content(written, is_raw)))
}

fn content(written: &str, is_raw: bool) -> Value {
    Value::String(if is_raw { written.into() } else { unescaped(written, UnknownEscape::Dropped).into() })
}
