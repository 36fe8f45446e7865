//! Names a service's targets for their environments, with no more added than it takes to tell them apart.

use std::path::Path;

use foldhash::HashSet;
use indexmap::IndexMap;

use super::repository::Repository;
use crate::platform::Workload;
use crate::platform::shape::UNKNOWN_PLATFORM;
use crate::project::Fact;
use crate::source::paths;

#[derive(Clone, Default)]
pub struct TargetName {
    /// Such as `production`. The workloads of one deployment share it.
    pub environment: String,
    /// Such as `production/worker`, or just the environment for a workload that is alone in it.
    pub full: String,
}

/// The workloads of one deployment, by their positions.
struct Group {
    name: String,
    members: Vec<usize>,
}

impl TargetName {
    pub fn alone(name: &str) -> Self {
        Self { environment: name.to_owned(), full: name.to_owned() }
    }

    /// A deployment keeps its environment's name, and files that are for the same one give way.
    pub fn of_files(name: &str, taken: &mut HashSet<String>) -> Self {
        let is_a_deployments = taken.contains(name) && !name.starts_with("example");
        let wanted = if is_a_deployments { format!("{name}-files") } else { name.to_owned() };
        Self::alone(&unused(&wanted, taken))
    }
}

/// A name for each workload, in their order.
pub fn of_workloads(
    repository: &Repository<'_>,
    workloads: &[Fact<&Workload>],
    taken: &mut HashSet<String>,
) -> Vec<TargetName> {
    let workloads = Vec::from_iter(workloads.iter().map(|workload| workload.value));
    let mut names = vec![TargetName::default(); workloads.len()];
    for group in groups(repository, &workloads) {
        let environment = unused(&group.name, taken);
        for &position in &group.members {
            let full = match group.members.len() {
                1 => environment.clone(),
                _ => unused(&format!("{environment}/{}", workloads[position].name), taken),
            };
            names[position] = TargetName { environment: environment.clone(), full };
        }
    }
    names
}

/// One platform's workloads for one environment make a group, even if each has a folder of its own.
fn groups(repository: &Repository<'_>, workloads: &[&Workload]) -> Vec<Group> {
    let mut by_environment: IndexMap<(&str, &str), Vec<usize>> = IndexMap::new();
    for (position, workload) in workloads.iter().enumerate() {
        by_environment.entry((&workload.environment, workload.platform)).or_default().push(position);
    }

    let mut groups = Vec::new();
    for (&(environment, platform), members) in &by_environment {
        let is_rival = |other: &str| other != platform && other != UNKNOWN_PLATFORM;
        let is_shared = by_environment.keys().any(|other| other.0 == environment && is_rival(other.1));
        let prefix = platform.to_lowercase().replace(' ', "-");
        let name = if !is_shared || environment == prefix {
            environment.to_owned()
        } else if platform == UNKNOWN_PLATFORM {
            // Such files mostly add to the platform's deployment, which keeps the name.
            format!("{environment}-files")
        } else {
            format!("{prefix}-{environment}")
        };

        let workload_names = HashSet::from_iter(members.iter().map(|&position| &workloads[position].name));
        if workload_names.len() == members.len() {
            groups.push(Group { name, members: members.clone() });
        } else {
            groups.extend(by_deployment(repository, workloads, members, &name));
        }
    }
    groups
}

/// The same workload twice means two deployments of one name, which their folders tell apart.
fn by_deployment(repository: &Repository<'_>, workloads: &[&Workload], members: &[usize], name: &str) -> Vec<Group> {
    let mut deployments: IndexMap<&Path, Vec<usize>> = IndexMap::new();
    for &position in members {
        deployments.entry(&workloads[position].deployment).or_default().push(position);
    }

    let folders = Vec::from_iter(deployments.keys().map(|path| folder_name(repository, path)));
    let is_telling =
        |part: &&str| *part != "." && folders.iter().any(|folder| !folder.split('/').any(|own| own == *part));
    let mut groups = Vec::new();
    for (folder, members) in folders.iter().zip(deployments.into_values()) {
        let name = match folder.rsplit('/').find(is_telling) {
            Some(part) if part == name || ["kubernetes", "kustomize"].contains(&name) => part.to_owned(),
            Some(part) => format!("{part}-{name}"),
            None => name.to_owned(),
        };
        groups.push(Group { name, members });
    }
    groups
}

fn folder_name(repository: &Repository<'_>, deployment: &Path) -> String {
    repository.name(if repository.has(deployment) { paths::folder_of(deployment) } else { deployment })
}

/// Takes `wanted`, or else the first of `wanted-2`, `wanted-3` and so on that is free.
pub fn unused(wanted: &str, taken: &mut HashSet<String>) -> String {
    let mut name = wanted.to_owned();
    let mut number = 1;
    while !taken.insert(name.clone()) {
        number += 1;
        name = format!("{wanted}-{number}");
    }
    name
}
