//! Published schemas lean on Ajv's leniency. This rewrites such habits to what the standard says.

use jsonschema::Draft;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::{Map, Value as Json};
use url::Url;

use crate::schema::pattern::standardise;
use crate::tree::Node;

pub const DRAFT_4: &str = "http://json-schema.org/draft-04/schema#";
pub const LATEST: &str = "https://json-schema.org/draft/2020-12/schema";

/// A draft of JSON Schema. Older ones compare as less.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dialect {
    Draft4,
    Draft6,
    Draft7,
    Draft2019,
    Draft2020,
}

impl Dialect {
    const ALL: [Self; 5] = [Self::Draft4, Self::Draft6, Self::Draft7, Self::Draft2019, Self::Draft2020];

    /// The draft whose metaschema is at `address`, however that is spelt. An address with no version means draft 7.
    fn at(address: &str) -> Option<Self> {
        let path = address.split_once("://json-schema.org/")?.1.trim_end_matches(['#', '/']).strip_suffix("schema")?;
        if path.is_empty() {
            return Some(Self::Draft7);
        }
        Self::ALL.into_iter().find(|dialect| path.contains(dialect.name()))
    }

    /// The oldest draft that knows all of a schema's own assertions.
    fn needed_by(schema: &Map<String, Json>) -> Self {
        let mut newest_first = Self::ALL.into_iter().rev();
        newest_first
            .find(|dialect| dialect.added_assertions().iter().any(|keyword| schema.contains_key(*keyword)))
            .unwrap_or(Self::Draft4)
    }

    /// The part of its URL that names it.
    fn name(self) -> &'static str {
        match self {
            Self::Draft4 => "draft-04",
            Self::Draft6 => "draft-06",
            Self::Draft7 => "draft-07",
            Self::Draft2019 => "2019-09",
            Self::Draft2020 => "2020-12",
        }
    }

    fn url(self) -> &'static str {
        match self {
            Self::Draft4 => DRAFT_4,
            Self::Draft6 => "http://json-schema.org/draft-06/schema#",
            Self::Draft7 => "http://json-schema.org/draft-07/schema#",
            Self::Draft2019 => "https://json-schema.org/draft/2019-09/schema",
            Self::Draft2020 => LATEST,
        }
    }

    fn added_assertions(self) -> &'static [&'static str] {
        match self {
            Self::Draft4 | Self::Draft2020 => &[],
            Self::Draft6 => &["const", "contains", "propertyNames"],
            Self::Draft7 => &["if"],
            Self::Draft2019 => &["unevaluatedProperties", "unevaluatedItems", "dependentRequired", "dependentSchemas"],
        }
    }
}

/// What a URL's fragment can't hold unescaped, though references in published schemas do.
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

/// What a keyword's value is made of.
pub enum Holds {
    Data,
    /// One schema or a list. Unknown keywords count, as a `$ref` may point into them.
    Schemas,
    /// A map from names to schemas.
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
    Dialect::at(url.as_str()).map(Dialect::url)
}

/// The schema as the validator wants it: spelt by the standard, and naming the draft that it is really written in.
pub fn standard_form(root: &Node) -> Json {
    let mut json = root.value.to_json();
    let mut needed = Dialect::Draft4;
    let mut has_old_forms = false;
    each_schema(&mut json, &mut |schema| {
        mend_spelling(schema);
        needed = needed.max(Dialect::needed_by(schema));
        has_old_forms |= schema.get("items").is_some_and(Json::is_array)
            || schema.get("exclusiveMinimum").is_some_and(Json::is_boolean);
    });

    let declared = root.get("$schema").and_then(Node::as_str).and_then(Dialect::at);
    let chosen = match declared {
        // A schema that uses a later draft's keyword means it, so it is read as that draft.
        Some(declared) => declared.max(needed),
        // One that names no draft is read as the latest, unless that would refuse its forms.
        None if has_old_forms && root.get("$schema").is_none() => needed.max(Dialect::Draft7),
        None => return json,
    };

    let may_have_draft_4_forms = matches!(declared, None | Some(Dialect::Draft4));
    if may_have_draft_4_forms && chosen > Dialect::Draft4 {
        each_schema(&mut json, &mut upgrade_from_draft_4);
    }
    json["$schema"] = chosen.url().into();
    json
}

/// The draft that a schema is read as. There is none under a metaschema of the user's own.
pub fn draft_of(schema: &Json) -> Option<Dialect> {
    match schema.as_object()?.get("$schema") {
        Some(address) => Dialect::at(address.as_str()?),
        None => Some(Dialect::Draft2020),
    }
}

/// The URL of the schema's draft, if that is 2019-09 or later.
pub fn recent_dialect(schema: &Json) -> Option<&'static str> {
    draft_of(schema).filter(|&dialect| dialect >= Dialect::Draft2019).map(Dialect::url)
}

fn each_schema(json: &mut Json, visit: &mut impl FnMut(&mut Map<String, Json>)) {
    match json {
        Json::Array(list) => {
            for item in list {
                each_schema(item, visit);
            }
        }
        Json::Object(schema) => {
            visit(schema);
            for (keyword, value) in schema {
                match (holds(keyword), value) {
                    (Holds::NamedSchemas, Json::Object(named)) => {
                        for inner in named.values_mut() {
                            each_schema(inner, visit);
                        }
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

/// Escapes what a `$ref` holds raw and a URL may not.
pub fn escape_reference(reference: &str) -> String {
    let Some((file, fragment)) = reference.split_once('#') else { return reference.replace(' ', "%20") };
    let file = file.replace(' ', "%20");
    let fragment = utf8_percent_encode(fragment, NOT_IN_URLS).to_string().replace('#', "%23");
    format!("{file}#{fragment}")
}

/// Rewrites the two forms that later drafts changed: `id`, and exclusive bounds that are bools.
fn upgrade_from_draft_4(schema: &mut Map<String, Json>) {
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
