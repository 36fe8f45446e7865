//! Each container of each overlay, chart and folder of manifests, with a target that reads it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use serde_json::{Value as Json, json};

use super::audit;
use super::cluster::Cluster;
use super::helm::Chart;
use super::kustomize::{self, Overlay, Place};
use super::render::Renders;
use crate::diagnostic::Code;
use crate::input::{FileRef, Notes};
use crate::loader::file_names;
use crate::parse::{Document, Format, Role};
use crate::platform::survey::path_of;
use crate::platform::{Context, Detection, Sighting, Survey};
use crate::source::paths;
use crate::source::strings::is_among;
use crate::tree::Node;

/// They say that a folder holds manifests, and not which.
const PLAIN_WORDS: &str =
    "k8s kube kubernetes manifests manifest deploy deployment deployments specifications yaml overlays base kustomize";

struct Group {
    environment: String,
    place: PathBuf,
    /// What the target says of where its manifests come from.
    block: Json,
}

pub fn detect(survey: &Survey<'_>, context: &Context<'_>, found: &mut Detection) {
    let (kustomizations, manifests): (Vec<_>, Vec<_>) = survey
        .documents(audit::recognises)
        .into_iter()
        .partition(|document| kustomize::is_kustomization(path_of(document)));
    let renderers = Vec::from_iter(overlays(survey, &kustomizations).into_iter().chain(charts(survey)));
    let render = |(_, renderer): &(Group, Box<dyn Renders>)| {
        let mut notes = Notes::default();
        (renderer.render(context, &mut notes), notes.files)
    };
    let mut rendered_files = BTreeSet::new();
    let outcomes: Vec<_> = renderers.par_iter().map(render).collect();
    for ((mut group, _), (rendered, files)) in renderers.into_iter().zip(outcomes) {
        match rendered {
            Ok(document) => {
                rendered_files.extend(files);
                let cluster = Cluster::of_sound(&[document]);
                // A file that has workloads too would bring in a second of each.
                let has_no_workload = |document: &&Arc<Document>| {
                    Cluster::of_sound(std::slice::from_ref(document)).workloads().is_empty()
                };
                let others = lacking(
                    survey,
                    &group.place,
                    &cluster,
                    &Vec::from_iter(manifests.iter().filter(has_no_workload).cloned()),
                );
                if !others.is_empty() {
                    group.block["manifests"] = json!(others);
                }
                found.sightings.extend(sightings(&group, &cluster));
            }
            Err(fault) if fault.code == Code::InvalidProject => found
                .left_out
                .push((survey.name(&group.place), "it needs the network, or a program that is not on the PATH")),
            Err(_) => found.left_out.push((survey.name(&group.place), "it doesn't render as it is")),
        }
    }
    let mut folders: BTreeMap<&Path, Vec<Arc<Document>>> = BTreeMap::new();
    for document in manifests.iter().filter(|document| !rendered_files.contains(path_of(document))) {
        folders.entry(paths::folder_of(path_of(document))).or_default().push(Arc::clone(document));
    }
    for (folder, documents) in folders {
        for (name, own) in by_environment(documents) {
            let cluster = Cluster::of_sound(&own);
            let group = plain(survey, folder, name, &own, lacking(survey, folder, &cluster, &manifests));
            found.sightings.extend(sightings(&group, &cluster));
        }
    }
}

/// The kustomizations that no other builds on.
fn overlays(survey: &Survey<'_>, kustomizations: &[Arc<Document>]) -> Vec<(Group, Box<dyn Renders>)> {
    let is_for_tests = |document: &Document| {
        survey.name(paths::folder_of(path_of(document))).split('/').any(|part| ["tests", "examples"].contains(&part))
    };
    let mut parts = BTreeSet::new();
    for document in kustomizations.iter().filter(|document| !is_for_tests(document)) {
        let references = document.roots.iter().flat_map(kustomize::references);
        let places = references.filter_map(|(_, reference)| {
            kustomize::place_of(survey.store, paths::folder_of(path_of(document)), reference)
        });
        parts.extend(places.filter_map(|place| if let Place::File(file) = place { Some(file) } else { None }));
    }
    let is_component = |document: &Document| {
        document.roots.iter().any(|root| root.get("kind").and_then(Node::as_str) == Some("Component"))
    };
    let outermost = kustomizations
        .iter()
        .filter(|document| !parts.contains(path_of(document)) && !is_component(document) && !is_for_tests(document));
    let overlay = |document: &Arc<Document>| {
        let folder = paths::folder_of(path_of(document));
        let group = Group {
            environment: name_of(survey, folder, "kustomize"),
            place: folder.to_owned(),
            block: json!({"kustomize": survey.name(folder)}),
        };
        (group, Box::new(Overlay(FileRef::new(folder.to_owned()))) as _)
    };
    outermost.map(overlay).collect()
}

