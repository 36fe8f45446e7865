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

const IN_PLACE: [&str; 5] = ["allOf", "anyOf", "oneOf", "then", "else"];
const FOR_MEMBERS: [&str; 6] =
    ["properties", "patternProperties", "additionalProperties", "items", "prefixItems", "additionalItems"];

pub struct Stepwise {
    /// Judges `{"N": value}` by the Nth of `targets`.
    pub validator: Validator<Tree>,
    /// The root, and all that references lead to.
    targets: IndexSet<Url>,
}

impl Stepwise {
    pub const ROOT: usize = 0;

    /// Nothing if a reference depends on the way that led to it.
    pub(super) fn compile(resources: &Resources, options: Options) -> Option<Self> {
        let (mut targets, mut is_dynamic) = (IndexSet::from([resources.documents[0].0.clone()]), false);
        let (mut documents, mut dialect) = (HashMap::default(), None);
        for (url, root) in &resources.documents {
            each_subschema(&Subschema::root(url, root), &mut |schema| {
                is_dynamic |= schema.node.get("$dynamicRef").or(schema.node.get("$recursiveRef")).is_some();
                targets.extend(target_of(schema).filter(|_| is_followed(resources, schema)));
            });
            let mut json = lenient::standard_form(root);
            let dialect = dialect.get_or_insert_with(|| json.get("$schema").cloned().unwrap_or(lenient::LATEST.into()));
            json.as_object_mut()?.entry("$schema").or_insert_with(|| dialect.clone());
            let ignores_siblings = lenient::recent_dialect(&json).is_none();
            defer_references(&mut json, false, ignores_siblings);
            documents.insert(url.to_string(), json);
        }
        let entries = targets.iter().enumerate().map(|(index, url)| (index.to_string(), json!({"$ref": url.as_str()})));
        let dispatcher = json!({"$schema": lenient::DRAFT_4, "properties": Map::from_iter(entries)});
        let validator =
            (!is_dynamic).then(|| options.with_retriever(Documents(documents)).build(&dispatcher).ok())??;
        Some(Self { validator, targets })
    }

    /// What to give the validator, to have `value` judged by a target.
    pub fn question(target: usize, value: &Node) -> Node {
        let entry = Entry { key: Key::new(target.to_string(), value.span), node: value.clone() };
        Node::new(Value::Map([entry].into_iter().collect()), value.span)
    }

    /// The target that a failed `not` stands for, given its schema and where it is.
    pub fn deferred(&self, resources: &Resources, negated: &Json, location: &str) -> Option<usize> {
        negated["not"].get("$ref")?;
        let holder = resources.resolve(&resources.root().base, location.rsplit_once("/allOf/")?.0)?;
        self.targets.get_index_of(&target_of(&holder)?)
    }
}

fn target_of(schema: &Subschema) -> Option<Url> {
    schema.base.join(&lenient::escape_reference(schema.node.get("$ref")?.as_str()?)).ok()
}

/// A definition that nothing uses may refer to something that isn't there.
fn is_followed(resources: &Resources, schema: &Subschema) -> bool {
    schema.node.get("$ref").and_then(Node::as_str).is_some_and(|text| resources.resolve(&schema.base, text).is_some())
}

/// Only in the schema of a member: any cycle passes through one, and no `unevaluated…` outside looks into it.
fn defer_references(json: &mut Json, is_members: bool, ignores_siblings: bool) {
    let Json::Object(schema) = json else {
        let listed = json.as_array_mut().into_iter().flatten();
        return listed.for_each(|item| defer_references(item, is_members, ignores_siblings));
    };
    let is_members = is_members && !schema.keys().any(|keyword| keyword.starts_with("unevaluated"));
    for (keyword, value) in schema.iter_mut() {
        let inner = FOR_MEMBERS.contains(&keyword.as_str()) || (is_members && IN_PLACE.contains(&keyword.as_str()));
        match (lenient::holds(keyword), value) {
            (Holds::NamedSchemas, Json::Object(named)) => {
                named.values_mut().for_each(|each| defer_references(each, inner, ignores_siblings));
            }
            (Holds::Schemas, value) => defer_references(value, inner, ignores_siblings),
            _ => {}
        }
    }
    if is_members && let Some(reference) = schema.remove("$ref") {
        schema.retain(|keyword, _| !(ignores_siblings && lenient::is_assertion(keyword)));
        if let Json::Array(all) = schema.entry("allOf").or_insert(json!([])) {
            all.push(json!({"not": {"not": {"$ref": reference}}}));
        }
    }
}

struct Documents(HashMap<String, Json>);

impl Retrieve for Documents {
    fn retrieve(&self, uri: &Uri<String>) -> Result<Json, Box<dyn std::error::Error + Send + Sync>> {
        Ok(self.0.get(Url::parse(uri.as_str())?.as_str()).ok_or("unavailable")?.clone())
    }
}
