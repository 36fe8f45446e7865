//! How far a link may lead a chart or an overlay.

use std::path::{Component, Path, PathBuf};

use super::failure::{Failure, Reason};
use crate::diagnostic::{phrase, text};
use crate::input::FileRef;
use crate::parse::Store;
use crate::platform::MANIFEST;
use crate::source::Span;

/// The folders that links must stay within: the project's checkout, and any other that a path names outright.
pub struct Edge<'a> {
    store: &'a Store,
    /// The project's checkout, spelt as the project's paths spell it.
    checkout: PathBuf,
    /// The real paths of the folders.
    folders: Vec<PathBuf>,
}

impl<'a> Edge<'a> {
    pub fn around(store: &'a Store, named: &FileRef) -> Self {
        let project = named.named_at.map_or_else(|| named.path.clone(), |span| store.folder_at(span));
        let working_folder = store.working_folder.as_path();
        let without_git = if project.starts_with(working_folder) { working_folder } else { &project };
        let checkout = store.files.checkout_of(&project).unwrap_or(without_git).to_owned();
        Self { store, folders: vec![store.files.real_path(&checkout)], checkout }
    }

    /// The real path of something that a project file, a chart or a kustomization names.
    pub fn admit_named(&mut self, path: &Path, named_at: Span) -> Result<PathBuf, Failure> {
        let is_spelt_inside = path.starts_with(&self.checkout) || self.folders.iter().any(|own| path.starts_with(own));
        if !is_spelt_inside {
            let real = self.store.files.real_path(path);
            self.folders.push(self.store.files.checkout_of(&real).unwrap_or(&real).to_owned());
        }
        self.admit(path, named_at)
    }

    /// The real path of something that was found in a folder.
    pub fn admit(&self, path: &Path, at: Span) -> Result<PathBuf, Failure> {
        let files = &self.store.files;
        if self.folders.iter().any(|folder| files.stays_inside(folder, path)) {
            return Ok(files.real_path(path));
        }
        let message = text!("`{}` leads out of the checkout", phrase(self.store.name_of(path)));
        let help = "if a link leads there, name its destination instead, or keep a copy in the checkout";
        Err(Failure::new(Reason::Broken, MANIFEST.refuse(at, message).help(help)))
    }

    /// Joins paths as Go does: `..` drops the name before it, even if that is a link.
    pub fn join(folder: &Path, relative: &str) -> PathBuf {
        let mut joined = PathBuf::new();
        for component in folder.join(relative).components() {
            if component == Component::ParentDir {
                joined.pop();
            } else {
                joined.push(component);
            }
        }
        joined
    }
}
