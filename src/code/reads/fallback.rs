//! The literal that a read falls back on, as in `getenv("A", "b")` or `process.env.A ?? 5`.

use super::context::Tokens;
use crate::parse::code::TokenKind;
use crate::tree::Node;

/// What leads to a fallback that is a further argument of the read.
const IN_ARGUMENTS: &[&str] = &[", default =", ","];
/// What leads to a fallback that follows the read.
const AFTER_READ: &[&str] = &["??", "||", "?:", "or", "{", ". unwrap_or (", ". unwrap_or_else ( | _ |"];
/// After one of these, a literal is only a part of the fallback.
const OPERATORS: &[&str] = &["+", "-", "*", "**", "/", "%", "<<", "==", "!=", "?", "&&", "if"];
/// These methods only change a literal's type.
const CONVERSIONS: &[&str] = &["into", "to_owned", "to_string"];

/// The variable's name is the token `name`, and `next` follows the read's closing bracket, if that comes right after.
pub fn of_read(code: &Tokens<'_>, name: usize, next: usize) -> Option<Node> {
    let has_more_arguments = next == name + 1 && code.is(name, TokenKind::String);
    let leads = if has_more_arguments { IN_ARGUMENTS } else { AFTER_READ };
    literal_at(code, leads.iter().find_map(|lead| code.after(next, lead))?)
}

/// Gives the token `at` as text, if it is a literal and nothing is computed from it.
pub fn literal_at(code: &Tokens<'_>, at: usize) -> Option<Node> {
    let is_bool = matches!(code.word(at), "true" | "false" | "True" | "False");
    if !is_bool && !code.is(at, TokenKind::String) && !code.is(at, TokenKind::Number) {
        return None;
    }
    let following = if code.is_on_one_line(at, at + 1) { code.word(at + 1) } else { "" };
    if OPERATORS.contains(&following) || (following == "." && !CONVERSIONS.contains(&code.word(at + 2))) {
        return None;
    }
    let span = code.source.span(code.tokens[at].range.clone());
    Some(Node::text(code.source.slice(span), span))
}
