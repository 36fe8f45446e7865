//! What schemas say of each value, secret or safe: in every layer, winning or not, and in their own defaults.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::names::SecretNames;
use super::standard;
use crate::diagnostic::Secrets;
use crate::loader::{Service, Values};
use crate::schema::step::{Step, Test};
use crate::schema::{FieldId, Kind, Schema};
use crate::tree::{Entry, Form, Node, Value};

pub fn find(readings: &[(Service, Vec<Node>)], names: &SecretNames) -> Secrets {
    let (mut secrets, mut holders, mut seen) = (Secrets::default(), HashMap::default(), HashSet::default());
    for (Service { schema, loader, .. }, roots) in readings {
        let is_new = !holders.contains_key(&Arc::as_ptr(schema));
        let holds_secret = holders.entry(Arc::as_ptr(schema)).or_insert_with(|| holders_of_secrets(schema));
        let mut marker = Marker { schema, values: &loader.values, names, holds_secret, secrets: &mut secrets };
        if is_new {
            marker.mark_literals();
            marker.mark_named_literals();
        }
        // Targets share their base files.
        for root in roots.iter().filter(|root| seen.insert((Arc::as_ptr(schema), root.identity()))) {
            marker.mark_named(root);
            marker.mark(&[FieldId::ROOT], root);
            schema.standard.iter().for_each(|own| standard::mark(&own.resources, root, marker.secrets));
        }
    }
    secrets
}

/// For each field, whether it or anything in it is sensitive.
fn holders_of_secrets(schema: &Schema) -> Vec<bool> {
    let mut parents = vec![Vec::new(); schema.fields.len()];
    for (parent, field) in schema.fields.iter().enumerate() {
        field.children().into_iter().for_each(|child| parents[child.0].push(parent));
    }
    reach(schema, |index| parents[index].clone())
}

/// The sensitive fields, and all that `next` leads to from them.
fn reach(schema: &Schema, next: impl Fn(usize) -> Vec<usize>) -> Vec<bool> {
    let mut reached = vec![false; schema.fields.len()];
    let mut waiting: Vec<usize> = (0..reached.len()).filter(|&index| schema.fields[index].sensitive).collect();
    while let Some(index) = waiting.pop() {
        if !std::mem::replace(&mut reached[index], true) {
            waiting.extend(next(index));
        }
    }
    reached
}

struct Marker<'a> {
    schema: &'a Schema,
    values: &'a Values,
    names: &'a SecretNames,
    holds_secret: &'a [bool],
    secrets: &'a mut Secrets,
}

