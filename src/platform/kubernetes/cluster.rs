//! The objects in a set of manifests, indexed once for all the targets that read them.

use std::sync::{Arc, OnceLock};

use ecow::{EcoString, eco_format};
use foldhash::HashMap;

use super::network::Services;
use super::{custom, openshift};
use crate::diagnostic::{Checked, phrase, text};
use crate::parse::Document;
use crate::platform::{MANIFEST, list};
use crate::tree::Node;

/// The characters of the hash that Kustomize appends to a generated name.
const HASH_ALPHABET: &str = "2456789bcdfghkmt";
const HASH_LENGTH: usize = 10;
/// The built-in kinds that run pods.
const WORKLOAD_KINDS: [&str; 7] = ["Pod", "Deployment", "StatefulSet", "DaemonSet", "ReplicaSet", "Job", "CronJob"];

/// One Kubernetes object.
pub struct Object {
    pub kind: EcoString,
    pub name: EcoString,
    pub namespace: Option<EcoString>,
    pub node: Node,
    /// An operator makes its pod, and may add variables of its own.
    pub is_custom: bool,
}

/// What the cluster would hold once the manifests are applied.
#[derive(Default)]
pub struct Cluster {
    objects: Vec<Object>,
    /// Positions in `objects`, by each of [`Object::index_keys`].
    index: HashMap<EcoString, Vec<usize>>,
    services: OnceLock<Services>,
}

impl Cluster {
    pub fn read(documents: &[Arc<Document>]) -> Checked<Self> {
        let mut cluster = Self::default();
        for root in documents.iter().flat_map(|document| &document.roots).filter(|root| !root.is_null()) {
            cluster.add(root)?;
        }
        Ok(cluster)
    }

    /// Like [`Self::read`], but leaves out the objects that are faulty.
    pub fn of_sound(documents: &[Arc<Document>]) -> Self {
        let mut cluster = Self::default();
        for root in documents.iter().flat_map(|document| &document.roots) {
            let _faulty = cluster.add(root);
        }
        cluster
    }

    pub fn objects(&self) -> &[Object] {
        &self.objects
    }

    pub fn services(&self) -> &Services {
        let services = self.objects.iter().filter(|object| object.kind == "Service" && !object.is_knative());
        self.services.get_or_init(|| Services::of(services.map(|service| &service.node)))
    }

    fn add(&mut self, node: &Node) -> Checked<()> {
        MANIFEST.map(node)?;
        let Some(kind) = node.get("kind").and_then(Node::as_str) else {
            // A folder of manifests also holds `kustomization.yaml` and values files.
            let is_manifest = node.get("metadata").is_some() || node.get("spec").is_some();
            return if is_manifest { MANIFEST.refuse(node.span, "this object has no `kind`").fail() } else { Ok(()) };
        };
        if kind.ends_with("List") && node.get("items").is_some() {
            for item in list(node, "items")? {
                self.add(item)?;
            }
            return Ok(());
        }

        if openshift::is_template(node) {
            for object in openshift::objects(node, &[]) {
                self.add(&object)?;
            }
            return Ok(());
        }

        let text = |key| node.dig(&["metadata", key]).and_then(Node::as_str).filter(|text| !text.is_empty());
        let name = text("name").or(text("generateName"));
        if name.is_none() && (WORKLOAD_KINDS.contains(&kind) || matches!(kind, "ConfigMap" | "Secret")) {
            return MANIFEST.refuse(node.span, text!("this {} has no `metadata.name`", phrase(kind))).fail();
        }
        let with_pod = custom::with_pod(node);
        let object = Object {
            kind: kind.into(),
            name: name.unwrap_or_default().into(),
            namespace: text("namespace").map(Into::into),
            is_custom: with_pod.is_some(),
            node: with_pod.unwrap_or_else(|| node.clone()),
        };
        for key in object.index_keys() {
            self.index.entry(key).or_default().push(self.objects.len());
        }
        self.objects.push(object);
        Ok(())
    }

    pub fn workloads(&self) -> Vec<&Object> {
        self.objects.iter().filter(|object| object.is_workload() && !object.is_test()).collect()
    }

    /// The workloads whose names end in `-name`, or else those that hold `name` anywhere between dashes.
    pub fn workloads_around(&self, name: &str) -> Vec<&Object> {
        let ending = format!("-{name}");
        let mut workloads = self.workloads();
        if workloads.iter().any(|workload| workload.name.ends_with(&ending)) {
            workloads.retain(|workload| workload.name.ends_with(&ending));
        } else {
            workloads.retain(|workload| holds_between_dashes(&workload.name, name));
        }
        workloads
    }

