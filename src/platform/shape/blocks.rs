//! Finds the maps and name-value lists of variables in a tree, by the keys that they stand under.

use crate::loader::file_names;
use crate::source::strings::letters_and_digits;
use crate::tree::{Entry, Key, KeyPath, Node, Segment};

/// The keys under which platforms, charts and operators keep variables, without case and punctuation.
///
/// Any key with the word `env` in it counts too, and so does one that ends in `appSettings`.
const KEYS: &[&str] = &[
    "config",
    "configmap",
    "configvars",
    "environment",
    "environmentvariables",
    "environmentvars",
    "envsecrets",
    "envvars",
    "secretenv",
    "variables",
    "vars",
];
/// Beside `env`, these words say that a key holds where variables come from, and not their values.
const WORDS_OF_SOURCES: &[&str] = &["file", "files", "from", "secret", "secrets"];
/// Under one of those, these part the plain variables from the secret ones, or only wrap them, as ARM's `value` does.
const PARTS: &[&str] = &["array", "clear", "data", "normal", "plain", "secret", "secrets", "value"];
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
        if look_like_variables(&variables) || are_app_settings(at, &variables) {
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
        let key = entry.key.name.as_str();
        let is_a_part = PARTS.contains(&key) || file_names::is_environment(key);
        let holds_variables = is_key_of_variables(key) || (is_under_key && is_a_part) || is_app_settings(node, key);
        at.0.push(Segment::Key(entry.key.name.clone()));
        search(&entry.node, at, holds_variables, found);
        at.0.pop();
    }
}

fn is_key_of_variables(key: &str) -> bool {
    let plain = letters_and_digits(key);
    if KEYS.contains(&plain.as_str()) || plain.ends_with("appsettings") {
        return true;
    }
    if !plain.contains("env") || is_usual_name(key) {
        return false;
    }
    let snake = heck::ToSnakeCase::to_snake_case(key);
    let has_any = |wanted: &[&str]| file_names::words(&snake).any(|word| wanted.contains(&word));
    has_any(&["env", "envs"]) && !has_any(WORDS_OF_SOURCES)
}

/// An Azure web app's variables are often named as .NET's keys are, in mixed case.
fn are_app_settings(at: &KeyPath, entries: &[Entry]) -> bool {
    let is_setting = |entry: &Entry| entry.key.name.starts_with(char::is_uppercase);
    !entries.is_empty()
        && entries.iter().all(is_setting)
        && at.keys().any(|key| letters_and_digits(key).ends_with("appsettings"))
}

pub fn leads_to_variables(key: &str) -> bool {
    is_key_of_variables(key) || PARTS.contains(&key)
}

/// In Azure, a web app's variables may be the properties of a resource of their own.
fn is_app_settings(resource: &Node, key: &str) -> bool {
    key == "properties" && resource.get("name").and_then(Node::as_str).is_some_and(|name| name.ends_with("appsettings"))
}

/// Takes a map or a list for variables, whatever their names.
pub fn variables_in(node: &Node) -> Vec<Entry> {
    let of_map = node.entries().iter().map(|entry| Entry { key: entry.key.clone(), node: unwrapped(&entry.node) });
    let mut variables = Vec::from_iter(of_map);
    for item in node.items() {
        // Bicep's `concat` and `union` put whole lists and maps together.
        let is_whole = item.as_array().is_some() || item.entries().iter().any(|entry| is_usual_name(&entry.key.name));
        if is_whole {
            variables.extend(variables_in(item));
        } else {
            variables.extend(of_item(item));
        }
    }
    // Such a name is filled in at the deploy.
    variables.retain(|entry| !entry.key.name.is_empty() && !entry.key.name.contains(['$', '(', '{', '*', '?', '[']));
    variables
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