/// Each chart with each values file beside it, or else with its defaults.
fn charts(survey: &Survey<'_>) -> Vec<(Group, Box<dyn Renders>)> {
    let mut found = Vec::new();
    let is_dependency =
        |chart: &Path| chart.ancestors().nth(2).is_some_and(|outer| survey.has(&outer.join("Chart.yaml")));
    for file in
        survey.files.iter().filter(|file| file.ends_with("Chart.yaml") && !is_dependency(paths::folder_of(file)))
    {
        let (chart, start) = (paths::folder_of(file), survey.store.load(file, Format::Yaml, Role::Manifest).start());
        let is_values = |path: &PathBuf| {
            let name = paths::relative_name(chart, path);
            name.contains("values")
                && !name.starts_with("ci/")
                && !name.starts_with("charts/")
                && name != "values.yaml"
                && Format::of(path) == Some(Format::Yaml)
                && survey.has(path)
                && !file_names::is_example(path)
        };
        let overrides = Vec::from_iter(survey.store.files.list(chart, 2).into_iter().filter(is_values));
        for values in [None].into_iter().chain(overrides.iter().map(|path| Some(path.as_path()))) {
            let (mut block, stem) =
                (json!({"chart": survey.name(chart)}), values.map(paths::file_stem).unwrap_or_default());
            values.inspect(|path| block["values"] = json!([survey.name(path)]));
            let environment =
                Vec::from_iter(["helm"].into_iter().chain(file_names::words(&stem).filter(|word| *word != "values")))
                    .join("-");
            let group = Group { environment, place: values.unwrap_or(chart).to_owned(), block: json!({"helm": block}) };
            found.push((group, Box::new(Chart::new(chart, values, start)) as _));
        }
    }
    found
}

/// A folder is one deployment, unless its files are for several: `api-staging.yaml` and `api-prod.yaml`.
fn by_environment(documents: Vec<Arc<Document>>) -> Vec<(Option<String>, Vec<Arc<Document>>)> {
    let environment = |document: &Document| {
        file_names::words(&paths::file_stem(path_of(document)))
            .find(|word| file_names::is_environment(word))
            .map(str::to_owned)
    };
    let names = BTreeSet::from_iter(documents.iter().filter_map(|document| environment(document)));
    if names.len() < 2 {
        return vec![(None, documents)];
    }
    let of = |name: &String| {
        documents.iter().filter(|document| environment(document).is_none_or(|own| own == *name)).cloned().collect()
    };
    names.iter().map(|name| (Some(name.clone()), of(name))).collect()
}

/// The nearest file for each ConfigMap that the cluster lacks.
fn lacking(survey: &Survey<'_>, folder: &Path, cluster: &Cluster, all: &[Arc<Document>]) -> BTreeSet<String> {
    let defines = |document: &Document, name: &Node| {
        let is_it = |root: &Node| {
            root.get("kind").and_then(Node::as_str) == Some("ConfigMap")
                && root.dig(&["metadata", "name"]).is_some_and(|own| own.value == name.value)
        };
        document.roots.iter().any(is_it)
    };
    let references = cluster
        .objects()
        .iter()
        .flat_map(|object| audit::references(&object.node))
        .filter(|reference| reference.kind == "ConfigMap");
    let lacking = references
        .filter(|reference| cluster.find("ConfigMap", reference.name.as_str().unwrap_or_default(), None).is_none());
    let distance = |document: &&Arc<Document>| paths::relative_name(folder, path_of(document)).matches("../").count();
    let others = lacking
        .filter_map(|reference| all.iter().filter(|document| defines(document, reference.name)).min_by_key(distance));
    others.map(|document| survey.name(path_of(document))).collect()
}

fn plain(
    survey: &Survey<'_>,
    folder: &Path,
    name: Option<String>,
    own: &[Arc<Document>],
    others: BTreeSet<String>,
) -> Group {
    let is_config = |path: &&PathBuf| Format::of(path).is_some_and(|format| !format.is_env());
    let is_all = folder != survey.folder
        && survey.store.files.list(folder, usize::MAX).iter().filter(is_config).count() == own.len();
    let files = if is_all {
        vec![survey.name(folder)]
    } else {
        own.iter().map(|document| survey.name(path_of(document))).collect()
    };
    let environment = name.unwrap_or_else(|| name_of(survey, folder, "kubernetes"));
    Group {
        environment,
        place: folder.to_owned(),
        block: json!({"manifests": Json::from_iter(others.into_iter().chain(files))}),
    }
}

fn name_of(survey: &Survey<'_>, folder: &Path, usual: &str) -> String {
    let path = survey.name(folder);
    let is_telling = |part: &&str| file_names::words(part).any(|word| !is_among(word, PLAIN_WORDS));
    let environment = path.rsplit('/').find(|part| file_names::words(part).any(file_names::is_environment));
    environment.or(path.rsplit('/').next().filter(is_telling)).unwrap_or(usual).to_owned()
}

fn sightings(group: &Group, cluster: &Cluster) -> Vec<Sighting> {
    let mut found = Vec::new();
    for workload in cluster.workloads() {
        // Of two with one name, a target can reach neither.
        let Some(handle) = workload.names().into_iter().find(|name| cluster.workloads_called(name).len() == 1) else {
            continue;
        };
        let name = workload.name.strip_prefix("release-name-").unwrap_or(&workload.name);
        for container in workload.containers() {
            let Some(image) = container.get("image").and_then(Node::as_str) else { continue };
            let (mut block, own_name) =
                (group.block.clone(), container.get("name").and_then(Node::as_str).unwrap_or(name));
            block["workload"] = handle.as_str().into();
            if workload.containers().len() > 1 {
                block["container"] = own_name.into();
            }
            found.push(Sighting {
                environment: group.environment.clone(),
                name: if std::ptr::eq(container, &workload.containers()[0]) { name } else { own_name }.to_owned(),
                place: group.place.clone(),
                image: Some(image.to_owned()),
                target: json!({"kubernetes": block}),
                ..Sighting::default()
            });
        }
    }
    found
}
