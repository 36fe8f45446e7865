//! Finds the maps and name-value lists of variables in a tree, by the keys that they stand under.

use crate::source::strings::letters_and_digits;
use crate::tree::{Entry, Key, KeyPath, Node, Segment};

/// The keys under which platforms, charts and operators keep variables, without case and punctuation.
const KEYS: &[&str] = &[
    "appsettings",
    "configvars",
    "env",
    "environment",
    "environmentvariables",
    "environmentvars",
    "envs",
    "envsecrets",
    "envvariables",
    "envvars",
    "extraenv",
    "extraenvs",
    "extraenvvars",
    "secretenv",
    "variables",
    "vars",
];
/// Under one of those, these part the plain variables from the secret ones, as Kamal's do.
const PARTS: &[&str] = &["clear", "normal", "plain", "secret", "secrets"];
const NAME_KEYS: &[&str] = &["name", "key", "Name", "Key"];

/// One map or name-value list of variables.
pub struct VariableBlock {
    /// Written out, this is the `at` of an entry of `variables`.
    pub at: KeyPath,
    /// Each name with its value as it is written. A name that has no value of its own has a provided one.
    pub variables: Vec<Entry>,
}

/// The blocks in `root`, in the order of the file.
pub fn blocks(root: &Node) -> Vec<VariableBlock> {
    let mut found = Vec::new();
    search(root, &mut KeyPath::default(), false, &mut found);
    found
}

fn search(node: &Node, at: &mut KeyPath, is_under_key: bool, found: &mut Vec<VariableBlock>) {
    if is_under_key {
        let variables = variables_in(node);
        if look_like_variables(&variables) {
            found.push(VariableBlock { at: at.clone(), variables });
            return;
        }
    }
    for (index, item) in node.items().iter().enumerate().filter(|(_, item)| item.is_container()) {
        at.0.push(Segment::Index(index));
        search(item, at, false, found);
        at.0.pop();
    }
    for entry in node.entries().iter().filter(|entry| entry.node.is_container()) {
        let name = letters_and_digits(&entry.key.name);
        let holds_variables = KEYS.contains(&&*name) || (is_under_key && PARTS.contains(&&*name));
        at.0.push(Segment::Key(entry.key.name.clone()));
        search(&entry.node, at, holds_variables, found);
        at.0.pop();
    }
}

/// Takes a map or a list for variables, whatever their names.
pub fn variables_in(node: &Node) -> Vec<Entry> {
    let of_map = node.entries().iter().map(|entry| Entry { key: entry.key.clone(), node: unwrapped(&entry.node) });
    of_map.chain(node.items().iter().filter_map(of_item)).collect()
}

/// An item is `{name, value}`, `NAME=value` or a name alone.
fn of_item(item: &Node) -> Option<Entry> {
    let Some(text) = item.as_str() else {
        let name = NAME_KEYS.iter().find_map(|key| item.get(key))?;
        let value = value_in(item).cloned().unwrap_or(Node::provided(item.span));
        return Some(Entry { key: Key::new(name.as_str()?, name.span), node: value });
    };
    let Some((name, value)) = text.split_once('=') else {
        return Some(Entry { key: Key::new(text, item.span), node: Node::provided(item.span) });
    };
    Some(Entry { key: Key::new(name, item.span.part(0..0)), node: Node::text(value, item.span) })
}

/// A map may wrap each value, as Heroku's does with `{description, value}`.
fn unwrapped(node: &Node) -> Node {
    value_in(node).unwrap_or(node).clone()
}

fn value_in(node: &Node) -> Option<&Node> {
    node.get("value").or(node.get("Value"))
}

/// Such a key may as well hold a template's own variables, or a section for each environment.
fn look_like_variables(entries: &[Entry]) -> bool {
    let usual = entries.iter().filter(|entry| is_usual_name(&entry.key.name)).count();
    usual > 0 && 2 * usual >= entries.len()
}

/// Whether a name is written as variables are: in capitals, or with .NET's `__` between its sections.
pub fn is_usual_name(name: &str) -> bool {
    let is_word = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let is_in_capitals = !name.bytes().any(|byte| byte.is_ascii_lowercase());
    is_word && name.starts_with(|c: char| c.is_ascii_alphabetic()) && (is_in_capitals || name.contains("__"))
}
