//! Ties each workload to the folder whose code it runs.
//!
//! The platform may say which folder that is. If not, a workload that is built here is judged by its build alone, and
//! any other by what it mounts, then by its own name or its image's. If none of that tells, and the repository has only
//! one service, the workload is guessed to be that one's. Among several, it is offered to each, and `guesses` decides.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::names::Names;
use super::repository::Repository;
use super::{builds, images, source};
use crate::diagnostic::{decision, phrase};
use crate::loader::file_names;
use crate::platform::shape::UNKNOWN_PLATFORM;
use crate::platform::{Depth, Workload};
use crate::project::{Evidence, Fact};

/// A folder or a published image that may turn out to be a service.
pub struct Candidate<'w> {
    /// A published image has no folder.
    pub home: Option<PathBuf>,
    pub workloads: Vec<Fact<&'w Workload>>,
    /// Workloads that may run it, for want of any other service. Its variables decide which do.
    pub guesses: Vec<Guess<'w>>,
}

/// A workload that may run a candidate's code.
#[derive(Clone, Copy)]
pub struct Guess<'w> {
    pub workload: &'w Workload,
    /// Its deployment has no other image that could hold the service.
    pub is_alone: bool,
    /// Other services are offered the same workload.
    pub has_rivals: bool,
}

/// The root and every package that something may start, each with its workloads.
pub fn candidates<'w>(repository: &Repository<'_>, workloads: &'w [Workload]) -> Vec<Candidate<'w>> {
    let mut homes: BTreeMap<PathBuf, Vec<Fact<&Workload>>> = BTreeMap::new();
    homes.insert(repository.folder.to_owned(), Vec::new());
    for package in repository.packages.values().filter(|package| repository.may_be_service(package)) {
        homes.insert(package.folder.clone(), Vec::new());
    }
    let only_home = only_home(repository, &Vec::from_iter(homes.keys()));

    let mut untied = Vec::new();
    let mut tied_deployments = HashSet::default();
    for (workload, home) in workloads.iter().zip(homes_of(repository, workloads)) {
        let Some(Fact { value: home, evidence }) = home else {
            untied.push(workload);
            continue;
        };
        decision!(
            "a workload runs a folder's code",
            workload = phrase(&workload.name),
            folder = home,
            why = evidence.reason
        );
        tied_deployments.insert(&workload.deployment);
        homes.entry(home).or_default().push(evidence.of(workload));
    }

    // A deployment that has the service already is unlikely to run it under another image's name too.
    untied.retain(|workload| !tied_deployments.contains(&workload.deployment) || images::is_nameless(workload));
    let mut candidates = Vec::new();
    for (home, workloads) in homes {
        let guesses = if only_home.as_ref() == Some(&home) {
            guesses(&untied, &tied_deployments)
        } else if only_home.is_none() {
            guesses_among_rivals(&untied, &home)
        } else {
            Vec::new()
        };
        candidates.push(Candidate { home: Some(home), workloads, guesses });
    }
    candidates
}

/// For a repository that only deploys: each image that is no database or the like.
pub fn published(workloads: &[Workload]) -> Vec<Candidate<'_>> {
    let runs_an_image = |workload: &&Workload| {
        // Heroku builds the repository itself, even one that has no code.
        let runs_code_from_here =
            workload.image.is_none() && (workload.code.is_some() || workload.platform == "Heroku");
        (workload.depth == Depth::Exact && !runs_code_from_here)
            || (workload.image.is_some() && workload.platform != UNKNOWN_PLATFORM)
    };
    by_image(workloads.iter().filter(runs_an_image), "it runs this published image")
}

/// Among several services, what none is seen to run is still checked if it is deployed to several environments.
pub fn unclaimed<'w>(workloads: impl Iterator<Item = &'w Workload>) -> Vec<Candidate<'w>> {
    let pulled = workloads.filter(|workload| workload.build.is_none() && workload.platform != UNKNOWN_PLATFORM);
    let mut candidates =
        by_image(pulled, "it is deployed to several environments, and no code here is seen to be its own");
    candidates.retain(|candidate| {
        let names = candidate.workloads.iter().map(|workload| workload.value.environment.as_str());
        let named = names.filter(|name| file_names::words(name).any(file_names::is_environment));
        BTreeSet::from_iter(named).len() > 1
    });
    candidates
}

fn by_image<'w>(workloads: impl Iterator<Item = &'w Workload>, reason: &'static str) -> Vec<Candidate<'w>> {
    let mut groups: BTreeMap<&str, Vec<Fact<&Workload>>> = BTreeMap::new();
    for workload in workloads.filter(|workload| !images::is_stock(workload)) {
        let evidence = Evidence::sure(workload.span, reason);
        groups.entry(images::short_name(workload)).or_default().push(evidence.of(workload));
    }
    groups.into_values().map(|workloads| Candidate { home: None, workloads, guesses: Vec::new() }).collect()
}

/// The folder of each workload, in their order.
fn homes_of(repository: &Repository<'_>, workloads: &[Workload]) -> Vec<Option<Fact<PathBuf>>> {
    let mut names = Names::of(repository);
    let built = Vec::from_iter(workloads.iter().map(|workload| builds::home_of(repository, workload, &names)));
    // An image that one deployment builds may be pulled by another.
    for (workload, home) in workloads.iter().zip(&built) {
        if let Some(home) = home {
            names.add_built(workload, home);
        }
    }

    let mut homes = Vec::new();
    for (workload, built) in workloads.iter().zip(built) {
        homes.push(if let Some(home) = named_by_platform(repository, workload) {
            Some(home)
        } else if workload.depth == Depth::Mention {
            // It is named for its tool, as is the folder of the program that deploys it.
            None
        } else if workload.build.is_some() {
            built.map(|home| Evidence::sure(workload.span, "it is built from the service's folder").of(home))
        } else {
            mounted(repository, workload).or_else(|| names.home_of(workload))
        });
    }

    let named = homes.clone();
    for (workload, home) in workloads.iter().zip(&mut homes).filter(|(_, home)| home.is_none()) {
        *home = as_in_other_environments(workload, workloads, &named);
    }
    homes
}

