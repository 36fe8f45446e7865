//! What a file's name says of the environment that it is for. `check` and `init` both ask here.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::input::is_project_file;
use crate::loader::row::{Convention, Search};
use crate::parse::Format;
use crate::source::paths;

const NOT_TARGETS: [&str; 5] = ["example", "sample", "template", "local", "schema"];

/// How config files are named.
pub struct Habits {
    /// Files that every environment reads.
    base_names: &'static [&'static str],
    /// `config.prod.yaml` is for `prod`.
    has_profiles: bool,
}

impl Habits {
    /// Beside a project file, where every config file is the service's.
    pub const BESIDE: Self = Self { base_names: &["default", "base"], has_profiles: false };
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

pub struct Place {
    /// Nothing for a file that every environment reads.
    pub target: Option<String>,
    pub is_env: bool,
    /// Its name is a base name, with or without a profile.
    pub is_evident: bool,
}

pub fn place_of(path: &Path, habits: &Habits) -> Option<Place> {
    let (name, format) = (paths::file_name(path), Format::of(path)?);
    if format.is_env() {
        let target = name
            .strip_prefix(".env.")
            .filter(|target| !NOT_TARGETS.iter().any(|word| target.rsplit('.').next() == Some(word)));
        return (target.is_some() || name == ".env").then(|| Place {
            target: target.map(str::to_owned),
            is_env: true,
            is_evident: true,
        });
    }
    let stem = name.rsplit_once('.')?.0;
    let is_base = |name: &str| habits.base_names.contains(&name);
    let profile = stem
        .split_once(['-', '.', '_'])
        .filter(|(start, _)| habits.has_profiles && is_base(start))
        .map(|(_, profile)| profile);
    // A dot-file has no name before its extension, and belongs to some other tool.
    let is_target = !name.starts_with('.') && !name.contains(".schema.") && !is_project_file(path);
    let target = (!is_base(stem)).then(|| profile.unwrap_or(stem).to_owned());
    is_target.then(|| Place { is_evident: target.is_none() || profile.is_some(), target, is_env: false })
}

/// Each file beside the project file is a target, over the base files.
pub fn by_file_names(search: &Search<'_>) -> Vec<Convention> {
    by_names(search, Format::is_scanned)
}

/// For a loader that reads no config file.
pub fn by_env_files(search: &Search<'_>) -> Vec<Convention> {
    by_names(search, Format::is_env)
}

/// For a loader that finds its own files: each environment that `variable` may name, and the one without it.
pub fn by_variable(variable: &'static str, unnamed: &str, named: impl Iterator<Item = String>) -> Vec<Convention> {
    let names = BTreeSet::from_iter(named.chain([unnamed.to_owned()]));
    let target =
        |name: String| Convention { variable: (name != unnamed).then_some(variable), name, ..Convention::default() };
    names.into_iter().map(target).collect()
}

fn by_names(search: &Search<'_>, is_read: fn(Format) -> bool) -> Vec<Convention> {
    let (mut base, mut named) = (Convention::default(), BTreeMap::<String, Convention>::new());
    for path in search.files().filter(|path| Format::of(path).is_some_and(is_read)) {
        let Some(Place { target, is_env, .. }) = place_of(&path, &Habits::BESIDE) else { continue };
        let own = target.map_or(&mut base, |name| named.entry(name).or_default());
        if is_env { &mut own.env_files } else { &mut own.files }.push(path);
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
