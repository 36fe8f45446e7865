//! Mistakes in a schema that the validator's compiler lets through, and only a metaschema finds.

use super::resources::{Subschema, each_subschema};
use crate::tree::{Entry, Node};

/// A quick look, which errs toward yes: it also enters unknown keywords. The metaschema has the last word.
pub fn is_suspect(root: &Subschema) -> bool {
    let mut found = false;
    each_subschema(root, &mut |subschema| found |= !subschema.node.entries().iter().all(fits));
    found
}

fn fits(Entry { key, node }: &Entry) -> bool {
    let is_schema = |node: &Node| node.as_map().is_some() || node.as_bool().is_some();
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
