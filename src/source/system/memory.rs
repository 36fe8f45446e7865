//! A file system in memory, in which tests lay out small repositories.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::{Entry, EntryKind, FileSystem};
use crate::source::ReadError;

/// Files and links by their paths. The folders that hold them exist by themselves.
#[derive(Default)]
pub struct Memory {
    items: BTreeMap<PathBuf, Item>,
}

enum Item {
    File(Vec<u8>),
    Folder,
    Link(PathBuf),
}

impl Memory {
    pub fn add_file(&mut self, path: &Path, bytes: impl Into<Vec<u8>>) {
        self.add(path, Item::File(bytes.into()));
    }

    pub fn add_link(&mut self, path: &Path, target: impl Into<PathBuf>) {
        self.add(path, Item::Link(target.into()));
    }

    pub fn add_folder(&mut self, path: &Path) {
        self.add(path, Item::Folder);
    }

    fn add(&mut self, path: &Path, item: Item) {
        for folder in path.ancestors().skip(1) {
            self.items.insert(folder.to_owned(), Item::Folder);
        }
        self.items.insert(path.to_owned(), item);
    }

    fn item(&self, path: &Path) -> io::Result<&Item> {
        self.items.get(path).ok_or_else(|| ErrorKind::NotFound.into())
    }
}

impl Item {
    fn kind(&self) -> EntryKind {
        match self {
            Self::File(_) => EntryKind::File,
            Self::Folder => EntryKind::Folder,
            Self::Link(_) => EntryKind::Link,
        }
    }
}

impl FileSystem for Memory {
    fn read(&self, file: &Path) -> Result<Vec<u8>, ReadError> {
        match self.item(file)? {
            Item::File(bytes) => Ok(bytes.clone()),
            other => Err(ReadError::NotAFile { folder: other.kind() == EntryKind::Folder }),
        }
    }

    fn kind(&self, path: &Path) -> io::Result<EntryKind> {
        self.item(path).map(Item::kind)
    }

    fn entries(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        self.item(folder)?;
        let children = self.items.iter().filter(|(path, _)| path.parent() == Some(folder));
        Ok(children.map(|(path, item)| Entry { path: path.clone(), kind: item.kind() }).collect())
    }

    fn link_target(&self, link: &Path) -> io::Result<PathBuf> {
        match self.item(link)? {
            Item::Link(target) => Ok(target.clone()),
            _ => Err(ErrorKind::InvalidInput.into()),
        }
    }
}
