//! Which names mark a secret, once the schemas have had their say.

use foldhash::{HashMap, HashSet};

use crate::diagnostic::Secrets;
use crate::diagnostic::credentials::{self, Suspicion};
use crate::schema::{Binding, Kind, Schema};
use crate::tree::{KeyPath, Node};

/// A shorter name, such as the flag `-p`, stands for too many other things.
const SHORTEST_DECLARED_NAME: usize = 3;

#[derive(Default)]
pub struct SecretNames {
    /// The keys, variables and flags of sensitive fields.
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
            let key = binding.path.keys().next_back();
            let others = binding.variables.iter().chain(&binding.flags).map(|name| name.as_str());

            for name in key.into_iter().chain(others).map(folded) {
                if field.sensitive && name.len() >= SHORTEST_DECLARED_NAME {
                    self.declared.insert(name.clone());
                }
                *self.is_cleared.entry(name).or_insert(true) &= is_plain && !field.sensitive;
            }
        }
    }

    /// Judges a name inside a longer text, where only the name can tie a value to its field.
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

    /// Whether the value under `name` is taken for a secret. Pass no node for an object.
    pub fn hides(&self, name: &str, node: Option<&Node>) -> bool {
        self.is_suspect(name) && !credentials::is_harmless_under(name, node)
    }

    /// Inside a secret, all is hidden but bools and measures, such as a token's `ttl`.
    pub fn hides_member(&self, is_parent_hidden: bool, name: &str, node: Option<&Node>) -> bool {
        if is_parent_hidden {
            !credentials::is_measure(name) && node.and_then(Node::as_bool).is_none()
        } else {
            self.hides(name, node)
        }
    }

    pub fn hides_path(&self, path: &KeyPath, node: Option<&Node>) -> bool {
        let mut keys = path.keys();
        let Some(last) = keys.next_back() else { return false };
        let mut is_parent_hidden = false;
        for name in keys {
            is_parent_hidden = self.hides_member(is_parent_hidden, name, None);
        }
        self.hides_member(is_parent_hidden, last, node)
    }

    /// Judges a field's default or allowed value by the field's path and variables.
    pub fn hides_literal(&self, binding: &Binding, literal: &Node) -> bool {
        self.hides_path(&binding.path, Some(literal))
            || binding.variables.iter().any(|name| self.hides(name, Some(literal)))
    }

    /// Whether the item at `index` is the value of a flag such as `--password` before it.
    pub fn hides_item(&self, items: &[Node], index: usize) -> bool {
        let Some(flag) = items[..index].last().and_then(Node::as_str) else { return false };
        let is_lone_flag = flag.starts_with("--") && !flag.contains(['=', ' ']);
        is_lone_flag && self.is_secret(flag) && !credentials::is_harmless_under(flag, Some(&items[index]))
    }

    /// Hides the values in `node` that stand under a secret's name.
    pub fn hide_named(&self, node: &Node, secrets: &mut Secrets) {
        self.hide_within(false, node, secrets);
    }

    fn hide_within(&self, is_hidden: bool, node: &Node, secrets: &mut Secrets) {
        if is_hidden && !node.is_container() {
            secrets.hide(node);
        }
        for entry in node.entries() {
            if is_hidden && entry.is_stray_text() {
                secrets.hidden.push(entry.key.span);
            }
            self.hide_within(self.hides_member(is_hidden, &entry.key.name, Some(&entry.node)), &entry.node, secrets);
        }
        for (index, item) in node.items().iter().enumerate() {
            self.hide_within(is_hidden || self.hides_item(node.items(), index), item, secrets);
        }
    }
}
