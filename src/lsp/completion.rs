//! Completion of keys, variables' names and allowed values.

use foldhash::HashSet;
use indexmap::IndexMap;
use serde_json::{Value as Json, json};

use super::cursor::Cursor;
use super::project_file;
use super::subject::{self, Question, Subject};
use super::workspace::{Spot, Workspace};
use crate::input::is_project_file;
use crate::loader::Service;
use crate::mask::{Masked, Masker};
use crate::parse::Format;
use crate::schema::{FieldId, Kind, Schema};

/// The protocol's kinds of item.
const PROPERTY: u8 = 10;
const VARIABLE: u8 = 6;
const ENUM_MEMBER: u8 = 20;

pub fn items(workspace: &Workspace, spot: &Spot<'_>) -> Vec<Json> {
    let mut items = IndexMap::new();
    if is_project_file(&spot.path) {
        let cursor = Cursor::at(spot.text, spot.offset, Format::of_named(&spot.path));
        let kind = if cursor.is_in_value { ENUM_MEMBER } else { PROPERTY };
        let item = |(label, about): (String, String)| {
            (label.clone(), json!({"label": label, "kind": kind, "documentation": about}))
        };
        items.extend(project_file::choices(&cursor).into_iter().map(item));
    }
    if let Some(question) = Question::at(workspace, spot) {
        let (masker, mut seen) = (Masker::new(&question.run), HashSet::default());
        let services = question
            .traces()
            .into_iter()
            .map(|trace| &trace.service)
            .filter(|service| seen.insert(std::sync::Arc::as_ptr(&service.schema)));
        for service in services {
            items.extend(of_service(&question, service, &masker.schema(&service.schema)));
        }
    }
    items.into_values().collect()
}

fn of_service(question: &Question, service: &Service, schema: &Masked<Schema>) -> Vec<(String, Json)> {
    let item = |label: &str, kind: u8, id: FieldId| {
        let field = &schema[id];
        let mut item = json!({"label": label, "kind": kind, "detail": schema.type_name(id), "deprecated": field.deprecated.is_some()});
        field.description.iter().for_each(|description| item["documentation"] = description.as_str().into());
        (label.to_owned(), item)
    };
    let values = |id: FieldId| {
        let own =
            schema.with_branches(id).into_iter().flat_map(|id| match (&schema[id].rules.one_of, &schema[id].kind) {
                (Some(allowed), _) => allowed.values.iter().filter_map(|value| value.value.to_text()).collect(),
                (None, Kind::Bool) => vec!["true".into(), "false".into()],
                _ => Vec::new(),
            });
        Vec::from_iter(own.map(|value| item(&value, ENUM_MEMBER, id)))
    };
    match &question.subject {
        Subject::Variable => {
            let leaves = schema.bindings.all.iter().filter(|binding| schema[binding.field].kind.name() != "object");
            leaves
                .flat_map(|binding| binding.variables.iter().map(|name| item(name, VARIABLE, binding.field)))
                .collect()
        }
        Subject::Key(path) => {
            // Of a dotted key, the last part is completed.
            let holder = question.word.rsplit_once('.').map(|(holder, _)| crate::tree::Segment::Key(holder.into()));
            let Some((id, _)) = subject::walk(service, &Vec::from_iter(path.iter().cloned().chain(holder))) else {
                return Vec::new();
            };
            let members = schema
                .alternatives(id)
                .into_iter()
                .filter_map(|id| schema[id].as_object())
                .flat_map(|object| &object.fields);
            let keys = members
                .filter(|(_, id)| schema[**id].rules.never.is_none())
                .map(|(name, id)| item(name, PROPERTY, *id));
            // An item of a list may as well be a value.
            keys.chain(values(id)).collect()
        }
        Subject::Value(_) | Subject::ValueOfVariable(_) => {
            question.field(service).map(|(id, _)| values(id)).unwrap_or_default()
        }
    }
}
