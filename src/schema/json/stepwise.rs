//! A second validator, whose errors stop at references.
//!
//! The first lists the errors of every branch of a union, to any depth, which for a recursive union is exponential.
//! Here a reference stands behind `not` twice, so it gives only a verdict. Its own errors are then asked for, once.

use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexSet;
use jsonschema::{Retrieve, Uri, ValidationOptions, Validator};
use serde_json::{Map, Value as Json, json};
use url::Url;

use super::instance::Tree;
use super::lenient::{self, Holds};
use super::resources::{Resources, Subschema, each_subschema};
use crate::tree::{Entry, Key, Node, Value};

pub type Options = ValidationOptions<'static, Arc<dyn Retrieve>, Tree>;

/// The keywords whose schemas apply to the same value as the schema that holds them.
const IN_PLACE: [&str; 5] = ["allOf", "anyOf", "oneOf", "then", "else"];
/// The keywords whose schemas apply to a value's members or items.
const FOR_MEMBERS: [&str; 6] =
    ["properties", "patternProperties", "additionalProperties", "items", "prefixItems", "additionalItems"];

/// A validator that judges a value by one referenced subschema at a time.
pub struct Stepwise {
    /// It judges `{"N": value}` by the Nth of `subschemas`.
    pub validator: Validator<Tree>,
    /// The root, and all that references lead to.
    subschemas: IndexSet<Url>,
}

impl Stepwise {
    pub const ROOT: usize = 0;

    /// There is none for a schema with dynamic references, which depend on the way that led to them.
    pub(super) fn compile(resources: &Resources, options: Options) -> Option<Self> {
        let mut subschemas = IndexSet::from([resources.documents[0].0.clone()]);
        let mut is_dynamic = false;
        for (url, root) in &resources.documents {
            each_subschema(&Subschema::root(url, root), &mut |schema| {
                is_dynamic |= schema.node.get("$dynamicRef").or(schema.node.get("$recursiveRef")).is_some();
                if is_followed(resources, schema) {
                    subschemas.extend(referenced_url(schema));
                }
            });
        }
        if is_dynamic {
            return None;
        }

        let numbered = subschemas.iter().enumerate();
        let properties = numbered.map(|(index, url)| (index.to_string(), json!({"$ref": url.as_str()})));
        let dispatcher = json!({"$schema": lenient::DRAFT_4, "properties": Map::from_iter(properties)});
        let validator = options.with_retriever(Documents::rewritten(resources)?).build(&dispatcher).ok()?;
        Some(Self { validator, subschemas })
    }

    /// What to give the validator, to have `value` judged by one of the subschemas.
    pub fn question(subschema: usize, value: &Node) -> Node {
        let entry = Entry { key: Key::new(subschema.to_string(), value.span), node: value.clone() };
        Node::new(Value::Map([entry].into_iter().collect()), value.span)
    }

    /// The subschema that a failed `not` stands for, given its schema and where it is.
    pub fn deferred(&self, resources: &Resources, negated: &Json, location: &str) -> Option<usize> {
        negated["not"].get("$ref")?;
        let holder = resources.resolve(&resources.root().base, location.rsplit_once("/allOf/")?.0)?;
        self.subschemas.get_index_of(&referenced_url(&holder)?)
    }
}

fn referenced_url(schema: &Subschema) -> Option<Url> {
    schema.base.join(&lenient::escape_reference(schema.node.get("$ref")?.as_str()?)).ok()
}

/// Whether the schema has a reference that leads somewhere. One in a definition that nothing uses may not.
fn is_followed(resources: &Resources, schema: &Subschema) -> bool {
    schema.node.get("$ref").and_then(Node::as_str).is_some_and(|text| resources.resolve(&schema.base, text).is_some())
}

/// Puts references behind `not` twice.
///
/// This is done only in the schema of a member: any cycle passes through one, and no `unevaluated…` outside looks
/// into it. `ignores_siblings` is for the older drafts, in which a `$ref` voids the keywords beside it.
fn defer_references(json: &mut Json, is_for_member: bool, ignores_siblings: bool) {
    let Json::Object(schema) = json else {
        for item in json.as_array_mut().into_iter().flatten() {
            defer_references(item, is_for_member, ignores_siblings);
        }
        return;
    };
    let defers = is_for_member && !schema.keys().any(|keyword| keyword.starts_with("unevaluated"));

    for (keyword, value) in schema.iter_mut() {
        let is_for_member = FOR_MEMBERS.contains(&keyword.as_str()) || (defers && IN_PLACE.contains(&keyword.as_str()));
        match (lenient::holds(keyword), value) {
            (Holds::NamedSchemas, Json::Object(named)) => {
                for inner in named.values_mut() {
                    defer_references(inner, is_for_member, ignores_siblings);
                }
            }
            (Holds::Schemas, inner) => defer_references(inner, is_for_member, ignores_siblings),
            _ => {}
        }
    }

    if defers && let Some(reference) = schema.remove("$ref") {
        if ignores_siblings {
            schema.retain(|keyword, _| !lenient::is_assertion(keyword));
        }
        if let Json::Array(all) = schema.entry("allOf").or_insert(json!([])) {
            all.push(json!({"not": {"not": {"$ref": reference}}}));
        }
    }
}

/// The schema's documents with their references deferred, by URL.
struct Documents(HashMap<String, Json>);

impl Documents {
    fn rewritten(resources: &Resources) -> Option<Self> {
        let mut documents = HashMap::default();
        let mut root_dialect = None;
        for (url, root) in &resources.documents {
            let mut json = lenient::standard_form(root);

            // The root comes first, and a document that names no draft has the root's.
            let dialect =
                root_dialect.get_or_insert_with(|| json.get("$schema").cloned().unwrap_or(lenient::LATEST.into()));
            json.as_object_mut()?.entry("$schema").or_insert_with(|| dialect.clone());

            let ignores_siblings = lenient::recent_dialect(&json).is_none();
            defer_references(&mut json, false, ignores_siblings);
            documents.insert(url.to_string(), json);
        }
        Some(Self(documents))
    }
}

impl Retrieve for Documents {
    fn retrieve(&self, uri: &Uri<String>) -> Result<Json, Box<dyn std::error::Error + Send + Sync>> {
        Ok(self.0.get(Url::parse(uri.as_str())?.as_str()).ok_or("unavailable")?.clone())
    }
}
