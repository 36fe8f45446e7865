//! What may stand at a place in the project file, by its own JSON Schema.

use std::sync::LazyLock;

use serde_json::Value as Json;

use super::cursor::Cursor;
use crate::project;
use crate::tree::Segment;

static SCHEMA: LazyLock<Json> = LazyLock::new(project::json_schema);

/// Each key or value, with what it is for.
pub fn choices(cursor: &Cursor) -> Vec<(String, String)> {
    let step = |schemas: Vec<&'static Json>, segment: &Segment| {
        let inner = schemas.into_iter().filter_map(|schema| match segment {
            Segment::Key(name) => schema["properties"].get(name.as_str()).or(schema.get("additionalProperties")),
            Segment::Index(_) => schema.get("items"),
        });
        inner.flat_map(branches).collect()
    };
    let mut found = Vec::new();
    for schema in cursor.path.iter().fold(branches(&SCHEMA), step) {
        let words = [&schema["enum"], &schema["propertyNames"]["enum"]]
            [usize::from(!cursor.is_in_value && schema.get("enum").is_none())];
        let flags = ["true", "false"].into_iter().filter(|_| cursor.is_in_value && schema["type"] == "boolean");
        let words = words
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Json::as_str)
            .chain(schema["const"].as_str())
            .chain(flags);
        found.extend(words.map(|word| (word.to_owned(), String::new())));
        let keys = schema["properties"].as_object().into_iter().flatten().filter(|_| !cursor.is_in_value);
        found.extend(keys.map(|(key, own)| (key.clone(), own["description"].as_str().unwrap_or_default().to_owned())));
    }
    found
}

fn branches(schema: &'static Json) -> Vec<&'static Json> {
    let referred = schema["$ref"].as_str().and_then(|name| SCHEMA.pointer(name.trim_start_matches('#')));
    let others = referred.into_iter().chain(schema["anyOf"].as_array().into_iter().flatten());
    [schema].into_iter().chain(others.flat_map(branches)).collect()
}
