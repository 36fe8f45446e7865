//! The kustomizations that are deployed: those that no other builds on.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;

use super::release::{self, Release, Renderable};
use crate::loader::file_names;
use crate::parse::Document;
use crate::platform::kubernetes::kustomize::{self, Overlay, Place};
use crate::platform::survey::path_of;
use crate::platform::{Depth, Survey};
use crate::source::paths;
use crate::tree::Node;

pub fn outermost(survey: &Survey<'_>, kustomizations: &[Arc<Document>]) -> Vec<Renderable> {
    let bases = BTreeSet::from_iter(kustomizations.iter().flat_map(|document| files_named_by(survey, document)));
    let is_deployed = |document: &&Arc<Document>| {
        !is_component(document) && (!bases.contains(path_of(document)) || is_named_for_an_environment(document))
    };
    kustomizations.iter().filter(is_deployed).map(|document| overlay(survey, document)).collect()
}

fn files_named_by(survey: &Survey<'_>, kustomization: &Document) -> Vec<PathBuf> {
    let folder = paths::folder_of(path_of(kustomization));
    let mut files = Vec::new();
    for (_, reference) in kustomization.roots.iter().flat_map(kustomize::references) {
        if let Some(Place::File(file)) = kustomize::place_of(survey.store, folder, reference) {
            files.push(file);
        }
    }
    files
}

fn is_component(kustomization: &Document) -> bool {
    kustomization.roots.iter().any(|root| root.get("kind").and_then(Node::as_str) == Some("Component"))
}

/// `production` is deployed even if `canary` builds on it.
fn is_named_for_an_environment(kustomization: &Document) -> bool {
    file_names::is_environment(&paths::file_name(paths::folder_of(path_of(kustomization))))
}

fn overlay(survey: &Survey<'_>, kustomization: &Document) -> Renderable {
    let folder = paths::folder_of(path_of(kustomization));
    let release = Release {
        platform: "Kustomize",
        depth: Depth::Exact,
        environment: release::environment_of(survey, folder, "kustomize"),
        deployment: folder.to_owned(),
        file: Some(path_of(kustomization).to_owned()),
        manifests: Vec::new(),
        gap: None,
        block: json!({"kustomize": survey.name(folder)}),
    };
    Renderable { release, renderer: Box::new(Overlay::new(folder)) }
}
