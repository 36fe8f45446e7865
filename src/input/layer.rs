//! One source's values, shaped like the configuration.

use crate::diagnostic::{Origin, OriginKind};
use crate::source::Span;
use crate::tree::{Entry, Key, KeyPath, Node, Value};

#[derive(Clone)]
pub struct Layer {
    pub root: Node,
    pub origin: Origin,
    /// Written in plain text in the repository, where a secret doesn't belong.
    pub committed: bool,
    /// `--args` JSON, which converts between types without a warning.
    pub lenient: bool,
}

impl Layer {
    pub fn new(root: Node, origin: Origin) -> Self {
        Self { root, origin, committed: false, lenient: false }
    }

    pub fn committed(root: Node, kind: OriginKind) -> Self {
        Self { committed: true, ..Self::new(root, Origin::of(kind)) }
    }

    /// A layer of one value. `name` is where the variable or flag is written.
    pub fn at(path: &KeyPath, value: Node, name: Span, origin: Origin) -> Self {
        let wrap = |node: Node, key: &str| Node {
            span: node.span,
            ..Node::new(Value::Map([Entry { key: Key::new(key, name), node }].into_iter().collect()), name)
        };
        Self::new(path.keys().rev().fold(value, wrap), origin)
    }
}
