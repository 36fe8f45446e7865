//! Writes a file whole or not at all.
#![expect(clippy::disallowed_methods, reason = "what is written goes to the real disk, whatever lies over it")]

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::Path;

use super::paths::folder_of;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Replace,
    Keep,
}

/// Makes the folder if need be. A replaced file keeps its permissions, its owner and its links.
pub fn write_atomically(path: &Path, bytes: &[u8], existing: Existing) -> io::Result<()> {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let old = path.metadata().ok().filter(|_| existing == Existing::Replace);
    match &old {
        // A pipe or a device can't be renamed over.
        Some(old) if !old.is_file() && !old.is_dir() => return fs::write(path, bytes),
        Some(old) if old.permissions().readonly() => return Err(io::Error::other("it is read-only")),
        _ => fs::create_dir_all(folder_of(&path))?,
    }
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    if old.is_none() {
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let mut draft = builder.prefix(".cfglint-").tempfile_in(folder_of(&path))?;
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    if let Some(old) = old {
        if !can_stand_in_for(draft.as_file(), &old) {
            // The draft has shown that there is room, and makes way for the real write.
            drop(draft);
            return overwrite(&path, bytes);
        }
        draft.as_file().set_permissions(old.permissions())?;
    }
    match existing {
        Existing::Replace => draft.persist(&path)?,
        Existing::Keep => draft.persist_noclobber(&path)?,
    };
    Ok(())
}

/// A rename would part a file from its hard links, and only root may give the new one to another owner.
#[cfg(unix)]
fn can_stand_in_for(draft: &File, old: &Metadata) -> bool {
    use std::os::unix::fs::{MetadataExt, fchown};
    old.nlink() == 1 && fchown(draft, Some(old.uid()), Some(old.gid())).is_ok()
}

#[cfg(not(unix))]
fn can_stand_in_for(_: &File, _: &Metadata) -> bool {
    true
}

/// In one write, and without emptying the file first.
fn overwrite(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::options().write(true).open(path)?;
    file.write_all(bytes)?;
    file.set_len(bytes.len() as u64)?;
    file.sync_all()
}
