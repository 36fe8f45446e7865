//! Makes layers from files and variables. The pipeline merges a target's layers in their order of precedence.

use super::notes::Notes;
use super::variables::Variable;
use crate::diagnostic::{Code, Finding, Origin, OriginKind, text};
use crate::source::Span;
use crate::tree::{Entry, Form, Key, KeyPath, Map, Node, Value};

/// The values of one source, such as a file or a variable, shaped like the whole configuration.
#[derive(Clone)]
pub struct Layer {
    pub root: Node,
    pub origin: Origin,
    /// The values are written in plain text in the repository, where a secret doesn't belong.
    pub committed: bool,
    /// Values are converted between types without a warning, as those of `--args` JSON are.
    pub lenient: bool,
    /// The service never sees this variable, as another has taken its place.
    pub is_overridden: bool,
}

impl Layer {
    pub fn new(root: Node, origin: Origin) -> Self {
        Self { root, origin, committed: false, lenient: false, is_overridden: false }
    }

    pub fn committed(root: Node, kind: OriginKind) -> Self {
        Self { committed: true, ..Self::new(root, Origin::of(kind)) }
    }

    /// Makes a config file's layer. An empty file has none. Nor has one that holds no map, which is reported.
    pub fn of_file(root: &Node, takes_any_root: bool, notes: &mut Notes) -> Option<Self> {
        if root.form == Form::Provided {
            notes.unknowable.entry(root.span).or_insert("this file is code, which is not run");
            return Some(Self::new(root.clone(), Origin::of(OriginKind::File)));
        }
        if root.is_null() {
            return None;
        }
        if !takes_any_root && root.as_map().is_none() {
            notes.secrets.hide(root);
            let message = text!("expected keys and values at the top of the file, found {}", root.value.described());
            notes.report(Finding::new(Code::Type, root.span, message).blocking());
            return None;
        }
        Some(Self::committed(settings_in(root), OriginKind::File))
    }

    pub fn of_variable(path: &KeyPath, variable: &Variable, is_overridden: bool) -> Self {
        let layer = Self::at(path, variable.value.clone(), variable.name.span, variable.origin.clone());
        Self { committed: variable.committed, is_overridden, ..layer }
    }

    /// Makes a layer of one value. `name` is where the variable or flag is written.
    pub fn at(path: &KeyPath, value: Node, name: Span, origin: Origin) -> Self {
        let span = value.span;
        let mut root = value;
        for key in path.keys().rev() {
            let entry = Entry { key: Key::new(key, name), node: root };
            root = Node::new(Value::Map(Map::new([entry].into_iter())), span);
        }
        Self::new(root, origin)
    }
}

/// Leaves out the keys that are about the file itself.
fn settings_in(root: &Node) -> Node {
    if !["$schema", "sops"].iter().filter_map(|key| root.entry(key)).any(is_about_the_file) {
        return root.clone();
    }
    let settings = root.entries().iter().filter(|entry| !is_about_the_file(entry));
    Node { value: Value::Map(settings.cloned().collect()), ..*root }
}

fn is_about_the_file(entry: &Entry) -> bool {
    match entry.key.name.as_str() {
        "$schema" => true,
        "sops" => entry.node.get("version").or(entry.node.get("mac")).is_some(),
        _ => false,
    }
}
