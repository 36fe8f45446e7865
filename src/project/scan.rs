//! Finds project files, and everything else that is worth a syntax check.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use foldhash::HashSet;

use crate::input::is_project_file;
use crate::parse::Format;
use crate::source::{Files, Unignored, paths};

#[derive(Default)]
pub struct Scan {
    /// Sorted. A folder that can't be entered is listed too, so that reading it reports the cause.
    pub files: Vec<PathBuf>,
    /// Config files in formats that are read only when asked for.
    pub unscanned: Vec<PathBuf>,
    /// Every folder that was entered.
    pub folders: Vec<PathBuf>,
    linked_folders: Vec<PathBuf>,
}

/// All that git would see, but for the templates of charts.
pub fn walk(files: &Files, folder: &Path) -> Unignored {
    files.unignored(folder, |path| !(path.ends_with("templates") && files.exists(&path.with_file_name("Chart.yaml"))))
}

pub fn scan(files: &Files, folder: &Path) -> Scan {
    let found = walk(files, folder);
    let (mut files, mut unscanned) = (Vec::new(), Vec::new());
    for file in found.files {
        match Format::of(&file).map(Format::is_scanned) {
            Some(true) => files.push(file),
            Some(false) => unscanned.push(file),
            None => {}
        }
    }
    files.extend(found.unreadable);
    Scan { files, unscanned, folders: found.folders, linked_folders: found.linked_folders }
}

impl Scan {
    /// The project files under `folder`, which this is the scan of. One that was skipped would be a silent pass, so
    /// those behind a link count too, and those that git tracks though it is told to ignore them.
    pub fn project_files(&self, files: &Files, folder: &Path) -> Vec<PathBuf> {
        let mut found = Vec::from_iter(self.files.iter().filter(|file| is_project_file(file)).cloned());
        found.extend(tracked_project_files(files, folder));
        let (mut links, mut entered) = (self.linked_folders.clone(), vec![files.real_path(folder)]);
        while let Some(link) = links.pop() {
            let real = files.real_path(&link);
            if !entered.iter().any(|known| real.starts_with(known) || known.starts_with(&real)) {
                entered.push(real);
                let behind = scan(files, &link);
                found.extend(behind.files.into_iter().filter(|file| is_project_file(file)));
                links.extend(behind.linked_folders);
            }
        }
        let mut seen = HashSet::default();
        found.retain(|file| seen.insert(file.clone()));
        found
    }
}

/// The top of the git checkout that holds `path`.
pub fn checkout_of<'p>(files: &Files, path: &'p Path) -> Option<&'p Path> {
    files.checkout_of(path)
}

fn tracked_project_files(files: &Files, folder: &Path) -> Vec<PathBuf> {
    let mut git = Command::new("git");
    // With `fsmonitor`, git would start a program that the repository's own settings name.
    git.args(["-c", "core.fsmonitor=false", "ls-files", "-z", "--cached", "--", "*cfglint.*"]);
    let listed = checkout_of(files, folder).and_then(|_| git.current_dir(folder).stdin(Stdio::null()).output().ok());
    let names = String::from_utf8_lossy(listed.as_ref().map_or(&[], |output| &output.stdout));
    let is_vendored = |name: &&str| name.split('/').any(|part| part == "node_modules");
    let tracked = names.split('\0').filter(|name| !is_vendored(name)).map(|name| paths::join(folder, name));
    tracked.filter(|file| is_project_file(file) && files.exists(file)).collect()
}
