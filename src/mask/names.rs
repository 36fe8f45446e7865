//! Which names mark a secret, once the schemas have had their say.

use foldhash::{HashMap, HashSet};

use crate::diagnostic::credentials::{self, Suspicion};
use crate::schema::{Binding, Kind, Schema};
use crate::tree::{KeyPath, Node};

#[derive(Default)]
pub struct SecretNames {
    /// Of sensitive fields.
    declared: HashSet<String>,
    /// Whether every field of this name is a bool, a number or a choice.
    is_cleared: HashMap<String, bool>,
}

fn folded(name: &str) -> String {
    name.trim_start_matches('-').to_lowercase()
}

impl SecretNames {
    pub fn learn(&mut self, schema: &Schema) {
        for binding in &schema.bindings.all {
            let field = &schema[binding.field];
            let is_plain =
                matches!(field.kind, Kind::Bool | Kind::Number | Kind::Integer) || field.rules.one_of.is_some();
            let others = binding.variables.iter().chain(&binding.flags).map(|name| name.as_str());
            for name in binding.path.keys().next_back().into_iter().chain(others).map(folded) {
                self.declared.extend((field.sensitive && name.len() > 2).then(|| name.clone()));
                *self.is_cleared.entry(name).or_insert(true) &= is_plain && !field.sensitive;
            }
        }
    }

    /// For a name inside a longer text, where only the name can tie a value to its field.
    pub fn is_secret(&self, name: &str) -> bool {
        self.is_suspect(name) || self.declared.contains(&folded(name))
    }

    fn is_suspect(&self, name: &str) -> bool {
        match credentials::suspicion(name) {
            Suspicion::Innocent => false,
            Suspicion::Mentioned => self.is_cleared.get(&folded(name)) != Some(&true),
            Suspicion::Named => true,
        }
    }

    /// Whether the value under `name` is taken for a secret, given whether its parent is. No node stands for an object.
    pub fn hides(&self, is_parent_hidden: bool, name: &str, node: Option<&Node>) -> bool {
        if is_parent_hidden {
            !credentials::is_measure(name) && node.and_then(Node::as_bool).is_none()
        } else {
            self.is_suspect(name) && !credentials::is_harmless_under(name, node)
        }
    }

    pub fn hides_path(&self, path: &KeyPath, node: Option<&Node>) -> bool {
        let last = path.keys().count().saturating_sub(1);
        path.keys()
            .enumerate()
            .fold(false, |above, (depth, name)| self.hides(above, name, node.filter(|_| depth == last)))
    }

    /// For a field's default or allowed value, by its path and its variables.
    pub fn hides_literal(&self, binding: &Binding, literal: &Node) -> bool {
        self.hides_path(&binding.path, Some(literal))
            || binding.variables.iter().any(|name| self.hides(false, name, Some(literal)))
    }

    /// Whether a list's `item` is the value of a flag such as `--password` before it.
    pub fn hides_item(&self, previous: &Node, item: &Node) -> bool {
        let flag = previous.as_str().filter(|flag| flag.starts_with("--") && !flag.contains(['=', ' ']));
        flag.is_some_and(|flag| self.is_secret(flag) && !credentials::is_harmless_under(flag, Some(item)))
    }

    /// Visits the values in `node` that their names hide.
    pub fn each_hidden(&self, is_hidden: bool, node: &Node, visit: &mut impl FnMut(&Node)) {
        if is_hidden && !node.is_container() {
            visit(node);
        }
        for entry in node.entries() {
            if is_hidden && entry.is_stray_text() {
                visit(&Node::text("", entry.key.span));
            }
            self.each_hidden(self.hides(is_hidden, &entry.key.name, Some(&entry.node)), &entry.node, visit);
        }
        for (index, item) in node.items().iter().enumerate() {
            let follows_flag = index > 0 && self.hides_item(&node.items()[index - 1], item);
            self.each_hidden(is_hidden || follows_flag, item, visit);
        }
    }
}
