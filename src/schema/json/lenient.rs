//! Published schemas lean on Ajv's leniency. This rewrites such habits to what the standard says.

use jsonschema::Draft;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::{Map, Value as Json};
use url::Url;

use crate::schema::pattern::standardise;
use crate::tree::Node;

pub const DRAFT_4: &str = "http://json-schema.org/draft-04/schema#";
pub const LATEST: &str = "https://json-schema.org/draft/2020-12/schema";

/// Oldest first: the part of the URL that names it, its URL, and the assertions that it added.
const DIALECTS: [(&str, &str, &[&str]); 5] = [
    ("draft-04", DRAFT_4, &[]),
    ("draft-06", "http://json-schema.org/draft-06/schema#", &["const", "contains", "propertyNames"]),
    ("draft-07", "http://json-schema.org/draft-07/schema#", &["if"]),
    (
        "2019-09",
        "https://json-schema.org/draft/2019-09/schema",
        &["unevaluatedProperties", "unevaluatedItems", "dependentRequired", "dependentSchemas"],
    ),
    ("2020-12", LATEST, &[]),
];
const NOT_IN_URLS: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

pub enum Holds {
    Data,
    /// One schema or a list. Unknown keywords count, as a `$ref` may point into them.
    Schemas,
    NamedSchemas,
}

pub fn holds(keyword: &str) -> Holds {
    match keyword {
        "const" | "enum" | "default" | "examples" | "required" | "dependentRequired" | "$vocabulary" => Holds::Data,
        "properties" | "patternProperties" | "definitions" | "$defs" | "dependencies" | "dependentSchemas" => {
            Holds::NamedSchemas
        }
        _ => Holds::Schemas,
    }
}

const ANNOTATIONS: [&str; 9] =
    ["$comment", "title", "description", "default", "examples", "definitions", "deprecated", "readOnly", "writeOnly"];

pub fn is_keyword(name: &str) -> bool {
    ANNOTATIONS.contains(&name)
        || [Draft::Draft4, Draft::Draft7, Draft::Draft202012].iter().any(|draft| draft.is_known_keyword(name))
}

/// Whether a keyword can make a value fail.
pub fn is_assertion(name: &str) -> bool {
    is_keyword(name) && !ANNOTATIONS.contains(&name) && !["$schema", "$id", "id", "$defs", "$anchor"].contains(&name)
}

/// The standard spelling, if `url` is a draft's own schema. The validator has those built in.
pub fn metaschema(url: &Url) -> Option<&'static str> {
    dialect(url.as_str()).map(|index| DIALECTS[index].1)
}

fn dialect(address: &str) -> Option<usize> {
    let path = address.split_once("://json-schema.org/")?.1.trim_end_matches(['#', '/']).strip_suffix("schema")?;
    DIALECTS.iter().position(|(name, ..)| path.contains(name)).or(path.is_empty().then_some(2))
}

pub fn standard_form(root: &Node) -> Json {
    let mut json = root.value.to_json();
    let declared = root.get("$schema").and_then(Node::as_str).and_then(dialect);
    let mut needed = declared.unwrap_or(0);
    let mut has_old_forms = false;
    each_schema(&mut json, &mut |schema| {
        mend_spelling(schema);
        let newest = DIALECTS.iter().rposition(|(.., added)| added.iter().any(|keyword| schema.contains_key(*keyword)));
        needed = needed.max(newest.unwrap_or(0));
        has_old_forms |= schema.get("items").is_some_and(Json::is_array)
            || schema.get("exclusiveMinimum").is_some_and(Json::is_boolean);
    });
    // A schema that uses a later draft's keyword means it, so it is read as that draft.
    let chosen = if declared.is_some() {
        Some(needed)
    } else {
        (has_old_forms && root.get("$schema").is_none()).then_some(needed.max(2))
    };
    if let Some(chosen) = chosen {
        if chosen > 0 && declared.unwrap_or(0) == 0 {
            each_schema(&mut json, &mut leave_draft_4);
        }
        json["$schema"] = DIALECTS[chosen].1.into();
    }
    json
}

/// Its position among the drafts; nothing under a metaschema of the user's own.
pub fn draft_of(schema: &Json) -> Option<usize> {
    schema.as_object()?.get("$schema").map_or(Some(DIALECTS.len() - 1), |name| dialect(name.as_str()?))
}

/// The URL of the schema's draft, if that is 2019-09 or later.
pub fn recent_dialect(schema: &Json) -> Option<&'static str> {
    draft_of(schema).filter(|&index| index >= 3).map(|index| DIALECTS[index].1)
}

fn each_schema(json: &mut Json, visit: &mut impl FnMut(&mut Map<String, Json>)) {
    match json {
        Json::Array(list) => list.iter_mut().for_each(|item| each_schema(item, visit)),
        Json::Object(schema) => {
            visit(schema);
            for (keyword, value) in schema {
                match (holds(keyword), value) {
                    (Holds::NamedSchemas, Json::Object(named)) => {
                        named.values_mut().for_each(|inner| each_schema(inner, visit))
                    }
                    (Holds::Schemas, value) => each_schema(value, visit),
                    _ => {}
                }
            }
        }
        _ => {}
    }
}

fn mend_spelling(schema: &mut Map<String, Json>) {
    for (keyword, value) in schema {
        match (keyword.as_str(), value) {
            ("$ref", Json::String(reference)) => *reference = escape_reference(reference),
            ("pattern", Json::String(pattern)) => *pattern = standardise(pattern).into_owned(),
            ("patternProperties", Json::Object(patterns)) => {
                *patterns = std::mem::take(patterns)
                    .into_iter()
                    .map(|(pattern, inner)| (standardise(&pattern).into_owned(), inner))
                    .collect();
            }
            _ => {}
        }
    }
}

pub fn escape_reference(reference: &str) -> String {
    match reference.split_once('#') {
        Some((file, fragment)) => format!(
            "{}#{}",
            file.replace(' ', "%20"),
            utf8_percent_encode(fragment, NOT_IN_URLS).to_string().replace('#', "%23")
        ),
        None => reference.replace(' ', "%20"),
    }
}

fn leave_draft_4(schema: &mut Map<String, Json>) {
    if schema.get("id").is_some_and(Json::is_string)
        && let Some(id) = schema.remove("id")
    {
        schema.entry("$id").or_insert(id);
    }
    for (exclusive, inclusive) in [("exclusiveMinimum", "minimum"), ("exclusiveMaximum", "maximum")] {
        if let Some(is_exclusive) = schema.get(exclusive).and_then(Json::as_bool) {
            schema.remove(exclusive);
            if is_exclusive && let Some(limit) = schema.remove(inclusive) {
                schema.insert(exclusive.to_owned(), limit);
            }
        }
    }
}
