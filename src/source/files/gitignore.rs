//! Walks a folder as git would: what a `.gitignore` names is left out, and links to folders are not entered.
//!
//! A user's global ignore list is left aside, as it would make a laptop and CI disagree.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::{Files, is_skipped};
use crate::source::system::{Entry, EntryKind};

/// What lies under a folder and is not ignored.
#[derive(Default)]
pub struct Unignored {
    /// The files, sorted. Links to files are among them.
    pub files: Vec<PathBuf>,
    /// The links among those files.
    pub linked_files: Vec<PathBuf>,
    /// The folders that were entered.
    pub folders: Vec<PathBuf>,
    /// The links to folders, which were not entered.
    pub linked_folders: Vec<PathBuf>,
    /// The folders that could not be entered.
    pub unreadable: Vec<PathBuf>,
}

/// The patterns that hold in one folder, outermost first.
#[derive(Clone, Default)]
struct IgnoreRules(Vec<Rc<Gitignore>>);

impl IgnoreRules {
    /// The innermost file that has a pattern for the path decides.
    fn ignore(&self, path: &Path, is_folder: bool) -> bool {
        let mut verdicts = self.0.iter().rev().map(|patterns| patterns.matched(path, is_folder));
        verdicts.find(|verdict| !verdict.is_none()).is_some_and(|verdict| verdict.is_ignore())
    }
}

impl Files {
    /// Whether a `.gitignore` would keep `path` out of the repository, if it were there.
    pub fn is_ignored(&self, path: &Path) -> bool {
        let may_be_folder = path.extension().is_none() && !self.is_file(path);
        for folder in path.ancestors().skip(1) {
            if let Some(patterns) = self.patterns_in(folder, ".gitignore") {
                let verdict = patterns.matched_path_or_any_parents(path, may_be_folder);
                if !verdict.is_none() {
                    return verdict.is_ignore();
                }
            }
            if self.is_top_of_checkout(folder) {
                break;
            }
        }
        false
    }

    /// All under `folder` that git would see, but for the files and folders that `is_wanted` turns down.
    pub fn unignored(&self, folder: &Path, is_wanted: impl Fn(&Path) -> bool) -> Unignored {
        let mut found = Unignored::default();
        if self.check_reach(folder).is_err() {
            return found;
        }
        if self.is_file(folder) {
            found.files.push(folder.to_owned());
            return found;
        }

        let mut pending = vec![(folder.to_owned(), self.rules_above(folder))];
        while let Some((folder, outer_rules)) = pending.pop() {
            let Ok(entries) = self.entries(&folder) else {
                found.unreadable.push(folder);
                continue;
            };
            let rules = self.rules_in(&folder, &entries, outer_rules);
            found.folders.push(folder);

            for Entry { path, kind } in entries {
                if is_skipped(&path) || rules.ignore(&path, kind == EntryKind::Folder) || !is_wanted(&path) {
                    continue;
                }
                match kind {
                    EntryKind::Folder => pending.push((path, rules.clone())),
                    EntryKind::Link if self.kind_behind(&path) == Some(EntryKind::Folder) => {
                        found.linked_folders.push(path);
                    }
                    EntryKind::Link => {
                        found.linked_files.push(path.clone());
                        found.files.push(path);
                    }
                    _ => found.files.push(path),
                }
            }
        }

        self.finish_listing(&mut found.files);
        self.finish_listing(&mut found.linked_files);
        found.linked_folders.sort_unstable();
        found.unreadable.sort_unstable();
        found
    }

    /// The rules that the folders around `folder` make, up to the top of its checkout.
    fn rules_above(&self, folder: &Path) -> IgnoreRules {
        let mut innermost_first = Vec::new();
        for outer in folder.ancestors() {
            if outer != folder {
                innermost_first.extend(self.patterns_in(outer, ".gitignore"));
            }
            if self.is_top_of_checkout(outer) {
                innermost_first.extend(self.patterns_in(outer, ".git/info/exclude"));
                break;
            }
        }
        IgnoreRules(innermost_first.into_iter().rev().map(Rc::new).collect())
    }

    /// Looking among the entries saves a call to the disk for each folder that has no rules of its own.
    fn rules_in(&self, folder: &Path, entries: &[Entry], mut rules: IgnoreRules) -> IgnoreRules {
        let has = |name: &str| entries.iter().any(|entry| entry.path.file_name().is_some_and(|own| own == name));
        if has(".git") {
            // A checkout inside another one takes none of its rules.
            rules.0.clear();
            rules.0.extend(self.patterns_in(folder, ".git/info/exclude").map(Rc::new));
        }
        if has(".gitignore") {
            rules.0.extend(self.patterns_in(folder, ".gitignore").map(Rc::new));
        }
        rules
    }

    /// Like git, this takes patterns only from a regular file, and passes over a line that is malformed.
    fn patterns_in(&self, folder: &Path, name: &str) -> Option<Gitignore> {
        let file = folder.join(name);
        if self.entry_kind(&file).ok()? != EntryKind::File {
            return None;
        }
        let bytes = self.read_unconfined(&file).ok()?;

        let mut builder = GitignoreBuilder::new(folder);
        for line in String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').lines() {
            let _ = builder.add_line(None, line);
        }
        builder.build().ok()
    }
}
