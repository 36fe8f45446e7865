//! Finds names and paths that are one slip away from one that is there.
//!
//! What is merely absent may be made at the deploy, so a scan reports only these.

use std::path::{Path, PathBuf};

use crate::diagnostic::{Code, Finding, Severity, phrase, suggest, text};
use crate::loader::file_names;
use crate::parse::Store;
use crate::source::{Span, paths};

/// Whether `typed` is a near miss of `known`, and no other name: `api-config` is no slip for `app-config`.
pub fn is_slip(typed: &str, known: &str) -> bool {
    typed != known
        && suggest::is_near_miss(typed, known)
        && !file_names::words(typed).zip(file_names::words(known)).any(|(own, other)| is_other_word(own, other))
}

/// A short word with one other letter is another word.
fn is_other_word(own: &str, other: &str) -> bool {
    let differences = own.bytes().zip(other.bytes()).filter(|(a, b)| !a.eq_ignore_ascii_case(b));
    own.len() == other.len() && own.len() <= 3 && differences.count() == 1
}

/// What is there under nearly the same path, if `path` is absent.
pub fn of_path(store: &Store, path: &Path) -> Option<PathBuf> {
    let files = &store.files;
    // The slip can only be in the first part of the path that is absent.
    let absent = path.ancestors().take_while(|part| !files.exists(part)).last()?;
    let folder = absent.parent()?;
    let rest = path.strip_prefix(absent).ok()?;

    let typed = paths::file_name(absent);
    let near = files.names_in(folder).into_iter().filter(|name| is_slip(&typed, name));
    let meant = near.map(|name| paths::join(&folder.join(name), rest)).find(|meant| files.exists(meant))?;

    // A path that git ignores is meant to be absent.
    if files.is_ignored(path) { None } else { Some(meant) }
}

/// The error for a file that must exist and doesn't.
pub fn missing_file(store: &Store, path: &Path, named_at: Span) -> Finding {
    let meant = of_path(store, path).map(|meant| suggest::did_you_mean(store.name_of(&meant)));
    Finding::new(Code::MissingFile, named_at, text!("`{}` does not exist", phrase(store.name_of(path))))
        .maybe_help(meant)
}

/// A warning, if the file is absent and another is near.
pub fn check_path(store: &Store, path: &Path, named_at: Span) -> Option<Finding> {
    of_path(store, path)?;
    Some(missing_file(store, path, named_at).severity(Severity::Warning))
}
