//! The text that the pieces of a string imply, in the languages that interpolate code between its quotes.

use tree_sitter::Node;

use crate::code::syntax::{Expr, Lowering, Syntax, UnknownEscape, children, unescaped};

/// A string of one piece stays a literal, which keeps the place of its text.
pub fn string<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Expr {
    let mut pieces = Vec::new();
    for piece in children(node) {
        match piece.kind() {
            "string_content" | "quoted_content" => pieces.push(to.string(piece, to.text(piece))),
            "escape_sequence" => pieces.push(to.string(piece, unescaped(to.text(piece), UnknownEscape::Dropped))),
            "sigil_name" | "sigil_modifiers" => {}
            _ => pieces.push(to.lower(piece)),
        }
    }
    match &pieces[..] {
        [] => to.string(node, ""),
        [only] if matches!(*only.syntax, Syntax::Literal(_)) => only.clone(),
        _ => to.apply(node, "join", pieces),
    }
}
