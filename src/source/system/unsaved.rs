//! Text from an editor or from standard input, laid over another file system.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::{Entry, EntryKind, FileSystem, is_absence};
use crate::source::ReadError;

/// The bytes of one unsaved file, or none if there are too many to read.
type Text = Option<Arc<[u8]>>;

/// A file system in which some files have other contents than were saved, or have never been saved.
#[derive(Clone)]
pub struct Unsaved {
    saved: Arc<dyn FileSystem>,
    /// The keys are real paths, so that a text is found under each of its file's names.
    texts: BTreeMap<PathBuf, Text>,
}

impl Unsaved {
    pub fn over(saved: Arc<dyn FileSystem>) -> Self {
        Self { saved, texts: BTreeMap::new() }
    }

    pub fn insert(&mut self, real_path: PathBuf, text: Text) {
        self.texts.insert(real_path, text);
    }

    pub fn holds(&self, path: &Path) -> bool {
        self.text_of(path).is_some()
    }

    fn text_of(&self, path: &Path) -> Option<&Text> {
        if self.texts.is_empty() {
            return None;
        }

        // Finding the real path takes a look at each folder on the way, so most paths are ruled out by their name.
        let has_known_name = self.texts.keys().any(|known| known.file_name() == path.file_name());
        if !has_known_name && !matches!(self.saved.kind(path), Ok(EntryKind::Link)) {
            return None;
        }
        self.texts.get(&self.saved.real_path(path).ok()?)
    }

    /// The files right in `folder` that were never saved, and the folders there that only such files are in.
    fn new_entries(&self, folder: &Path) -> Vec<Entry> {
        let mut entries = Vec::<Entry>::new();
        if self.texts.is_empty() {
            return entries;
        }
        let Ok(real_folder) = self.saved.real_path(folder) else { return entries };

        for file in self.texts.keys() {
            let Ok(rest) = file.strip_prefix(&real_folder) else { continue };
            let Some(name) = rest.iter().next() else { continue };
            let path = folder.join(name);
            if self.saved.kind(&path).is_err() && !entries.iter().any(|known| known.path == path) {
                let kind = if rest == name { EntryKind::File } else { EntryKind::Folder };
                entries.push(Entry { path, kind });
            }
        }
        entries
    }
}

impl FileSystem for Unsaved {
    fn read(&self, file: &Path) -> Result<Vec<u8>, ReadError> {
        match self.text_of(file) {
            Some(Some(bytes)) => Ok(bytes.to_vec()),
            Some(None) => Err(ReadError::TooLarge),
            None => self.saved.read(file),
        }
    }

    fn kind(&self, path: &Path) -> io::Result<EntryKind> {
        match self.saved.kind(path) {
            Ok(EntryKind::Link) => Ok(EntryKind::Link),
            _ if self.holds(path) => Ok(EntryKind::File),
            saved => saved,
        }
    }

    fn entries(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        let new = self.new_entries(folder);
        match self.saved.entries(folder) {
            Ok(mut entries) => {
                entries.extend(new);
                Ok(entries)
            }
            Err(error) if is_absence(&error) && !new.is_empty() => Ok(new),
            Err(error) => Err(error),
        }
    }

    fn link_target(&self, link: &Path) -> io::Result<PathBuf> {
        self.saved.link_target(link)
    }

    fn follows_links(&self) -> bool {
        self.saved.follows_links()
    }

    fn real_path(&self, path: &Path) -> io::Result<PathBuf> {
        self.saved.real_path(path)
    }

    fn identity(&self, file: &Path) -> Option<String> {
        self.saved.identity(file)
    }

    fn modified(&self, file: &Path) -> Option<SystemTime> {
        self.saved.modified(file)
    }
}
