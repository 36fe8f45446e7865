//! One set of objects that is applied together, and the containers in it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use serde_json::{Value as Json, json};

use crate::diagnostic::Phrase;
use crate::loader::file_names;
use crate::parse::{Document, Store};
use crate::platform::found::words_of;
use crate::platform::kubernetes::cluster::{Cluster, Object};
use crate::platform::kubernetes::references::references;
use crate::platform::kubernetes::render::{Failure, Reason, Renders, STAND_IN};
use crate::platform::survey::path_of;
use crate::platform::{Depth, Detection, Process, Survey, Unread, Workload};
use crate::source::paths;
use crate::tree::Node;

/// These say that a folder holds manifests, and not for which environment.
const PLAIN_WORDS: &[&str] = &[
    "base",
    "deploy",
    "deployment",
    "deployments",
    "k8s",
    "kube",
    "kubernetes",
    "kustomize",
    "manifest",
    "manifests",
    "overlays",
    "specifications",
    "templates",
    "yaml",
];

/// A chart with its values, an overlay, or plain manifests.
pub struct Release {
    pub platform: &'static str,
    pub depth: Depth,
    pub environment: String,
    /// The file or folder that stands for it.
    pub deployment: PathBuf,
    /// Where its variables are set, if that is not in each workload's own manifest.
    pub file: Option<PathBuf>,
    /// Its plain manifests, or a folder that holds nothing else.
    pub manifests: Vec<PathBuf>,
    pub gap: Option<Phrase>,
    /// What a target's `kubernetes` block says of how it is rendered.
    pub block: Json,
}

/// A release that Kustomize has to render.
pub struct Renderable {
    pub release: Release,
    pub renderer: Box<dyn Renders>,
}

/// The environment that a folder of manifests is for, or else `usual`.
pub fn environment_of(survey: &Survey<'_>, folder: &Path, usual: &str) -> String {
    let path = survey.name(folder);
    let names_environment = |part: &&str| file_names::words(part).any(file_names::is_environment);
    let is_telling = |part: &&str| file_names::words(part).any(|word| !PLAIN_WORDS.contains(&word));
    let own_name = path.rsplit('/').next().filter(is_telling);
    path.rsplit('/').find(names_environment).or(own_name).unwrap_or(usual).to_owned()
}

impl Release {
    pub fn add_workloads(&self, store: &Store, cluster: &Cluster, found: &mut Detection) {
        for object in cluster.workloads() {
            let handle = object.names().into_iter().find(|name| cluster.workloads_called(name).len() == 1);
            let Some(handle) = handle else {
                let reason = format_args!("it has two of the {} `{}`", object.kind, object.name);
                found.unread.push(Unread::new(&self.deployment, reason, "keep each environment in its own folder"));
                continue;
            };
            let containers = object.containers().iter().chain(init_containers(object));
            found.workloads.extend(containers.filter_map(|container| self.workload(store, object, &handle, container)));
        }
    }

    /// A container without an image is part of a patch, and gives nothing.
    fn workload(&self, store: &Store, object: &Object, handle: &str, container: &Node) -> Option<Workload> {
        let image = container.get("image")?;
        let object_name = shown_name(&object.name);
        let container_name = container.get("name").and_then(Node::as_str).unwrap_or(&object_name);
        let position = object.containers().iter().position(|own| std::ptr::eq(own, container));

        let mut block = self.block.clone();
        block["workload"] = handle.into();
        if object.containers().len() > 1 || position.is_none() {
            block["container"] = container_name.into();
        }

        let span = store.in_repository(image.span);
        let manifest = store.document(span.file).source.path().map(PathBuf::from);
        let file = self.file.clone().or(manifest).unwrap_or_else(|| self.deployment.clone());
        let name = if position == Some(0) { object_name } else { shown_name(container_name) };
        let runs_to_its_end = position.is_none() || object.kind.ends_with("Job");
        Some(Workload {
            depth: self.depth,
            deployment: self.deployment.clone(),
            image: Some(image.as_str()?.replace(STAND_IN, "$IMAGE")),
            process: process_of(container, runs_to_its_end),
            command: words_of([container.get("command"), container.get("args")]),
            gap: self.gap.clone(),
            target: json!({"kubernetes": block}),
            ..Workload::new(self.platform, self.environment.clone(), name, file, span)
        })
    }
}

