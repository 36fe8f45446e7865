//! Finds a workload among a folder's manifests.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::cluster::Cluster;
use crate::parse::{Document, Format, Role};
use crate::platform::{Detected, Detection, Survey};
use crate::source::paths;

/// The first folder of manifests that has a workload. Other workloads are other services, with schemas of their own.
pub fn detect(survey: &Survey<'_>) -> Detection {
    let mut folders: BTreeMap<&Path, Vec<Arc<Document>>> = BTreeMap::new();
    for path in survey.tracked.iter().filter(|path| Format::of(path) == Some(Format::Yaml)) {
        let document = survey.store.load(path, Format::Yaml, Role::Manifest);
        if document.roots.iter().any(|root| root.get("apiVersion").and(root.get("metadata")).is_some()) {
            folders.entry(paths::folder_of(path)).or_default().push(document);
        }
    }
    folders.values().find_map(|documents| in_folder(documents)).unwrap_or_default()
}

fn in_folder(documents: &[Arc<Document>]) -> Option<Detection> {
    let cluster = Cluster::read(documents).ok()?;
    let workloads = Vec::from_iter(
        cluster.workloads().into_iter().filter_map(|object| Some((object, object.pod_spec().ok()?.get("containers")?))),
    );
    let (object, containers) = workloads.iter().find(|(object, _)| object.kind == "Deployment").or(workloads.first())?;
    let workload = format!("{}/{}", object.kind, object.name);
    let note = format!("of {} workloads, the target `kubernetes` checks `{workload}`", workloads.len());
    let mut choices = vec![("workload", workload)];
    if let [first, _, ..] = containers.items() {
        choices.extend(first.get("name").and_then(|name| Some(("container", name.as_str()?.to_owned()))));
    }
    let files = documents.iter().filter_map(|document| document.source.path().map(PathBuf::from)).collect();
    let target = Detected { name: "kubernetes".to_owned(), files: ("manifests", files), choices, provided: Vec::new() };
    Some(Detection { targets: vec![target], notes: Vec::from_iter((workloads.len() > 1).then_some(note)) })
}
