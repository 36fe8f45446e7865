//! Looks up the keys of a field as it is written: its own, over those of the named types that it is built on.
//!
//! It also words the findings for the usual mistakes in writing a field.

use super::SHAPE;
use super::keys::{COMMON_KEYS, TYPES};
use crate::diagnostic::{Checked, Finding, suggest, text};
use crate::schema::known;
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Entry, Key, Node};

const DEFAULT_KEYS: [&str; 3] = ["default", "defaultValue", "defaultExpr"];

/// A written field, with its chain of named types followed to the end.
pub struct Definition<'a> {
    /// The field's own map, then its type's, and so on down to a built-in type.
    layers: Vec<&'a Node>,
    /// The built-in type that the chain ends in.
    pub built_in: &'static str,
    /// Where the field's type is named, unless `fields` alone makes it an object.
    pub type_span: Option<Span>,
}

impl<'a> Definition<'a> {
    pub fn of_root(root: &'a Node) -> Self {
        Self { layers: vec![root], built_in: "object", type_span: None }
    }

    /// Follows the type of `node` through the named `types`, and refuses any key that its built-in type doesn't take.
    pub fn read(node: &'a Node, types: Option<&'a Node>) -> Checked<Self> {
        let mut layers = vec![node];
        let mut type_span = None;
        let (built_in, own_keys) = loop {
            let layer = layers[layers.len() - 1];
            let name = type_name(layer)?;
            let is_shorthand = layer.as_str().is_some();
            let is_written = is_shorthand || name.span != layer.span;
            if is_written && type_span.is_none() {
                type_span = Some(name.span);
            }

            if let Some(row) = TYPES.iter().find(|(built_in, _)| name.name == *built_in) {
                break *row;
            }
            let Some(next) = types.and_then(|types| types.get(&name.name)) else {
                return unknown_type(&name, is_shorthand, types).fail();
            };
            if layers.iter().any(|layer| std::ptr::eq(*layer, next)) {
                return SHAPE.refuse(name.span, text!("the type `{}` is defined as itself", &name)).fail();
            }
            layers.push(next);
        };

        let known = known::names(COMMON_KEYS.iter().chain(own_keys));
        match layers.iter().flat_map(|layer| layer.entries()).find(|entry| !known.contains(&entry.key.name.as_str())) {
            Some(entry) => unknown_key(entry, built_in, &known).fail(),
            None => Ok(Self { layers, built_in, type_span }),
        }
    }

    /// `key` from the nearest layer that has it.
    pub fn get(&self, key: &str) -> Option<&'a Entry> {
        self.layers.iter().find_map(|layer| layer.entry(key))
    }

    /// `key` from every layer that has it, the type's before the user's.
    pub fn all(&self, key: &'static str) -> impl Iterator<Item = &'a Entry> {
        self.layers.iter().rev().filter_map(move |layer| layer.entry(key))
    }

    pub fn read_key<T>(&self, key: &str, read: impl FnOnce(Shape, &'a Node) -> Checked<T>) -> Checked<Option<T>> {
        self.get(key).map(|entry| read(SHAPE, &entry.node)).transpose()
    }

    /// A key that is `true` or `false`, and is false if it is left out.
    pub fn flag(&self, key: &str) -> Checked<bool> {
        Ok(self.read_key(key, Shape::flag)?.unwrap_or(false))
    }

    /// The default, under whichever of its three keys.
    pub fn default(&self) -> Checked<Option<&'a Entry>> {
        for layer in &self.layers {
            match DEFAULT_KEYS.iter().filter_map(|key| layer.entry(key)).collect::<Vec<_>>()[..] {
                [] => {}
                [entry] => return Ok(Some(entry)),
                [first, second, ..] => {
                    return SHAPE
                        .refuse(second.key.span, "a field has one default")
                        .related(first.key.span, "and this is another")
                        .fail();
                }
            }
        }
        Ok(None)
    }
}

/// The type that one layer names: as its whole text, under `type`, or by having `fields`.
fn type_name(layer: &Node) -> Checked<Key> {
    if let Some(name) = layer.as_str() {
        return Ok(Key::new(name, layer.span));
    }
    match layer.get("type") {
        Some(name) if name.is_container() => misplaced_type(name).fail(),
        Some(name) => SHAPE.name(name),
        None if layer.get("fields").is_some() => Ok(Key::new("object", layer.span)),
        None if layer.as_map().is_some() => untyped(layer).fail(),
        None => SHAPE.expected(layer, "a type's name, or a map such as `{type: string}`"),
    }
}

fn looks_like_field(node: &Node) -> bool {
    node.get("type").is_some()
        || node.get("fields").is_some()
        || node.as_str().is_some_and(|name| TYPES.iter().any(|row| row.0 == name))
}

fn belongs_under_fields(key: &Key) -> Finding {
    SHAPE
        .refuse(key.span, text!("`{}` is written straight on the object", key))
        .help("put an object's fields under `fields`")
}

fn misplaced_type(node: &Node) -> Finding {
    let help = if node.as_array().is_some() {
        "for a choice of types write `{type: union, of: [...]}`"
    } else {
        "a field named `type` goes under `fields`"
    };
    SHAPE.refuse(node.span, "`type` takes a type's name").help(help)
}

fn untyped(layer: &Node) -> Finding {
    match layer.entries().iter().find(|entry| COMMON_KEYS.iter().all(|known| known.name != entry.key.name)) {
        Some(entry) if suggest::nearest(&entry.key.name, ["type", "fields"]).is_some() => {
            SHAPE.unknown(&entry.key, "key", ["type", "fields"])
        }
        Some(entry) if looks_like_field(&entry.node) => belongs_under_fields(&entry.key),
        _ => SHAPE
            .refuse(layer.span, "this field has no `type`")
            .help("give it a `type`, or `fields` if it is an object"),
    }
}

/// In `password: x`, what stands for the type may be the password. It is named only if it is close to a type.
fn unknown_type(name: &Key, is_shorthand: bool, types: Option<&Node>) -> Finding {
    let named = types.map_or(&[][..], Node::entries).iter().map(|entry| entry.key.name.as_str());
    let known = TYPES.iter().map(|row| row.0).chain(named);
    if is_shorthand && suggest::nearest(&name.name, known.clone()).is_none() {
        return SHAPE.refuse(name.span, "expected a type's name").help(suggest::choices(known, "types"));
    }
    SHAPE.unknown(name, "type", known)
}

fn unknown_key(entry @ Entry { key, node }: &Entry, built_in: &str, known: &[&str]) -> Finding {
    let finding = SHAPE.unknown_key(entry, known);
    let owners: Vec<&str> =
        TYPES.iter().filter(|(_, keys)| keys.iter().any(|known| known.name == key.name)).map(|row| row.0).collect();
    if built_in == "object" && looks_like_field(node) {
        belongs_under_fields(key)
    } else if super::step_names().any(|step| key.name == step) {
        finding.help(text!("`{}` is a step: write `validate: {{{}: ...}}`", key, key))
    } else if key.name == "enum" {
        finding.help("the allowed values go under `oneOf`")
    } else if !owners.is_empty() && suggest::nearest(&key.name, known.iter().copied()).is_none() {
        finding.help(text!("`{}` belongs to the type {}", key, suggest::quoted_list(owners, "or")))
    } else {
        finding
    }
}
