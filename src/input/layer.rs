//! One source's values, shaped like the configuration.

use super::notes::Notes;
use super::variables::Variable;
use crate::diagnostic::{Code, Finding, Origin, OriginKind, text};
use crate::source::Span;
use crate::tree::{Entry, Form, Key, KeyPath, Node, Value};

#[derive(Clone)]
pub struct Layer {
    pub root: Node,
    pub origin: Origin,
    /// Written in plain text in the repository, where a secret doesn't belong.
    pub committed: bool,
    /// `--args` JSON, which converts between types without a warning.
    pub lenient: bool,
    /// A variable that the service never sees, as another has taken its place.
    pub is_overridden: bool,
}

impl Layer {
    pub fn new(root: Node, origin: Origin) -> Self {
        Self { root, origin, committed: false, lenient: false, is_overridden: false }
    }

    pub fn committed(root: Node, kind: OriginKind) -> Self {
        Self { committed: true, ..Self::new(root, Origin::of(kind)) }
    }

    /// Nothing for a config file that is empty, or that holds no map, which is then reported.
    pub fn of_file(root: &Node, takes_any_root: bool, notes: &mut Notes) -> Option<Self> {
        if root.form == Form::Provided {
            notes.unknowable.entry(root.span).or_insert("this file is code, which is not run");
            return Some(Self::new(root.clone(), Origin::of(OriginKind::File)));
        }
        if !root.is_null() && !takes_any_root && root.as_map().is_none() {
            notes.secrets.hide(root);
            let message = text!("expected keys and values at the top of the file, found {}", root.value.described());
            notes.report(Finding::new(Code::Type, root.span, message).blocking());
            return None;
        }
        (!root.is_null()).then(|| Self::committed(settings_in(root), OriginKind::File))
    }

    pub fn of_variable(path: &KeyPath, variable: &Variable, is_overridden: bool) -> Self {
        let layer = Self::at(path, variable.value.clone(), variable.name.span, variable.origin.clone());
        Self { committed: variable.committed, is_overridden, ..layer }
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

fn settings_in(root: &Node) -> Node {
    let is_about_the_file = |entry: &Entry| match entry.key.name.as_str() {
        "$schema" => true,
        "sops" => entry.node.get("version").or(entry.node.get("mac")).is_some(),
        _ => false,
    };
    if !["$schema", "sops"].iter().filter_map(|key| root.entry(key)).any(is_about_the_file) {
        return root.clone();
    }
    Node {
        value: Value::Map(root.entries().iter().filter(|entry| !is_about_the_file(entry)).cloned().collect()),
        ..*root
    }
}
