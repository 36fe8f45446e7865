//! A schema with its secrets taken out, for help texts and exports.

use super::{Masked, Masker};
use crate::schema::step::Test;
use crate::schema::{Field, Rules, Schema};
use crate::tree::{Entry, Form, Node};

/// The form of a default that exists and may not be shown.
pub const HIDDEN_DEFAULT: Form = Form::Provided;

impl Masker<'_> {
    pub fn schema(&self, schema: &Schema) -> Masked<Schema> {
        let mut fields: Vec<Field> = schema.fields.iter().map(|field| self.field(field)).collect();
        // A name in the path or a variable can mark a default that the schema file alone does not.
        for binding in &schema.bindings.all {
            let field = &mut fields[binding.field.0];
            let is_hidden = |default: &&mut Node| self.names.hides_literal(binding, default);
            if let Some(default) = field.default.as_mut().filter(is_hidden) {
                *default = Node::provided(default.span);
            }
        }
        Masked(Schema { fields: fields.into(), standard: None, ..schema.clone() })
    }

    fn field(&self, field: &Field) -> Field {
        let mut field = field.clone();
        field.default =
            field.default.map(|default| if self.is_public(&default) { default } else { Node::provided(default.span) });
        field.description = field.description.map(|description| self.words(&description).into());
        let conditional = field.when.iter_mut().flat_map(|when| [&mut when.then, &mut when.otherwise]);
        for Rules { one_of, steps, .. } in conditional.chain([&mut field.rules]) {
            one_of.take_if(|one_of| !one_of.values.iter().all(|value| self.is_public(value)));
            steps.retain(|step| !matches!(&step.test, Test::Const(value) if !self.is_public(value)));
        }
        field
    }

    fn is_public(&self, node: &Node) -> bool {
        self.json(node, false) == node.value.to_json()
    }

    /// Part of a schema file as JSON, without the defaults, examples and allowed values that are secret.
    pub fn schema_json(&self, node: &Node) -> Masked<serde_json::Value> {
        let is_literal = |name: &str| super::file::LITERAL_KEYS.contains(&name) && name != "oneOf";
        let holds_secret = |node: &Node| {
            let mut found = false;
            node.each_scalar(&mut |scalar| found |= !self.is_public(scalar));
            found
        };
        let entries = node.entries().iter().filter(|Entry { key, node }| {
            let is_value =
                is_literal(&key.name) || (!node.is_container() && self.names.hides(false, &key.name, Some(node)));
            !(is_value && holds_secret(node))
        });
        Masked(match &node.value {
            crate::tree::Value::Map(_) => {
                entries.map(|entry| (entry.key.name.as_str(), self.schema_json(&entry.node).0)).collect()
            }
            crate::tree::Value::Array(items) => items.iter().map(|item| self.schema_json(item).0).collect(),
            scalar => scalar.to_json(),
        })
    }
}
