//! The one door to the disk. Text that isn't saved lies over it, and the run's own output is kept out of sight.
#![expect(clippy::disallowed_methods, reason = "this is the door")]

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use ignore::WalkBuilder;
use ignore::gitignore::Gitignore;
use walkdir::WalkDir;

use super::{ReadError, paths, read_limited};

const SKIPPED_FOLDERS: [&str; 2] = [".git", "node_modules"];

#[derive(Clone, Default)]
pub struct Files {
    /// By real path. No bytes means too many.
    unsaved: BTreeMap<PathBuf, Option<Arc<[u8]>>>,
    outputs: Vec<Output>,
}

/// A file that no listing gives.
#[derive(Clone)]
struct Output {
    path: PathBuf,
    /// Its name and path, with links followed. A run that lists nothing never asks.
    real: OnceLock<(OsString, PathBuf)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    File,
    Folder,
    /// A pipe, a device, or a link that leads nowhere.
    Other,
    Absent,
}

/// What lies under a folder and is not ignored.
#[derive(Default)]
pub struct Unignored {
    /// Sorted.
    pub files: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
    /// They are not entered, as git doesn't enter them.
    pub linked_folders: Vec<PathBuf>,
    pub unreadable: Vec<PathBuf>,
}

impl Files {
    pub fn lay_over(&mut self, path: &Path, bytes: Option<Arc<[u8]>>) {
        self.unsaved.insert(self.real_path(path), bytes);
    }

    pub fn hide_output(&mut self, path: &Path) {
        self.outputs.push(Output { path: path.to_owned(), real: OnceLock::new() });
    }

    pub fn is_unsaved(&self, path: &Path) -> bool {
        // Finding the real path takes a look at each folder on the way.
        let may_be = || self.unsaved.keys().any(|own| own.file_name() == path.file_name()) || path.is_symlink();
        !self.unsaved.is_empty() && may_be() && self.unsaved.contains_key(&self.real_path(path))
    }

