//! Spots the mistakes in a schema that the validator's compiler lets through, and only a metaschema finds.
//!
//! Compiling a metaschema is slow, so it is asked only about a schema that looks wrong here.

use super::resources::{Subschema, each_subschema};
use crate::tree::{Entry, Node};

/// Whether the schema may be malformed. This errs toward yes, since it also enters unknown keywords.
pub fn is_suspect(root: &Subschema) -> bool {
    let mut found = false;
    each_subschema(root, &mut |subschema| found |= !subschema.node.entries().iter().all(fits));
    found
}

fn is_schema(node: &Node) -> bool {
    node.as_map().is_some() || node.as_bool().is_some()
}

/// Whether a keyword's value has the shape that the metaschema asks for.
fn fits(Entry { key, node }: &Entry) -> bool {
    match key.name.as_str() {
        "items" | "additionalItems" | "unevaluatedItems" | "contains" | "propertyNames" | "then" | "else" => {
            is_schema(node)
        }
        "allOf" | "anyOf" | "oneOf" | "prefixItems" => !node.items().is_empty(),
        "$defs" | "definitions" | "dependentSchemas" => node.as_map().is_some() && node.children().all(is_schema),
        "type" => node.as_array().is_none_or(|names| !names.is_empty()),
        "uniqueItems" | "writeOnly" | "deprecated" => node.as_bool().is_some(),
        "multipleOf" => node.as_number().is_some_and(|number| number.as_f64() > 0.0),
        "minContains" | "maxContains" => node.as_number().is_some(),
        _ => true,
    }
}
