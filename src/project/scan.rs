//! Finds project files, and everything else that is worth a syntax check.
//!
//! The scan sees what git would see, and follows no link out of the checkout.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use foldhash::HashSet;

use crate::input::is_project_file;
use crate::parse::Format;
use crate::source::{Files, Unignored, paths};

/// What the scan of one folder finds.
#[derive(Default)]
pub struct Scan {
    /// The config files, sorted. What can't or mustn't be entered follows them, so that its reader reports the cause.
    pub files: Vec<PathBuf>,
    /// Config files in formats that are read only when asked for.
    pub unscanned: Vec<PathBuf>,
    /// Every folder that was entered.
    pub folders: Vec<PathBuf>,
    /// Those of `files` that are links out of the checkout.
    pub outward_links: HashSet<PathBuf>,
    /// The links to other folders of the checkout.
    linked_folders: Vec<PathBuf>,
}

/// All that git would see, but for the templates of charts and the links that lead out of the checkout.
pub fn walk(files: &Files, folder: &Path) -> Unignored {
    let mut found = files.unignored(folder, |path| !is_charts_templates(files, path));
    take_outward_links(files, folder, &mut found);
    found
}

pub fn scan(files: &Files, folder: &Path) -> Scan {
    let mut found = files.unignored(folder, |path| !is_charts_templates(files, path));
    let outward_links = take_outward_links(files, folder, &mut found);

    let mut scan = Scan { folders: found.folders, linked_folders: found.linked_folders, ..Scan::default() };
    for file in found.files {
        match Format::of(&file) {
            Some(format) if format.is_scanned() => scan.files.push(file),
            Some(_) => scan.unscanned.push(file),
            None => {}
        }
    }

    scan.files.extend(found.unreadable);
    for link in outward_links {
        if Format::of(&link).is_some() || files.is_folder(&link) {
            scan.files.push(link.clone());
            scan.outward_links.insert(link);
        }
    }
    scan
}

impl Scan {
    /// The project files under `folder`, which this is the scan of. One that was skipped would be a silent pass, so
    /// those behind a link count too, and those that git tracks though it is told to ignore them.
    pub fn project_files(&self, files: &Files, folder: &Path) -> Vec<PathBuf> {
        let mut found = self.own_project_files();
        found.extend(tracked_project_files(files, folder));
        found.extend(self.project_files_behind_links(files, folder));

        let mut seen = HashSet::default();
        found.retain(|file| seen.insert(file.clone()));
        found
    }

    fn own_project_files(&self) -> Vec<PathBuf> {
        let inside = self.files.iter().filter(|file| is_project_file(file) && !self.outward_links.contains(*file));
        inside.cloned().collect()
    }

    fn project_files_behind_links(&self, files: &Files, folder: &Path) -> Vec<PathBuf> {
        let mut found = Vec::new();
        let mut links = self.linked_folders.clone();
        let mut entered = vec![files.real_path(folder)];
        while let Some(link) = links.pop() {
            let real = files.real_path(&link);
            let overlaps = entered.iter().any(|known| real.starts_with(known) || known.starts_with(&real));
            if overlaps {
                continue;
            }
            entered.push(real);

            let behind = scan(files, &link);
            found.extend(behind.own_project_files());
            links.extend(behind.linked_folders);
        }
        found
    }
}

/// The top of the git checkout that holds `path`.
pub fn checkout_of<'p>(files: &Files, path: &'p Path) -> Option<&'p Path> {
    files.checkout_of(path)
}

fn is_charts_templates(files: &Files, path: &Path) -> bool {
    path.ends_with("templates") && files.exists(&path.with_file_name("Chart.yaml"))
}

/// Removes the links that lead out of the checkout from what was `found` under `folder`, and gives them, sorted.
fn take_outward_links(files: &Files, folder: &Path, found: &mut Unignored) -> Vec<PathBuf> {
    if found.linked_files.is_empty() && found.linked_folders.is_empty() {
        return Vec::new();
    }

    let edge = files.edge_around(folder);
    let links = found.linked_files.iter().chain(&found.linked_folders);
    let mut outward = Vec::from_iter(links.filter(|link| files.is_outward_link(edge, link)).cloned());
    outward.sort_unstable();

    for list in [&mut found.files, &mut found.linked_files, &mut found.linked_folders] {
        list.retain(|path| outward.binary_search(path).is_err());
    }
    outward
}

fn tracked_project_files(files: &Files, folder: &Path) -> Vec<PathBuf> {
    if files.checkout_of(folder).is_none() {
        return Vec::new();
    }

    let mut git = Command::new("git");
    // With `fsmonitor`, git would start a program that the repository's own settings name.
    git.args(["-c", "core.fsmonitor=false", "ls-files", "-z", "--cached", "--", "*cfglint.*"]);
    let Ok(listed) = git.current_dir(folder).stdin(Stdio::null()).output() else { return Vec::new() };

    let edge = files.edge_around(folder);
    let mut found = Vec::new();
    for name in String::from_utf8_lossy(&listed.stdout).split('\0') {
        let file = paths::join(folder, name);
        let is_installed = name.split('/').any(|part| part == "node_modules");
        if !is_installed && is_project_file(&file) && files.exists(&file) && !files.is_outward_link(edge, &file) {
            found.push(file);
        }
    }
    found
}