impl Marker<'_> {
    /// Defaults, and the values that a secret is allowed to take.
    fn mark_literals(&mut self) {
        let schema = self.schema;
        let is_secret =
            reach(schema, |index| schema.fields[index].children().into_iter().map(|child| child.0).collect());
        for (index, field) in schema.fields.iter().enumerate() {
            let listed = field.all_rules().flat_map(|rules| &rules.one_of).flat_map(|one_of| &one_of.values);
            let constants = field
                .all_rules()
                .flat_map(|rules| &rules.steps)
                .filter_map(|step| if let Test::Const(node) = &step.test { Some(node) } else { None });
            for literal in field.default.iter().chain(listed).chain(constants) {
                // A computed default stands for code, whose literals may be anything.
                let mut is_computed = false;
                literal.each_scalar(&mut |scalar| is_computed |= scalar.form == Form::Provided);
                if is_secret[index] {
                    self.secrets.hide(literal);
                } else if !is_computed {
                    self.mark(&[FieldId(index)], literal);
                }
            }
            // In code, a name or a rule is a literal too.
            let is_rule = |step: &&Step| match &step.test {
                Test::Pattern(pattern) => pattern.described.is_none(),
                test => matches!(test, Test::Bound(..) | Test::Length(..) | Test::MultipleOf(_) | Test::Substring(..)),
            };
            let rules = field.all_rules().flat_map(|rules| &rules.steps).filter(is_rule).map(|step| step.span);
            self.secrets.vouched.extend(field.env.iter().chain(&field.cli_aliases).map(|name| name.span).chain(rules));
            self.secrets.hidden.extend(field.default_expr.as_ref().filter(|_| is_secret[index]).map(|expr| expr.span));
        }
    }

    /// Code has no keys above a default or an allowed value to judge it by.
    fn mark_named_literals(&mut self) {
        for binding in &self.schema.bindings.all {
            // A zero value stands at its field's name.
            self.secrets.vouched.push(self.schema[binding.field].span);
            let is_named = |literal: &&Node| self.names.hides_literal(binding, literal);
            let field = &self.schema[binding.field];
            let listed = field.all_rules().flat_map(|rules| &rules.one_of).flat_map(|one_of| &one_of.values);
            field.default.iter().chain(listed).filter(is_named).for_each(|literal| self.secrets.hide(literal));
        }
    }

    fn mark_named(&mut self, node: &Node) {
        self.names.each_hidden(false, node, &mut |hidden| self.secrets.hide(hidden));
    }

    /// `ids` are all the fields that `node` may be read as. It is secret if any of them says so.
    fn mark(&mut self, ids: &[FieldId], node: &Node) {
        let schema = self.schema;
        let mut fields: Vec<FieldId> = ids.iter().flat_map(|&id| schema.with_branches(id)).collect();
        fields.sort_unstable();
        fields.dedup();
        if fields.iter().any(|&id| schema[id].sensitive) {
            self.secrets.hide(node);
        }
        for step in fields.iter().flat_map(|&id| schema[id].all_rules()).flat_map(|rules| &rules.steps) {
            if let Test::JsonSchema(inner) = &step.test {
                standard::mark(&inner.resources, node, self.secrets);
            }
        }
        let holds_secret = fields.iter().any(|id| self.holds_secret[id.0]);
        let is_free = fields.iter().any(|&id| matches!(schema[id].kind, Kind::Any));
        let (objects, arrays) = (
            fields.iter().filter_map(|&id| schema[id].as_object()),
            fields.iter().filter_map(|&id| schema[id].as_array()),
        );
        // Text is taken apart as the loader takes it.
        let as_list = || arrays.clone().find_map(|array| (self.values.lists.read)(node, array));
        let as_map = || objects.clone().next().and_then(|_| (self.values.maps.read)(node));
        match (&node.value, node.as_str().and_then(|_| as_map().or_else(as_list))) {
            (Value::Map(map), _) if objects.clone().next().is_some() => {
                let has_secret_keys = objects.clone().any(|object| schema.has_secret_keys(object));
                for entry in map.entries() {
                    self.secrets.hidden.extend(has_secret_keys.then_some(entry.key.span));
                    self.secrets.vouched.extend(entry.key.own_span());

                    match Vec::from_iter(objects.clone().flat_map(|object| object.fields_for(&entry.key.name)))
                        .as_slice()
                    {
                        [] if is_free => self.secrets.vouch(&entry.node),
                        [] => self.secrets.veil(&entry.node),
                        children => self.mark(children, &entry.node),
                    }
                }
            }
            (Value::Array(items), _) if arrays.clone().next().is_some() => {
                for (index, item) in items.iter().enumerate() {
                    match Vec::from_iter(arrays.clone().filter_map(|array| array.field_for(index))).as_slice() {
                        [] => self.secrets.veil(item),
                        children => self.mark(children, item),
                    }
                }
            }
            (Value::Map(map), _) if node.form == Form::Indexed => {
                for Entry { key, node } in map.entries() {
                    let index = key.name.parse().unwrap_or_default();
                    self.mark(&Vec::from_iter(arrays.clone().filter_map(|array| array.field_for(index))), node);
                }
            }
            // Split at its separators, it may hold what was meant for a field further in.
            (_, Some(parsed)) if !holds_secret || parsed.holds_map() => {
                self.secrets.veiled.extend(holds_secret.then_some(node.span));
                self.secrets.vouched.extend((!holds_secret).then_some(node.span));
                self.mark_named(&parsed);
                self.mark(&fields, &parsed);
            }
            // It has the wrong shape, so a secret could be anywhere in it.
            _ if holds_secret && !node.is_null() => {
                self.secrets.hide(node);
                self.secrets.hidden.extend(node.entries().iter().map(|entry| entry.key.span));
            }
            // No field describes the keys of an object that stands where it shouldn't.
            _ if is_free || !node.holds_map() => self.secrets.vouch(node),
            _ => {}
        }
    }
}
