//! Lists and maps that are written as text.

use indexmap::IndexMap;

use crate::loader::values::Grammar;
use crate::parse::{Format, json_in, loaded_from_text, words};
use crate::schema::Array;
use crate::source::strings::range_in;
use crate::tree::{Entry, Key, Node, Value};

pub type ListGrammar = Grammar<fn(&Node, &Array) -> Option<Node>>;
pub type MapGrammar = Grammar<fn(&Node) -> Option<Node>>;

pub const JSON_OR_SEPARATED: ListGrammar =
    Grammar { read: json_or_separated, help: "text that starts with `[` must be a JSON array" };

pub const JSON_MAP: MapGrammar = Grammar {
    read: |node| json_in(node).filter(|parsed| parsed.as_map().is_some()),
    help: r#"write it as JSON: {"key": "value"}"#,
};

pub const ONLY_JSON_LIST: ListGrammar = Grammar {
    read: |node, _| json_in_text(node).filter(|parsed| parsed.as_array().is_some()),
    help: r#"write it as JSON, even for one item: ["a", "b"]"#,
};

pub const ONLY_JSON_MAP: MapGrammar =
    Grammar { read: |node| json_in_text(node).filter(|parsed| parsed.as_map().is_some()), ..JSON_MAP };

pub const UNTRIMMED: ListGrammar = Grammar {
    read: |node, array| split(node, array.separator(), |item| item),
    help: "write the items with only the separator between them, as in `a,b`: no blanks, brackets or quotes",
};

pub const PAIRS: MapGrammar =
    Grammar { read: |node| pairs(node, |part| part), help: "write it as `key:value,other:value`" };

pub const NO_LIST: ListGrammar = Grammar { read: |_, _| None, help: "this loader reads no list from text" };
pub const NO_MAP: MapGrammar = Grammar { read: |_| None, help: "this loader reads no map from text" };

fn json_or_separated(node: &Node, array: &Array) -> Option<Node> {
    if !node.form.is_text() {
        return None;
    }
    match node.as_str()?.trim() {
        "" => Some(list_of(node, [])),
        text if text.starts_with('[') => json_in(node),
        _ => split(node, array.separator(), str::trim),
    }
}

/// The JSON in a variable or a flag. A file's string is never parsed again.
pub fn json_in_text(node: &Node) -> Option<Node> {
    if node.form.is_text() { json(node) } else { None }
}

pub fn json(node: &Node) -> Option<Node> {
    loaded_from_text(node, Format::Json)
}

pub fn json_map(node: &Node) -> Option<Node> {
    json(node).filter(|parsed| parsed.as_map().is_some())
}

/// Splits text into a list. `trim` gives the part of each item that is kept.
pub fn split(node: &Node, separator: &str, trim: fn(&str) -> &str) -> Option<Node> {
    let text = node.as_str()?;
    Some(list_of(node, text.split(separator).map(|item| words::part(node, range_in(text, trim(item))))))
}

/// Reads `key:value,other:value`. `trim` gives the part of each key and value that is kept.
pub fn pairs(node: &Node, trim: fn(&str) -> &str) -> Option<Node> {
    let mut entries = IndexMap::new();
    for pair in split(node, ",", |pair| pair)?.items() {
        let text = pair.as_str()?;
        let (name, value) = text.split_once(':')?;
        let key = Key::new(trim(name), words::part(pair, range_in(text, trim(name))).span);
        entries.insert(key.name.clone(), Entry { key, node: words::part(pair, range_in(text, trim(value))) });
    }
    Some(Node::map(entries.into_values(), node.span))
}

/// Empty text is no item, and a number or a bool is one.
pub fn split_or_wrap(node: &Node, separator: &str, trim: fn(&str) -> &str) -> Option<Node> {
    match &node.value {
        Value::String(text) if text.is_empty() => Some(list_of(node, [])),
        Value::Number(_) | Value::Bool(_) => Some(list_of(node, [node.clone()])),
        _ => split(node, separator, trim),
    }
}

pub fn list_of(written: &Node, items: impl IntoIterator<Item = Node>) -> Node {
    Node::new(Value::Array(items.into_iter().collect()), written.span)
}
