//! Applies a project file's `fields` to a schema that was read from code: more rules for its fields, and more fields.

use std::sync::Arc;

use super::definition::Definition;
use super::{Builder, SHAPE};
use crate::diagnostic::Checked;
use crate::schema::shape::Shape;
use crate::schema::{Field, FieldId, Kind, Rules, Schema, When};
use crate::tree::{Entry, Node};

/// What may be said of a field that the code declares. Its type, its default and its names are the code's.
pub const OVERLAY_KEYS: [&str; 11] = [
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

impl Schema {
    /// The same schema after a `change` to its fields. Its variables and flags have to be bound again.
    pub fn with_fields(&self, change: impl FnOnce(&mut Vec<Field>)) -> Self {
        let mut fields = self.fields[..self.free().0].to_vec();
        change(&mut fields);
        Self {
            implicit_defaults: self.implicit_defaults,
            naming: self.naming.clone(),
            ..Self::new(fields, self.files.clone())
        }
    }
}

impl<'a> Builder<'a> {
    /// Adds what `node` says to the field `id`. For the root field, `node` is the project file's root.
    pub(super) fn overlay(&mut self, id: FieldId, node: &'a Node) -> Checked<()> {
        if id != FieldId::ROOT {
            SHAPE
                .keys(node, &OVERLAY_KEYS)
                .map_err(|fault| fault.help("the code declares this field, so only rules can be added to it"))?;
        }
        self.overlay_rules(id, node)?;
        for entry in SHAPE.optional(node, "fields", Shape::map)?.unwrap_or_default() {
            self.overlay_member(id, entry)?;
        }
        Ok(())
    }

    fn overlay_rules(&mut self, id: FieldId, node: &'a Node) -> Checked<()> {
        let mut added = Field::new(self.fields[id.0].kind.clone(), node.span);
        self.add_rules(&mut added, &Definition::of_root(node))?;

        let field = &mut self.fields[id.0];
        if SHAPE.optional(node, "sensitive", Shape::flag)? == Some(true) {
            field.sensitive = true;
            field.is_sensitive_by_inference = false;
        }
        if let Some(description) = SHAPE.optional(node, "description", Shape::text)? {
            field.description = Some(description);
        }
        field.deprecated = added.deprecated;
        field.messages = added.messages;
        field.checks.extend(added.checks);
        field.when.extend(added.when);

        // Under a `when` that always holds, the added rules apply beside the code's and don't replace them.
        field.when.push(When { targets: None, condition: None, then: added.rules, otherwise: Rules::default() });
        Ok(())
    }

    /// Adds to a member that the code declares, or else adds the member.
    fn overlay_member(&mut self, parent: FieldId, Entry { key, node }: &'a Entry) -> Checked<()> {
        let Kind::Object(object) = self.fields[parent.0].kind.clone() else {
            return SHAPE.refuse(key.span, "the code declares no object here, so it can have no fields").fail();
        };
        if let Some(&member) = object.fields.get(&key.name)
            && !replaces(node, &self.fields[member.0])
        {
            return self.overlay(member, node);
        }

        // Rules without a type were meant for a declared field, whose name is misspelt.
        let has_only_rules = node.as_map().is_some() && node.get("type").or(node.get("fields")).is_none();
        if has_only_rules {
            return SHAPE.unknown(key, "field", object.names()).fail();
        }

        let mut object = Arc::unwrap_or_clone(object);
        object.fields.insert(key.name.clone(), self.id_of(node, key.span));
        self.fields[parent.0].kind = Kind::Object(Arc::new(object));
        Ok(())
    }
}

/// Whether `node` gives a type to a field that nothing had given one.
fn replaces(node: &Node, field: &Field) -> bool {
    let makes_an_object = node.get("fields").is_some() && field.as_object().is_none();
    field.handling.is_inferred && (node.as_map().is_none() || node.get("type").is_some() || makes_an_object)
}
