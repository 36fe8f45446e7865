//! Says what may be written at the caret in a project file, by that file's own JSON Schema.

use std::sync::LazyLock;

use serde_json::Value as Json;

use super::cursor::Cursor;
use crate::project;
use crate::tree::Segment;

static SCHEMA: LazyLock<Json> = LazyLock::new(project::json_schema);

/// A key or a value that the project file allows.
pub struct Choice {
    pub word: &'static str,
    /// What a key is for. It is empty if the schema doesn't say.
    pub description: &'static str,
}

pub fn choices(cursor: &Cursor) -> Vec<Choice> {
    let mut choices = Vec::new();
    for schema in schemas_at(&cursor.path) {
        choices
            .extend(listed_words(schema, cursor.is_in_value).into_iter().map(|word| Choice { word, description: "" }));
        if !cursor.is_in_value
            && let Some(properties) = schema["properties"].as_object()
        {
            for (word, property) in properties {
                choices.push(Choice { word, description: property["description"].as_str().unwrap_or_default() });
            }
        }
    }
    choices
}

/// Finds every schema that may apply to the value at `path`.
fn schemas_at(path: &[Segment]) -> Vec<&'static Json> {
    let mut schemas = branches(&SCHEMA);
    for segment in path {
        let children = schemas.into_iter().filter_map(|schema| match segment {
            Segment::Key(name) => schema["properties"].get(name.as_str()).or(schema.get("additionalProperties")),
            Segment::Index(_) => schema.get("items"),
        });
        schemas = children.flat_map(branches).collect();
    }
    schemas
}

/// Lists the values that a schema spells out, or where a key is being written, the names that it allows for keys.
fn listed_words(schema: &Json, is_in_value: bool) -> Vec<&str> {
    let has_enum = schema.get("enum").is_some();
    let list = if is_in_value || has_enum { &schema["enum"] } else { &schema["propertyNames"]["enum"] };
    let mut words: Vec<&str> = list.as_array().into_iter().flatten().filter_map(Json::as_str).collect();
    words.extend(schema["const"].as_str());
    if is_in_value && schema["type"] == "boolean" {
        words.extend(["true", "false"]);
    }
    words
}

/// Lists a schema with all that it stands for through `$ref` and `anyOf`.
fn branches(schema: &'static Json) -> Vec<&'static Json> {
    let referred = schema["$ref"].as_str().and_then(|name| SCHEMA.pointer(name.trim_start_matches('#')));
    let others = referred.into_iter().chain(schema["anyOf"].as_array().into_iter().flatten());
    [schema].into_iter().chain(others.flat_map(branches)).collect()
}
