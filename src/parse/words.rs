//! The words of a command line that is written as one string, each with its place in that string.

use std::ops::Range;

use crate::source::Span;
use crate::tree::Node;

/// The text of a word. A node that is no text has none.
pub fn text(word: &Node) -> &str {
    word.as_str().unwrap_or_default()
}

/// Splits `text` as a shell does, or gives nothing if a quote is left open. `written` is its spelling at `span`.
pub fn split(text: &str, written: &str, span: Span) -> Option<Vec<Node>> {
    Some(place(shlex::split(text)?, written, span))
}

/// Finds each of `words` in the text that they were read from, which is `written` at `span`.
pub fn place(words: Vec<String>, written: &str, span: Span) -> Vec<Node> {
    // If one word can't be placed, all take the whole string: masking one then masks it for certain.
    let spans = spans_of(&words, written, span).unwrap_or_else(|| vec![span; words.len()]);
    words.into_iter().zip(spans).map(|(word, span)| Node::text(word, span)).collect()
}

fn spans_of(words: &[String], written: &str, span: Span) -> Option<Vec<Span>> {
    let mut spans = Vec::with_capacity(words.len());
    let mut end = 0;
    for word in words {
        let start = end + written[end..].find(word.as_str())?;
        // Anything else between two words means that this is some later stretch that looks the same.
        if !written[end..start].chars().all(may_lie_between_words) {
            return None;
        }
        end = start + word.len();
        spans.push(span.part(start..end));
    }
    Some(spans)
}

fn may_lie_between_words(character: char) -> bool {
    character.is_whitespace() || matches!(character, '"' | '\'' | '\\' | '[' | ',')
}

/// The bytes `range` of a text node, as a node of their own.
pub fn part(node: &Node, range: Range<usize>) -> Node {
    Node::text(&text(node)[range.clone()], span_within(node, range))
}

/// Where the bytes `range` of a text node are written. Escapes hide that, and all of the node then stands for them.
pub fn span_within(node: &Node, range: Range<usize>) -> Span {
    match node.span.len().checked_sub(text(node).len()) {
        Some(0) => node.span.part(range),
        // The text stands between two quotes.
        Some(2) => node.span.part(range.start + 1..range.end + 1),
        _ => node.span,
    }
}
