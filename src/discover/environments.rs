//! A service's own config files and `.env` files, by the environment that each is for.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::repository::Repository;
use crate::loader::file_names::{self, CONFIG_FOLDERS, words};
use crate::loader::{Habits, place_of};
use crate::parse::code::Language;
use crate::parse::{Format, Role, templates};
use crate::platform;
use crate::source::paths;
use crate::tree::Node;

/// A file with one of these at its top belongs to TypeScript, OpenAPI, a pipeline, a collector or Expo.
const OTHER_TOOLS_KEYS: &[&str] = &[
    "compilerOptions",
    "expo",
    "jobs",
    "openapi",
    "receivers",
    "runtime",
    "scrape_configs",
    "stages",
    "steps",
    "swagger",
];

/// Files of one kind: those that every environment reads, those of each, and examples.
#[derive(Default)]
pub struct FileSet {
    pub base: Vec<PathBuf>,
    pub named: BTreeMap<String, Vec<PathBuf>>,
    pub examples: Vec<PathBuf>,
}

impl FileSet {
    fn add(&mut self, environment: Option<String>, file: &Path) {
        match environment {
            Some(name) => self.named.entry(name).or_default().push(file.to_owned()),
            None => self.base.push(file.to_owned()),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all().next().is_none()
    }

    pub fn all(&self) -> impl Iterator<Item = &PathBuf> {
        self.base.iter().chain(self.named.values().flatten()).chain(&self.examples)
    }

    /// The files that an environment reads, the weakest first.
    pub fn of(&self, environment: &str) -> Vec<&PathBuf> {
        self.base.iter().chain(self.named.get(environment).into_iter().flatten()).collect()
    }

    /// The files that a deployment of this name most likely reads. One that names no environment runs as production.
    pub fn of_deployment(&self, deployment: &str) -> Vec<&PathBuf> {
        let wanted = words(deployment).find(|word| file_names::is_environment(word)).unwrap_or("prod");
        let is_wanted = |name: &&String| {
            let is_alike = name.to_lowercase().starts_with(wanted) || wanted.starts_with(name.as_str());
            is_alike || file_names::is_same_environment(name, wanted)
        };
        self.of(self.named.keys().find(is_wanted).map_or("", String::as_str))
    }
}

/// The config files in the first of the usual folders that has any.
pub fn config_files(repository: &Repository<'_>, home: &Path) -> FileSet {
    let mut found = CONFIG_FOLDERS.iter().map(|name| config_files_in(repository, home, &paths::join(home, name)));
    found.find(|files| !files.is_empty()).unwrap_or_default()
}

fn config_files_in(repository: &Repository<'_>, home: &Path, folder: &Path) -> FileSet {
    let is_crowded = is_crowded(repository, home, folder);
    let mut files = FileSet::default();
    for file in repository.right_in(folder) {
        let is_config = Format::of(file).is_some_and(|format| !format.is_env());
        if !is_config || file_names::is_other_tools(file) || paths::file_name(file).contains("schema.") {
            continue;
        }
        let Some(place) = place_of(file, &Habits::COMMON) else { continue };
        let names_environment = place
            .target
            .as_deref()
            .is_some_and(|name| file_names::is_environment(name) || (name == "local" && folder != home));
        let has_usual_name = place.is_evident && (place.target.is_none() || file_names::is_example(file));
        if (is_crowded && !names_environment && !has_usual_name) || belongs_to_another_tool(repository, file) {
            continue;
        }
        if file_names::is_example(file) {
            files.examples.push(file.clone());
        } else {
            files.add(place.target, file);
        }
    }
    files
}

/// Beside other tools' files, or in a framework's folder, only a name that says so makes a file the service's.
fn is_crowded(repository: &Repository<'_>, home: &Path, folder: &Path) -> bool {
    if repository.packages.contains_key(home) {
        return true;
    }
    let is_no_config = |file: &PathBuf| Format::of(file).is_none_or(Format::is_env) || file_names::is_other_tools(file);
    let is_checkout = repository.store.files.exists(&folder.join(".git"));
    folder == home && (is_checkout || repository.right_in(folder).iter().any(is_no_config))
}

/// A file that doesn't parse is left to the scan, which reports it.
fn belongs_to_another_tool(repository: &Repository<'_>, file: &Path) -> bool {
    let document = repository.store.load(file, Format::of_named(file), Role::Data);
    let is_no_settings =
        |root: &Node| root.as_map().is_none() || OTHER_TOOLS_KEYS.iter().any(|key| root.get(key).is_some());
    document.broken
        || document.roots.len() > 1
        || platform::recognises(&document)
        || document.roots.iter().any(is_no_settings)
        || templates::has_marks(&document.source.text)
}

/// The committed `.env` files in `folder`.
pub fn env_files(repository: &Repository<'_>, folder: &Path) -> FileSet {
    let all = Vec::from_iter(repository.right_in(folder).iter().filter(|file| is_env_file(repository, file)));
    let mut files = FileSet::default();
    for &file in &all {
        let name = paths::file_name(file).to_lowercase();
        let rest = Vec::from_iter(words(&name).filter(|word| !["env", "flaskenv"].contains(word)));
        let has_usual_name = matches!(rest[..], [] | ["app" | "config" | "default" | "defaults"]);
        if file_names::is_example(file) {
            files.examples.push(file.clone());
        } else if file_names::is_local(file) {
            continue;
        } else if rest.iter().any(|word| file_names::is_environment(word)) {
            files.add(Some(rest.join("-")), file);
        } else if has_usual_name || (name.ends_with(".env") && all.len() == 1) {
            files.add(None, file);
        }
    }
    files
}

fn is_env_file(repository: &Repository<'_>, file: &Path) -> bool {
    let name = paths::file_name(file).to_lowercase();
    let is_named_so = match Format::of(file) {
        Some(format) => format.is_env(),
        // `env-example` has no extension to tell its format by.
        None => name.starts_with("env") && file_names::is_example(file) && Language::of(file).is_none(),
    };
    is_named_so
        && words(&name).any(|word| word == "env" || word == "flaskenv")
        && !repository.store.load(file, Format::DOTENV, Role::Data).broken
}

/// The `.env` files in `folder` that git ignores.
pub fn untracked_env_files(repository: &Repository<'_>, folder: &Path) -> FileSet {
    let mut files = FileSet::default();
    for file in repository.store.files.list(folder, 1).iter().filter(|file| !repository.has(file)) {
        if let Some(place) = place_of(file, &Habits::COMMON).filter(|place| place.is_env) {
            files.add(place.target, file);
        }
    }
    files
}