/// A name without the parts that were made up to render it, that a deploy fills in, or that a digest keeps changing.
fn shown_name(name: &str) -> String {
    let rest = name.strip_prefix("release-name-").unwrap_or(name).replace(STAND_IN, "");
    let is_digest = |part: &str| {
        part.len() >= 7 && part.bytes().all(|byte| byte.is_ascii_hexdigit()) && part.contains(char::is_numeric)
    };
    let parts = rest.split('-').filter(|part| !part.is_empty() && !part.contains('$') && !is_digest(part));
    let parts = Vec::from_iter(parts);
    if parts.is_empty() { "app".to_owned() } else { parts.join("-") }
}

/// Says why `program` made no manifests of a deployment.
pub fn unread(program: &str, deployment: PathBuf, failure: &Failure) -> Unread {
    let (reason, help) = match failure.reason {
        Reason::NeedsNetwork => return undownloaded(program, deployment),
        Reason::MissingProgram => (format!("{program} is not on the PATH"), format!("install {program}")),
        Reason::Broken | Reason::Malformed => {
            (format!("{program} refuses it as it is"), format!("run {program} on it to see why"))
        }
        Reason::Unfinished => {
            (format!("{program} did not finish"), "pipe its manifests into `--manifests -`".to_owned())
        }
    };
    Unread::new(deployment, reason, help)
}

pub fn undownloaded(program: &str, deployment: PathBuf) -> Unread {
    Unread::new(deployment, format_args!("{program} has to download a part of it"), "pass `--allow-network`")
}

fn init_containers(object: &Object) -> &[Node] {
    object.pod_spec().ok().and_then(|spec| spec.get("initContainers")).map_or(&[], Node::items)
}

fn process_of(container: &Node, runs_to_its_end: bool) -> Process {
    let first_word = |key| container.get(key)?.items().first()?.as_str();
    // Flags alone go to the image's own entrypoint.
    let has_command = first_word("command").is_some() || first_word("args").is_some_and(|word| !word.starts_with('-'));
    match (has_command, runs_to_its_end) {
        (false, _) => Process::OfImage,
        (true, false) => Process::OwnCommand,
        (true, true) => Process::Task,
    }
}

/// The files that define each ConfigMap, since a deploy often applies these apart from the workloads.
pub struct ConfigMaps(HashMap<String, Vec<PathBuf>>);

impl ConfigMaps {
    pub fn among<'d>(documents: impl Iterator<Item = &'d Arc<Document>>) -> Self {
        let mut files: HashMap<String, Vec<PathBuf>> = HashMap::default();
        for document in documents {
            let config_maps =
                document.roots.iter().filter(|root| root.get("kind").and_then(Node::as_str) == Some("ConfigMap"));
            for name in config_maps.filter_map(|root| root.dig(&["metadata", "name"])?.as_str()) {
                files.entry(name.to_owned()).or_default().push(path_of(document).to_owned());
            }
        }
        Self(files)
    }

    /// The nearest file for each ConfigMap that the release refers to and lacks.
    pub fn files_for(&self, release: &Release, cluster: &Cluster) -> BTreeSet<PathBuf> {
        let mut files = BTreeSet::new();
        for reference in cluster.objects().iter().flat_map(|object| references(&object.node)) {
            let name = reference.name.as_str().unwrap_or_default();
            if reference.kind != "ConfigMap" || cluster.find("ConfigMap", name, None).is_some() {
                continue;
            }
            let candidates = self.0.get(name).into_iter().flatten();
            let usable = candidates.filter(|file| !is_for_another_environment(release, file));
            files.extend(usable.min_by_key(|file| climbs(&release.deployment, file)).cloned());
        }
        files
    }
}

fn climbs(from: &Path, to: &Path) -> usize {
    paths::relative_name(from, to).matches("../").count()
}

/// Staging's ConfigMap must not stand in for the one that production lacks.
fn is_for_another_environment(release: &Release, file: &Path) -> bool {
    let way = paths::relative_name(&release.deployment, file);
    let mut named = way.split('/').flat_map(file_names::words).filter(|word| file_names::is_environment(word));
    named.any(|word| !file_names::words(&release.environment).any(|own| own == word))
}
