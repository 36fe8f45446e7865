//! Finds each container of each overlay, chart and folder of manifests, with a target that reads it.

mod charts;
mod folders;
mod overlays;
mod parameters;
mod release;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use rayon::prelude::*;
use serde_json::json;

use super::cluster::Cluster;
use super::render::Failure;
use super::review::objects;
use super::{audit, custom, kustomize};
use crate::input::Notes;
use crate::parse::{Document, templates};
use crate::platform::survey::path_of;
use crate::platform::{Context, Detection, Survey, Unread};
use release::{ConfigMaps, Release, Renderable};

pub fn detect(survey: &Survey<'_>, context: &Context<'_>, found: &mut Detection) {
    let mut kustomizations = Vec::new();
    let mut manifests = Vec::new();
    for document in survey.documents_and_templates(audit::recognises) {
        if kustomize::is_kustomization(path_of(&document)) {
            kustomizations.push(document);
        } else if !is_template(&document) {
            manifests.push(document);
        } else if has_workload(&document) {
            let help = "render it, and pass the result to `--manifests`";
            found.unread.push(Unread::new(path_of(&document), "it is a template that some other tool fills in", help));
        }
    }
    let config_maps = ConfigMaps::among(manifests.iter().filter(|document| !has_workload(document)));

    let overlays = overlays::outermost(survey, &kustomizations);
    let mut rendered_files = add_rendered(survey, context, overlays, &config_maps, found);
    for chart in charts::detect(survey, context, found) {
        rendered_files.extend(chart.files);
        add_release(survey, chart.release, &chart.cluster, &config_maps, found);
    }

    manifests.retain(|document| !rendered_files.contains(path_of(document)));
    for (release, cluster) in folders::releases(survey, &manifests) {
        add_release(survey, release, &cluster, &config_maps, found);
    }
}

/// Returns the files that went into the renders, which are no deployments by themselves.
fn add_rendered(
    survey: &Survey<'_>,
    context: &Context<'_>,
    renderable: Vec<Renderable>,
    config_maps: &ConfigMaps,
    found: &mut Detection,
) -> BTreeSet<PathBuf> {
    let outcomes: Vec<_> = renderable.par_iter().map(|each| render(context, each)).collect();

    let mut rendered_files = BTreeSet::new();
    for (Renderable { release, .. }, (rendered, files)) in renderable.into_iter().zip(outcomes) {
        match rendered {
            Ok(document) => {
                rendered_files.extend(files);
                let cluster = Cluster::of_sound(&[document]);
                objects::add_new(&mut found.findings, objects::check_rendered(survey.store, &cluster, false));
                add_release(survey, release, &cluster, config_maps, found);
            }
            Err(failure) => found.unread.push(release::unread(release.platform, release.deployment, &failure)),
        }
    }
    rendered_files
}

fn render(context: &Context<'_>, renderable: &Renderable) -> (Result<Arc<Document>, Failure>, Vec<PathBuf>) {
    let mut notes = Notes::default();
    let rendered = renderable.renderer.build(context, &mut notes).map(|rendered| rendered.document);
    (rendered, notes.files)
}

fn add_release(
    survey: &Survey<'_>,
    mut release: Release,
    cluster: &Cluster,
    config_maps: &ConfigMaps,
    found: &mut Detection,
) {
    let others = config_maps.files_for(&release, cluster);
    let files = Vec::from_iter(others.iter().chain(&release.manifests).map(|path| survey.name(path)));
    if !files.is_empty() {
        release.block["manifests"] = json!(files);
    }
    release.add_workloads(survey.store, cluster, found);
}

/// NAIS's deploy action fills in `image: {{ image }}`, which alone changes no variable.
fn is_template(document: &Document) -> bool {
    let is_custom = document.roots.iter().any(|root| custom::with_pod(root).is_some());
    let mut lines = document.source.text.lines().filter(|line| !(is_custom && line.trim_start().starts_with("image:")));
    lines.any(templates::has_marks)
}

fn has_workload(document: &Arc<Document>) -> bool {
    !Cluster::of_sound(std::slice::from_ref(document)).workloads().is_empty()
}
