//! A command line written as one string.

use std::ops::Range;

use crate::source::Span;
use crate::tree::Node;

/// Splits `text` as a shell does; nothing if a quote is left open. `written` is its spelling at `span`.
pub fn split(text: &str, written: &str, span: Span) -> Option<Vec<Node>> {
    Some(place(shlex::split(text)?, written, span))
}

/// Finds each of `words` in the text that they were read from.
pub fn place(words: Vec<String>, written: &str, span: Span) -> Vec<Node> {
    let mut from = 0;
    let places = words.iter().map(|word| {
        let start = from + written[from..].find(word.as_str())?;
        // Only blanks and quotes may lie between words, or this is some later stretch that looks the same.
        written[from..start].chars().all(|c| c.is_whitespace() || matches!(c, '"' | '\'' | '\\' | '[' | ',')).then(
            || {
                from = start + word.len();
                span.part(start..from)
            },
        )
    });
    // If one word can't be placed, all take the whole string: masking one then masks it for certain.
    let places = places.collect::<Option<Vec<_>>>().unwrap_or_else(|| vec![span; words.len()]);
    words.into_iter().zip(places).map(|(word, span)| Node::text(word, span)).collect()
}

/// The bytes `range` of a text node.
pub fn part(node: &Node, range: Range<usize>) -> Node {
    Node::text(&node.as_str().unwrap_or_default()[range.clone()], span_within(node, range))
}

/// Where those bytes are written. Behind escapes that can't be told, and all of the node stands for them.
pub fn span_within(node: &Node, range: Range<usize>) -> Span {
    match node.span.len().checked_sub(node.as_str().map_or(0, str::len)) {
        Some(quotes @ (0 | 2)) => node.span.part(range.start + quotes / 2..range.end + quotes / 2),
        _ => node.span,
    }
}
