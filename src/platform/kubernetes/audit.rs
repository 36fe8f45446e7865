//! Checks the workloads and kustomizations that no target names, as far as that needs no knowledge of the cluster.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::cluster::{Cluster, Object};
use super::kustomize::{self, Place};
use super::pod::Pod;
use super::references::{Reference, references};
use super::review::objects;
use crate::diagnostic::{Checked, Code, Finding, Severity, Text, phrase, suggest, text};
use crate::input::Notes;
use crate::parse::{Document, Store};
use crate::platform::survey::path_of;
use crate::platform::{Context, Survey, list, slips};
use crate::source::{Span, paths};
use crate::tree::{Key, Node};

pub fn recognises(document: &Document) -> bool {
    kustomize::is_kustomization(path_of(document))
        || document.roots.iter().any(|root| root.get("apiVersion").and(root.get("kind")).is_some())
}

pub fn audit(survey: &Survey<'_>, context: &Context<'_>, notes: &mut Notes) -> Vec<Key> {
    let (kustomizations, manifests): (Vec<_>, Vec<_>) =
        survey.documents(recognises).into_iter().partition(|document| kustomize::is_kustomization(path_of(document)));
    for document in &kustomizations {
        audit_kustomization(context.store, document, notes);
    }

    let cluster = Cluster::of_sound(&manifests);
    let known = KnownData::of(&cluster, &kustomizations);
    notes.findings.extend(objects::check_written(context.store, &cluster));
    for root in manifests.iter().flat_map(|document| &document.roots) {
        objects::template_parameters::check(root, &mut notes.findings);
    }

    let mut services = Vec::new();
    for workload in cluster.workloads().into_iter().filter(|object| object.is_built_in()) {
        audit_pod(context, &cluster, workload, notes);
        notes.findings.extend(references(&workload.node).iter().filter_map(|reference| known.near_miss(reference)));
        if workload.containers().iter().any(is_configured) {
            services.push(Key::new(workload.name.clone(), workload.node.span));
        }
    }
    services
}

fn is_configured(container: &Node) -> bool {
    container.get("image").is_some() && (container.get("env").is_some() || container.get("envFrom").is_some())
}

fn audit_kustomization(store: &Store, document: &Document, notes: &mut Notes) {
    let folder = paths::folder_of(path_of(document));
    for (key, reference) in document.roots.iter().flat_map(kustomize::references) {
        let Some(Place::Missing(path)) = kustomize::place_of(store, folder, reference) else { continue };
        let is_placeholder = reference.as_str().is_some_and(|name| name.contains(['$', '{']));
        if is_placeholder || store.files.is_folder(&path) {
            continue;
        }
        if may_be_made_later(store, folder, key, &path) {
            notes.findings.extend(slips::check_path(store, &path, reference.span));
        } else {
            notes.report(slips::missing_file(store, &path, reference.span));
        }
    }
}

/// Secrets are often written just before the build, and so is a chart's output.
fn may_be_made_later(store: &Store, folder: &Path, key: &str, path: &Path) -> bool {
    key.ends_with("Generator") || store.files.is_ignored(path) || store.files.exists(&folder.join("Chart.yaml"))
}

fn audit_pod(context: &Context<'_>, cluster: &Cluster, workload: &Object, notes: &mut Notes) {
    let mut own = Notes::default();
    let checked = check_pod(context, cluster, workload, &mut own);
    // A patch leaves out what its base has, so only a whole workload can lack something.
    let containers = workload.containers();
    let is_whole = !containers.is_empty() && containers.iter().all(|container| container.get("image").is_some());
    if is_whole && let Err(fault) = checked {
        own.report(*fault);
    }

    for finding in own.findings {
        let written = context.store.written(finding.at.span);
        // A Secret's `data` often holds a word such as `CHANGE_ME` until the deploy.
        let is_stand_in = own.faulty.contains(&finding.at.span) && written == written.to_uppercase();
        let is_placeholder = is_stand_in || written.contains(['$', '<', '%']);
        if finding.code == Code::InvalidManifest && !is_placeholder {
            notes.report(finding);
        }
    }
    notes.secrets.absorb(own.secrets);
}

