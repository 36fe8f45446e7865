//! Completes keys, variables' names and allowed values, from a service's schema or from the project file's own.

use std::sync::Arc;

use foldhash::HashSet;
use indexmap::IndexMap;
use serde_json::{Value as Json, json};

use super::cursor::Cursor;
use super::project_file::{self, Choice};
use super::subject::{self, Question, Subject};
use super::workspace::{Caret, Workspace};
use crate::input::is_project_file;
use crate::loader::Service;
use crate::mask::{Masked, Masker};
use crate::parse::Format;
use crate::schema::{FieldId, Kind, Schema};
use crate::tree::Segment;

// These are the protocol's numbers for the kinds of item.
const PROPERTY: u8 = 10;
const VARIABLE: u8 = 6;
const ENUM_MEMBER: u8 = 20;

/// Completion items by their labels, so that what several services declare is offered once.
type Items = IndexMap<String, Json>;

pub fn items(workspace: &Workspace, caret: &Caret<'_>) -> Vec<Json> {
    let mut items = Items::new();
    if is_project_file(&caret.path) {
        add_project_choices(&mut items, caret);
    }
    if let Some(question) = Question::at(workspace, caret) {
        let masker = Masker::new(&question.run);
        let mut seen_schemas = HashSet::default();
        for trace in question.traces() {
            let service = &trace.service;
            if seen_schemas.insert(Arc::as_ptr(&service.schema)) {
                Completer { items: &mut items, service, schema: &masker.schema(&service.schema) }.complete(&question);
            }
        }
    }
    items.into_values().collect()
}

fn add_project_choices(items: &mut Items, caret: &Caret<'_>) {
    let cursor = Cursor::at(caret.text, caret.offset, Format::of_named(&caret.path));
    let kind = if cursor.is_in_value { ENUM_MEMBER } else { PROPERTY };
    for Choice { word, description } in project_file::choices(&cursor) {
        items.insert(word.to_owned(), json!({"label": word, "kind": kind, "documentation": description}));
    }
}

/// Adds the items of one service. All that they say comes from the masked schema.
struct Completer<'a> {
    items: &'a mut Items,
    service: &'a Service,
    schema: &'a Masked<Schema>,
}

impl Completer<'_> {
    fn complete(&mut self, question: &Question) {
        match &question.subject {
            Subject::Variable => self.add_variables(),
            Subject::Key(path) => {
                // Of a dotted key, the last part is completed.
                let mut parent = path.clone();
                if let Some((leading_parts, _)) = question.word.rsplit_once('.') {
                    parent.push(Segment::Key(leading_parts.into()));
                }
                if let Some(parent) = subject::walk(self.service, &parent) {
                    self.add_keys(parent.id);
                    // An item of a list may as well be a value.
                    self.add_values(parent.id);
                }
            }
            Subject::Value(_) | Subject::ValueOfVariable(_) => {
                if let Some(field) = question.field(self.service) {
                    self.add_values(field.id);
                }
            }
        }
    }

    fn add_variables(&mut self) {
        let schema = self.schema;
        for binding in schema.bindings.all.iter().filter(|binding| schema[binding.field].kind.name() != "object") {
            for name in &binding.variables {
                self.add(name, VARIABLE, binding.field);
            }
        }
    }

    fn add_keys(&mut self, parent: FieldId) {
        let schema = self.schema;
        for object in schema.alternatives(parent).into_iter().filter_map(|id| schema[id].as_object()) {
            for (name, &id) in &object.fields {
                if schema[id].rules.never.is_none() {
                    self.add(name, PROPERTY, id);
                }
            }
        }
    }

    fn add_values(&mut self, id: FieldId) {
        let schema = self.schema;
        for branch in schema.with_branches(id) {
            if let Some(allowed) = &schema[branch].rules.one_of {
                for value in allowed.values.iter().filter_map(|node| node.value.to_text()) {
                    self.add(&value, ENUM_MEMBER, id);
                }
            } else if matches!(schema[branch].kind, Kind::Bool) {
                self.add("true", ENUM_MEMBER, id);
                self.add("false", ENUM_MEMBER, id);
            }
        }
    }

    fn add(&mut self, label: &str, kind: u8, id: FieldId) {
        let field = &self.schema[id];
        let mut item = json!({
            "label": label,
            "kind": kind,
            "detail": self.schema.type_name(id),
            "deprecated": field.deprecated.is_some(),
        });
        if let Some(description) = &field.description {
            item["documentation"] = description.as_str().into();
        }
        self.items.insert(label.to_owned(), item);
    }
}
