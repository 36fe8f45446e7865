//! How a Spring project lays out its files: what shows that it is one, its targets, and what its build does to them.

use std::path::{Path, PathBuf};

use super::properties::Properties;
use super::{FILTERED, expression};
use crate::loader::row::{Clues, Convention, Search, UsualLayout};
use crate::loader::shared::discovery;
use crate::package::{self, Package};
use crate::parse::{Format, Role, Store};
use crate::source::paths;

/// The extensions that Spring loads, the weakest first. XML is not read here.
pub const EXTENSIONS: [(&str, Option<Format>); 4] = [
    ("yaml", Some(Format::Yaml)),
    ("yml", Some(Format::Yaml)),
    ("xml", None),
    ("properties", Some(Format::Properties)),
];

pub const DEFAULT_NAME: &str = "application";
const RESOURCES: &str = "src/main/resources";

pub fn own_files(clues: &Clues<'_>) -> Option<UsualLayout> {
    let resources = clues.home.join(RESOURCES);

    // A module often gets Spring from the build around it.
    if let Some(dependency) = clues.packages.iter().find_map(|package| package.dependency("*spring*")) {
        let mut folders = [resources, clues.home.to_owned()].into_iter();
        let folder = folders.find(|folder| application_file(clues, folder).is_some())?;
        let reason = "it is built with Spring, and has an `application` file";
        return Some(UsualLayout { folder, evidence: dependency.span, reason });
    }

    // Quarkus and Micronaut name their files alike, so a manifest that lacks Spring rules it out.
    if clues.own_package().is_some() {
        return None;
    }
    let evidence = clues.start_of(&application_file(clues, &resources)?);
    Some(UsualLayout { folder: resources, evidence, reason: "it has an `application` file among its resources" })
}

fn application_file(clues: &Clues<'_>, folder: &Path) -> Option<PathBuf> {
    clues.file_starting(folder, DEFAULT_NAME).or_else(|| clues.file_starting(&folder.join("config"), DEFAULT_NAME))
}

/// A target for each profile that has a file or a document.
pub fn targets(search: &Search<'_>) -> Vec<Convention> {
    let mut names = Vec::new();
    for file in search.files().chain(search.store.files.list(&search.folder.join("config"), 1)) {
        let name = paths::file_name(&file);
        if let Some(profile) = profile_of_file(&name) {
            names.push(profile.to_owned());
        } else if stem_of(&name) == Some(DEFAULT_NAME) {
            names.extend(profiles_of_documents(search, &file));
        }
    }
    names.retain(|name| expression::is_valid_name(name));
    discovery::by_variable("SPRING_PROFILES_ACTIVE", "default", names.into_iter())
}

/// The name without its extension, for a file that is read.
fn stem_of(name: &str) -> Option<&str> {
    let (stem, extension) = name.rsplit_once('.')?;
    EXTENSIONS.iter().any(|(known, format)| *known == extension && format.is_some()).then_some(stem)
}

pub fn profile_of_file(name: &str) -> Option<&str> {
    stem_of(name)?.strip_prefix(DEFAULT_NAME)?.strip_prefix('-')
}

fn profiles_of_documents(search: &Search<'_>, file: &Path) -> Vec<String> {
    let role = Build::of(search.store, search.folder).role().unwrap_or(search.role);
    let document = search.store.load(file, role.dialect().format_of(file), role);

    let mut names = Vec::new();
    for properties in document.roots.iter().map(Properties::of) {
        for condition in
            [expression::ON_PROFILE, expression::LEGACY_ON_PROFILE].iter().flat_map(|name| properties.list(name))
        {
            names.extend(expression::names(condition.as_str().unwrap_or_default()).map(str::to_owned));
        }
    }
    names
}

/// The Maven or Gradle module whose resources `folder` holds.
pub fn module_of(folder: &Path) -> Option<&Path> {
    let resources = folder.ancestors().take(2).find(|folder| folder.ends_with(RESOURCES))?;
    resources.ancestors().nth(Path::new(RESOURCES).components().count())
}

/// What a build does to its resources before Spring reads them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Build {
    Copies,
    /// It replaces tokens such as `@project.version@`.
    FillsTokens,
    /// It may also fill in `${name}`, so that Spring's own placeholders are written `\${name}`.
    Expands,
}

impl Build {
    /// The build of the files in `folder`.
    pub fn of(store: &Store, folder: &Path) -> Self {
        *store.share(folder.display().to_string(), || {
            let module = module_of(folder).unwrap_or(folder);
            let mut manifests = store.files.list(module, 1);
            manifests.retain(|file| package::is_manifest(file));
            match Package::read(store, module, &manifests) {
                Package { expands_resources: true, .. } => Self::Expands,
                Package { filters_resources: true, .. } => Self::FillsTokens,
                _ => Self::Copies,
            }
        })
    }

    /// The role that its files are parsed in, unless that is the loader's usual one.
    pub fn role(self) -> Option<Role> {
        match self {
            Self::Copies => None,
            Self::FillsTokens | Self::Expands => Some(FILTERED),
        }
    }
}
