//! What can be said of workloads and kustomizations without the rest of the cluster.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::cluster::{Cluster, Object};
use super::kustomize::{self, Place};
use super::pod::Pod;
use crate::diagnostic::{Code, Finding, Severity, phrase, suggest, text};
use crate::input::Notes;
use crate::parse::Document;
use crate::platform::survey::path_of;
use crate::platform::{Context, Survey, list, slips};
use crate::source::paths;
use crate::tree::{Key, Node};

/// A pod's reference to a ConfigMap or a Secret.
pub struct Reference<'a> {
    pub kind: &'static str,
    pub name: &'a Node,
    key: Option<&'a Node>,
}

pub fn recognises(document: &Document) -> bool {
    kustomize::is_kustomization(path_of(document))
        || document.roots.iter().any(|root| root.get("apiVersion").and(root.get("kind")).is_some())
}

pub fn audit(survey: &Survey<'_>, context: &Context<'_>, notes: &mut Notes) -> Vec<Key> {
    let (kustomizations, manifests): (Vec<_>, Vec<_>) =
        survey.documents(recognises).into_iter().partition(|document| kustomize::is_kustomization(path_of(document)));
    kustomizations.iter().for_each(|document| audit_kustomization(context, document, notes));
    let cluster = Cluster::of_sound(&manifests);
    let holders = Holders::of(&cluster, &kustomizations);
    let workloads = Vec::from_iter(cluster.workloads().into_iter().filter(|object| object.is_built_in()));
    for workload in &workloads {
        audit_pod(context, &cluster, workload, notes);
        notes.findings.extend(references(&workload.node).iter().filter_map(|reference| holders.near_miss(reference)));
    }
    let has_variables =
        |container: &Node| container.get("image").and(container.get("env").or(container.get("envFrom"))).is_some();
    let services = workloads.iter().filter(|workload| workload.containers().iter().any(has_variables));
    services.map(|workload| Key::new(workload.name.clone(), workload.node.span)).collect()
}

fn audit_kustomization(context: &Context<'_>, document: &Document, notes: &mut Notes) {
    let (store, folder) = (context.store, paths::folder_of(path_of(document)));
    for (key, reference) in document.roots.iter().flat_map(kustomize::references) {
        let Some(Place::Missing(path)) = kustomize::place_of(store, folder, reference) else { continue };
        // Secrets are often written just before the build, and so is a chart's output.
        let may_be_made = || {
            key.ends_with("Generator")
                || store.files.is_ignored(&path)
                || store.files.exists(&folder.join("Chart.yaml"))
        };
        notes.findings.extend(match reference.as_str() {
            Some(name) if name.contains(['$', '{']) || store.files.is_folder(&path) => None,
            _ if may_be_made() => slips::check_path(store, &path, reference.span),
            _ => Some(slips::missing_file(store, &path, reference.span)),
        });
    }
}

fn audit_pod(context: &Context<'_>, cluster: &Cluster, workload: &Object, notes: &mut Notes) {
    let mut own = Notes::default();
    let mut check = || {
        let spec = workload.pod_spec()?;
        let containers = Vec::from_iter(list(spec, "containers")?.iter().chain(list(spec, "initContainers")?));
        Pod::new(context, &mut own, cluster, workload)?.check(&containers, spec)
    };
    // A patch leaves out what its base has.
    let is_whole = !workload.containers().is_empty()
        && workload.containers().iter().all(|container| container.get("image").is_some());
    let fault = check().err().filter(|_| is_whole);
    let is_certain = |finding: &Finding| {
        let written = context.store.written(finding.at.span);
        let is_placeholder = written.contains(['$', '<', '%'])
            || (own.faulty.contains(&finding.at.span) && written == written.to_uppercase());
        finding.code == Code::InvalidManifest && !is_placeholder
    };
    notes.findings.extend(own.findings.iter().chain(fault.as_deref()).filter(|finding| is_certain(finding)).cloned());
    notes.secrets.absorb(own.secrets);
}

pub fn references(node: &Node) -> Vec<Reference<'_>> {
    let own = node.entries().iter().filter_map(|entry| {
        let kind = match entry.key.name.as_str() {
            "configMap" | "configMapRef" | "configMapKeyRef" => "ConfigMap",
            "secret" | "secretRef" | "secretKeyRef" => "Secret",
            _ => return None,
        };
        Some(Reference {
            kind,
            name: entry.node.get("name").or(entry.node.get("secretName"))?,
            key: entry.node.get("key"),
        })
    });
    own.chain(node.children().flat_map(references)).collect()
}

/// Every ConfigMap and Secret that the repository writes or generates, in any environment.
struct Holders<'a> {
    /// By kind and name. A generated one has keys that aren't listed here.
    keys: HashMap<(&'a str, &'a str), Option<HashSet<&'a str>>>,
    names: suggest::Names<'a>,
}

impl<'a> Holders<'a> {
    fn of(cluster: &'a Cluster, kustomizations: &'a [Arc<Document>]) -> Self {
        let mut keys: HashMap<_, Option<HashSet<&str>>> = HashMap::default();
        for object in cluster.objects() {
            let sections =
                ["data", "stringData", "binaryData"].into_iter().filter_map(|section| object.node.get(section));
            match object.kind.as_str() {
                kind @ ("ConfigMap" | "Secret") => {
                    let own = keys.entry((kind, object.name.as_str())).or_insert(Some(HashSet::default()));
                    own.iter_mut().for_each(|own| {
                        own.extend(sections.clone().flat_map(Node::entries).map(|entry| entry.key.name.as_str()))
                    });
                }
                "SealedSecret" | "ExternalSecret" | "Certificate" => {
                    let made =
                        object.node.dig(&["spec", "target", "name"]).or(object.node.dig(&["spec", "secretName"]));
                    keys.insert(("Secret", made.and_then(Node::as_str).unwrap_or(&object.name)), None);
                }
                _ => {}
            }
        }
        for (kind, generator) in [("ConfigMap", "configMapGenerator"), ("Secret", "secretGenerator")] {
            let generated = kustomizations
                .iter()
                .flat_map(|file| &file.roots)
                .filter_map(|root| root.get(generator))
                .flat_map(Node::items);
            keys.extend(generated.filter_map(|each| Some(((kind, each.get("name")?.as_str()?), None))));
        }
        Self {
            names: suggest::Names::new(std::collections::BTreeSet::from_iter(keys.keys().map(|(_, name)| *name))),
            keys,
        }
    }

    fn near_miss(&self, Reference { kind, name, key }: &Reference<'_>) -> Option<Finding> {
        let typed = name.as_str()?;
        let (span, message, meant) =
            match (self.keys.get(&(*kind, typed)), key.and_then(|key| Some((key.as_str()?, key.span)))) {
                (None, _) => {
                    let meant = self
                        .names
                        .near_miss(typed)
                        .filter(|meant| slips::is_slip(typed, meant) && self.keys.contains_key(&(*kind, *meant)))?;
                    (name.span, text!("the {} `{}` is not among the manifests", *kind, phrase(typed)), meant)
                }
                (Some(Some(keys)), Some((key, span))) if !keys.contains(key) => {
                    let meant = keys.iter().filter(|known| slips::is_slip(key, known)).min()?;
                    (span, text!("the {} `{}` has no key `{}`", *kind, phrase(typed), phrase(key)), *meant)
                }
                _ => return None,
            };
        Some(
            Finding::new(Code::MissingReference, span, message)
                .severity(Severity::Warning)
                .help(suggest::did_you_mean(meant)),
        )
    }
}
