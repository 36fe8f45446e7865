//! Names that are one slip away from one that is there. What is merely absent may be made at the deploy.

use std::path::{Path, PathBuf};

use crate::diagnostic::{Code, Finding, Severity, phrase, suggest, text};
use crate::loader::file_names;
use crate::parse::Store;
use crate::source::{Span, paths};

/// Like a near miss, but `api-config` is no slip for `app-config`: a short word with another letter is another word.
pub fn is_slip(typed: &str, known: &str) -> bool {
    let is_other_word = |(own, other): (&str, &str)| {
        own.len() == other.len()
            && own.len() <= 3
            && own.bytes().zip(other.bytes()).filter(|(a, b)| !a.eq_ignore_ascii_case(b)).count() == 1
    };
    typed != known
        && suggest::is_near_miss(typed, known)
        && !file_names::words(typed).zip(file_names::words(known)).any(is_other_word)
}

/// What is there under nearly the same path, if `path` is absent.
pub fn of_path(store: &Store, path: &Path) -> Option<PathBuf> {
    let files = &store.files;
    let absent = path.ancestors().take_while(|part| !files.exists(part)).last()?;
    let (folder, typed, rest) = (absent.parent()?, paths::file_name(absent), path.strip_prefix(absent).ok()?);
    let near = files.names_in(folder).into_iter().filter(|name| is_slip(&typed, name));
    near.map(|name| paths::join(&folder.join(name), rest))
        .find(|meant| files.exists(meant))
        .filter(|_| !files.is_ignored(path))
}

pub fn missing_file(store: &Store, path: &Path, named_at: Span) -> Finding {
    let meant = of_path(store, path).map(|meant| suggest::did_you_mean(store.name_of(&meant)));
    Finding::new(Code::MissingFile, named_at, text!("`{}` does not exist", phrase(store.name_of(path))))
        .maybe_help(meant)
}

/// A warning, if the file is absent and another is near.
pub fn check_path(store: &Store, path: &Path, named_at: Span) -> Option<Finding> {
    of_path(store, path).map(|_| missing_file(store, path, named_at).severity(Severity::Warning))
}
