//! Keeps the archives of downloaded dependencies, so that later runs find them offline.
//!
//! An entry is one file, named by the hash of what was asked for: a line with the archive's hash, then the archive.

use std::path::{Path, PathBuf};

use crate::source::{Existing, Files, digest, write_atomically};

/// Gives nothing for an entry that is absent or damaged.
pub fn read(cache: &Path, wanted: &str) -> Option<Vec<u8>> {
    let mut line = Files::default().read(&entry_path(cache, wanted)).ok()?;
    let archive = line.split_off(memchr::memchr(b'\n', &line)? + 1);
    (line.trim_ascii_end() == digest(&archive).as_bytes()).then_some(archive)
}

pub fn write(cache: &Path, wanted: &str, archive: &[u8]) -> std::io::Result<()> {
    let entry = [digest(archive).as_bytes(), b"\n", archive].concat();
    write_atomically(&entry_path(cache, wanted), &entry, Existing::Replace)
}

fn entry_path(cache: &Path, wanted: &str) -> PathBuf {
    cache.join("charts").join(digest(wanted.as_bytes()))
}
