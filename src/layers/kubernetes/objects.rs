//! The objects in a set of manifests.

use std::sync::Arc;

use super::{SHAPE, list};
use crate::diagnostic::{Checked, phrase, text};
use crate::parse::Document;
use crate::tree::Node;

const WORKLOAD_KINDS: [&str; 7] = ["Pod", "Deployment", "StatefulSet", "DaemonSet", "ReplicaSet", "Job", "CronJob"];

pub struct Object<'a> {
    pub kind: &'a str,
    pub name: &'a str,
    pub namespace: Option<&'a str>,
    pub node: &'a Node,
}

pub struct Objects<'a>(Vec<Object<'a>>);

impl<'a> Objects<'a> {
    pub fn read(documents: &'a [Arc<Document>]) -> Checked<Self> {
        let mut objects = Self(Vec::new());
        for root in documents.iter().flat_map(|document| &document.roots).filter(|root| !root.is_null()) {
            objects.add(root)?;
        }
        Ok(objects)
    }

    fn add(&mut self, node: &'a Node) -> Checked<()> {
        SHAPE.map(node)?;
        let Some(kind) = node.get("kind").and_then(Node::as_str) else {
            // A folder of manifests also holds `kustomization.yaml` and values files.
            let is_manifest = node.get("metadata").is_some() || node.get("spec").is_some();
            return if is_manifest { SHAPE.refuse(node.span, "this object has no `kind`").fail() } else { Ok(()) };
        };
        if kind.ends_with("List") && node.get("items").is_some() {
            return list(node, "items")?.iter().try_for_each(|item| self.add(item));
        }
        let text = |key| node.dig(&["metadata", key]).and_then(Node::as_str).filter(|text| !text.is_empty());
        let name = text("name").or(text("generateName"));
        if name.is_none() && (WORKLOAD_KINDS.contains(&kind) || matches!(kind, "ConfigMap" | "Secret")) {
            return SHAPE.refuse(node.span, text!("this {} has no `metadata.name`", phrase(kind))).fail();
        }
        self.0.push(Object { kind, name: name.unwrap_or_default(), namespace: text("namespace"), node });
        Ok(())
    }

    pub fn workloads(&self) -> Vec<&Object<'a>> {
        self.0
            .iter()
            .filter(|object| {
                WORKLOAD_KINDS.contains(&object.kind)
                    || object.node.dig(&["spec", "template", "spec", "containers"]).is_some()
            })
            .collect()
    }

    /// An object with no namespace lands wherever it is applied, so it may be in any.
    pub fn in_reach(&self, namespace: Option<&str>) -> impl DoubleEndedIterator<Item = &Object<'a>> + Clone {
        self.0.iter().filter(move |object| object.namespace.zip(namespace).is_none_or(|(own, wanted)| own == wanted))
    }

    /// Of two with one name, the one in that very namespace, and then the later, as `kubectl apply` leaves it.
    pub fn find(&self, kind: &str, name: &str, namespace: Option<&str>) -> Option<&Object<'a>> {
        self.in_reach(namespace)
            .filter(|object| object.kind == kind && object.name == name)
            .max_by_key(|object| object.namespace == namespace)
    }

    pub fn elsewhere(&self, kind: &str, name: &str) -> Option<&str> {
        self.0.iter().find(|object| object.kind == kind && object.name == name)?.namespace
    }
}

impl<'a> Object<'a> {
    pub fn names(&self) -> Vec<String> {
        let Self { kind, name, .. } = self;
        let namespaced = self
            .namespace
            .into_iter()
            .flat_map(|namespace| [format!("{namespace}/{name}"), format!("{namespace}/{kind}/{name}")]);
        [(*name).to_owned(), format!("{kind}/{name}")].into_iter().chain(namespaced).collect()
    }

    pub fn pod_spec(&self) -> Checked<&'a Node> {
        let path: &[&str] = match self.kind {
            "Pod" => &["spec"],
            "CronJob" => &["spec", "jobTemplate", "spec", "template", "spec"],
            _ => &["spec", "template", "spec"],
        };
        path.iter().try_fold(self.node, |node, key| SHAPE.map(node).and_then(|_| SHAPE.needed(node, key)))
    }
}
