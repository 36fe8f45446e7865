//! The edge of the checkout.
//!
//! Anybody who can open a pull request can commit a link, and it may lead to any file on the machine that runs CI.

use std::io::{self, ErrorKind};
use std::path::{Component, Path};

use super::Files;
use crate::source::system::{EntryKind, FileSystem, is_absence, is_circle};
use crate::source::{Existing, paths, write_atomically};

impl Files {
    /// The same files, of which nothing outside `folder` can be read, listed or seen to exist, even through a link.
    pub fn confined_to(&self, folder: &Path) -> Self {
        match &self.confinement {
            Some(narrower) if !self.stays_inside(narrower, folder) => self.clone(),
            _ => Self { confinement: Some(folder.to_owned()), ..self.clone() },
        }
    }

    /// The top of the git checkout that holds `path`, as the path is written.
    pub fn checkout_of<'p>(&self, path: &'p Path) -> Option<&'p Path> {
        let mut tops = path.ancestors().filter(|folder| self.is_top_of_checkout(folder));
        let mut checkout = tops.next()?;
        // A link may lead from one checkout into another, which doesn't make that one ours.
        for outer in tops {
            if !self.stays_inside(outer, checkout) {
                checkout = outer;
            }
        }
        Some(checkout)
    }

    /// Makes `folder` the edge for the paths in it that no checkout holds, as in an unpacked archive.
    pub fn working_in(self, folder: &Path) -> Self {
        Self { working_folder: folder.is_absolute().then(|| folder.to_owned()), ..self }
    }

    /// Whether no link leads `path` out of the checkout that holds it. A path that is outside as it is written passes.
    pub fn stays_in_checkout(&self, path: &Path) -> bool {
        let Some(edge) = self.edge_of(path) else { return true };
        let has_no_link = paths::within(edge, path).is_some_and(|rest| self.is_free_of_links(edge, rest));
        has_no_link || self.stays_inside(edge, path)
    }

    /// The folder that no link under `folder` may lead out of. Whoever names a folder vouches for where it leads.
    pub fn edge_around<'p>(&'p self, folder: &'p Path) -> &'p Path {
        self.edge_of(folder).filter(|edge| self.stays_inside(edge, folder)).unwrap_or(folder)
    }

    /// Whether `link` leads to something outside `edge`. A circle of links is left for its reader to report.
    pub fn is_outward_link(&self, edge: &Path, link: &Path) -> bool {
        !self.stays_inside(edge, link) && !self.goes_in_a_circle(link)
    }

    /// Replaces or makes a file of the user's, whole or not at all, unless a link leads it out of the checkout.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        if !self.stays_in_checkout(path) {
            return Err(outward_link_error());
        }
        write_atomically(path, bytes, Existing::Replace)
    }

    /// Whether `path`, with its links followed, is `folder` or lies in it. The path need not exist.
    ///
    /// What is in a `.git` folder counts as outside: nobody has committed it, and CI keeps its token there.
    pub fn stays_inside(&self, folder: &Path, path: &Path) -> bool {
        if let Some(rest) = paths::within(folder, path)
            && self.is_free_of_links(folder, rest)
        {
            return !enters_git_folder(rest);
        }

        let (Ok(folder), Ok(path)) = (self.system.real_path(folder), self.system.real_path(path)) else {
            return false;
        };
        paths::within(&folder, &path).is_some_and(|rest| !enters_git_folder(rest))
    }

    pub(super) fn check_reach(&self, path: &Path) -> io::Result<()> {
        match &self.confinement {
            Some(folder) if !self.stays_inside(folder, path) => {
                Err(io::Error::new(ErrorKind::PermissionDenied, "it leads out of the checkout"))
            }
            _ => Ok(()),
        }
    }

    fn goes_in_a_circle(&self, link: &Path) -> bool {
        self.system.real_path(link).is_err_and(|error| is_circle(&error))
    }

    fn edge_of<'p>(&'p self, path: &'p Path) -> Option<&'p Path> {
        let Some(mut checkout) = self.checkout_of(path) else {
            return self.working_folder.as_deref().filter(|folder| path.starts_with(folder));
        };
        // A submodule has a file in place of its `.git` folder, and is a part of the checkout around it.
        while matches!(self.entry_kind(&checkout.join(".git")), Ok(EntryKind::File))
            && let Some(outer) = checkout.parent().and_then(|parent| self.checkout_of(parent))
        {
            checkout = outer;
        }
        Some(checkout)
    }

    pub(super) fn is_top_of_checkout(&self, folder: &Path) -> bool {
        self.entry_kind(&folder.join(".git")).is_ok()
    }

    /// Whether `rest` leads straight down from `folder`. This looks only at the parts below the folder.
    fn is_free_of_links(&self, folder: &Path, rest: &Path) -> bool {
        let mut path = folder.to_owned();
        for part in rest.components() {
            let Component::Normal(name) = part else { return false };
            path.push(name);
            match self.entry_kind(&path) {
                Ok(EntryKind::Link) => return false,
                Err(error) if !is_absence(&error) => return false,
                _ => {}
            }
        }
        true
    }
}

/// Why a path is neither read nor written.
pub fn outward_link_error() -> io::Error {
    io::Error::new(ErrorKind::PermissionDenied, "a link leads it out of the checkout")
}

fn enters_git_folder(relative: &Path) -> bool {
    relative.iter().any(|part| part.eq_ignore_ascii_case(".git"))
}
