//! Works a project out from the repository itself, afresh in each run.
//!
//! The steps, each in its own file:
//!
//! 1. `repository` lists the files and reads the package manifests.
//! 2. Each platform detects its workloads, and `ties` says whose code each one runs.
//! 3. `service` reads each candidate's code and loader. `targets` makes a target of each workload and each set of files.
//! 4. `overrides` lays the project file over that, and yields the same `Project` that a written one would.
//!
//! No step looks at a finding. Nothing is dropped or loosened here because a check would otherwise fail.

mod builds;
mod code_files;
mod deploy_scripts;
mod environments;
mod guesses;
mod images;
mod names;
mod overrides;
mod repository;
mod service;
mod settings;
mod source;
mod stages;
mod stale;
mod startup;
mod target_names;
mod targets;
#[cfg(test)]
mod tests;
mod ties;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::diagnostic::{decision, phrase};
use crate::input::PROJECT_FILE_NAMES;
use crate::parse::Store;
use crate::platform::{self, Survey, Workload};
use crate::project::{Discovery, LeftOut, Loading, Project, alone};
use crate::schema::json::Access;
use crate::source::child::Memory;
use crate::source::paths;
use crate::tree::Node;
use repository::Repository;
use service::Discovered;
use ties::Candidate;

/// What a run lets discovery do.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub access: &'a Access,
    /// Where renders of charts and overlays are kept.
    pub rendered: &'a Memory,
    /// A folder with nothing but config files counts as a service, since somebody has asked for a project there.
    pub takes_bare_files: bool,
    /// The services in these folders are left out.
    pub skipped_services: &'a HashSet<PathBuf>,
}

/// The project of a folder that no project file applies to.
pub fn folder(store: &Store, folder: &Path, options: Options<'_>) -> Loading<Project> {
    let nowhere = store.variable("discovery", "", "").key.span;
    let no_keys = Node::map([], nowhere);
    let file = folder.join(PROJECT_FILE_NAMES[0]);
    let mut project = Project::new(&confined(store, folder), &file, &no_keys, options.access).map_err(alone)?;
    project.has_file = false;
    complete(project, &no_keys, options)
}

/// The project of a project file that says `discover: true`. `written` is the top of that file.
pub fn under_project_file(store: &Store, file: &Path, written: &Node, options: Options<'_>) -> Loading<Project> {
    let store = confined(store, paths::folder_of(file));
    let project = Project::new(&store, file, written, options.access).map_err(alone)?;
    complete(project, written, Options { takes_bare_files: true, ..options })
}

/// Nobody may have read the repository yet, so nothing in it may lead discovery out of the checkout.
fn confined(store: &Store, folder: &Path) -> Arc<Store> {
    let working_folder = Some(store.working_folder.as_path()).filter(|working| folder.starts_with(working));
    let edge = store.files.checkout_of(folder).or(working_folder).unwrap_or(folder);
    // Whoever names a link to a folder means that folder.
    let edge = if store.files.stays_inside(edge, folder) { edge } else { folder };
    Arc::new(store.with_files(store.files.confined_to(edge)))
}

fn complete(mut project: Project, written: &Node, options: Options<'_>) -> Loading<Project> {
    let (services, discovery) = find(&Repository::read(&project), options);
    project.discovery = Some(discovery);
    overrides::lay(&mut project, services, written)?;
    Ok(project)
}

fn find(repository: &Repository<'_>, options: Options<'_>) -> (Vec<Discovered>, Discovery) {
    let (aside, deployable): (Vec<PathBuf>, Vec<PathBuf>) =
        repository.files.iter().cloned().partition(|file| repository.folder_aside(file).is_some());
    let survey = Survey {
        store: repository.store,
        folder: repository.folder,
        files: &deployable,
        allows_network: options.access.network,
        rendered: options.rendered,
    };
    let mut detection = platform::detect(&survey);
    detection.findings.extend(deploy_scripts::with_other_environments_files(repository));
    // The first reason why a deployment can't be read is the cause of any others.
    let mut seen = HashSet::default();
    detection.unread.retain(|unread| seen.insert(unread.path.clone()));

    let mut candidates = ties::candidates(repository, &detection.workloads);
    candidates.retain(|candidate| candidate.home.as_ref().is_none_or(|home| !options.skipped_services.contains(home)));
    let mut services = services_among(repository, &survey, &candidates);
    let has_skipped = !options.skipped_services.is_empty();
    if !has_skipped && services.iter().all(|service| service.workloads.is_empty() && !service.has_settings_in_code()) {
        services.extend(services_among(repository, &survey, &ties::published(&detection.workloads)));
    } else if !has_skipped && services.len() > 1 {
        let unclaimed = ties::unclaimed(untied(&detection.workloads, &services).into_iter());
        services.extend(services_among(repository, &survey, &unclaimed));
    }
    if !has_skipped && services.is_empty() && options.takes_bare_files {
        services.extend(service::of_bare_files(repository));
    }
    name_apart(&mut services);

    let mut left_out = other_workloads(&detection.workloads, &services);
    left_out.extend(deployments_aside(repository, &aside));
    for LeftOut { name, reason } in &left_out {
        decision!("discovery leaves something out", name = phrase(name), why = *reason);
    }
    let has_packages = !repository.packages.is_empty();
    (
        services,
        Discovery {
            has_packages,
            unread: detection.unread,
            left_out,
            findings: detection.findings,
            stale_overrides: Vec::new(),
        },
    )
}

fn services_among(repository: &Repository<'_>, survey: &Survey<'_>, candidates: &[Candidate<'_>]) -> Vec<Discovered> {
    candidates.par_iter().filter_map(|candidate| service::discover(repository, survey, candidate)).collect()
}

/// Services that share their short name go by their long ones.
fn name_apart(services: &mut [Discovered]) {
    let mut counts: HashMap<String, usize> = HashMap::default();
    for service in services.iter() {
        *counts.entry(service.found.name.clone()).or_default() += 1;
    }
    let mut taken = HashSet::default();
    for service in services {
        let wanted = if counts[&service.found.name] > 1 { &service.long_name } else { &service.found.name };
        service.found.name = target_names::unused(wanted, &mut taken);
    }
}

fn untied<'w>(workloads: &'w [Workload], services: &[Discovered]) -> Vec<&'w Workload> {
    let tied = HashSet::from_iter(services.iter().flat_map(|service| &service.workloads));
    workloads.iter().filter(|workload| !tied.contains(&workload.key())).collect()
}

fn other_workloads(workloads: &[Workload], services: &[Discovered]) -> Vec<LeftOut> {
    let others = untied(workloads, services).into_iter();
    let names = BTreeSet::from_iter(others.map(|workload| (&workload.name, images::is_stock(workload))));
    let left_out = names.into_iter().map(|(name, is_stock)| LeftOut {
        name: name.clone(),
        reason: if is_stock { "not this repository's own code" } else { "nothing ties it to this repository's code" },
    });
    left_out.collect()
}

/// The folders of tests, examples and docs that have deployments of their own.
fn deployments_aside(repository: &Repository<'_>, aside: &[PathBuf]) -> Vec<LeftOut> {
    let is_deployment = |file: &&PathBuf| {
        let name = paths::file_name(file);
        ["compose.y", "kustomization.y", "Chart.y"].iter().any(|mark| name.contains(mark))
    };
    let folders =
        BTreeSet::from_iter(aside.iter().filter(is_deployment).filter_map(|file| repository.folder_aside(file)));
    let reason = "what it deploys is for tests, examples or docs";
    folders.into_iter().map(|folder| LeftOut { name: repository.name(folder), reason }).collect()
}
