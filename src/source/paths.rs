//! One spelling for each path, so that a file is recognised however it was named.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::io;
use std::path::{Component, MAIN_SEPARATOR, Path, PathBuf};

/// `path` from the absolute folder `base`, without `.` and `..`.
#[expect(clippy::disallowed_methods, reason = "unsaved text is never a link")]
pub fn join(base: &Path, path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    let mut joined = PathBuf::with_capacity(base.as_os_str().len() + 1 + path.as_os_str().len());
    if !path.is_absolute() {
        joined.push(base);
    }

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

pub fn file_name(path: &Path) -> Cow<'_, str> {
    text_of(path.file_name().unwrap_or_default())
}

pub fn file_stem(path: &Path) -> Cow<'_, str> {
    text_of(path.file_stem().unwrap_or_default())
}

/// A name as text. A byte that isn't UTF-8 is spelt out, so that two such names stay apart.
pub fn text_of(name: &OsStr) -> Cow<'_, str> {
    if let Some(text) = name.to_str() {
        return Cow::Borrowed(text);
    }
    let chunks = name.as_encoded_bytes().utf8_chunks();
    chunks.map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect()
}

/// What follows `folder` in `path`. Comparing the text is several times as fast as comparing part by part.
pub fn within<'p>(folder: &Path, path: &'p Path) -> Option<&'p Path> {
    let by_text = || path.to_str()?.strip_prefix(folder.to_str()?)?.strip_prefix(MAIN_SEPARATOR);
    by_text().map(Path::new).or_else(|| path.strip_prefix(folder).ok())
}

/// `path` as seen from `base`, with `/` between its parts on every platform.
pub fn relative_name(base: &Path, path: &Path) -> String {
    for (climbs, folder) in base.ancestors().enumerate() {
        let Some(rest) = within(folder, path) else { continue };
        let name = "../".repeat(climbs) + &text_of(rest.as_os_str());
        if name.trim_end_matches('/').is_empty() {
            return ".".to_owned();
        }
        return if cfg!(windows) { name.replace('\\', "/") } else { name };
    }

    // On Windows, the two may be on different drives.
    text_of(path.as_os_str()).into_owned()
}

/// An I/O error in words, without the "(os error 2)".
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_lowercase()
}
