//! Lists a folder as a service would see it: links are followed, and nothing is ignored.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::{FileKind, Files, is_skipped};
use crate::source::paths;
use crate::source::system::{Entry, EntryKind};

/// A folder that several links lead to is listed under each name, as each may be a target. But thirty folders with two
/// links each give a billion names, so after this many repeats the listing starts again and gives each folder once.
const MOST_REPEATED_ENTRIES: usize = 10_000;

/// What lies under a folder. Both lists are sorted.
#[derive(Default)]
pub struct Listed {
    pub files: Vec<PathBuf>,
    /// The links that lead out of the checkout, and so were not followed.
    pub outward_links: Vec<PathBuf>,
}

impl Files {
    /// The files under `folder`, down to `depth` levels, sorted.
    ///
    /// What can't be entered or followed is given too, so that reading it says why.
    pub fn list(&self, folder: &Path, depth: usize) -> Vec<PathBuf> {
        self.list_within(None, folder, depth).files
    }

    /// The same as `list`, but no link is followed out of the checkout.
    pub fn list_in_checkout(&self, folder: &Path, depth: usize) -> Listed {
        self.list_within(Some(self.edge_around(folder)), folder, depth)
    }

    fn list_within(&self, edge: Option<&Path>, folder: &Path, depth: usize) -> Listed {
        if depth == 0 || self.check_reach(folder).is_err() {
            return Listed::default();
        }

        let mut walk = Walk::new(self, edge, Repeats::Allowed(MOST_REPEATED_ENTRIES));
        if walk.start(folder, depth).is_err() {
            walk = Walk::new(self, edge, Repeats::Skipped);
            // A walk that skips repeats can't have too many.
            let _ = walk.start(folder, depth);
        }
        self.finish_listing(&mut walk.found.files);
        self.finish_listing(&mut walk.found.outward_links);
        walk.found
    }

    /// The names of the files and folders that lie right in `folder`, sorted.
    pub fn names_in(&self, folder: &Path) -> Vec<String> {
        let entries = self.check_reach(folder).and_then(|()| self.entries(folder)).unwrap_or_default();
        let mut names = Vec::from_iter(entries.iter().map(|entry| paths::file_name(&entry.path).into_owned()));
        names.sort_unstable();
        names
    }
}

/// What becomes of a folder that has already been listed under another name.
enum Repeats {
    /// It is listed again, while this many more entries may be.
    Allowed(usize),
    Skipped,
}

struct TooManyRepeats;

/// One walk. Folders are known by their real paths.
struct Walk<'f> {
    files: &'f Files,
    /// No link is followed out of this folder.
    edge: Option<&'f Path>,
    repeats: Repeats,
    /// The folders from the start down to the one being listed. A link to one of them is a circle.
    ancestors: Vec<PathBuf>,
    entered: HashSet<PathBuf>,
    found: Listed,
}

impl<'f> Walk<'f> {
    fn new(files: &'f Files, edge: Option<&'f Path>, repeats: Repeats) -> Self {
        Self { files, edge, repeats, ancestors: Vec::new(), entered: HashSet::default(), found: Listed::default() }
    }

    fn start(&mut self, folder: &Path, depth: usize) -> Result<(), TooManyRepeats> {
        // A listing of one level enters no other folder, so it needn't know which this one is.
        let real = if depth == 1 { folder.to_owned() } else { self.files.real_path(folder) };
        self.enter(folder, real, depth)
    }

    fn enter(&mut self, folder: &Path, real: PathBuf, depth: usize) -> Result<(), TooManyRepeats> {
        if depth == 0 || self.ancestors.contains(&real) {
            return Ok(());
        }
        let is_repeat = !self.entered.insert(real.clone());
        if is_repeat && matches!(self.repeats, Repeats::Skipped) {
            return Ok(());
        }

        let Ok(mut entries) = self.files.entries(folder) else {
            if !self.ancestors.is_empty() {
                self.found.files.push(folder.to_owned());
            }
            return Ok(());
        };
        match &mut self.repeats {
            Repeats::Allowed(left) if is_repeat => *left = left.checked_sub(entries.len() + 1).ok_or(TooManyRepeats)?,
            Repeats::Allowed(_) => {}
            // The order decides which of a folder's names is given.
            Repeats::Skipped => entries.sort_unstable_by(|a, b| a.path.cmp(&b.path)),
        }

        self.ancestors.push(real.clone());
        for entry in entries {
            self.visit(entry, &real, depth)?;
        }
        self.ancestors.pop();
        Ok(())
    }

    fn visit(&mut self, entry: Entry, real_folder: &Path, depth: usize) -> Result<(), TooManyRepeats> {
        let Entry { path, kind } = entry;
        if is_skipped(&path) {
            return Ok(());
        }

        let in_real_folder = || real_folder.join(path.file_name().unwrap_or_default());
        match kind {
            EntryKind::Folder => return self.enter(&path, in_real_folder(), depth - 1),
            EntryKind::Link => {
                let link = in_real_folder();
                let is_folder = self.files.kind(&link) == FileKind::Folder;
                if is_folder && depth == 1 {
                    return Ok(());
                }
                if self.leads_out(&link) {
                    self.found.outward_links.push(path);
                } else if is_folder {
                    return self.enter(&path, self.files.real_path(&link), depth - 1);
                } else {
                    self.found.files.push(path);
                }
            }
            EntryKind::File | EntryKind::Other => self.found.files.push(path),
        }
        Ok(())
    }

    fn leads_out(&self, link: &Path) -> bool {
        self.edge.is_some_and(|edge| self.files.is_outward_link(edge, link))
    }
}
