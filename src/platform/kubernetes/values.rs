//! The places in an object whose text reaches a service, as against those that name or describe something.

use std::sync::Arc;

use crate::parse::{Document, Format, Role, Store};
use crate::source::Home;
use crate::tree::{Entry, Node, Value};

/// The keys of a variable's value, of a container's words, and of what a ConfigMap or a Secret holds.
const KEYS: [&str; 5] = ["value", "command", "args", "data", "stringData"];

/// A copy of `node`, with each scalar in such a place replaced by what `replace` returns for it, if anything.
pub fn replaced(node: &Node, replace: &mut impl FnMut(&Node) -> Option<Node>) -> Node {
    let value = match &node.value {
        Value::Array(items) => Value::Array(items.iter().map(|item| replaced(item, replace)).collect()),
        Value::Map(map) => Value::Map(map.entries().iter().map(|entry| in_entry(entry, replace)).collect()),
        _ => return node.clone(),
    };
    Node { value, ..*node }
}

/// Holds such copies. They keep their spans, so the document needs no text of its own.
pub fn document_of(store: &Store, objects: Vec<Node>) -> Arc<Document> {
    let mut document = store.parse_bytes(String::new(), Home::Stream, Ok(Vec::new()), Format::Yaml, Role::Manifest);
    document.roots = objects;
    Arc::new(document)
}

fn in_entry(Entry { key, node }: &Entry, replace: &mut impl FnMut(&Node) -> Option<Node>) -> Entry {
    // An ExternalSecret's `data` is a list of names.
    let holds_values = KEYS.contains(&key.name.as_str()) && !node.children().any(Node::is_container);
    let node = if holds_values { node.with_scalars(replace) } else { replaced(node, replace) };
    Entry { key: key.clone(), node }
}
