//! Lists a folder as a service would see it: links are followed, and nothing is ignored.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::{FileKind, Files, is_skipped};
use crate::source::paths;
use crate::source::system::{Entry, EntryKind};

/// A folder that several links lead to is listed under each name, as each may be a target. But thirty folders with two
/// links each give a billion names, so after this many repeats the listing starts again and gives each folder once.
const MOST_REPEATED_ENTRIES: usize = 10_000;

impl Files {
    /// The files under `folder`, down to `depth` levels, sorted.
    ///
    /// What can't be entered or followed is given too, so that reading it says why.
    pub fn list(&self, folder: &Path, depth: usize) -> Vec<PathBuf> {
        if depth == 0 || self.check_reach(folder).is_err() {
            return Vec::new();
        }

        let mut listing = Listing::new(self, Repeats::Allowed(MOST_REPEATED_ENTRIES));
        if listing.start(folder, depth).is_err() {
            listing = Listing::new(self, Repeats::Skipped);
            // A listing that skips repeats can't have too many.
            let _ = listing.start(folder, depth);
        }
        self.finish_listing(&mut listing.found);
        listing.found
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
struct Listing<'f> {
    files: &'f Files,
    repeats: Repeats,
    /// The folders from the start down to the one being listed. A link to one of them is a circle.
    ancestors: Vec<PathBuf>,
    entered: HashSet<PathBuf>,
    found: Vec<PathBuf>,
}

impl<'f> Listing<'f> {
    fn new(files: &'f Files, repeats: Repeats) -> Self {
        Self { files, repeats, ancestors: Vec::new(), entered: HashSet::default(), found: Vec::new() }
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
                self.found.push(folder.to_owned());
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
            EntryKind::Folder => self.enter(&path, in_real_folder(), depth - 1),
            EntryKind::Link if self.files.kind(&in_real_folder()) == FileKind::Folder => {
                self.enter(&path, self.files.real_path(&in_real_folder()), depth - 1)
            }
            _ => {
                self.found.push(path);
                Ok(())
            }
        }
    }
}
