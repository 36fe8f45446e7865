//! The files of a commit, standing where the checkout's own files are. Nothing is checked out for that.

mod command;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub use command::{Git, GitError};
use command::{Objects, path_in};
use foldhash::HashMap;
use sha1::{Digest, Sha1};
use sha2::Sha256;

use super::{Disk, Entry, EntryKind, FileSystem};
use crate::source::{ReadError, paths};

const SHA1_DIGITS: usize = 40;

/// A commit in the place of its checkout. What lies outside the checkout is read from the disk. A clone is cheap.
#[derive(Clone)]
pub struct GitTree(Arc<Commit>);

struct Commit {
    git: Git,
    items: HashMap<OsString, Item>,
    /// It is started at the first read.
    objects: Mutex<Option<Objects>>,
    missing: Mutex<BTreeSet<PathBuf>>,
}

enum Item {
    File(Blob),
    Link(Blob),
    Folder(Vec<PathBuf>),
    /// Its files are in another repository, so it looks empty.
    Submodule,
    /// No commit has it, so it is on the disk for all of them: `.git`, and what [`is_installed`].
    OnDisk,
}

struct Blob {
    id: String,
    /// A file is read by several stages, and git is asked once.
    contents: Mutex<Option<Vec<u8>>>,
    is_as_on_disk: OnceLock<bool>,
}

impl GitTree {
    /// Without a commit, the tree is empty.
    pub fn open(git: &Git, commit: Option<&str>) -> Result<Self, GitError> {
        let mut tree = Commit {
            git: git.clone(),
            items: HashMap::default(),
            objects: Mutex::default(),
            missing: Mutex::default(),
        };
        tree.items.insert(git.top.clone().into(), Item::Folder(Vec::new()));
        tree.add(git.top.join(".git"), Item::OnDisk);

        if let Some(commit) = commit {
            let listing = git.output(&["ls-tree", "-r", "-z", "--full-tree", commit])?;
            for (name, item) in listing.split(|&byte| byte == 0).filter_map(listed_item) {
                tree.add(path_in(&git.top, name), item);
            }
        }

        let ignored = git.output(&["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"])?;
        for name in ignored.split(|&byte| byte == 0).filter(|name| is_installed(name)) {
            tree.add(path_in(&git.top, name), Item::OnDisk);
        }
        Ok(Self(Arc::new(tree)))
    }

    pub fn top(&self) -> &Path {
        &self.0.git.top
    }

    /// The commit's files and links, in any order.
    pub fn files(&self) -> Vec<&Path> {
        let files = self.0.items.iter().filter(|(_, item)| matches!(item, Item::File(_) | Item::Link(_)));
        files.map(|(path, _)| Path::new(path)).collect()
    }

    /// Whether the disk has this very file of the commit.
    pub fn is_as_on_disk(&self, path: &Path) -> bool {
        match self.0.item(path) {
            Ok(Item::File(blob)) => *blob.is_as_on_disk.get_or_init(|| blob.read_from_disk(path).is_some()),
            Ok(Item::Link(_)) => self.link_target(path).ok() == Disk.link_target(path).ok(),
            _ => false,
        }
    }

    /// The commit's submodules, sorted.
    pub fn submodules(&self) -> BTreeSet<PathBuf> {
        let submodules = self.0.items.iter().filter(|(_, item)| matches!(item, Item::Submodule));
        submodules.map(|(path, _)| PathBuf::from(path)).collect()
    }