pub fn check_pod(context: &Context<'_>, cluster: &Cluster, workload: &Object, notes: &mut Notes) -> Checked<()> {
    let spec = workload.pod_spec()?;
    let containers = Vec::from_iter(list(spec, "containers")?.iter().chain(list(spec, "initContainers")?));
    // No container is ours, and the spec is none of them.
    Pod::new(context, notes, cluster, workload)?.check(&containers, spec)
}

/// Every ConfigMap and Secret that the repository writes or generates, in any environment.
struct KnownData<'a> {
    keys: KeysByObject<'a>,
    names: suggest::Names<'a>,
}

/// The keys of each object, by its kind and name. Those of a generated object are not known.
type KeysByObject<'a> = HashMap<(&'a str, &'a str), Option<HashSet<&'a str>>>;

impl<'a> KnownData<'a> {
    fn of(cluster: &'a Cluster, kustomizations: &'a [Arc<Document>]) -> Self {
        let mut keys = KeysByObject::default();
        for object in cluster.objects() {
            add_object(object, &mut keys);
        }
        for root in kustomizations.iter().flat_map(|file| &file.roots) {
            add_generated(root, &mut keys);
        }
        let names = BTreeSet::from_iter(keys.keys().map(|(_, name)| *name));
        Self { names: suggest::Names::new(names), keys }
    }

    /// A warning, if the reference is one slip away from an object or a key that is there.
    fn near_miss(&self, reference: &Reference<'_>) -> Option<Finding> {
        let kind = reference.kind;
        let name = reference.name.as_str()?;
        let Some(known_keys) = self.keys.get(&(kind, name)) else {
            let meant = self.names.near_miss(name)?;
            if !slips::is_slip(name, meant) || !self.keys.contains_key(&(kind, meant)) {
                return None;
            }
            let message = text!("the {} `{}` is not among the manifests", kind, phrase(name));
            return Some(slip(reference.name.span, message, meant));
        };

        let known_keys = known_keys.as_ref()?;
        let key_node = reference.key?;
        let key = key_node.as_str().filter(|key| !known_keys.contains(key))?;
        let meant = known_keys.iter().filter(|known| slips::is_slip(key, known)).min()?;
        Some(slip(key_node.span, text!("the {} `{}` has no key `{}`", kind, phrase(name), phrase(key)), meant))
    }
}

fn add_object<'a>(object: &'a Object, keys: &mut KeysByObject<'a>) {
    match object.kind.as_str() {
        kind @ ("ConfigMap" | "Secret") => {
            let Some(known) = keys.entry((kind, &object.name)).or_insert(Some(HashSet::default())) else { return };
            for section in ["data", "stringData", "binaryData"].into_iter().filter_map(|name| object.node.get(name)) {
                known.extend(section.entries().iter().map(|entry| entry.key.name.as_str()));
            }
        }
        "SealedSecret" | "ExternalSecret" | "Certificate" => {
            let secret = object.node.dig(&["spec", "target", "name"]).or(object.node.dig(&["spec", "secretName"]));
            keys.insert(("Secret", secret.and_then(Node::as_str).unwrap_or(&object.name)), None);
        }
        _ => {}
    }
}

fn add_generated<'a>(kustomization: &'a Node, keys: &mut KeysByObject<'a>) {
    for (kind, key) in [("ConfigMap", "configMapGenerator"), ("Secret", "secretGenerator")] {
        let generators = kustomization.get(key).map_or(&[][..], Node::items);
        for name in generators.iter().filter_map(|generator| generator.get("name")?.as_str()) {
            keys.insert((kind, name), None);
        }
    }
}

fn slip(span: Span, message: Text, meant: &str) -> Finding {
    Finding::new(Code::MissingReference, span, message).severity(Severity::Warning).help(suggest::did_you_mean(meant))
}
