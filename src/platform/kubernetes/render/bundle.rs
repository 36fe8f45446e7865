//! The files that a program is given, held in memory until it runs.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::failure::{Failure, Reason};
use crate::diagnostic::{Code, Finding, phrase, text};
use crate::parse::{Document, Format, Role, Store};
use crate::source::Span;

const MOST_ENTRIES: usize = 20_000;
const MOST_BYTES: usize = 256 << 20;

/// Files and links by their names. A name is relative, and has no `..`.
#[derive(Clone, Default)]
pub struct Bundle {
    files: BTreeMap<PathBuf, BundledFile>,
    /// Each leads to another name in the bundle.
    links: BTreeMap<PathBuf, PathBuf>,
    entries_seen: usize,
    bytes_read: usize,
}

#[derive(Clone)]
pub struct BundledFile {
    pub bytes: Arc<[u8]>,
    pub contents: Contents,
}

/// What a file holds, which says where the secrets in it are.
#[derive(Clone)]
pub enum Contents {
    /// A template or an archive, which gives no values of its own.
    Code,
    /// A chart's `values.schema.json`.
    Schema,
    /// YAML, whose secrets are known by their names and shapes.
    Values(Arc<Document>),
    /// Any other text, whose secrets are known by their shapes.
    Text,
    /// Lines of `NAME=value`, in which each value is a secret.
    SecretVariables,
    /// One secret.
    Secret,
}

impl Bundle {
    pub fn files(&self) -> impl Iterator<Item = (&Path, &BundledFile)> {
        self.files.iter().map(|(name, file)| (name.as_path(), file))
    }

    /// The text of the templates.
    pub fn code(&self) -> impl Iterator<Item = &str> {
        let files = self.files.values().filter(|file| matches!(file.contents, Contents::Code));
        files.filter_map(|file| str::from_utf8(&file.bytes).ok())
    }

    pub fn insert(&mut self, name: PathBuf, bytes: impl Into<Arc<[u8]>>, contents: Contents) {
        self.files.insert(name, BundledFile { bytes: bytes.into(), contents });
    }

    pub fn insert_link(&mut self, name: PathBuf, target: PathBuf) {
        self.links.insert(name, target);
    }

    /// Reads the file at `path`, and adds it as `name`. A fault is reported `at`.
    pub fn read(
        &mut self,
        store: &Store,
        path: &Path,
        name: PathBuf,
        contents: Contents,
        at: Span,
    ) -> Result<(), Failure> {
        let Ok(bytes) = store.files.read(path) else {
            // The store has the words for each way in which reading fails.
            let problem = store.load(path, Format::Yaml, Role::Manifest).problems_for(Some(at)).next();
            let changed = || Finding::new(Code::MissingFile, at, "a file changed while it was read");
            return Err(Failure::new(Reason::Broken, problem.unwrap_or_else(changed)));
        };
        self.bytes_read += bytes.len();
        self.insert(name, bytes, contents);
        self.count_entry(at)
    }

    /// Counts a file or a folder against the limits. Links can make a few folders into very many.
    pub fn count_entry(&mut self, at: Span) -> Result<(), Failure> {
        self.entries_seen += 1;
        if self.entries_seen <= MOST_ENTRIES && self.bytes_read <= MOST_BYTES {
            return Ok(());
        }
        let message =
            text!("rendering this takes more than {} files or {} MiB", MOST_ENTRIES, phrase(MOST_BYTES >> 20));
        Err(Failure::new(Reason::Unfinished, Finding::new(Code::Limit, at, message)))
    }

    /// Feeds `hasher` all that the program can see.
    pub fn hash(&self, hasher: &mut Sha256) {
        let files = self.files.iter().map(|(name, file)| (b"file", name, &*file.bytes));
        let links = self.links.iter().map(|(name, target)| (b"link", name, target.as_os_str().as_encoded_bytes()));
        for (kind, name, bytes) in files.chain(links) {
            hasher.update(kind);
            hasher.update(Sha256::digest(name.as_os_str().as_encoded_bytes()));
            hasher.update(Sha256::digest(bytes));
        }
    }

    pub fn write_into(&self, root: &Path) -> io::Result<()> {
        for (name, file) in &self.files {
            std::fs::write(with_its_folder(root, name)?, &file.bytes)?;
        }
        // Links come last, so that no file is written through one.
        for (name, target) in &self.links {
            match make_link(&root.join(target), &with_its_folder(root, name)?) {
                // A file system that ignores case takes two spellings for one name.
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                made => made?,
            }
        }
        Ok(())
    }
}

fn with_its_folder(root: &Path, name: &Path) -> io::Result<PathBuf> {
    let path = root.join(name);
    std::fs::create_dir_all(path.parent().unwrap_or(root))?;
    Ok(path)
}

#[cfg(unix)]
fn make_link(target: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

#[cfg(windows)]
fn make_link(target: &Path, link: &Path) -> io::Result<()> {
    use std::os::windows::fs::{symlink_dir, symlink_file};
    if crate::source::Files::default().is_folder(target) {
        symlink_dir(target, link)
    } else {
        symlink_file(target, link)
    }
}
