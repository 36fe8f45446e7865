//! Runs the selected projects, and leaves what they don't read to the scan.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::loaded::Projects;
use super::scan::Leftovers;
use super::selection::Selection;
use super::{Discovering, Refusal, Results, Runner, in_parallel, start_threads};
use crate::diagnostic::Finding;
use crate::discover;
use crate::parse::{Format, Role};
use crate::platform::{self, Survey};
use crate::project::{self, Loading, Project};
use crate::source::paths;

impl Runner<'_> {
    pub(super) fn with_projects(&self) -> Result<Results, Refusal> {
        let selection = self.select()?;
        let mut results = Results::default();
        let projects = self.load_projects(&selection, &mut results);
        let are_sound = projects.broken_folders.is_empty();
        if are_sound {
            self.check_target_names(projects.with_services().flat_map(|project| &project.targets))?;
        }

        let all = Vec::from_iter(projects.with_services());
        let outcomes = in_parallel(&all, |project| self.run_project(project, &selection, all.len() == 1));
        let mut with_targets = HashSet::default();
        for (project, own) in all.iter().zip(outcomes) {
            let own = own?;
            if own.targets > 0 {
                with_targets.insert(project.file.clone());
            }
            results.absorb(own);
        }
        if results.targets == 0 && are_sound && !self.request.sources.is_empty() {
            return Err("the source flags have no target to lie over: run this in a project that has a schema, or pass `--schema`".into());
        }

        results.name_shared_files();
        self.scan_the_rest(&selection, &projects, &mut results);
        if self.request.keeps_projects {
            // The others were loaded only in case they read a named path.
            results.projects = projects.all;
            results.projects.retain(|project| selection.has(project) || with_targets.contains(&project.file));
        }
        Ok(results)
    }

    /// Counts the files that targets have read, and gives the others to the scan.
    fn scan_the_rest(&self, selection: &Selection, projects: &Projects, results: &mut Results) {
        let claimed: HashSet<&OsStr> = results.named_files.iter().map(|file| file.as_os_str()).collect();
        results.files += claimed.len();
        if self.is_for_targets() {
            return;
        }
        let is_claimed = |file: &&PathBuf| claimed.contains(file.as_os_str());
        let files = selection.files.iter().filter(|file| !projects.is_in_broken_one(file));
        let (read, unread) = files.partition(is_claimed);
        let unscanned = selection.unscanned.iter().filter(|file| !is_claimed(file)).collect();
        self.scan(Leftovers { read, unread, unscanned }, selection, projects, results);
    }

    pub(super) fn is_for_targets(&self) -> bool {
        self.request.targets_only || !self.request.targets.is_empty()
    }

    fn load_projects(&self, selection: &Selection, results: &mut Results) -> Projects {
        let mut projects = Projects::default();
        for folder in &selection.to_discover {
            start_threads();
            match discover::folder(&self.store, folder, self.discovery_options()) {
                Ok(project) => projects.add(project),
                Err(findings) => {
                    results.findings.extend(findings);
                    projects.broken_folders.insert(folder.clone());
                }
            }
        }

        let others = self.other_projects(selection);
        let mut outermost_first = Vec::from_iter(selection.projects.iter().chain(&others));
        outermost_first.sort_by_key(|file| paths::folder_of(file));
        for file in outermost_first {
            if projects.exclude(file) {
                continue;
            }
            match self.load_project(file) {
                Ok(project) => projects.add(project),
                Err(_) if others.contains(file) && !self.mentions(file, &selection.loose) => {}
                Err(findings) => {
                    results.findings.extend(findings);
                    results.named_files.push(file.clone());
                    projects.broken_folders.insert(paths::folder_of(file).to_owned());
                }
            }
        }
        results.rules.extend(projects.with_services().map(|own| (own.scope(), own.rules.clone())));
        projects
    }

    pub(super) fn load_project(&self, file: &Path) -> Loading<Project> {
        let root = project::read_root(&self.store, file).map_err(project::alone)?;
        if !project::asks_for_discovery(&root) {
            return Project::written(&self.store, file, &root, &self.request.access);
        }
        if matches!(self.request.discovering, Discovering::Nowhere) {
            return Project::new(&self.store, file, &root, &self.request.access).map_err(project::alone);
        }
        start_threads();
        discover::under_project_file(&self.store, file, &root, self.discovery_options())
    }

    /// A faulty project can't say what it reads, so its text has to.
    fn mentions(&self, project_file: &Path, named: &[PathBuf]) -> bool {
        let document = self.store.load(project_file, Format::of_named(project_file), Role::Schema);
        named.iter().any(|path| document.source.text.contains(&*paths::file_name(path)))
    }

    fn run_project(&self, project: &Project, selection: &Selection, is_alone: bool) -> Result<Results, Refusal> {
        let files = &self.store.files;
        let home =
            project.found.as_ref().and_then(|found| found.folder.as_ref()).map_or(project.folder(), |home| &home.value);
        let is_whole = selection.covers(files, home) || project.own_files().any(|own| selection.names(own));
        let is_wanted = |file: &PathBuf| is_whole || selection.covers(files, file);

        let mut results = self.run_project_targets(project, is_alone, (!is_whole).then_some(&is_wanted))?;
        if !self.is_for_targets() {
            for set in &project.documents {
                results.absorb(self.run_document_set(set, &is_wanted)?);
            }
        }
        if results.targets + results.documents == 0 && !selection.has(project) {
            return Ok(Results::default());
        }

        if let Some(discovery) = &project.discovery
            && self.request.targets.is_empty()
        {
            results.unread.extend(discovery.unread.iter().filter(|unread| is_wanted(&unread.path)).cloned());
            results.findings.extend_from_slice(&discovery.stale_overrides);
        }
        for finding in self.faults_of_deployments(project) {
            let document = self.store.document(finding.at.span.file);
            if document.source.path().is_none_or(|path| is_wanted(&path.to_owned())) {
                results.findings.push(finding);
            }
        }
        results.named_files.extend(project.own_files().cloned());
        results.place_under(project);
        Ok(results)
    }

    /// The findings that are about a chart or another deployment as a whole, and so belong to no target.
    fn faults_of_deployments(&self, project: &Project) -> Vec<Finding> {
        if !self.request.targets.is_empty() {
            return Vec::new();
        }
        if let Some(discovery) = &project.discovery {
            return discovery.findings.clone();
        }
        if self.is_for_targets() || self.overrides.manifests.is_some() {
            return Vec::new();
        }

        let mut plans = Vec::new();
        for target in project.targets.iter().filter(|target| target.plan.found.is_none()) {
            plans.extend(target.plan.platforms.iter().map(|plan| (target.plan.name.as_str(), plan.as_ref())));
        }
        if plans.is_empty() {
            return Vec::new();
        }
        let survey = Survey {
            store: project.store(),
            folder: project.folder(),
            files: &[],
            allows_network: self.request.access.network,
            rendered: &self.request.rendered,
        };
        platform::review(&survey, &plans)
    }
}
