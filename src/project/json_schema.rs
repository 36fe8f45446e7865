//! The project file's JSON Schema, for editors. It is made from the tables of keys that reading holds the file to.

use serde_json::{Map, Value as Json, json};

use super::DOCUMENT_SET_KEYS;
use super::keys::service_keys;
use super::target::TARGET_KEYS;
use crate::diagnostic::Code;
use crate::loader::LOADERS;
use crate::platform::PLATFORMS;
use crate::schema::known::{Definition, Known, Takes};
use crate::schema::native::{self, COMMON_KEYS, PROJECT_KEYS, SCHEMA_KEYS, TYPES};

pub fn json_schema() -> Json {
    let mut schema = json!({"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "cfglint.yaml"});
    for (keyword, value) in object(SCHEMA_KEYS.iter().chain(PROJECT_KEYS).copied()) {
        schema[keyword] = value;
    }
    let definitions = Definition::ALL.map(|name| (format!("{name:?}"), defined(name)));
    schema["$defs"] = Json::from_iter(definitions);
    schema
}

fn defined(name: Definition) -> Json {
    match name {
        Definition::Field => {
            let keys = COMMON_KEYS.iter().chain(TYPES.iter().flat_map(|row| row.1)).copied();
            json!({"anyOf": [described(COMMON_KEYS[0].takes), object(keys)]})
        }
        Definition::Step => {
            json!({"anyOf": [{"enum": Vec::from_iter(native::switch_names())}, object(native::step_keys())]})
        }
        Definition::Target => {
            let mut target = Json::from(object(TARGET_KEYS));
            for platform in PLATFORMS {
                let block = Json::from(object(platform.keys.iter().copied()));
                let is_short = platform.keys[0].name == "path";
                target["properties"][platform.key] =
                    if is_short { json!({"anyOf": [{"type": "string"}, block]}) } else { block };
            }
            json!({"anyOf": [target, {"type": "null"}, {"const": false}]})
        }
        Definition::Service => json!({"anyOf": [object(service_keys()), {"type": "null"}, {"const": false}]}),
        Definition::DocumentSet => object(DOCUMENT_SET_KEYS).into(),
        Definition::Loader => {
            let with_options = LOADERS.iter().map(|loader| {
                let mut schema = Json::from(object(loader.keys()));
                schema["properties"]["name"] = json!({"const": loader.name});
                schema
            });
            let names = json!({"enum": LOADERS.map(|loader| loader.name)});
            json!({"anyOf": Vec::from_iter(std::iter::once(names).chain(with_options))})
        }
    }
}

fn object(keys: impl IntoIterator<Item = Known>) -> Map<String, Json> {
    let mut properties = Map::new();
    let mut required = Vec::new();
    for known in keys {
        let mut property = described(known.takes);
        if !known.about.is_empty() {
            property["description"] = known.about.into();
        }
        properties.insert(known.name.to_owned(), property);
        required.extend(known.is_needed.then_some(known.name));
    }
    let keywords =
        [("type", json!("object")), ("properties", properties.into()), ("additionalProperties", false.into())];
    let required = (!required.is_empty()).then(|| ("required", required.into()));
    keywords.into_iter().chain(required).map(|(keyword, value)| (keyword.to_owned(), value)).collect()
}

fn described(takes: Takes) -> Json {
    match takes {
        Takes::Anything => json!({}),
        Takes::Flag => json!({"type": "boolean"}),
        Takes::Text => json!({"type": "string"}),
        Takes::Number => json!({"type": "number"}),
        Takes::AtLeast(least) => json!({"type": "integer", "minimum": least}),
        Takes::Null => json!({"type": "null"}),
        Takes::Word(words) => json!({"enum": words()}),
        Takes::Keys(keys) => object(keys.iter().copied()).into(),
        Takes::List(item) => json!({"type": "array", "items": described(*item)}),
        Takes::OneOrMany(item) => json!({"anyOf": [described(*item), described(Takes::List(item))]}),
        Takes::Map(value) => json!({"type": "object", "additionalProperties": described(*value)}),
        Takes::ByCode(value) => {
            let mut map = described(Takes::Map(value));
            map["propertyNames"] = json!({"enum": Vec::from_iter(Code::all().map(Code::name))});
            map
        }
        Takes::Either(choices) => json!({"anyOf": Vec::from_iter(choices.iter().copied().map(described))}),
        Takes::Defined(name) => json!({"$ref": format!("#/$defs/{name:?}")}),
    }
}
