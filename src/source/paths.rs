//! One spelling for each path, so that a file is recognised however it was named.

use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

/// `path` from the absolute folder `base`, without `.` and `..`.
pub fn join(base: &Path, path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    let mut joined = if path.is_absolute() { PathBuf::with_capacity(path.as_os_str().len()) } else { base.to_owned() };
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => {
                // `link/..` is the parent of where the link leads.
                if joined.is_symlink() {
                    joined = joined.canonicalize().unwrap_or(joined);
                }
                joined.pop();
            }
            other => joined.push(other),
        }
    }
    joined
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}

pub fn file_name(path: &Path) -> std::borrow::Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}

/// `path` as seen from `base`, with `/` between its parts on every platform.
pub fn relative_name(base: &Path, path: &Path) -> String {
    let mut ups = base.ancestors().enumerate();
    let Some((climbs, rest)) = ups.find_map(|(climbs, folder)| Some((climbs, path.strip_prefix(folder).ok()?))) else {
        return path.to_string_lossy().into_owned();
    };
    let name = "../".repeat(climbs) + &rest.to_string_lossy();
    match name.trim_end_matches('/') {
        "" => ".".to_owned(),
        _ if cfg!(windows) => name.replace('\\', "/"),
        _ => name,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Replace,
    Keep,
}

/// Writes all of `bytes` or nothing. A replaced file keeps its permissions, and a symbolic link stays one.
pub fn write_atomically(path: &Path, bytes: &[u8], existing: Existing) -> io::Result<()> {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let old = path.metadata().ok();
    if existing == Existing::Replace && old.as_ref().is_some_and(|old| !old.is_file() && !old.is_dir()) {
        // A device such as /dev/stdout can't be renamed over.
        return std::fs::write(path, bytes);
    }
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    if old.is_none() {
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let mut draft = builder.prefix(".cfglint-").tempfile_in(folder_of(&path))?;
    draft.as_file_mut().write_all(bytes)?;
    if let Some(old) = old {
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            // Only root may give a file away; anyone else already owns what they replace.
            let _ = std::os::unix::fs::fchown(draft.as_file(), Some(old.uid()), Some(old.gid()));
        }
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.as_file().sync_all()?;
    match existing {
        Existing::Replace => draft.persist(&path)?,
        Existing::Keep => draft.persist_noclobber(&path)?,
    };
    Ok(())
}

/// An I/O error in words, without the "(os error 2)".
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_lowercase()
}
