//! Which projects and files the command line's paths mean.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::{Discovering, Refusal, Runner, STDIN};
use crate::diagnostic::suggest;
use crate::input::is_project_file;
use crate::parse::Format;
use crate::project::{self, Target, scan};
use crate::source::{FileKind, Files, paths};

/// What the paths on the command line come to.
#[derive(Default)]
pub struct Selection {
    /// The project files in the named folders, or else the nearest above each path.
    pub projects: BTreeSet<PathBuf>,
    /// The folders to work a project out for.
    pub to_discover: BTreeSet<PathBuf>,
    /// The named files, and the config files in the named folders.
    pub files: Vec<PathBuf>,
    /// Config files in the named folders whose syntax the scan leaves alone.
    pub unscanned: Vec<PathBuf>,
    /// The named paths, as typed and with their links followed.
    named: HashSet<PathBuf>,
    /// The named paths that hold no project of their own, which one in any other folder may read.
    pub loose: Vec<PathBuf>,
}

impl Selection {
    /// Whether `path`, or a folder that holds it, was named.
    pub fn covers(&self, files: &Files, path: &Path) -> bool {
        let is_within = |path: &Path| path.ancestors().any(|folder| self.named.contains(folder));
        is_within(path) || is_within(&files.real_path(path))
    }

    pub fn has(&self, project: &project::Project) -> bool {
        self.projects.contains(&project.file) || self.to_discover.contains(project.folder())
    }

    pub fn names(&self, path: &Path) -> bool {
        self.named.contains(path)
    }
}

impl Runner<'_> {
    pub(super) fn select(&self) -> Result<Selection, Refusal> {
        let here = [PathBuf::from(".")];
        let typed_paths = if self.request.paths.is_empty() { &here[..] } else { &self.request.paths };
        let mut selection = Selection::default();
        for typed in typed_paths.iter().filter(|path| path.as_os_str() != STDIN) {
            self.select_path(typed, typed_paths.len() == 1, &mut selection)?;
        }
        if typed_paths.len() > 1 {
            selection.files.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
            selection.files.dedup_by(|a, b| a.as_os_str() == b.as_os_str());
        }

        if let Discovering::In(folders) = &self.request.discovering {
            let without_project = folders.iter().filter(|folder| project::nearest(&self.store.files, folder).is_none());
            selection.to_discover.extend(without_project.cloned());
        }
        let all = selection.to_discover.clone();
        selection.to_discover.retain(|folder| !folder.ancestors().skip(1).any(|outer| all.contains(outer)));
        Ok(selection)
    }

    fn select_path(&self, typed: &Path, is_alone: bool, selection: &mut Selection) -> Result<(), Refusal> {
        let files = &self.store.files;
        let path = self.store.absolute(typed);
        let mut project_files = Vec::new();
        match files.kind(&path) {
            FileKind::Folder if matches!(self.request.discovering, Discovering::ForInit) => {
                selection.named.insert(path.clone());
                selection.to_discover.insert(path);
                return Ok(());
            }
            FileKind::Folder => {
                let found = scan::scan(files, &path);
                project_files = found.project_files(files, &path);
                project_files.extend(project::file_in(files, &path));
                selection.files.extend(found.files);
                selection.unscanned.extend(found.unscanned);
                if matches!(self.request.discovering, Discovering::InNamedFolders)
                    && project::nearest(files, &path).is_none()
                {
                    selection.to_discover.insert(path.clone());
                }
            }
            // Among several names, one may be of a file that a commit deletes.
            FileKind::Absent if is_alone || Format::of(&path).is_none() => {
                return Err(format!("`{}` does not exist", typed.display()).into());
            }
            _ => selection.files.push(path.clone()),
        }

        if project_files.is_empty() {
            project_files.extend(project::nearest(files, &path));
            if !is_project_file(&path) {
                selection.loose.push(path.clone());
            }
        }
        selection.projects.extend(project_files.iter().filter_map(|file| first_beside(files, file)));
        selection.named.extend([files.real_path(&path), path]);
        Ok(())
    }

    /// The projects that were not selected, in the checkout or else under the working folder.
    pub(super) fn other_projects(&self, selection: &Selection) -> BTreeSet<PathBuf> {
        let files = &self.store.files;
        let here = self.store.working_folder.as_path();
        let tops = selection.loose.iter().filter_map(|path| {
            scan::checkout_of(files, path).or(path.starts_with(here).then_some(here)).filter(|top| top != path)
        });
        let found =
            BTreeSet::from_iter(tops).into_iter().flat_map(|top| scan::scan(files, top).project_files(files, top));
        found.filter_map(|file| first_beside(files, &file)).filter(|file| !selection.projects.contains(file)).collect()
    }

    pub(super) fn check_target_names<'t>(
        &self,
        targets: impl Iterator<Item = &'t Target> + Clone,
    ) -> Result<(), Refusal> {
        for name in &self.request.targets {
            let through_service = targets.clone().find(|target| target.is_reached_through_service(name));
            if let Some((one, other)) = through_service.zip(targets.clone().find(|target| target.is_called(name))) {
                let ways = suggest::quoted_list([&one.name, &other.name], "or");
                return Err(format!("`{name}` names both a service and a target\nwrite it in full, as {ways}").into());
            }
        }
        let Some(unknown) =
            self.request.targets.iter().find(|name| !targets.clone().any(|target| target.answers_to(name)))
        else {
            return Ok(());
        };
        let names = indexmap::IndexSet::<&str>::from_iter(
            (targets.clone().filter_map(Target::service))
                .chain(targets.clone().map(Target::group))
                .chain(targets.map(|target| target.name.as_str())),
        );
        let meant = suggest::nearest(unknown, names.iter().copied())
            .map(|name| format!("did you mean `{name}`? "))
            .unwrap_or_default();
        Err(format!("there is no target `{unknown}`\n{meant}{}", suggest::choices(names, "targets")).into())
    }
}

/// Two project files in one folder are reported once, by the first.
fn first_beside(files: &Files, project_file: &Path) -> Option<PathBuf> {
    project::file_in(files, paths::folder_of(project_file))
}
