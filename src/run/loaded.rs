//! The projects of a run, by their folders.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use crate::project::Project;

#[derive(Default)]
pub struct Projects {
    /// An outer project comes before those inside it.
    pub all: Vec<Project>,
    pub by_folder: HashMap<PathBuf, usize>,
    pub broken_folders: HashSet<PathBuf>,
}

impl Projects {
    pub fn add(&mut self, project: Project) {
        self.by_folder.insert(project.folder().to_owned(), self.all.len());
        self.all.push(project);
    }

    /// The projects in the folders that hold `path`, the innermost first.
    pub fn around(&self, path: &Path) -> impl Iterator<Item = &Project> {
        let depth = if self.all.is_empty() { 0 } else { usize::MAX };
        let folders = path.ancestors().take(depth);
        folders.filter_map(|folder| Some(&self.all[*self.by_folder.get(folder)?]))
    }

    pub fn with_services(&self) -> impl Iterator<Item = &Project> + Clone {
        self.all.iter().flat_map(Project::with_services)
    }

    pub fn exclude(&self, path: &Path) -> bool {
        self.around(path).any(|project| project.excludes(path))
    }

    pub fn is_in_broken_one(&self, path: &Path) -> bool {
        !self.broken_folders.is_empty() && path.ancestors().any(|folder| self.broken_folders.contains(folder))
    }
}
