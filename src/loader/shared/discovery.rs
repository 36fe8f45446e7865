//! The targets that a service's files imply, by the environment that each file's name is for.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::input::is_project_file;
use crate::loader::row::{Convention, Search};
use crate::parse::Format;
use crate::source::paths;

/// The endings of `.env` files that are for no environment.
const NOT_TARGETS: [&str; 5] = ["example", "sample", "template", "local", "schema"];

/// How config files are named.
pub struct Habits {
    /// Files that every environment reads.
    base_names: &'static [&'static str],
    /// `config.prod.yaml` is for `prod`.
    has_profiles: bool,
}

impl Habits {
    /// The names beside a project file, where every config file is the service's.
    pub const BESIDE: Self = Self { base_names: &["default", "base"], has_profiles: false };
    /// The names that services commonly use.
    pub const COMMON: Self = Self {
        base_names: &[
            "default",
            "defaults",
            "base",
            "common",
            "application",
            "appsettings",
            "config",
            "settings",
            "app",
        ],
        has_profiles: true,
    };
}

/// What a file's name says of its use.
pub struct FileUse {
    /// The environment that it is for. There is none for a file that every environment reads.
    pub target: Option<String>,
    pub is_env: bool,
    /// Its name is a base name, with or without a profile.
    pub is_evident: bool,
}

/// Nothing for a file that is not a service's config file or `.env` file.
pub fn place_of(path: &Path, habits: &Habits) -> Option<FileUse> {
    let name = paths::file_name(path);
    if Format::of(path)?.is_env() {
        return env_file_use(&name);
    }

    // A dot-file has no name before its extension, and belongs to some other tool.
    if name.starts_with('.') || name.contains(".schema.") || is_project_file(path) {
        return None;
    }
    let (stem, _extension) = name.rsplit_once('.')?;
    if habits.base_names.contains(&stem) {
        return Some(FileUse { target: None, is_env: false, is_evident: true });
    }

    let profile = match stem.split_once(['-', '.', '_']) {
        Some((start, profile)) if habits.has_profiles && habits.base_names.contains(&start) => Some(profile),
        _ => None,
    };
    Some(FileUse { target: Some(profile.unwrap_or(stem).to_owned()), is_env: false, is_evident: profile.is_some() })
}

fn env_file_use(name: &str) -> Option<FileUse> {
    if name == ".env" {
        return Some(FileUse { target: None, is_env: true, is_evident: true });
    }
    let target = name.strip_prefix(".env.")?;
    let last_word = target.rsplit('.').next()?;
    if NOT_TARGETS.contains(&last_word) {
        return None;
    }
    Some(FileUse { target: Some(target.to_owned()), is_env: true, is_evident: true })
}

/// Each file beside the project file is a target, over the base files.
pub fn by_file_names(search: &Search<'_>) -> Vec<Convention> {
    by_names(search, Format::is_scanned)
}

/// Each `.env` file is a target. This is for a loader that reads no config file.
pub fn by_env_files(search: &Search<'_>) -> Vec<Convention> {
    by_names(search, Format::is_env)
}

/// A target for each environment that `variable` may name, and one without it, for a loader that finds its own files.
pub fn by_variable(variable: &'static str, unnamed: &str, named: impl Iterator<Item = String>) -> Vec<Convention> {
    let names = BTreeSet::from_iter(named.chain([unnamed.to_owned()]));
    let target =
        |name: String| Convention { variable: (name != unnamed).then_some(variable), name, ..Convention::default() };
    names.into_iter().map(target).collect()
}

fn by_names(search: &Search<'_>, is_read: fn(Format) -> bool) -> Vec<Convention> {
    let mut base = Convention::default();
    let mut named = BTreeMap::<String, Convention>::new();
    for path in search.files().filter(|path| Format::of(path).is_some_and(is_read)) {
        let Some(FileUse { target, is_env, .. }) = place_of(&path, &Habits::BESIDE) else { continue };
        let own = target.map_or(&mut base, |name| named.entry(name).or_default());
        if is_env {
            own.env_files.push(path);
        } else {
            own.files.push(path);
        }
    }

    if named.is_empty() {
        named.insert("default".to_owned(), Convention::default());
    }
    let over_base = |(name, own): (String, Convention)| Convention {
        name,
        files: [&base.files[..], &own.files].concat(),
        env_files: [&base.env_files[..], &own.env_files].concat(),
        variable: None,
    };
    named.into_iter().map(over_base).collect()
}
