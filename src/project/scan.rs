//! Walks a folder as git would, for project files and for everything else worth a syntax check.

use std::path::{Path, PathBuf};

use ignore::{DirEntry, WalkBuilder};

use crate::parse::Format;

pub(super) const SKIPPED_FOLDERS: [&str; 2] = [".git", "node_modules"];

/// Sorted. A folder that can't be entered is listed too, so that reading it reports the cause.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<PathBuf> =
        walk(folder).filter_map(|entry| entry.map_or_else(|error| unreadable(&error), scanned)).collect();
    files.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    files
}

/// Every folder that the scan enters.
pub fn folders(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    walk(folder).flatten().filter(|entry| entry.file_type().is_some_and(|kind| kind.is_dir())).map(DirEntry::into_path)
}

/// A user's global ignore list is left aside, as it would make a laptop and CI disagree.
fn walk(folder: &Path) -> ignore::Walk {
    WalkBuilder::new(folder)
        .hidden(false)
        .require_git(false)
        .git_global(false)
        .ignore(false)
        .filter_entry(is_entered)
        .build()
}

fn is_entered(entry: &DirEntry) -> bool {
    let is_chart_templates = entry.file_name() == "templates" && entry.path().with_file_name("Chart.yaml").exists();
    !is_chart_templates && !SKIPPED_FOLDERS.iter().any(|name| entry.file_name() == *name)
}

fn scanned(entry: DirEntry) -> Option<PathBuf> {
    let kind = entry.file_type()?;
    let is_folder = kind.is_dir() || (kind.is_symlink() && entry.path().is_dir());
    (!is_folder && Format::of(entry.path())?.is_scanned()).then(|| entry.into_path())
}

fn unreadable(error: &ignore::Error) -> Option<PathBuf> {
    match error {
        ignore::Error::WithPath { path, err } => err.io_error().map(|_| path.clone()),
        ignore::Error::WithDepth { err, .. } => unreadable(err),
        _ => None,
    }
}
