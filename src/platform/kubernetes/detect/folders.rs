//! Folders of plain manifests, as `kubectl apply -f` takes them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;

use super::parameters;
use super::release::{self, Release};
use crate::diagnostic::phrase;
use crate::loader::file_names;
use crate::parse::{Document, Format};
use crate::platform::kubernetes::cluster::Cluster;
use crate::platform::kubernetes::openshift::{self, Passed};
use crate::platform::survey::path_of;
use crate::platform::{Depth, Survey};
use crate::source::paths;
use crate::tree::Node;

/// Each release with the objects in it.
pub fn releases(survey: &Survey<'_>, manifests: &[Arc<Document>]) -> Vec<(Release, Cluster)> {
    let mut folders: BTreeMap<&Path, Vec<Arc<Document>>> = BTreeMap::new();
    for document in manifests {
        folders.entry(paths::folder_of(path_of(document))).or_default().push(Arc::clone(document));
    }

    let mut releases = Vec::new();
    for (folder, documents) in folders {
        // A folder is one deployment, unless its files are for several: `api-staging.yaml` and `api-prod.yaml`.
        let environments = BTreeSet::from_iter(documents.iter().filter_map(|document| environment_of(document)));
        if environments.len() < 2 {
            let environment = release::environment_of(survey, folder, "kubernetes");
            releases.extend(for_each_environment(survey, folder, environment, &documents));
            continue;
        }
        for environment in environments {
            let is_applied = |document: &&Arc<Document>| environment_of(document).is_none_or(|own| own == environment);
            let own = Vec::from_iter(documents.iter().filter(is_applied).cloned());
            releases.push(with_parameters(survey, folder, environment, &own, Vec::new()));
        }
    }
    releases
}

/// Templates serve each environment that has files of parameters. With only one such, their defaults serve the others.
fn for_each_environment(
    survey: &Survey<'_>,
    folder: &Path,
    usual: String,
    documents: &[Arc<Document>],
) -> Vec<(Release, Cluster)> {
    let mut environments = parameters::files_for(survey, folder, documents);
    if let Some(own) = survey.environment_in(folder) {
        let files = environments.into_iter().find(|(name, _)| file_names::is_same_environment(name, &own));
        environments = BTreeMap::from([(usual, files.map(|(_, files)| files).unwrap_or_default())]);
    } else if environments.len() < 2 {
        environments.entry(usual).or_default();
    }
    environments.into_iter().map(|(name, files)| with_parameters(survey, folder, name, documents, files)).collect()
}

fn with_parameters(
    survey: &Survey<'_>,
    folder: &Path,
    environment: String,
    documents: &[Arc<Document>],
    files: Vec<Arc<Document>>,
) -> (Release, Cluster) {
    let mut release = plain(survey, folder, environment, documents);
    let mut passed = Passed { files, ..Passed::default() };
    if let Some(unknown) = parameters::passed_to(survey, documents) {
        passed.parameters = Node::from_json(&unknown, documents[0].start()).entries().to_vec();
        release.block["parameters"] = unknown;
    }
    if !passed.files.is_empty() {
        release.block["parameterFiles"] = passed.files.iter().map(|file| survey.name(path_of(file))).collect();
    }
    // A script's value may be meant for only some of the Templates.
    if passed.files.iter().any(|file| openshift::is_script(path_of(file))) {
        release.depth = Depth::Shape;
    }

    let mut processed = documents.to_vec();
    passed.process(survey.store, &mut processed);
    (release, Cluster::of_sound(&processed))
}

fn environment_of(document: &Document) -> Option<String> {
    let stem = paths::file_stem(path_of(document));
    file_names::words(&stem).find(|word| file_names::is_environment(word)).map(str::to_owned)
}

fn plain(survey: &Survey<'_>, folder: &Path, environment: String, documents: &[Arc<Document>]) -> Release {
    let manifests = if holds_nothing_else(survey, folder, documents) {
        vec![folder.to_owned()]
    } else {
        Vec::from_iter(documents.iter().map(|document| PathBuf::from(path_of(document))))
    };
    let is_for_kustomize =
        ["kustomization.yaml", "kustomization.yml"].iter().any(|name| survey.has(&folder.join(name)));
    Release {
        platform: "Kubernetes",
        depth: Depth::Exact,
        environment,
        deployment: folder.to_owned(),
        file: None,
        manifests,
        gap: is_for_kustomize.then(|| phrase("the kustomization that these manifests belong to")),
        block: json!({}),
    }
}

fn holds_nothing_else(survey: &Survey<'_>, folder: &Path, documents: &[Arc<Document>]) -> bool {
    if folder == survey.folder {
        return false;
    }
    let files = survey.store.files.list(folder, usize::MAX);
    files.iter().filter(|path| Format::of(path).is_some_and(|format| !format.is_env())).count() == documents.len()
}