    pub fn is_output(&self, path: &Path) -> bool {
        self.outputs.iter().any(|output| {
            let (name, real) = output.real.get_or_init(|| {
                let real = self.real_path(&output.path);
                (real.file_name().unwrap_or_default().to_owned(), real)
            });
            path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes()) && *real == self.real_path(path)
        })
    }

    pub fn read(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        if self.is_unsaved(path) {
            return self.unsaved[&self.real_path(path)].as_deref().map(Vec::from).ok_or(ReadError::TooLarge);
        }
        let file = open_without_waiting(path)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Err(ReadError::NotAFile { folder: metadata.is_dir() });
        }
        read_limited(file, metadata.len())
    }

    pub fn kind(&self, path: &Path) -> FileKind {
        match path.symlink_metadata().map(|own| if own.is_symlink() { path.metadata() } else { Ok(own) }) {
            _ if self.is_unsaved(path) => FileKind::File,
            Ok(Ok(found)) if found.is_file() => FileKind::File,
            Ok(Ok(found)) if found.is_dir() => FileKind::Folder,
            Ok(_) => FileKind::Other,
            Err(_) => FileKind::Absent,
        }
    }

    pub fn exists(&self, path: &Path) -> bool {
        self.kind(path) != FileKind::Absent
    }

    pub fn is_file(&self, path: &Path) -> bool {
        self.kind(path) == FileKind::File
    }

    pub fn is_folder(&self, path: &Path) -> bool {
        self.kind(path) == FileKind::Folder
    }

    pub fn modified(&self, path: &Path) -> Option<SystemTime> {
        path.metadata().ok()?.modified().ok()
    }

    /// With its links followed, as far as it exists.
    pub fn real_path(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| match path.parent().zip(path.file_name()) {
            Some((folder, name)) => self.real_path(folder).join(name),
            None => path.to_owned(),
        })
    }

    /// The same for all of a file's names, hard links too.
    pub fn identity(&self, path: &Path) -> String {
        #[cfg(unix)]
        if let Ok(found) = path.metadata() {
            use std::os::unix::fs::MetadataExt;
            return format!("{}:{}", found.dev(), found.ino());
        }
        paths::text_of(self.real_path(path).as_os_str()).into_owned()
    }

    /// The files under `folder`, sorted. What can't be entered or followed is given too, so that reading it says why.
    pub fn list(&self, folder: &Path, depth: usize) -> Vec<PathBuf> {
        let walk = WalkDir::new(folder).min_depth(1).max_depth(depth).follow_links(true).into_iter();
        let entries = walk.filter_entry(|entry| !SKIPPED_FOLDERS.iter().any(|name| entry.file_name() == *name));
        let files = entries.filter_map(|entry| match entry {
            Ok(entry) => (!entry.file_type().is_dir()).then(|| entry.into_path()),
            Err(error) => {
                error.path().filter(|_| error.depth() > 0 && error.loop_ancestor().is_none()).map(PathBuf::from)
            }
        });
        self.as_seen(files.collect(), folder, depth)
    }

    /// The names of the files and folders that lie right in `folder`, sorted.
    pub fn names_in(&self, folder: &Path) -> Vec<String> {
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let mut names = Vec::from_iter(entries.map(|entry| paths::text_of(&entry.file_name()).into_owned()));
        names.sort_unstable();
        names
    }

    /// Whether a `.gitignore` would keep `path` out of the repository, if it were there.
    pub fn is_ignored(&self, path: &Path) -> bool {
        for folder in path.ancestors().skip(1) {
            let (patterns, _) = Gitignore::new(folder.join(".gitignore"));
            let verdict = patterns.matched_path_or_any_parents(path, path.extension().is_none() && !path.is_file());
            if !verdict.is_none() || folder.join(".git").exists() {
                return verdict.is_ignore();
            }
        }
        false
    }

    /// Walks as git would. A user's global ignore list is left aside, as it would make a laptop and CI disagree.
    pub fn unignored(&self, folder: &Path, is_entered: impl Fn(&Path) -> bool + Send + Sync + 'static) -> Unignored {
        let mut walk = WalkBuilder::new(folder);
        walk.hidden(false).require_git(false).git_global(false).ignore(false);
        walk.filter_entry(move |entry| {
            !SKIPPED_FOLDERS.iter().any(|name| entry.file_name() == *name) && is_entered(entry.path())
        });
        let mut found = Unignored::default();
        for entry in walk.build() {
            match entry.map(|entry| (entry.file_type(), entry.into_path())) {
                Ok((Some(kind), path)) if kind.is_dir() => found.folders.push(path),
                Ok((Some(kind), path)) if kind.is_symlink() && path.is_dir() => found.linked_folders.push(path),
                Ok((_, path)) => found.files.push(path),
                Err(error) => found.unreadable.extend(unreadable(&error)),
            }
        }
        Unignored { files: self.as_seen(found.files, folder, usize::MAX), ..found }
    }

    fn as_seen(&self, mut files: Vec<PathBuf>, folder: &Path, depth: usize) -> Vec<PathBuf> {
        files.retain(|file| !self.is_output(file));
        let new = self.unsaved.keys().filter(|path| !path.exists());
        let inside = new.filter_map(|path| path.strip_prefix(self.real_path(folder)).ok());
        files.extend(inside.filter(|rest| rest.components().count() <= depth).map(|rest| folder.join(rest)));
        files.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        files
    }
}

/// Opening a named pipe would otherwise wait for a writer for ever.
fn open_without_waiting(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, rustix::fs::OFlags::NONBLOCK.bits().cast_signed());
    options.read(true).open(path)
}

fn unreadable(error: &ignore::Error) -> Option<PathBuf> {
    match error {
        ignore::Error::WithPath { path, err } => err.io_error().map(|_| path.clone()),
        ignore::Error::WithDepth { err, .. } => unreadable(err),
        _ => None,
    }
}
