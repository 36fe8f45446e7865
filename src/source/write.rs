//! Writes a file whole or not at all.
#![expect(clippy::disallowed_methods, reason = "what is written goes to the real disk, whatever lies over it")]

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use super::paths::folder_of;

/// What becomes of a file that is already there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Replace,
    /// It stays, and the write fails.
    Keep,
}

/// Makes the folder if need be. A replaced file keeps its permissions, its owner and its links.
///
/// This follows any link. A path in the user's checkout is written with `Files::write`, which is more careful.
pub fn write_atomically(path: &Path, bytes: &[u8], existing: Existing) -> io::Result<()> {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let old = match existing {
        Existing::Replace => path.metadata().ok(),
        Existing::Keep => None,
    };
    match &old {
        Some(old) if !old.is_file() && !old.is_dir() => return write_to_stream(&path, bytes),
        Some(old) if old.permissions().readonly() => return Err(io::Error::other("it is read-only")),
        _ => {}
    }

    let draft = write_draft(folder_of(&path), bytes, old.is_none())?;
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

/// A draft that replaces a file stays private until it has that file's permissions.
fn write_draft(folder: &Path, bytes: &[u8], is_new: bool) -> io::Result<NamedTempFile> {
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    if is_new {
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }

    let mut draft = builder.prefix(".cfglint-").tempfile_in(folder)?;
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

/// A pipe or a device can't be renamed over. Opening a pipe that nobody reads would wait for ever.
#[cfg(unix)]
fn write_to_stream(path: &Path, bytes: &[u8]) -> io::Result<()> {
    use std::time::{Duration, Instant};

    use rustix::fs::{Mode, OFlags, fcntl_setfl, open};
    use rustix::io::Errno;

    // A reader that was started beside cfglint may need a moment.
    let deadline = Instant::now() + Duration::from_secs(2);
    let stream = loop {
        match open(path, OFlags::WRONLY | OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty()) {
            Err(Errno::NXIO) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(20)),
            Err(Errno::NXIO) => return Err(io::Error::other("it is a pipe that nothing reads")),
            opened => break opened?,
        }
    };
    fcntl_setfl(&stream, OFlags::empty())?;
    File::from(stream).write_all(bytes)
}

#[cfg(not(unix))]
fn write_to_stream(path: &Path, bytes: &[u8]) -> io::Result<()> {
    fs::write(path, bytes)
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

/// Writes in place, at once and without emptying the file first.
fn overwrite(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::options().write(true).open(path)?;
    file.write_all(bytes)?;
    file.set_len(bytes.len() as u64)?;
    file.sync_all()
}