    /// The name that Kustomize or Helm has made of a ConfigMap's. Gives nothing if several are equally near.
    pub fn unhashed(&self, name: &str, namespace: Option<&str>) -> Option<&str> {
        let nearest_first: [fn(&str, &str) -> bool; 3] =
            [|own, name| own == name, |own, name| without_hash(own) == name, holds_between_dashes];
        for is_match in nearest_first {
            match Vec::from_iter(self.names("ConfigMap", namespace).filter(|own| is_match(own, name)))[..] {
                [] => {}
                [only] => return Some(only),
                _ => return None,
            }
        }
        None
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

    /// Of two objects with one name, the one in that very namespace wins, and then the later, as in `kubectl apply`.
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

    /// The namespace of an object that [`Self::find`] could not reach.
    pub fn elsewhere(&self, kind: &str, name: &str) -> Option<&str> {
        self.under(&eco_format!("{kind} {name}")).next()?.namespace.as_deref()
    }

    fn under(&self, key: &str) -> impl DoubleEndedIterator<Item = &Object> + use<'_> {
        self.index.get(key).into_iter().flatten().map(|&position| &self.objects[position])
    }
}

impl Object {
    /// Each way to name it, from the shortest to the fullest.
    pub fn names(&self) -> Vec<String> {
        let Self { kind, name, .. } = self;
        let mut names = vec![name.to_string(), format!("{kind}/{name}")];
        if let Some(namespace) = &self.namespace {
            names.push(format!("{namespace}/{name}"));
            names.push(format!("{namespace}/{kind}/{name}"));
        }
        names
    }

    pub fn pod_spec(&self) -> Checked<&Node> {
        let path: &[&str] = match self.kind.as_str() {
            "Pod" => &["spec"],
            "CronJob" => &["spec", "jobTemplate", "spec", "template", "spec"],
            "Job" if self.is_knative() => &["spec", "template", "spec", "template", "spec"],
            _ => &["spec", "template", "spec"],
        };
        let mut node = &self.node;
        for key in path {
            MANIFEST.map(node)?;
            node = MANIFEST.needed(node, key)?;
        }
        Ok(node)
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

    /// Whether it is one of the hooks that only `helm test` runs.
    fn is_test(&self) -> bool {
        let hooks = self.node.dig(&["metadata", "annotations", "helm.sh/hook"]).and_then(Node::as_str);
        hooks.is_some_and(|hooks| hooks.split(',').all(|hook| hook.trim().starts_with("test")))
    }

    fn is_workload(&self) -> bool {
        WORKLOAD_KINDS.contains(&self.kind.as_str())
            || self.node.dig(&["spec", "template", "spec", "containers"]).is_some()
    }

    /// The keys that the cluster finds it by.
    fn index_keys(&self) -> Vec<EcoString> {
        let mut keys = vec![eco_format!("{} {}", self.kind, self.name)];
        match self.kind.as_str() {
            _ if self.is_workload() => {
                keys.extend(self.names().iter().map(|name| eco_format!("workload {}", name.to_ascii_lowercase())));
            }
            "SealedSecret" => keys.push(eco_format!("maker {}", self.name)),
            "ExternalSecret" => {
                let secret = self.text_at(&["spec", "target", "name"]).unwrap_or(&self.name);
                keys.push(eco_format!("maker {secret}"));
            }
            "Service" if self.has_cluster_address() => {
                keys.push(eco_format!("link {}", self.name.to_uppercase().replace("-", "_")));
            }
            _ => {}
        }
        keys
    }

    /// The kubelet links only to a Service that has one.
    fn has_cluster_address(&self) -> bool {
        self.text_at(&["spec", "clusterIP"]) != Some("None") && self.text_at(&["spec", "type"]) != Some("ExternalName")
    }

    fn text_at(&self, path: &[&str]) -> Option<&str> {
        self.node.dig(path)?.as_str()
    }
}

fn holds_between_dashes(whole: &str, part: &str) -> bool {
    format!("-{whole}-").contains(&format!("-{part}-"))
}

pub(super) fn without_hash(name: &str) -> &str {
    match name.rsplit_once('-') {
        Some((stem, hash)) if hash.len() == HASH_LENGTH && hash.chars().all(|c| HASH_ALPHABET.contains(c)) => stem,
        _ => name,
    }
}
