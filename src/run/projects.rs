//! Runs the selected projects, and leaves what they don't read to the scan.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::loaded::Projects;
use super::scan::Leftovers;
use super::selection::Selection;
use super::{Refusal, Results, Runner, in_parallel};
use crate::parse::{Format, Role};
use crate::project::Project;
use crate::source::paths;

impl Runner<'_> {
    pub(super) fn with_projects(&self) -> Result<Results, Refusal> {
        let (selection, mut results) = (self.select()?, Results::default());
        let projects = self.load_projects(&selection, &mut results);
        let are_sound = projects.broken_folders.is_empty();
        if are_sound {
            self.check_target_names(projects.with_services().flat_map(|project| &project.targets))?;
        }
        let all = Vec::from_iter(projects.with_services());
        for own in in_parallel(&all, |project| self.run_project(project, &selection, all.len() == 1)) {
            results.absorb(own?);
        }
        if results.targets == 0 && are_sound && !self.request.sources.is_empty() {
            return Err("the source flags have no target to lie over: run this in a project that has a schema, or pass `--schema`".into());
        }
        results.name_shared_files();
        let claimed: HashSet<&std::ffi::OsStr> = results.named_files.iter().map(|file| file.as_os_str()).collect();
        results.files += claimed.len();
        if !self.is_for_targets() {
            let is_open = |file: &&PathBuf| !projects.is_in_broken_one(file);
            let (read, unread): (Vec<_>, Vec<_>) =
                selection.files.iter().filter(is_open).partition(|file| claimed.contains(file.as_os_str()));
            let unscanned =
                Vec::from_iter(selection.unscanned.iter().filter(|file| !claimed.contains(file.as_os_str())));
            self.scan(Leftovers { read, unread, unscanned }, &selection, &projects, &mut results);
        }
        Ok(results)
    }

    pub(super) fn is_for_targets(&self) -> bool {
        self.request.targets_only || !self.request.targets.is_empty()
    }

    fn load_projects(&self, selection: &Selection, results: &mut Results) -> Projects {
        let (mut projects, others) = (Projects::default(), self.other_projects(selection));
        let mut outermost_first = Vec::from_iter(selection.projects.iter().chain(&others));
        outermost_first.sort_by_key(|file| paths::folder_of(file));
        for file in outermost_first {
            if projects.exclude(file) {
                continue;
            }
            match Project::load(&self.store, file, &self.request.access) {
                Ok(project) => {
                    results.rules.extend(project.with_services().map(|own| (own.scope(), own.rules.clone())));
                    projects.by_folder.insert(project.folder().to_owned(), projects.all.len());
                    projects.all.push(project);
                }
                Err(_) if others.contains(file) && !self.mentions(file, &selection.loose) => {}
                Err(findings) => {
                    results.findings.extend(findings);
                    results.named_files.push(file.clone());
                    projects.broken_folders.insert(paths::folder_of(file).to_owned());
                }
            }
        }
        projects
    }

    /// A faulty project can't say what it reads, so its text has to.
    fn mentions(&self, project_file: &Path, named: &[PathBuf]) -> bool {
        let document = self.store.load(project_file, Format::of_named(project_file), Role::Schema);
        named.iter().any(|path| document.source.text.contains(&*paths::file_name(path)))
    }

    fn run_project(&self, project: &Project, selection: &Selection, is_alone: bool) -> Result<Results, Refusal> {
        let files = &self.store.files;
        let is_whole = selection.covers(files, project.folder()) || project.own_files().any(|own| selection.names(own));
        let is_wanted = |file: &PathBuf| is_whole || selection.covers(files, file);
        let mut results = self.run_project_targets(project, is_alone, (!is_whole).then_some(&is_wanted))?;
        for set in project.documents.iter().filter(|_| !self.is_for_targets()) {
            results.absorb(self.run_document_set(set, &is_wanted)?);
        }
        if results.targets + results.documents == 0 && !selection.projects.contains(&project.file) {
            return Ok(Results::default());
        }
        results.named_files.extend(project.own_files().cloned());
        results.place_under(project);
        Ok(results)
    }
}
