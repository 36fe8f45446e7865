//! A schema with its secrets taken out, for help texts and exports.

use serde_json::Value as Json;

use super::file::LITERAL_KEYS;
use super::{Masked, Masker, redact_urls};
use crate::schema::step::Test;
use crate::schema::{Field, Rules, Schema};
use crate::tree::{Entry, Form, Node, Value};

/// The form of a default that exists and may not be shown.
pub const HIDDEN_DEFAULT: Form = Form::Provided;

impl Masker<'_> {
    pub fn schema(&self, schema: &Schema) -> Masked<Schema> {
        let mut fields: Vec<Field> = schema.fields.iter().map(|field| self.field(field)).collect();

        // A name in the path or a variable can mark a default that the schema file alone does not.
        for binding in &schema.bindings.all {
            if let Some(default) = &mut fields[binding.field.0].default
                && self.names.hides_literal(binding, default)
            {
                *default = Node::provided(default.span);
            }
        }
        Masked(Schema { fields: fields.into(), standard: None, ..schema.clone() })
    }

    fn field(&self, field: &Field) -> Field {
        let mut field = field.clone();
        if let Some(default) = &mut field.default
            && !self.is_public(default)
        {
            *default = Node::provided(default.span);
        }
        field.description = field.description.map(|description| redact_urls(&description).into());

        self.drop_secret_rules(&mut field.rules);
        for when in field.when.iter_mut() {
            self.drop_secret_rules(&mut when.then);
            self.drop_secret_rules(&mut when.otherwise);
        }
        field
    }

    fn drop_secret_rules(&self, Rules { one_of, steps, .. }: &mut Rules) {
        if one_of.as_ref().is_some_and(|one_of| !one_of.values.iter().all(|value| self.is_public(value))) {
            *one_of = None;
        }
        steps.retain(|step| !matches!(&step.test, Test::Const(value) if !self.is_public(value)));
    }

    /// Whether masking leaves the value as it is.
    fn is_public(&self, node: &Node) -> bool {
        self.json(node, false) == node.value.to_json()
    }

    /// Part of a schema file as JSON, without the defaults, examples and allowed values that are secret.
    pub fn schema_json(&self, node: &Node) -> Masked<Json> {
        Masked(match &node.value {
            Value::Map(map) => {
                let kept = map.entries().iter().filter(|entry| !self.is_secret_literal(entry));
                kept.map(|entry| (entry.key.name.as_str(), self.schema_json(&entry.node).0)).collect()
            }
            Value::Array(items) => items.iter().map(|item| self.schema_json(item).0).collect(),
            scalar => scalar.to_json(),
        })
    }

    fn is_secret_literal(&self, Entry { key, node }: &Entry) -> bool {
        // In a JSON Schema, `oneOf` lists schemas and no values.
        let is_literal = LITERAL_KEYS.contains(&key.name.as_str()) && key.name != "oneOf";
        let is_named_value = !node.is_container() && self.names.hides(&key.name, Some(node));
        if !is_literal && !is_named_value {
            return false;
        }
        let mut holds_secret = false;
        node.each_scalar(&mut |scalar| holds_secret |= !self.is_public(scalar));
        holds_secret
    }
}
