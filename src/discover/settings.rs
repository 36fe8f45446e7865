//! The schema of a service that declares none: a field for each variable that it reads, and each key in its files.
//!
//! Such a field asks nothing of its value, since a type that is taken from today's value would be a guess. It lets
//! `resolve` show the setting, a variable override it, and the owner give it rules.

use std::sync::Arc;

use ecow::EcoString;
use indexmap::IndexMap;

use crate::code::Declared;
use crate::loader::Loader;
use crate::schema::{Field, FieldId, Kind, Object, UnknownKeys};
use crate::source::Span;
use crate::tree::Node;

/// Past this many keys, the files hold data and not settings. The rest count as unknown keys, which are allowed.
const MOST_KEYS: usize = 5000;

/// A key, and the keys under it by their folded names.
struct Setting {
    name: EcoString,
    span: Span,
    members: IndexMap<String, Setting>,
    /// Some file gives it a value that is no map.
    has_value: bool,
}

/// Adds a field for each key under `roots` to the fields that the code's reads have made.
pub fn add_keys(declared: &mut Declared, roots: &[Node]) {
    let mut tree = Setting::new("", declared.fields[0].span);
    let mut keys_left = MOST_KEYS;
    for root in roots {
        tree.add_entries(root, &declared.loader, 0, &mut keys_left);
    }

    for field in &mut declared.fields[1..] {
        field.handling.is_inferred = true;
    }
    let reads = declared.fields[0].as_object().cloned().unwrap_or_default();
    let object = tree.add_members_to(reads, 0, &mut declared.fields);
    declared.fields[0].kind = Kind::Object(Arc::new(object));
}

impl Setting {
    fn new(name: &str, span: Span) -> Self {
        Self { name: name.into(), span, members: IndexMap::new(), has_value: false }
    }

    fn add_entries(&mut self, node: &Node, loader: &Loader, depth: usize, keys_left: &mut usize) {
        self.has_value |= node.as_map().is_none() && !node.is_null();
        for entry in node.entries().iter().filter(|entry| !entry.is_stray_text()) {
            let Some(left) = keys_left.checked_sub(1) else { return };
            *keys_left = left;

            let names = split(&entry.key.name, loader, depth);
            let mut setting = &mut *self;
            for name in names.iter().take_while(|name| !name.starts_with('[')) {
                let folded = loader.keys.fold.map_or((*name).to_owned(), |fold| fold(name));
                setting = setting.members.entry(folded).or_insert_with(|| Self::new(name, entry.key.span));
            }
            // `hosts[0]` makes a list of `hosts`.
            if names.iter().any(|name| name.starts_with('[')) {
                setting.has_value = depth > 0 || !names[0].starts_with('[');
            } else {
                setting.add_entries(&entry.node, loader, depth + names.len(), keys_left);
            }
        }
    }

    fn add_members_to(&self, mut object: Object, depth: usize, fields: &mut Vec<Field>) -> Object {
        object.unknown_keys = Some(UnknownKeys::Allow);
        // The objects of `a.b.c` are all written in one key, and the same definition twice would mean recursion.
        object.definition = Some(self.span.part(0..depth));
        for member in self.members.values() {
            if !object.fields.contains_key(&member.name) {
                object.fields.insert(member.name.clone(), member.add_field(depth + 1, fields));
            }
        }
        object
    }

    fn add_field(&self, depth: usize, fields: &mut Vec<Field>) -> FieldId {
        let id = FieldId(fields.len());
        let mut field = Field::new(Kind::Any, self.span);
        field.nullable = true;
        field.handling.is_inferred = true;
        fields.push(field);
        if !self.has_value && !self.members.is_empty() {
            fields[id.0].kind = Kind::Object(Arc::new(self.add_members_to(Object::default(), depth, fields)));
        }
        id
    }
}

/// The names in a key, for a loader that takes `server.port` for two.
fn split<'k>(key: &'k str, loader: &Loader, depth: usize) -> Vec<&'k str> {
    let mut names = Vec::new();
    let mut rest = key;
    while let Some(joint) = (loader.keys.split)(rest, depth + names.len()).filter(|joint| joint.start > 0) {
        names.push(&rest[..joint.start]);
        rest = &rest[joint.end..];
    }
    names.push(rest);
    names
}
