//! `fields` beside a schema from code: more rules for its fields, and more fields.

use std::sync::Arc;

use super::definition::Definition;
use super::{Builder, SHAPE};
use crate::diagnostic::Checked;
use crate::schema::shape::Shape;
use crate::schema::{Field, FieldId, Kind};
use crate::tree::{Entry, Node};

const ADDED_KEYS: [&str; 11] = [
    "description",
    "sensitive",
    "required",
    "oneOf",
    "validate",
    "when",
    "never",
    "deprecated",
    "messages",
    "fields",
    "checks",
];

impl<'a> Builder<'a> {
    /// `node` is the project file's root for the root, and otherwise what it says of the field `id`.
    pub(super) fn overlay(&mut self, id: FieldId, node: &'a Node) -> Checked<()> {
        if id != FieldId::ROOT {
            SHAPE
                .keys(node, &ADDED_KEYS)
                .map_err(|fault| fault.help("the code declares this field, so only rules can be added to it"))?;
        }
        let mut added = Field::new(self.fields[id.0].kind.clone(), node.span);
        self.add_rules(&mut added, &Definition::of_root(node))?;
        let field = &mut self.fields[id.0];
        field.sensitive |= SHAPE.optional(node, "sensitive", Shape::flag)? == Some(true);
        field.description = SHAPE.optional(node, "description", Shape::text)?.or(field.description.take());
        field.deprecated = added.deprecated;
        field.messages = added.messages;
        field.checks = added.checks;
        field.when.extend(added.when);
        // As rules of their own, they hold beside the code's and don't replace them.
        field.when.push(crate::schema::When {
            targets: None,
            condition: None,
            then: added.rules,
            otherwise: Default::default(),
        });

        for Entry { key, node } in SHAPE.optional(node, "fields", Shape::map)?.unwrap_or_default() {
            let Kind::Object(object) = self.fields[id.0].kind.clone() else {
                return SHAPE.refuse(key.span, "the code declares no object here, so it can have no fields").fail();
            };
            match object.fields.get(&key.name) {
                Some(&member) => self.overlay(member, node)?,
                None if node.as_map().is_some() && node.get("type").or(node.get("fields")).is_none() => {
                    return SHAPE.unknown(key, "field", object.names()).fail();
                }
                None => {
                    let mut object = Arc::unwrap_or_clone(object);
                    object.fields.insert(key.name.clone(), self.id_of(node, key.span));
                    self.fields[id.0].kind = Kind::Object(Arc::new(object));
                }
            }
        }
        Ok(())
    }
}
