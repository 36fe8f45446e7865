//! The objects in a set of manifests, indexed once for all the targets that read them.

use std::sync::Arc;

use ecow::{EcoString, eco_format};
use foldhash::HashMap;

use crate::diagnostic::{Checked, phrase, text};
use crate::parse::Document;
use crate::platform::{MANIFEST, list};
use crate::tree::Node;

const WORKLOAD_KINDS: [&str; 7] = ["Pod", "Deployment", "StatefulSet", "DaemonSet", "ReplicaSet", "Job", "CronJob"];

pub struct Object {
    pub kind: EcoString,
    pub name: EcoString,
    pub namespace: Option<EcoString>,
    pub node: Node,
}

#[derive(Default)]
pub struct Cluster {
    objects: Vec<Object>,
    /// Positions in `objects`, by the names of [`Object::handles`].
    by_handle: HashMap<EcoString, Vec<usize>>,
}

impl Cluster {
    pub fn read(documents: &[Arc<Document>]) -> Checked<Self> {
        let mut cluster = Self::default();
        for root in documents.iter().flat_map(|document| &document.roots).filter(|root| !root.is_null()) {
            cluster.add(root)?;
        }
        Ok(cluster)
    }

    /// Without the objects that are faulty.
    pub fn of_sound(documents: &[Arc<Document>]) -> Self {
        let mut cluster = Self::default();
        documents.iter().flat_map(|document| &document.roots).for_each(|root| drop(cluster.add(root)));
        cluster
    }

    pub fn objects(&self) -> &[Object] {
        &self.objects
    }

    fn add(&mut self, node: &Node) -> Checked<()> {
        MANIFEST.map(node)?;
        let Some(kind) = node.get("kind").and_then(Node::as_str) else {
            // A folder of manifests also holds `kustomization.yaml` and values files.
            let is_manifest = node.get("metadata").is_some() || node.get("spec").is_some();
            return if is_manifest { MANIFEST.refuse(node.span, "this object has no `kind`").fail() } else { Ok(()) };
        };
        if kind.ends_with("List") && node.get("items").is_some() {
            return list(node, "items")?.iter().try_for_each(|item| self.add(item));
        }
        let text = |key| node.dig(&["metadata", key]).and_then(Node::as_str).filter(|text| !text.is_empty());
        let name = text("name").or(text("generateName"));
        if name.is_none() && (WORKLOAD_KINDS.contains(&kind) || matches!(kind, "ConfigMap" | "Secret")) {
            return MANIFEST.refuse(node.span, text!("this {} has no `metadata.name`", phrase(kind))).fail();
        }
        let object = Object {
            kind: kind.into(),
            name: name.unwrap_or_default().into(),
            namespace: text("namespace").map(Into::into),
            node: node.clone(),
        };
        for handle in object.handles() {
            self.by_handle.entry(handle).or_default().push(self.objects.len());
        }
        self.objects.push(object);
        Ok(())
    }

    pub fn workloads(&self) -> Vec<&Object> {
        self.objects.iter().filter(|object| object.is_workload() && !object.is_test()).collect()
    }

    /// Those whose names hold `name` between dashes: at their end, or else anywhere.
    pub fn workloads_around(&self, name: &str) -> Vec<&Object> {
        let (ending, inside) = (format!("-{name}"), format!("-{name}-"));
        let matching = |is_match: &dyn Fn(&str) -> bool| {
            Vec::from_iter(self.workloads().into_iter().filter(|object| is_match(&object.name)))
        };
        Some(matching(&|own| own.ends_with(&ending)))
            .filter(|found| !found.is_empty())
            .unwrap_or_else(|| matching(&|own| format!("-{own}-").contains(&inside)))
    }

    /// The name that Kustomize or Helm has made of a ConfigMap's, if none has the very name and only one comes near.
    pub fn unhashed(&self, name: &str, namespace: Option<&str>) -> Option<&str> {
        let is_hash = |suffix: &str| suffix.len() == 10 && suffix.chars().all(|c| "245679bcdfghkmt8".contains(c));
        let stem = |own: &str| {
            own.rsplit_once('-').filter(|(_, suffix)| is_hash(suffix)).map_or(own, |(stem, _)| stem).to_owned()
        };
        let tests: [&dyn Fn(&str) -> bool; 3] =
            [&|own| own == name, &|own| stem(own) == name, &|own| format!("-{own}-").contains(&format!("-{name}-"))];
        let mut found =
            tests.iter().map(|is_match| Vec::from_iter(self.names("ConfigMap", namespace).filter(|own| is_match(own))));
        found.find(|names| !names.is_empty()).filter(|names| names.len() == 1)?.pop()
    }

    pub fn workloads_called(&self, name: &str) -> Vec<&Object> {
        self.under(&eco_format!("workload {}", name.to_ascii_lowercase())).collect()
    }

    /// The names of the objects of a kind, for suggestions.
    pub fn names(&self, kind: &str, namespace: Option<&str>) -> impl Iterator<Item = &str> {
        self.objects
            .iter()
            .filter(move |object| object.kind == kind && object.is_in_reach(namespace))
            .map(|object| object.name.as_str())
    }

