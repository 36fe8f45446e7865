//! The secrets that a JSON Schema declares. The derived fields follow only the keywords that shape a value, and
//! `writeOnly` may stand under any: in a condition, behind `not`, or on a key's name.

use foldhash::HashSet;

use crate::diagnostic::Secrets;
use crate::parse::json_in;
use crate::schema::Pattern;
use crate::schema::json::{Resources, Subschema, declares_secret};
use crate::tree::{Entry, Node};

/// The keywords whose schemas apply to the same value as the schema that has them.
const IN_PLACE: [&str; 7] = ["anyOf", "oneOf", "not", "if", "then", "else", "contentSchema"];
/// These have such a schema for each of some keys.
const DEPENDENT: [&str; 2] = ["dependentSchemas", "dependencies"];

pub fn mark(resources: &Resources, node: &Node, secrets: &mut Secrets) {
    if resources.declares_secrets() {
        Walk { resources, secrets }.mark(vec![resources.root()], node);
    }
}

struct Walk<'a> {
    resources: &'a Resources,
    secrets: &'a mut Secrets,
}

impl Walk<'_> {
    fn mark(&mut self, schemas: Vec<Subschema>, node: &Node) {
        let schemas = self.with_those_in_place(schemas);
        if schemas.iter().any(|schema| declares_secret(&schema.node)) {
            return self.secrets.hide(node);
        }
        if schemas.is_empty() {
            return;
        }

        let parsed = json_in(node);
        let node = parsed.as_ref().unwrap_or(node);
        for Entry { key, node } in node.entries() {
            let for_name = schemas.iter().flat_map(|schema| schema.under("propertyNames"));
            self.mark(for_name.collect(), &Node::text(key.name.clone(), key.span));
            self.mark(for_member(&schemas, &key.name), node);
        }
        for (index, item) in node.items().iter().enumerate() {
            self.mark(schemas.iter().flat_map(|schema| for_item(schema, index)).collect(), item);
        }
    }

    /// Adds every schema that may apply to the same value.
    fn with_those_in_place(&self, mut waiting: Vec<Subschema>) -> Vec<Subschema> {
        let mut all = Vec::new();
        let mut seen = HashSet::default();
        while let Some(next) = waiting.pop() {
            for schema in self.resources.conjuncts(next) {
                if !seen.insert(schema.node.entries().as_ptr()) {
                    continue;
                }
                let dependent = DEPENDENT.iter().filter_map(|keyword| schema.node.get(keyword));
                waiting.extend(dependent.flat_map(Node::children).map(|node| schema.child(node)));
                waiting.extend(IN_PLACE.iter().flat_map(|keyword| schema.under(keyword)));
                all.push(schema);
            }
        }
        all
    }
}

/// The schemas that may apply to the value under the key `name`.
fn for_member(schemas: &[Subschema], name: &str) -> Vec<Subschema> {
    let mut found = Vec::new();
    let mut is_named = false;
    for schema in schemas {
        let naming = naming_key(schema, name);
        if naming.is_empty() {
            found.extend(schema.under("additionalProperties"));
        } else {
            is_named = true;
            found.extend(naming);
        }
    }
    if !is_named {
        found.extend(schemas.iter().flat_map(|schema| schema.under("unevaluatedProperties")));
    }
    found
}

/// The schemas under `properties` and `patternProperties` that are for the key `name`.
fn naming_key(schema: &Subschema, name: &str) -> Vec<Subschema> {
    let patterns = schema.node.get("patternProperties").map_or(&[][..], Node::entries);
    let matching = patterns.iter().filter(|entry| may_match(&entry.key.name, name)).map(|entry| &entry.node);
    schema.node.dig(&["properties", name]).into_iter().chain(matching).map(|node| schema.child(node)).collect()
}

/// A pattern that can't be run may match.
fn may_match(pattern: &str, name: &str) -> bool {
    Pattern::new(pattern).ok().and_then(|pattern| pattern.is_match(name)) != Some(false)
}

/// The schemas that may apply to the item at `index`.
fn for_item(schema: &Subschema, index: usize) -> Vec<Subschema> {
    let mut lists = ["prefixItems", "items"].into_iter().filter_map(|keyword| schema.node.get(keyword));
    let mut found = Vec::from_iter(lists.find_map(|list| list.items().get(index)));
    if found.is_empty() {
        let for_later_items = ["items", "additionalItems", "unevaluatedItems"];
        found.extend(for_later_items.into_iter().filter_map(|keyword| schema.node.get(keyword)));
    }
    found.extend(schema.node.get("contains"));
    found.into_iter().map(|node| schema.child(node)).collect()
}
