//! The secrets that a JSON Schema declares. The derived fields follow only the keywords that shape a value, and
//! `writeOnly` may stand under any: in a condition, behind `not`, or on a key's name.

use crate::diagnostic::Secrets;
use crate::parse::json_in;
use crate::schema::Pattern;
use crate::schema::json::{Resources, Subschema, declares_secret};
use crate::tree::Node;

const IN_PLACE: [&str; 7] = ["anyOf", "oneOf", "not", "if", "then", "else", "contentSchema"];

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
    fn mark(&mut self, seeds: Vec<Subschema>, node: &Node) {
        let schemas = self.in_place(seeds);
        if schemas.iter().any(|schema| declares_secret(&schema.node)) {
            return self.secrets.hide(node);
        }
        if schemas.is_empty() {
            return;
        }
        let parsed = json_in(node);
        let node = parsed.as_ref().unwrap_or(node);
        let under = |keyword| schemas.iter().flat_map(move |schema| schema.under(keyword));
        for entry in node.entries() {
            let name = &entry.key.name;
            self.mark(under("propertyNames").collect(), &Node::text(name.clone(), entry.key.span));
            let (mut own, mut is_named) = (Vec::new(), false);
            for schema in &schemas {
                let named = for_key(schema, name);
                is_named |= !named.is_empty();
                own.extend(if named.is_empty() { schema.under("additionalProperties").collect() } else { named });
            }
            own.extend(under("unevaluatedProperties").filter(|_| !is_named));
            self.mark(own, &entry.node);
        }
        for (index, item) in node.items().iter().enumerate() {
            self.mark(schemas.iter().flat_map(|schema| for_item(schema, index)).collect(), item);
        }
    }

    /// `waiting`, and every schema that may apply to the same value.
    fn in_place(&self, mut waiting: Vec<Subschema>) -> Vec<Subschema> {
        let (mut all, mut seen) = (Vec::new(), foldhash::HashSet::default());
        while let Some(next) = waiting.pop() {
            for schema in self.resources.conjuncts(next) {
                if seen.insert(schema.node.entries().as_ptr()) {
                    let dependent = ["dependentSchemas", "dependencies"].iter().filter_map(|key| schema.node.get(key));
                    waiting.extend(dependent.flat_map(Node::children).map(|node| schema.child(node)));
                    waiting.extend(IN_PLACE.iter().flat_map(|keyword| schema.under(keyword)));
                    all.push(schema);
                }
            }
        }
        all
    }
}

fn for_key(schema: &Subschema, name: &str) -> Vec<Subschema> {
    let patterns = schema.node.get("patternProperties").map_or(&[][..], Node::entries);
    // A pattern that can't be run may match.
    let may_match =
        |pattern: &str| Pattern::new(pattern).ok().and_then(|pattern| pattern.is_match(name)) != Some(false);
    let matching = patterns.iter().filter(|entry| may_match(&entry.key.name)).map(|entry| &entry.node);
    schema.node.dig(&["properties", name]).into_iter().chain(matching).map(|node| schema.child(node)).collect()
}

fn for_item(schema: &Subschema, index: usize) -> Vec<Subschema> {
    let get = |keyword: &&str| schema.node.get(keyword);
    let positional = ["prefixItems", "items"].iter().filter_map(get).find_map(|list| list.items().get(index));
    let later =
        ["items", "additionalItems", "unevaluatedItems"].iter().filter_map(get).filter(|_| positional.is_none());
    positional.into_iter().chain(later).chain(get(&"contains")).map(|node| schema.child(node)).collect()
}
