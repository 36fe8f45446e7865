//! What the languages share when they look for the files that an import names.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::source::Files;

/// A part of the repository that can be imported.
#[derive(Clone)]
pub struct Package {
    /// A Go package has many files. Any other has one, or none if it is a mere folder.
    pub files: Rc<[PathBuf]>,
    /// In Python, this folder holds further modules.
    pub folder: Option<PathBuf>,
}

impl Package {
    pub fn of_files(files: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { files: files.into_iter().collect(), folder: None }
    }
}

/// Gives `folder` and those above it, as far as the checkout goes.
pub fn upward<'p>(files: &Files, folder: &'p Path) -> Vec<&'p Path> {
    let top = folder.ancestors().position(|folder| files.exists(&folder.join(".git")));
    folder.ancestors().take(top.map_or(usize::MAX, |top| top + 1)).collect()
}
