//! The real file system. Nothing else in the crate reads it, so that unsaved text and confinement count everywhere.
#![expect(clippy::disallowed_methods, reason = "this is the one door to the disk")]

use std::fs::{File, FileType};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use walkdir::WalkDir;

use super::{Entry, EntryKind, FileSystem, follow_links};
use crate::source::{ReadError, read_limited};

pub struct Disk;

impl FileSystem for Disk {
    fn read(&self, file: &Path) -> Result<Vec<u8>, ReadError> {
        let file = open_without_waiting(file)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Err(ReadError::NotAFile { folder: metadata.is_dir() });
        }
        read_limited(file, metadata.len())
    }

    fn kind(&self, path: &Path) -> io::Result<EntryKind> {
        Ok(kind_of(path.symlink_metadata()?.file_type()))
    }

    fn entries(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for entry in WalkDir::new(folder).min_depth(1).max_depth(1) {
            let entry = entry?;
            let kind = kind_of(entry.file_type());
            entries.push(Entry { path: entry.into_path(), kind });
        }
        Ok(entries)
    }

    fn link_target(&self, link: &Path) -> io::Result<PathBuf> {
        link.read_link()
    }

    fn follows_links(&self) -> bool {
        true
    }

    fn real_path(&self, path: &Path) -> io::Result<PathBuf> {
        if let Ok(real) = path.canonicalize() {
            return Ok(real);
        }

        // On Windows only `canonicalize` gives the spelling that other real paths have, so it does the part that exists.
        for folder in path.ancestors().skip(1) {
            if let (Ok(real), Ok(rest)) = (folder.canonicalize(), path.strip_prefix(folder)) {
                return follow_links(self, &real.join(rest));
            }
        }
        follow_links(self, path)
    }

    #[cfg(unix)]
    fn identity(&self, file: &Path) -> Option<String> {
        use std::os::unix::fs::MetadataExt;

        let metadata = file.metadata().ok()?;
        Some(format!("{}:{}", metadata.dev(), metadata.ino()))
    }

    fn modified(&self, file: &Path) -> Option<SystemTime> {
        file.metadata().ok()?.modified().ok()
    }
}

fn kind_of(file_type: FileType) -> EntryKind {
    if file_type.is_file() {
        EntryKind::File
    } else if file_type.is_dir() {
        EntryKind::Folder
    } else if file_type.is_symlink() {
        EntryKind::Link
    } else {
        EntryKind::Other
    }
}

/// Opening a named pipe would otherwise wait for a writer for ever.
fn open_without_waiting(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, rustix::fs::OFlags::NONBLOCK.bits().cast_signed());
    options.read(true).open(path)
}
