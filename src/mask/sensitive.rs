//! What schemas say of each value, secret or safe: in every layer, winning or not, and in their own defaults.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::names::SecretNames;
use super::standard;
use crate::diagnostic::Secrets;
use crate::loader::{self, Service, Values};
use crate::schema::step::{Step, Test};
use crate::schema::{Array, Field, FieldId, Kind, Object, Schema};
use crate::tree::{Entry, Form, Node, Value};

/// Each reading is a service with the trees that it has read.
pub fn find(readings: &[(Service, Vec<Node>)], names: &SecretNames) -> Secrets {
    let mut secrets = Secrets::default();
    let mut holders_by_schema = HashMap::default();
    let mut seen_roots = HashSet::default();

    for (Service { schema, loader, .. }, roots) in readings {
        let address = Arc::as_ptr(schema);
        let is_new_schema = !holders_by_schema.contains_key(&address);
        let holds_secret = holders_by_schema.entry(address).or_insert_with(|| holders_of_secrets(schema));
        let mut marker = Marker { schema, values: &loader.values, names, holds_secret, secrets: &mut secrets };

        if is_new_schema {
            marker.mark_schema();
        }
        for root in roots {
            // Targets share their base files.
            if seen_roots.insert((address, root.identity())) {
                marker.mark_root(root);
            }
        }
    }
    secrets
}

/// For each field, whether it or anything in it is sensitive.
pub fn holders_of_secrets(schema: &Schema) -> Vec<bool> {
    let mut parents = vec![Vec::new(); schema.fields.len()];
    for (parent, field) in schema.fields.iter().enumerate() {
        for child in field.children() {
            parents[child.0].push(parent);
        }
    }
    reach(schema, |index| parents[index].clone())
}

/// For each field, whether it or anything around it is sensitive.
fn parts_of_secrets(schema: &Schema) -> Vec<bool> {
    reach(schema, |index| schema.fields[index].children().into_iter().map(|child| child.0).collect())
}

/// For each field, whether `next` leads to it from a sensitive one.
fn reach(schema: &Schema, next: impl Fn(usize) -> Vec<usize>) -> Vec<bool> {
    let mut reached = vec![false; schema.fields.len()];
    let mut waiting: Vec<usize> = (0..reached.len()).filter(|&index| schema.fields[index].sensitive).collect();
    while let Some(index) = waiting.pop() {
        if !reached[index] {
            reached[index] = true;
            waiting.extend(next(index));
        }
    }
    reached
}

fn steps_of(field: &Field) -> impl Iterator<Item = &Step> {
    field.all_rules().flat_map(|rules| &rules.steps)
}

fn default_and_choices(field: &Field) -> impl Iterator<Item = &Node> {
    let choices = field.all_rules().flat_map(|rules| &rules.one_of).flat_map(|one_of| &one_of.values);
    field.default.iter().chain(choices)
}

fn constant_of(step: &Step) -> Option<&Node> {
    if let Test::Const(node) = &step.test { Some(node) } else { None }
}

/// Whether the step's literal limits a value, and doesn't spell one out.
fn is_limit(step: &Step) -> bool {
    match &step.test {
        Test::Pattern(pattern) => pattern.described.is_none(),
        test => matches!(test, Test::Bound(..) | Test::Length(..) | Test::MultipleOf(_) | Test::Substring(..)),
    }
}

fn is_computed(literal: &Node) -> bool {
    let mut is_computed = false;
    literal.each_scalar(&mut |scalar| is_computed |= scalar.form == Form::Provided);
    is_computed
}

struct Marker<'a> {
    schema: &'a Schema,
    /// How the service's loader takes text apart.
    values: &'a Values,
    names: &'a SecretNames,
    /// For each field, whether it or anything in it is sensitive.
    holds_secret: &'a [bool],
    secrets: &'a mut Secrets,
}

impl<'a> Marker<'a> {
    /// Marks the literals that the schema itself has.
    fn mark_schema(&mut self) {
        for (index, is_secret) in parts_of_secrets(self.schema).into_iter().enumerate() {
            self.mark_literals(FieldId(index), is_secret);
        }

        // Code has no keys above a default or an allowed value to judge it by.
        for binding in &self.schema.bindings.all {
            let field = &self.schema[binding.field];
            let branches =
                if field.handling.cases.is_some() { self.schema.with_branches(binding.field) } else { Vec::new() };
            let in_branches = branches.iter().flat_map(|&id| default_and_choices(&self.schema[id]));
            for literal in default_and_choices(field).chain(in_branches) {
                if self.names.hides_literal(binding, literal) {
                    self.secrets.hide(literal);
                }
            }
            // A zero value stands at its field's name.
            self.secrets.vouched.push(field.span);
        }
    }

    fn mark_literals(&mut self, id: FieldId, is_secret: bool) {
        let field = &self.schema[id];
        for literal in default_and_choices(field).chain(steps_of(field).filter_map(constant_of)) {
            if is_secret {
                self.secrets.hide(literal);
            } else if !is_computed(literal) {
                // A computed default stands for code, whose literals may be anything.
                self.mark(&[id], literal);
            }
        }
        if is_secret && let Some(expression) = &field.default_expr {
            self.secrets.hidden.push(expression.span);
        }

        // In code, a name or a rule is a literal too.
        self.secrets.vouched.extend(field.env.iter().chain(&field.cli_aliases).map(|name| name.span));
        self.secrets.vouched.extend(steps_of(field).filter(|step| is_limit(step)).map(|step| step.span));
    }

