//! Reads a field's type, and queues the fields inside it: an object's members, an array's item, a union's branches.

use std::sync::Arc;

use indexmap::IndexMap;

use super::definition::Definition;
use super::{Builder, SHAPE};
use crate::diagnostic::{Checked, phrase, text};
use crate::schema::shape::{Shape, whole};
use crate::schema::{Array, Field, FieldId, Kind, Object, Relation, RelationKind, UnknownKeys};
use crate::source::Span;
use crate::tree::{Entry, Node};

const RELATIONS: [(&str, RelationKind); 3] =
    [("and", RelationKind::And), ("or", RelationKind::Or), ("xor", RelationKind::Xor)];
const UNKNOWN_KEYS: [(&str, UnknownKeys); 3] =
    [("error", UnknownKeys::Error), ("warn", UnknownKeys::Warn), ("allow", UnknownKeys::Allow)];

impl<'a> Builder<'a> {
    pub(super) fn kind(&mut self, definition: &Definition<'a>, span: Span) -> Checked<Kind> {
        let separator = definition.read_key("separator", Shape::name)?.map(|separator| separator.name);
        Ok(match definition.built_in {
            "string" => Kind::String,
            "number" => Kind::Number,
            "integer" => Kind::Integer,
            "bool" | "boolean" => Kind::Bool,
            "date" => Kind::Date,
            "object" => Kind::Object(Arc::new(self.object(definition, span)?)),
            "map" => {
                let keys = definition.get("keys").map(|entry| self.id_of(&entry.node, entry.key.span));
                let values = self.inner(definition.get("values"), span);
                Kind::Object(Arc::new(Object { rest: vec![(None, values)], keys, ..Object::default() }))
            }
            "array" => {
                let item = self.inner(definition.get("item"), span);
                Kind::Array(Arc::new(Array { prefix: Vec::new(), item: Some(item), separator }))
            }
            "tuple" => {
                let prefix = self.listed(definition, "items", span)?;
                Kind::Array(Arc::new(Array { prefix, item: None, separator }))
            }
            "union" => Kind::Union(self.listed(definition, "of", span)?),
            _ => Kind::Any,
        })
    }

    /// An array's `item` or a map's `values`, which may be anything if it is left out.
    fn inner(&mut self, entry: Option<&'a Entry>, span: Span) -> FieldId {
        if let Some(entry) = entry {
            return self.id_of(&entry.node, entry.key.span);
        }
        self.fields.push(Field { nullable: true, ..Field::new(Kind::Any, span) });
        FieldId(self.fields.len() - 1)
    }

    /// The fields that are listed under `key`: a tuple's `items`, or a union's `of`.
    fn listed(&mut self, definition: &Definition<'a>, key: &str, span: Span) -> Checked<Vec<FieldId>> {
        match definition.read_key(key, Shape::list)? {
            None | Some([]) => {
                SHAPE.refuse(span, text!("a {} needs `{}`, a list of fields", definition.built_in, phrase(key))).fail()
            }
            Some(nodes) => Ok(nodes.iter().map(|node| self.id_of(node, node.span)).collect()),
        }
    }

    fn object(&mut self, definition: &Definition<'a>, span: Span) -> Checked<Object> {
        let unknown_keys =
            definition.read_key("unknownKeys", |shape, node| shape.choice(node, "choice", &UNKNOWN_KEYS))?;
        let mut object = Object { unknown_keys, ..Object::default() };

        // A field's own members are added to those of its named type, and replace any of the same name.
        let mut written: IndexMap<&str, &'a Entry> = IndexMap::new();
        for fields in definition.all("item").chain(definition.all("fields")) {
            object.definition.get_or_insert(fields.key.span);
            written.extend(SHAPE.map(&fields.node)?.iter().map(|entry| (entry.key.name.as_str(), entry)));
        }
        if object.definition.is_none() {
            // With no fields to hold them against, no key is unknown.
            object.rest.push((None, self.inner(None, span)));
        }

        object.fields.reserve(written.len());
        for Entry { key, node } in written.values().copied() {
            object.fields.insert(key.name.clone(), self.id_of(node, key.span));
        }
        for (position, entry) in written.values().enumerate() {
            self.add_relations(&mut object, position, &entry.node)?;
        }
        Ok(object)
    }

    /// Adds the `and`, `or` and `xor` that the member at `position` asks for. `node` defines that member.
    fn add_relations(&self, object: &mut Object, position: usize, node: &'a Node) -> Checked<()> {
        // A faulty definition is reported when its own turn comes.
        let Ok(definition) = Definition::read(node, self.types) else { return Ok(()) };
        for (key, kind) in RELATIONS {
            let Some(entry) = definition.get(key) else { continue };
            let mut members = vec![position];
            for name in SHAPE.names(&entry.node)? {
                let Some(sibling) = object.fields.get_index_of(&name.name) else {
                    return SHAPE.unknown(&name, "sibling", object.names()).fail();
                };
                members.push(sibling);
            }
            members.sort_unstable();
            members.dedup();
            if members.len() < 2 {
                return SHAPE
                    .refuse(entry.node.span, text!("`{}` needs the name of another field", phrase(key)))
                    .fail();
            }

            // Each member of a relation may name the others, and it still counts once.
            if !object.relations.iter().any(|known| known.kind == kind && known.members == members) {
                object.relations.push(Relation { kind, members, span: whole(entry) });
            }
        }
        Ok(())
    }
}
