//! Lists and maps that are written as text.

use crate::loader::row::Grammar;
use crate::parse::{json_in, range_in, words};
use crate::schema::Array;
use crate::tree::{Node, Value};

pub type ListGrammar = Grammar<fn(&Node, &Array) -> Option<Node>>;
pub type MapGrammar = Grammar<fn(&Node) -> Option<Node>>;

pub const JSON_OR_SEPARATED: ListGrammar = Grammar {
    read: |node, array| match node.as_str().filter(|_| node.form.is_text())?.trim() {
        text if text.starts_with('[') => json_in(node),
        "" => Some(list_of(node, [])),
        _ => split(node, &array.separator, str::trim),
    },
    takes: "a JSON array, if the text starts with `[`",
};

pub const JSON_MAP: MapGrammar = Grammar {
    read: |node| json_in(node).filter(|parsed| parsed.as_map().is_some()),
    takes: r#"it as JSON: {"key": "value"}"#,
};

/// `trim` gives the part of each item that is kept.
pub fn split(node: &Node, separator: &str, trim: fn(&str) -> &str) -> Option<Node> {
    let text = node.as_str()?;
    Some(list_of(node, text.split(separator).map(|item| words::part(node, range_in(text, trim(item))))))
}

pub fn list_of(written: &Node, items: impl IntoIterator<Item = Node>) -> Node {
    Node::new(Value::Array(items.into_iter().collect()), written.span)
}
