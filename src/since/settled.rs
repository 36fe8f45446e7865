//! Says which discovered services a change leaves alone, so that the earlier side need not work them out again.
//!
//! A service that has a finding is never among them. So no finding is taken for old without being seen on both sides.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use crate::parse::Format;
use crate::parse::code::Language;
use crate::project::Project;
use crate::run::{Run, in_parallel};
use crate::source::system::{FileSystem, GitTree};
use crate::source::{Files, paths};

/// The folders of those services. There are none if the change has a file whose reach can't be told.
pub fn folders(after: &Run, tree: &GitTree) -> HashSet<PathBuf> {
    let [project] = &after.results.projects[..] else { return HashSet::default() };
    let mut settled = HashMap::from_iter(project.services.iter().map(|service| (service.scope(), service)));
    if settled.is_empty() {
        return HashSet::default();
    }

    for finding in &after.results.findings {
        // The scan makes findings with no target, and it runs on the earlier side only if no service is left out.
        let is_of_a_service = project.services.iter().any(|service| finding.project == Some(service.scope()));
        if finding.target.is_none() || !is_of_a_service {
            return HashSet::default();
        }
        settled.retain(|scope, _| finding.project.as_ref() != Some(scope));
    }
    for file in changed_files(after, project, tree) {
        let concerned = concerned_by(&file, after, project, tree);
        for service in &concerned {
            settled.remove(&service.scope());
        }
        if concerned.is_empty() || settled.is_empty() {
            return HashSet::default();
        }
    }

    // Two services of one name go by longer names only while both are there.
    let is_named_for =
        |service: &Project, home: &Path| service.name.as_ref().is_some_and(|name| home.ends_with(&*name.name));
    settled
        .values()
        .filter_map(|service| home_of(service).filter(|home| is_named_for(service, home)))
        .map(PathBuf::from)
        .collect()
}

/// The files that came, went or were edited, of those that a run may read.
fn changed_files(after: &Run, project: &Project, tree: &GitTree) -> Vec<PathBuf> {
    let mut read = HashSet::from_iter(after.store.paths_read());
    read.extend(project.services.iter().flat_map(Project::own_files).cloned());
    read.extend(after.results.named_files.iter().cloned());

    let files = &after.store.files;
    let committed = tree.files();
    let has_changed = |file: &&Path| {
        let may_be_read = read.contains(*file) || Language::of(file).is_some() || Format::of(file).is_some();
        if may_be_read { !tree.is_as_on_disk(file) || files.is_unsaved(file) } else { !files.exists(file) }
    };
    let verdicts = in_parallel(&committed, has_changed);

    let mut changed =
        Vec::from_iter(committed.iter().zip(verdicts).filter(|(_, is)| *is).map(|(file, _)| file.to_path_buf()));
    changed.extend(read.into_iter().filter(|file| tree.kind(file).is_err() && files.exists(file)));
    changed
}

fn concerned_by<'p>(file: &Path, after: &Run, project: &'p Project, tree: &GitTree) -> Vec<&'p Project> {
    if project.file == file {
        return Vec::new();
    }
    let services = project.services.iter();
    if Language::of(file).is_some() && Format::of(file).is_none() {
        let has_it = |service: &&Project| {
            home_of(service).is_some_and(|home| paths::within(home, file).is_some())
                || service.own_files().any(|own| own == file)
        };
        return services.filter(has_it).collect();
    }

    // Every workload of a cluster reads all its manifests, but takes values only from its own and from shared objects.
    let is_defined_there = |service: &&Project| {
        let mut plans = service.targets.iter().map(|target| &target.plan);
        plans.any(|plan| {
            plan.platform == Some("Kubernetes") && plan.found.as_ref().is_some_and(|found| found.file == file)
        })
    };
    let defined = Vec::from_iter(services.clone().filter(is_defined_there));
    if !defined.is_empty()
        && !has_shared_object(&after.store.files, file)
        && !has_shared_object(&Files::on(tree.clone()), file)
    {
        return defined;
    }

    let readers = after.results.traces.iter().filter(|trace| trace.files.iter().any(|own| own.as_os_str() == file));
    let readers = HashSet::from_iter(readers.filter_map(|trace| trace.target.service()));
    services.filter(|service| service.name.as_ref().is_some_and(|name| readers.contains(name.name.as_str()))).collect()
}

fn has_shared_object(files: &Files, manifest: &Path) -> bool {
    let bytes = files.read(manifest).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    text.contains("ConfigMap") || text.contains("Secret")
}

fn home_of(service: &Project) -> Option<&Path> {
    Some(&service.found.as_ref()?.folder.as_ref()?.value)
}
