//! The projects of a run, by their folders.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use crate::project::Project;

#[derive(Default)]
pub struct Projects {
    /// The outermost first.
    pub all: Vec<Project>,
    pub by_folder: HashMap<PathBuf, usize>,
    pub broken_folders: HashSet<PathBuf>,
}

impl Projects {
    /// The projects in the folders that hold `path`, the innermost first.
    pub fn around(&self, path: &Path) -> impl Iterator<Item = &Project> {
        let folders = path.ancestors().take_while(|_| !self.all.is_empty());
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