    /// Of two with one name, the one in that very namespace, and then the later, as `kubectl apply` leaves it.
    pub fn find(&self, kind: &str, name: &str, namespace: Option<&str>) -> Option<&Object> {
        let in_reach = self.under(&eco_format!("{kind} {name}")).filter(|object| object.is_in_reach(namespace));
        in_reach.max_by_key(|object| object.namespace.as_deref() == namespace)
    }

    /// The ExternalSecret or SealedSecret that makes the Secret called `name`.
    pub fn maker_of(&self, name: &str, namespace: Option<&str>) -> Option<&Object> {
        self.under(&eco_format!("maker {name}")).rfind(|object| object.is_in_reach(namespace))
    }

    /// The Service whose variables start with `prefix`.
    pub fn linked(&self, prefix: &str, namespace: Option<&str>) -> Option<&Object> {
        self.under(&eco_format!("link {prefix}")).rfind(|object| object.is_in_reach(namespace))
    }

    pub fn elsewhere(&self, kind: &str, name: &str) -> Option<&str> {
        self.under(&eco_format!("{kind} {name}")).next()?.namespace.as_deref()
    }

    fn under(&self, handle: &str) -> impl DoubleEndedIterator<Item = &Object> + use<'_> {
        self.by_handle.get(handle).into_iter().flatten().map(|&position| &self.objects[position])
    }
}

impl Object {
    /// Each way to name it, from the shortest to the fullest.
    pub fn names(&self) -> Vec<String> {
        let Self { kind, name, .. } = self;
        let namespaced = self
            .namespace
            .iter()
            .flat_map(|namespace| [format!("{namespace}/{name}"), format!("{namespace}/{kind}/{name}")]);
        [name.to_string(), format!("{kind}/{name}")].into_iter().chain(namespaced).collect()
    }

    pub fn pod_spec(&self) -> Checked<&Node> {
        let path: &[&str] = match self.kind.as_str() {
            "Pod" => &["spec"],
            "CronJob" => &["spec", "jobTemplate", "spec", "template", "spec"],
            "Job" if self.is_knative() => &["spec", "template", "spec", "template", "spec"],
            _ => &["spec", "template", "spec"],
        };
        path.iter().try_fold(&self.node, |node, key| MANIFEST.map(node).and_then(|_| MANIFEST.needed(node, key)))
    }

    /// Its own containers, without those that only prepare for them.
    pub fn containers(&self) -> &[Node] {
        self.pod_spec().ok().and_then(|spec| spec.get("containers")).map_or(&[], Node::items)
    }

    /// Whether Kubernetes itself has this kind, and not some controller that may take other keys.
    pub fn is_built_in(&self) -> bool {
        let version = self.node.get("apiVersion").and_then(Node::as_str).unwrap_or_default();
        WORKLOAD_KINDS.contains(&self.kind.as_str()) && !version.contains('.')
    }

    /// An object with no namespace lands wherever it is applied, so it may be in any.
    fn is_in_reach(&self, namespace: Option<&str>) -> bool {
        self.namespace.as_deref().zip(namespace).is_none_or(|(own, wanted)| own == wanted)
    }

    /// Cloud Run's objects are Knative's too.
    pub fn is_knative(&self) -> bool {
        let version = self.node.get("apiVersion").and_then(Node::as_str).unwrap_or_default();
        version.starts_with("serving.knative.dev/") || version.starts_with("run.googleapis.com/")
    }

    fn is_test(&self) -> bool {
        let hooks = self.node.dig(&["metadata", "annotations", "helm.sh/hook"]).and_then(Node::as_str);
        hooks.is_some_and(|hooks| hooks.split(',').all(|hook| hook.trim().starts_with("test")))
    }

    fn is_workload(&self) -> bool {
        WORKLOAD_KINDS.contains(&self.kind.as_str())
            || self.node.dig(&["spec", "template", "spec", "containers"]).is_some()
    }

    /// All that it is looked up by.
    fn handles(&self) -> Vec<EcoString> {
        let setting = |path: &[&str]| self.node.get("spec")?.dig(path)?.as_str();
        let made = |path: &[&str]| eco_format!("maker {}", setting(path).unwrap_or(&self.name));
        let has_address = setting(&["clusterIP"]) != Some("None") && setting(&["type"]) != Some("ExternalName");
        let mut handles = vec![eco_format!("{} {}", self.kind, self.name)];
        match self.kind.as_str() {
            _ if self.is_workload() => {
                handles.extend(self.names().iter().map(|name| eco_format!("workload {}", name.to_ascii_lowercase())))
            }
            "SealedSecret" => handles.push(eco_format!("maker {}", self.name)),
            "ExternalSecret" => handles.push(made(&["target", "name"])),
            "Service" if has_address => {
                handles.push(eco_format!("link {}", self.name.to_uppercase().replace("-", "_")))
            }
            _ => {}
        }
        handles
    }
}
