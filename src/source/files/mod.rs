//! `Files`, the handle through which everything is read.
//!
//! It stands on a `FileSystem`, and adds what is the same for all of them: links, listings, `.gitignore`, and the
//! edge of the checkout.

mod checkout;
mod gitignore;
mod listing;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

#[cfg(test)]
use super::system::Memory;
use super::system::{Disk, Entry, EntryKind, FileSystem, Unsaved};
use super::{ReadError, paths};
pub use checkout::outward_link_error;
pub use gitignore::Unignored;
pub use listing::Listed;

/// No listing enters these.
const SKIPPED_FOLDERS: [&str; 2] = [".git", "node_modules"];

/// The files that a run sees. The default is the disk, and a clone is cheap.
#[derive(Clone)]
pub struct Files {
    system: Unsaved,
    outputs: Vec<Output>,
    /// Nothing outside this folder is read.
    confinement: Option<PathBuf>,
    /// It stands for the checkout where there is none.
    working_folder: Option<PathBuf>,
    watched: Vec<Arc<Watched>>,
}

/// A file of which someone wants to know whether the run reads it, under whatever name.
struct Watched {
    identity: String,
    was_read: AtomicBool,
}

/// A file that the run itself writes, and that no listing gives.
#[derive(Clone)]
struct Output {
    path: PathBuf,
    /// This is found when it is first needed, because a run that lists nothing never asks.
    real: OnceLock<RealFile>,
}

#[derive(Clone)]
struct RealFile {
    name: OsString,
    path: PathBuf,
}

/// What a path leads to, once its links are followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    File,
    Folder,
    /// A pipe, a device, or a link that leads nowhere or may not be followed.
    Other,
    Absent,
}

impl Default for Files {
    fn default() -> Self {
        Self::on(Disk)
    }
}

impl Files {
    pub fn on(system: impl FileSystem + 'static) -> Self {
        Self {
            system: Unsaved::over(Arc::new(system)),
            outputs: Vec::new(),
            confinement: None,
            working_folder: None,
            watched: Vec::new(),
        }
    }

    /// A folder `root` that holds `files`, each a relative path and its text. The disk is never read.
    #[cfg(test)]
    pub fn in_memory(root: &Path, files: &[(&str, &str)]) -> Self {
        let mut memory = Memory::default();
        memory.add_folder(root);
        for (name, text) in files {
            memory.add_file(&root.join(name), *text);
        }
        Self::on(memory)
    }

    /// Makes `bytes` the contents of `path`. No bytes means that there were too many to read.
    pub fn lay_over(&mut self, path: &Path, bytes: Option<Arc<[u8]>>) {
        let real_path = self.real_path(path);
        self.system.insert(real_path, bytes);
    }

    pub fn hide_output(&mut self, path: &Path) {
        self.outputs.push(Output { path: path.to_owned(), real: OnceLock::new() });
    }

    /// From now on, `was_read` knows about `path`. That costs each read a look at its file's identity.
    pub fn watch_for_reads(&mut self, path: &Path) {
        let watched = Watched { identity: self.identity(path), was_read: AtomicBool::new(false) };
        self.watched.push(Arc::new(watched));
    }

    /// Whether a file that is watched for reads has been read, through this handle or a clone of it.
    pub fn was_read(&self, path: &Path) -> bool {
        self.watch_on(path).is_some_and(|watched| watched.was_read.load(Ordering::Relaxed))
    }

    pub fn is_unsaved(&self, path: &Path) -> bool {
        self.for_system(path).is_ok_and(|path| self.system.holds(&path))
    }

    pub fn is_output(&self, path: &Path) -> bool {
        self.outputs.iter().any(|output| {
            let real = output.real.get_or_init(|| self.real_file(&output.path));
            // Comparing the names first saves finding the real path of each file in a listing.
            let has_its_name = path.as_os_str().as_encoded_bytes().ends_with(real.name.as_encoded_bytes());
            has_its_name && real.path == self.real_path(path)
        })
    }