    /// The files that were asked for so far, and whose contents this clone lacks.
    pub fn missing(&self) -> BTreeSet<PathBuf> {
        self.0.missing.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Commit {
    /// The first item of a name stays. A made-up tree may have `..` in a name, and such an item is left out.
    fn add(&mut self, path: PathBuf, item: Item) {
        let is_plain = |rest: &Path| rest.components().all(|part| matches!(part, Component::Normal(_)));
        if self.items.contains_key(path.as_os_str()) || !paths::within(&self.git.top, &path).is_some_and(is_plain) {
            return;
        }

        let folder = paths::folder_of(&path);
        if !self.items.contains_key(folder.as_os_str()) {
            self.add(folder.to_owned(), Item::Folder(Vec::new()));
        }
        if let Some(Item::Folder(children)) = self.items.get_mut(folder.as_os_str()) {
            children.push(path.clone());
            self.items.insert(path.into(), item);
        }
    }

    fn item(&self, path: &Path) -> io::Result<&Item> {
        if let Some(item) = self.items.get(path.as_os_str()) {
            return Ok(item);
        }
        match path.ancestors().find_map(|folder| self.items.get(folder.as_os_str())) {
            None | Some(Item::OnDisk) => Ok(&Item::OnDisk),
            Some(_) => Err(ErrorKind::NotFound.into()),
        }
    }

    fn contents(&self, path: &Path, blob: &Blob) -> Result<Vec<u8>, ReadError> {
        let mut contents = blob.contents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(bytes) = &*contents {
            return Ok(bytes.clone());
        }

        let mut slot = self.objects.lock().unwrap_or_else(PoisonError::into_inner);
        let objects = match &mut *slot {
            Some(objects) => objects,
            None => slot.insert(Objects::start(&self.git)?),
        };
        let read = objects.read(&blob.id);
        if matches!(read, Err(ReadError::Io(_))) {
            // Some versions of git end at an object that they may not fetch.
            *slot = None;
            self.missing.lock().unwrap_or_else(PoisonError::into_inner).insert(path.to_owned());
        }
        Ok(contents.insert(read?).clone())
    }
}

impl Blob {
    /// The bytes at `path`, if they have this object's name. Most do, and the disk is several times as fast as git.
    fn read_from_disk(&self, path: &Path) -> Option<Vec<u8>> {
        if self.is_as_on_disk.get() == Some(&false) {
            return None;
        }
        let bytes = Disk.read(path).ok()?;
        let is_named_so =
            if self.id.len() == SHA1_DIGITS { self.names::<Sha1>(&bytes) } else { self.names::<Sha256>(&bytes) };
        is_named_so.then_some(bytes)
    }

    fn names<Hash: Digest>(&self, bytes: &[u8]) -> bool {
        let hash = Hash::new().chain_update(format!("blob {}\0", bytes.len())).chain_update(bytes).finalize();
        let pairs = (0..self.id.len()).step_by(2).map(|at| u8::from_str_radix(self.id.get(at..at + 2)?, 16).ok());
        pairs.eq(hash.iter().copied().map(Some))
    }
}

impl FileSystem for GitTree {
    fn read(&self, file: &Path) -> Result<Vec<u8>, ReadError> {
        match self.0.item(file)? {
            Item::File(blob) => blob.read_from_disk(file).map_or_else(|| self.0.contents(file, blob), Ok),
            Item::Link(_) => Err(ReadError::NotAFile { folder: false }),
            Item::Folder(_) | Item::Submodule => Err(ReadError::NotAFile { folder: true }),
            Item::OnDisk => Disk.read(file),
        }
    }

    fn kind(&self, path: &Path) -> io::Result<EntryKind> {
        match self.0.item(path)? {
            Item::File(_) => Ok(EntryKind::File),
            Item::Link(_) => Ok(EntryKind::Link),
            Item::Folder(_) | Item::Submodule => Ok(EntryKind::Folder),
            Item::OnDisk => Disk.kind(path),
        }
    }

    fn entries(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        match self.0.item(folder)? {
            Item::Folder(children) => {
                let entry = |path: &PathBuf| Some(Entry { kind: self.kind(path).ok()?, path: path.clone() });
                Ok(children.iter().filter_map(entry).collect())
            }
            Item::Submodule => Ok(Vec::new()),
            Item::File(_) | Item::Link(_) => Err(ErrorKind::NotADirectory.into()),
            Item::OnDisk => Disk.entries(folder),
        }
    }

    fn link_target(&self, link: &Path) -> io::Result<PathBuf> {
        match self.0.item(link)? {
            Item::Link(blob) => {
                let target = self.0.contents(link, blob).map_err(|_| ErrorKind::InvalidData)?;
                Ok(String::from_utf8_lossy(&target).into_owned().into())
            }
            Item::OnDisk => Disk.link_target(link),
            _ => Err(ErrorKind::InvalidInput.into()),
        }
    }
}

/// Reads one record of `ls-tree`: `MODE TYPE ID`, a tab, and the name.
fn listed_item(record: &[u8]) -> Option<(&[u8], Item)> {
    let (fields, name) = record.split_at(memchr::memchr(b'\t', record)?);
    let mut fields = str::from_utf8(fields).ok()?.split(' ');
    let mode = fields.next()?;
    let blob = Blob { id: fields.nth(1)?.to_owned(), contents: Mutex::default(), is_as_on_disk: OnceLock::new() };
    let item = match mode {
        "120000" => Item::Link(blob),
        "160000" => Item::Submodule,
        _ => Item::File(blob),
    };
    Some((&name[1..], item))
}

/// Whether an ignored path is a developer's `.env` or a dependency, which no change brings.
///
/// Any other ignored file may be made from the change, as a rendered manifest is, and so must not seem old.
fn is_installed(name: &[u8]) -> bool {
    let name = String::from_utf8_lossy(name);
    name.split('/').any(|part| part.starts_with(".env") || ["charts", "node_modules"].contains(&part))
}
