//! Warnings for the entries of a project file that name something which discovery doesn't find.

use crate::diagnostic::{Code, Finding, suggest, text};
use crate::schema::native::OVERLAY_KEYS;
use crate::schema::{Field, FieldId};
use crate::tree::{Entry, Key, KeyPath, Node};

fn about(name: &Key, message: impl Into<crate::diagnostic::Text>) -> Finding {
    Finding::new(Code::StaleOverride, name.span, message).path(KeyPath::of_key(&name.name))
}

pub fn unknown<'a>(noun: &'static str, name: &Key, found: impl Iterator<Item = &'a str>) -> Finding {
    let found = indexmap::IndexSet::<&str>::from_iter(found);
    let hint = suggest::hint(&name.name, found, &format!("{noun}s"));
    about(name, text!("no such {} was found, so this entry does nothing", noun)).help(hint)
}

pub fn without_service<'a>(key: &Key, services: impl Iterator<Item = &'a str>) -> Finding {
    about(key, "several services were found, and this entry is for none of them")
        .help(text!("move it under `services`; {}", suggest::choices(services, "services")))
}

pub fn without_target(entry: &Entry) -> Finding {
    about(&entry.key, "no service with a target was found, so this entry does nothing")
        .help("`cfglint list` says what was seen; or write a target under `targets`")
}

/// `keys` without those of its `fields` that no longer fit the fields which the repository has.
pub fn without_stale_fields(keys: &Node, fields: &[Field], stale: &mut Vec<Finding>) -> Node {
    prune_members(keys, FieldId::ROOT, fields, stale)
}

fn prune_members(keys: &Node, id: FieldId, fields: &[Field], stale: &mut Vec<Finding>) -> Node {
    let Some(written) = keys.get("fields").filter(|written| written.as_map().is_some()) else { return keys.clone() };
    let Some(object) = fields[id.0].as_object() else { return keys.clone() };

    let mut kept = Vec::new();
    for Entry { key, node } in written.entries() {
        let node = match object.fields.get(&key.name) {
            Some(&member) if fields[member.0].handling.is_inferred => {
                with_variable(prune_members(node, member, fields, stale), &fields[member.0])
            }
            Some(&member) => prune_members(&only_rules(key, node, stale), member, fields, stale),
            None if defines_a_field(node) => node.clone(),
            None => {
                stale.push(unknown("setting", key, object.names()));
                continue;
            }
        };
        kept.push(Entry { key: key.clone(), node });
    }

    let pruned = Node::map(kept, written.span);
    let replaced = |entry: &Entry| match entry.key.name.as_str() {
        "fields" => Entry { key: entry.key.clone(), node: pruned.clone() },
        _ => entry.clone(),
    };
    Node::map(keys.entries().iter().map(replaced), keys.span)
}

/// A type for a variable that the code reads keeps that variable, unless it names its own.
fn with_variable(node: Node, inferred: &Field) -> Node {
    let entry = |name: &str, value: Node| Entry { key: Key::new(name, node.span), node: value };
    let mut entries = match node.as_map() {
        Some(_) => node.entries().to_vec(),
        None => vec![entry("type", node.clone())],
    };
    let has = |name: &str| entries.iter().any(|entry| entry.key.name == name);
    let Some(variable) = inferred.env.first() else { return node };
    if !has("type") || has("env") {
        return node;
    }
    entries.push(entry("env", Node::text(variable.name.clone(), variable.span)));
    Node::map(entries, node.span)
}

/// The code has come to declare a setting that the file gave a type. The file's rules for it still hold.
fn only_rules(name: &Key, node: &Node, stale: &mut Vec<Finding>) -> Node {
    if node.as_map().is_some() && node.get("type").is_none() {
        return node.clone();
    }
    stale
        .push(about(name, "the code declares this setting, so its type here does nothing").help("keep only its rules"));
    Node::map(node.entries().iter().filter(|entry| OVERLAY_KEYS.contains(&&*entry.key.name)).cloned(), node.span)
}

/// Whether an entry has a type of its own all the way down, and isn't just rules for something that has gone.
fn defines_a_field(node: &Node) -> bool {
    match node.get("fields") {
        Some(members) => members.entries().iter().all(|member| defines_a_field(&member.node)),
        None => node.as_map().is_none() || node.get("type").is_some(),
    }
}