    fn mark_root(&mut self, root: &Node) {
        self.names.hide_named(root, self.secrets);
        self.mark(&[FieldId::ROOT], root);
        if let Some(standard) = &self.schema.standard {
            standard::mark(&standard.resources, root, self.secrets);
        }
    }

    /// `ids` are all the fields that `node` may be read as. It is secret if any of them says so.
    fn mark(&mut self, ids: &[FieldId], node: &Node) {
        let mut fields: Vec<FieldId> = ids.iter().flat_map(|&id| self.schema.with_branches(id)).collect();
        fields.sort_unstable();
        fields.dedup();
        self.mark_declared(&fields, node);

        match &node.value {
            Value::Map(map) if self.objects(&fields).next().is_some() => self.mark_entries(&fields, map.entries()),
            Value::Array(items) if self.arrays(&fields).next().is_some() => self.mark_items(&fields, items),
            Value::Map(map) if node.form == Form::Indexed => {
                for Entry { key, node } in map.entries() {
                    self.mark(&self.fields_for_item(&fields, key.name.parse().unwrap_or_default()), node);
                }
            }
            _ => self.mark_whole(&fields, node),
        }
    }

    fn mark_declared(&mut self, fields: &[FieldId], node: &Node) {
        if fields.iter().any(|&id| self.schema[id].sensitive) {
            self.secrets.hide(node);
        }
        for step in fields.iter().flat_map(|&id| steps_of(&self.schema[id])) {
            if let Test::JsonSchema(inner) = &step.test {
                standard::mark(&inner.resources, node, self.secrets);
            }
        }
    }

    fn mark_entries(&mut self, fields: &[FieldId], entries: &[Entry]) {
        let has_secret_keys = self.objects(fields).any(|object| self.schema.has_secret_keys(object));
        for Entry { key, node } in entries {
            if has_secret_keys {
                self.secrets.hidden.push(key.span);
            }
            self.secrets.vouched.extend(key.own_span());

            let children = Vec::from_iter(self.objects(fields).flat_map(|object| object.fields_for(&key.name)));
            if !children.is_empty() {
                self.mark(&children, node);
            } else if self.takes_anything(fields) {
                self.secrets.vouch(node);
            } else {
                self.secrets.veil(node);
            }
        }
    }

    fn mark_items(&mut self, fields: &[FieldId], items: &[Node]) {
        for (index, item) in items.iter().enumerate() {
            let children = self.fields_for_item(fields, index);
            if children.is_empty() {
                self.secrets.veil(item);
            } else {
                self.mark(&children, item);
            }
        }
    }

    /// Marks a scalar, or a container whose shape no field has.
    fn mark_whole(&mut self, fields: &[FieldId], node: &Node) {
        let holds_secret = fields.iter().any(|id| self.holds_secret[id.0]);
        match self.taken_apart(fields, node) {
            // Split at its separators alone, text may hold what was meant for a secret further in.
            Some(parts) if !holds_secret || parts.holds_map() => {
                let marks = if holds_secret { &mut self.secrets.veiled } else { &mut self.secrets.vouched };
                marks.push(node.span);
                self.names.hide_named(&parts, self.secrets);
                self.mark(fields, &parts);
            }
            // It has the wrong shape, so a secret could be anywhere in it.
            _ if holds_secret && !node.is_null() => {
                self.secrets.hide(node);
                self.secrets.hidden.extend(node.entries().iter().map(|entry| entry.key.span));
            }
            // No field describes the keys of an object that stands where it shouldn't.
            _ if node.holds_map() && !self.takes_anything(fields) => {}
            _ => self.secrets.vouch(node),
        }
    }

    /// The map or list that the loader makes of a text, for fields that take one.
    fn taken_apart(&self, fields: &[FieldId], node: &Node) -> Option<Node> {
        node.as_str()?;
        let own_loader = fields.iter().find_map(|&id| self.schema[id].handling.loader);
        let values = own_loader.map_or(self.values, |name| &loader::row_named(name).values);
        if self.objects(fields).next().is_some()
            && let Some(map) = (values.maps.read)(node)
        {
            return Some(map);
        }
        self.arrays(fields).find_map(|array| (values.lists.read)(node, array))
    }

    fn takes_anything(&self, fields: &[FieldId]) -> bool {
        fields.iter().any(|&id| matches!(self.schema[id].kind, Kind::Any))
    }

    fn objects(&self, fields: &[FieldId]) -> impl Iterator<Item = &'a Object> {
        fields.iter().filter_map(|&id| self.schema[id].as_object())
    }

    fn arrays(&self, fields: &[FieldId]) -> impl Iterator<Item = &'a Array> {
        fields.iter().filter_map(|&id| self.schema[id].as_array())
    }

    fn fields_for_item(&self, fields: &[FieldId], index: usize) -> Vec<FieldId> {
        self.arrays(fields).filter_map(|array| array.field_for(index)).collect()
    }
}