/// One environment may take its images from elsewhere, as `shop/api-ci` in the place of `shop/api`.
fn as_in_other_environments(
    own: &Workload,
    all: &[Workload],
    homes: &[Option<Fact<PathBuf>>],
) -> Option<Fact<PathBuf>> {
    if own.build.is_some() || images::is_stock(own) {
        return None;
    }
    let is_twin = |other: &Workload| {
        other.name == own.name
            && other.platform == own.platform
            && other.environment != own.environment
            && other.deployment.parent() == own.deployment.parent()
            && images::short_name(own).contains(images::short_name(other))
    };
    let twins = all.iter().zip(homes).filter(|(other, _)| is_twin(other));
    let folders = BTreeSet::from_iter(twins.filter_map(|(_, home)| Some(&home.as_ref()?.value)));
    let evidence = Evidence::sure(own.span, "another environment runs the service under this name");
    only(&Vec::from_iter(folders)).map(|home| evidence.of(home))
}

/// A function's folder is often only a part of its package. A workspace's root has no code, and tells nothing.
fn named_by_platform(repository: &Repository<'_>, workload: &Workload) -> Option<Fact<PathBuf>> {
    let code = workload.code.as_deref()?;
    let home = code.ancestors().find(|folder| repository.packages.contains_key(*folder)).unwrap_or(code);
    let has_source = repository
        .store
        .share(format!("source in {}", home.display()), || !source::files_of(repository, home).is_empty());
    has_source.then(|| Evidence::sure(workload.span, "it runs the code in the service's folder").of(home.to_owned()))
}

/// A bare runtime runs the package that is mounted into it.
fn mounted(repository: &Repository<'_>, workload: &Workload) -> Option<Fact<PathBuf>> {
    let mount = workload.mounts.iter().find(|mount| repository.packages.contains_key(*mount))?;
    let evidence = Evidence::sure(workload.span, "it mounts the service's folder into a bare runtime");
    images::is_runtime(workload).then(|| evidence.of(mount.clone()))
}

/// The one folder that an unknown image could be made of, if there is just one.
fn only_home(repository: &Repository<'_>, homes: &[&PathBuf]) -> Option<PathBuf> {
    let homes_where = |holds: &dyn Fn(&Path) -> bool| Vec::from_iter(homes.iter().copied().filter(|home| holds(home)));
    let has_source = |home: &Path| !source::files_of(repository, home).is_empty();
    let with_dockerfile = homes_where(&|home| repository.has(&home.join("Dockerfile")));
    let packages = homes_where(&|home| repository.packages.contains_key(home) && has_source(home));

    // A workspace's root builds its one member.
    if let ([root], [member]) = (&with_dockerfile[..], &packages[..])
        && member.starts_with(root)
    {
        return Some((*member).clone());
    }
    // With several members and no code of its own, it builds those that its Dockerfile names.
    if let [root] = with_dockerfile[..]
        && !packages.is_empty()
        && !has_source(root)
    {
        return builds::only_member_built(repository, root);
    }
    if !with_dockerfile.is_empty() {
        return only(&with_dockerfile);
    }
    if !packages.is_empty() {
        return only(&packages);
    }
    only(&homes_where(&has_source))
}

fn only(homes: &[&PathBuf]) -> Option<PathBuf> {
    let [home] = homes else { return None };
    Some((*home).clone())
}

fn guesses<'w>(untied: &[&'w Workload], tied_deployments: &HashSet<&PathBuf>) -> Vec<Guess<'w>> {
    let unknown =
        Vec::from_iter(untied.iter().filter(|workload| workload.build.is_none() && !images::is_stock(workload)));
    let mut images_in: HashMap<&Path, BTreeSet<&str>> = HashMap::default();
    for workload in &unknown {
        images_in.entry(&workload.deployment).or_default().insert(images::short_name(workload));
    }
    // In a file of no known platform, only its variables show that a block is the service's.
    let is_alone = |workload: &Workload| {
        let has_one_image = images_in[workload.deployment.as_path()].len() == 1;
        workload.platform != UNKNOWN_PLATFORM && has_one_image && !tied_deployments.contains(&workload.deployment)
    };
    unknown.iter().map(|workload| Guess { workload, is_alone: is_alone(workload), has_rivals: false }).collect()
}

fn guesses_among_rivals<'w>(untied: &[&'w Workload], home: &Path) -> Vec<Guess<'w>> {
    // A Compose file builds the repository's own code, and pulls other people's.
    let may_be_ours = |workload: &Workload| {
        (workload.platform != "Compose" || images::is_nameless(workload))
            && workload.build.is_none()
            && !images::is_stock(workload)
    };
    let ours = untied.iter().filter(|workload| may_be_ours(workload));
    // A program that deploys reads the variables that it hands on.
    let deployed = ours.filter(|workload| workload.depth != Depth::Mention || workload.deployment != home);
    deployed.map(|workload| Guess { workload, is_alone: false, has_rivals: true }).collect()
}
