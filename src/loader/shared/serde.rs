//! What serde does with a key or a value, whichever of Rust's loaders hands it over.

use ecow::EcoString;
use foldhash::HashMap;

use super::bools::{self, Bools};
use super::numbers::{self, Numbers};
use crate::diagnostic::{Code, Finding, OriginKind, text};
use crate::input::Notes;
use crate::loader::row::Stack;
use crate::loader::values::{Offer, Treatment};
use crate::schema::{FieldId, Kind, Schema};
use crate::tree::{Entry, Key, KeyPath, Node, Number, Value};

/// `str::parse`, for each type.
pub const BOOLS: Bools = Bools {
    read: |text| bools::exactly(text, &["true"], &["false"]),
    help: "write `true` or `false`, in lower case; nothing else will do",
};
pub const INTEGERS: Numbers = numbers::DECIMAL;
pub const FLOATS: Numbers = numbers::fractions(|text| text.parse().ok().map(|float| Number::Float(float).simplified()));

/// serde keeps the values of a flattened struct or a tagged enum as they come, so the loader converts none of them.
pub fn treatment(&Offer { field, node, .. }: &Offer<'_>) -> Treatment {
    if !field.handling.is_buffered || node.is_container() || node.is_null() {
        return Treatment::Read;
    }
    let is_as_declared = match (&field.kind, &node.value) {
        (Kind::String, Value::String(_)) | (Kind::Bool, Value::Bool(_)) | (Kind::Number, Value::Number(_)) => true,
        (Kind::Integer, Value::Number(number)) => !matches!(number, Number::Float(_)),
        (Kind::Array(array), _) => array.separator.is_some(),
        (kind, _) => !kind.is_scalar(),
    };
    if is_as_declared {
        return Treatment::Read;
    }
    Treatment::Refused("serde converts nothing inside a flattened struct or a tagged enum")
}

/// Gives each key that is an alias its field's own name. serde refuses a field that is set under two names.
pub fn rename_aliases(Stack { service, variables, files, notes, .. }: &mut Stack<'_>) {
    let schema = &*service.schema;
    if schema.fields.iter().all(|field| field.handling.aliases.is_empty()) {
        return;
    }
    let mut renamer = Renamer { schema, spellings: HashMap::default(), notes };
    for layer in variables.iter_mut().chain(files) {
        if layer.origin.kind != OriginKind::Default && !layer.is_overridden {
            layer.root = renamer.node(FieldId::ROOT, &layer.root, &KeyPath::default());
        }
    }
}

struct Renamer<'a> {
    schema: &'a Schema,
    /// The first name that each field was set by.
    spellings: HashMap<KeyPath, Key>,
    notes: &'a mut Notes,
}

impl Renamer<'_> {
    fn node(&mut self, id: FieldId, node: &Node, path: &KeyPath) -> Node {
        let value = match (&node.value, &self.schema[id].kind) {
            (Value::Map(_), Kind::Object(_) | Kind::Union(_)) => {
                let mut entries: Vec<Entry> = Vec::new();
                for entry in node.entries() {
                    let renamed = self.entry(id, entry, path);
                    if !entries.iter().any(|known| known.key.name == renamed.key.name) {
                        entries.push(renamed);
                    }
                }
                Value::Map(entries.into_iter().collect())
            }
            (Value::Array(items), Kind::Array(array)) => {
                let mut renamed = Vec::new();
                for (index, item) in items.iter().enumerate() {
                    // Lists don't merge, so each item stands alone.
                    let outer = std::mem::take(&mut self.spellings);
                    renamed.push(array.field_for(index).map_or(item.clone(), |id| self.node(id, item, path)));
                    self.spellings = outer;
                }
                Value::Array(renamed.into())
            }
            _ => return node.clone(),
        };
        Node { value, ..*node }
    }

    fn entry(&mut self, holder: FieldId, entry: &Entry, path: &KeyPath) -> Entry {
        let Some((name, id)) = self.member(holder, &entry.key.name) else { return entry.clone() };
        let path = path.with_key(&name);

        let first = self.spellings.entry(path.clone()).or_insert_with(|| entry.key.clone());
        if first.name != entry.key.name {
            let message = text!("serde refuses a field that is set under two of its names");
            let finding = Finding::new(Code::DuplicateKey, entry.key.span, message).path(path.clone());
            self.notes.report(finding.related(first.span, "also set here").help("use one name in all sources"));
        }
        Entry { key: Key::new(name, entry.key.span), node: self.node(id, &entry.node, &path) }
    }

    fn member(&self, holder: FieldId, key: &EcoString) -> Option<(EcoString, FieldId)> {
        let schema = self.schema;
        let mut objects = schema.alternatives(holder).into_iter().filter_map(|id| schema[id].as_object());
        objects.find_map(|object| {
            let by_alias = object.fields.iter().find(|(_, id)| schema[**id].handling.aliases.contains(key));
            let by_name = || Some((key.clone(), object.fields_for(key).next()?));
            by_alias.map(|(name, id)| (name.clone(), *id)).or_else(by_name)
        })
    }
}