    pub fn read(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        self.check_reach(path)?;
        self.read_unconfined(path)
    }

    pub fn kind(&self, path: &Path) -> FileKind {
        let Ok(own) = self.entry_kind(path) else { return FileKind::Absent };
        if self.check_reach(path).is_err() {
            let is_link_inside = own == EntryKind::Link && self.check_reach(paths::folder_of(path)).is_ok();
            return if is_link_inside { FileKind::Other } else { FileKind::Absent };
        }

        let followed = if own == EntryKind::Link { self.kind_behind(path) } else { Some(own) };
        match followed {
            Some(EntryKind::File) => FileKind::File,
            Some(EntryKind::Folder) => FileKind::Folder,
            _ => FileKind::Other,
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

    pub fn is_link(&self, path: &Path) -> bool {
        matches!(self.entry_kind(path), Ok(EntryKind::Link))
    }

    pub fn modified(&self, path: &Path) -> Option<SystemTime> {
        self.system.modified(path)
    }

    /// `path` with its links followed. Its end need not exist. A path whose links go round in a circle stays as it is.
    pub fn real_path(&self, path: &Path) -> PathBuf {
        self.system.real_path(path).unwrap_or_else(|_| path.to_owned())
    }

    /// Text that is the same for all of a file's names, hard links too.
    pub fn identity(&self, path: &Path) -> String {
        self.system.identity(path).unwrap_or_else(|| paths::text_of(self.real_path(path).as_os_str()).into_owned())
    }

    fn read_unconfined(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        if let Some(watched) = self.watch_on(path) {
            watched.was_read.store(true, Ordering::Relaxed);
        }
        self.system.read(&self.for_system(path)?)
    }

    fn watch_on(&self, path: &Path) -> Option<&Arc<Watched>> {
        if self.watched.is_empty() {
            return None;
        }
        let identity = self.identity(path);
        self.watched.iter().find(|watched| watched.identity == identity)
    }

    fn real_file(&self, path: &Path) -> RealFile {
        let path = self.real_path(path);
        RealFile { name: path.file_name().unwrap_or_default().to_owned(), path }
    }

    /// `path` as the file system takes it: only some can follow links themselves.
    fn for_system<'p>(&self, path: &'p Path) -> io::Result<Cow<'p, Path>> {
        if self.system.follows_links() { Ok(Cow::Borrowed(path)) } else { self.system.real_path(path).map(Cow::Owned) }
    }

    /// What stands at `path`. The links on the way are followed, but not one at the end.
    fn entry_kind(&self, path: &Path) -> io::Result<EntryKind> {
        if self.system.follows_links() {
            return self.system.kind(path);
        }
        match path.parent().zip(path.file_name()) {
            Some((folder, name)) => self.system.kind(&self.system.real_path(folder)?.join(name)),
            None => self.system.kind(&self.system.real_path(path)?),
        }
    }

    fn kind_behind(&self, link: &Path) -> Option<EntryKind> {
        self.system.kind(&self.system.real_path(link).ok()?).ok()
    }

    /// What lies right in `folder`, under the name that the folder is asked for by.
    fn entries(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        let listed = self.for_system(folder)?;
        let mut entries = self.system.entries(&listed)?;
        if listed != folder {
            for entry in &mut entries {
                entry.path = folder.join(entry.path.file_name().unwrap_or_default());
            }
        }
        Ok(entries)
    }

    /// The last step of each listing: the run's own output is left out, and the rest is sorted.
    fn finish_listing(&self, files: &mut Vec<PathBuf>) {
        files.retain(|file| !self.is_output(file));
        files.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    }
}

fn is_skipped(path: &Path) -> bool {
    path.file_name().is_some_and(|name| SKIPPED_FOLDERS.iter().any(|skipped| name == *skipped))
}
