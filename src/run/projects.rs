//! Runs the selected projects, and leaves what they don't read to the scan.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::selection::Selection;
use super::{Refusal, Results, Runner};
use crate::parse::{Format, Role};
use crate::project::Project;
use crate::source::paths;

#[derive(Default)]
pub struct Projects {
    /// The outermost first.
    all: Vec<Project>,
    by_folder: HashMap<PathBuf, usize>,
    broken_folders: HashSet<PathBuf>,
}

impl Projects {
    /// The projects in the folders that hold `path`, the innermost first.
    pub fn around(&self, path: &Path) -> impl Iterator<Item = &Project> {
        let folders = path.ancestors().take_while(|_| !self.all.is_empty());
        folders.filter_map(|folder| Some(&self.all[*self.by_folder.get(folder)?]))
    }

    pub fn exclude(&self, path: &Path) -> bool {
        self.around(path).any(|project| project.excludes(path))
    }

    fn is_in_broken_one(&self, path: &Path) -> bool {
        !self.broken_folders.is_empty() && path.ancestors().any(|folder| self.broken_folders.contains(folder))
    }
}

impl Runner<'_> {
    pub(super) fn with_projects(&self) -> Result<Results, Refusal> {
        let (selection, mut results) = (self.select()?, Results::default());
        let projects = self.load_projects(&selection, &mut results);
        let are_sound = projects.broken_folders.is_empty();
        if are_sound {
            self.check_target_names(projects.all.iter().flat_map(|project| &project.targets))?;
        }
        for project in &projects.all {
            results.absorb(self.run_project(project, &selection, projects.all.len() == 1)?);
        }
        if results.targets == 0 && are_sound && !self.request.sources.is_empty() {
            return Err("the source flags have no target to lie over: run this in a project that has a schema, or pass `--schema`".into());
        }
        let claimed: HashSet<&std::ffi::OsStr> = results.named_files.iter().map(|file| file.as_os_str()).collect();
        results.files += claimed.len();
        let is_unclaimed = |file: &&PathBuf| !claimed.contains(file.as_os_str()) && !projects.is_in_broken_one(file);
        let unclaimed = Vec::from_iter(selection.files.iter().filter(|_| !self.is_for_targets()).filter(is_unclaimed));
        let scanned = self.scan(&unclaimed, &projects);
        results.absorb(scanned);
        Ok(results)
    }

    fn is_for_targets(&self) -> bool {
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
                    results.rules.insert(project.folder().into(), project.rules.clone());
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
