//! Finds each container of each overlay, chart and folder of manifests, with a target that reads it.

mod charts;
mod folders;
mod overlays;
mod release;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use rayon::prelude::*;
use serde_json::json;

use super::cluster::Cluster;
use super::render::{Failure, Reason};
use super::{audit, kustomize};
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
        } else if !templates::has_marks(&document.source.text) {
            manifests.push(document);
        } else if has_workload(&document) {
            let help = "render it, and pass the result to `--manifests`";
            found.unread.push(Unread::new(path_of(&document), "it is a template that some other tool fills in", help));
        }
    }
    let config_maps = ConfigMaps::among(manifests.iter().filter(|document| !has_workload(document)));

    let mut renderable = overlays::outermost(survey, &kustomizations);
    renderable.extend(charts::releases(survey));
    let rendered_files = add_rendered(survey, context, renderable, &config_maps, found);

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
                add_release(survey, release, &Cluster::of_sound(&[document]), config_maps, found);
            }
            Err(failure) => found.unread.push(unread(release, &failure)),
        }
    }
    rendered_files
}

fn render(context: &Context<'_>, renderable: &Renderable) -> (Result<Arc<Document>, Failure>, Vec<PathBuf>) {
    let mut notes = Notes::default();
    let rendered = renderable.renderer.render(context, &mut notes);
    (rendered, notes.files)
}

fn unread(release: Release, failure: &Failure) -> Unread {
    let program = release.platform;
    let (reason, help) = match failure.reason {
        Reason::NeedsNetwork => {
            (format!("{program} has to download a part of it"), "pass `--allow-network`".to_owned())
        }
        Reason::MissingProgram => (format!("{program} is not on the PATH"), format!("install {program}")),
        Reason::Broken => (format!("{program} refuses it as it is"), format!("run {program} on it to see why")),
        Reason::Unfinished => {
            (format!("{program} did not finish"), "pipe its manifests into `--manifests -`".to_owned())
        }
    };
    Unread::new(release.deployment, reason, help)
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

fn has_workload(document: &Arc<Document>) -> bool {
    !Cluster::of_sound(std::slice::from_ref(document)).workloads().is_empty()
}
