//! The edge of the checkout.
//!
//! Anybody who can open a pull request can commit a link, and it may lead to any file on the machine that runs CI.

use std::io::{self, ErrorKind};
use std::path::{Component, Path};

use super::Files;
use crate::source::paths;
use crate::source::system::{EntryKind, FileSystem, is_absence};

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

    /// Whether `path`, with its links followed, is still in the checkout that holds it. A path in no checkout is.
    pub fn stays_in_checkout(&self, path: &Path) -> bool {
        self.checkout_of(path).is_none_or(|checkout| self.stays_inside(checkout, path))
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

fn enters_git_folder(relative: &Path) -> bool {
    relative.iter().any(|part| part.eq_ignore_ascii_case(".git"))
}
