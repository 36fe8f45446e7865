//! Finds the ConfigMaps and Secrets that a pod refers to.

use crate::tree::Node;

/// A pod's reference to a ConfigMap or a Secret.
pub struct Reference<'a> {
    pub kind: &'static str,
    pub name: &'a Node,
    pub key: Option<&'a Node>,
}

/// All the references in `node`, at any depth.
pub fn references(node: &Node) -> Vec<Reference<'_>> {
    let mut found = Vec::new();
    for entry in node.entries() {
        let kind = match entry.key.name.as_str() {
            "configMap" | "configMapRef" | "configMapKeyRef" => "ConfigMap",
            "secret" | "secretRef" | "secretKeyRef" => "Secret",
            _ => continue,
        };
        if let Some(name) = entry.node.get("name").or(entry.node.get("secretName")) {
            found.push(Reference { kind, name, key: entry.node.get("key") });
        }
    }
    found.extend(node.children().flat_map(references));
    found
}
