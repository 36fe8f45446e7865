//! Finds the service's own configuration in a folder, and tells it from other tools' files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::spring::{self, Activation};
use crate::diagnostic::suggest;
use crate::loader::{Habits, Place, place_of};
use crate::parse::{Document, Format, Role, Store};
use crate::platform::{self, Detected, PLATFORMS, Platform};
use crate::project::scan;
use crate::source::paths;
use crate::tree::Node;

const CONFIG_FOLDERS: [&str; 7] =
    ["config", "configs", "conf", "settings", "src/main/resources/config", "src/main/resources", ""];

const ENVIRONMENTS: [&str; 13] = [
    "dev",
    "development",
    "test",
    "testing",
    "qa",
    "uat",
    "stage",
    "staging",
    "preview",
    "prod",
    "production",
    "ci",
    "sandbox",
];
const EXAMPLES: [&str; 5] = [".env.example", ".env.sample", ".env.template", ".env.dist", "example.env"];

/// How the names of other tools' files start.
const TOOL_FILES: [&str; 27] = [
    ".",
    "package",
    "tsconfig",
    "jsconfig",
    "composer",
    "cargo",
    "pyproject",
    "pnpm-",
    "deno",
    "biome",
    "turbo",
    "nx.",
    "lerna",
    "renovate",
    "vercel",
    "netlify",
    "compose",
    "docker-compose",
    "chart.",
    "values",
    "kustomization",
    "mkdocs",
    "openapi",
    "swagger",
    "nodemon",
    "nest-cli",
    "codecov",
];

#[derive(Default)]
pub struct Survey {
    /// What every target starts from.
    pub base: Sources,
    pub targets: BTreeMap<String, Sources>,
    pub example: Option<Arc<Document>>,
    /// node-config's `custom-environment-variables`: a tree of variables' names.
    pub variable_map: Option<Node>,
    pub notes: Vec<String>,
}

#[derive(Clone)]
pub struct FileEntry {
    /// From the project's folder.
    pub path: String,
    /// Git ignores it, so it won't be there in CI.
    pub optional: bool,
    /// Counted from 1, in a file of several.
    pub document: Option<usize>,
}

#[derive(Default, Clone)]
pub struct Sources {
    pub files: Vec<FileEntry>,
    pub env_files: Vec<FileEntry>,
    pub empty_is_unset: bool,
    /// With its platform's key.
    pub deployment: Option<(&'static str, Detected)>,
}

struct Surveyor<'a> {
    store: &'a Store,
    folder: &'a Path,
    tracked: Vec<PathBuf>,
    survey: Survey,
}

pub fn survey(store: &Store, folder: &Path) -> Survey {
    let mut surveyor =
        Surveyor { store, folder, tracked: scan::scan(&store.files, folder).files, survey: Survey::default() };
    CONFIG_FOLDERS.iter().any(|name| surveyor.config_files(&paths::join(folder, name)));
    surveyor.env_files();
    let has_base = !surveyor.survey.base.files.is_empty() || !surveyor.survey.base.env_files.is_empty();
    if surveyor.survey.targets.is_empty() && has_base {
        surveyor.survey.targets.insert("default".to_owned(), Sources::default());
    }
    PLATFORMS.iter().for_each(|platform| surveyor.deployments(platform));
    surveyor.survey
}

impl Surveyor<'_> {
    fn name(&self, path: &Path) -> String {
        paths::relative_name(self.folder, path)
    }

    fn entry(&self, path: &Path) -> FileEntry {
        let optional =
            Format::of(path).is_some_and(Format::is_scanned) && !self.tracked.iter().any(|tracked| tracked == path);
        FileEntry { path: self.name(path), optional, document: None }
    }

    /// With no target, it is for all of them.
    fn sources(&mut self, target: Option<&str>) -> &mut Sources {
        target.map_or(&mut self.survey.base, |name| self.survey.targets.entry(name.to_owned()).or_default())
    }

    /// Each document goes to the profiles that it names, or else to its file's target.
    fn add_documents(&mut self, path: &Path, file: &Document, target: Option<&str>) {
        if file.roots.len() < 2 {
            let entry = self.entry(path);
            return self.sources(target).files.push(entry);
        }
        for (root, number) in file.roots.iter().zip(1..) {
            let entry = FileEntry { document: Some(number), ..self.entry(path) };
            match spring::activation(root) {
                Activation::Always => self.sources(target).files.push(entry),
                // Spring reads a profile's own file after every document of the shared one.
                Activation::Profiles(names) if target.is_none() => {
                    for name in names {
                        let files = &mut self.sources(Some(name)).files;
                        files.insert(files.partition_point(|known| known.path == entry.path), entry.clone());
                    }
                }
                _ => self.survey.notes.push(format!(
                    "document {number} of `{}` is left out: it has a condition, so list it in the targets that meet it",
                    entry.path
                )),
            }
        }
    }

    /// Whether the folder had any.
    fn config_files(&mut self, folder: &Path) -> bool {
        let all: Vec<PathBuf> = self
            .store
            .files
            .list(folder, 1)
            .into_iter()
            .filter(|path| Format::of(path).is_some_and(|format| !format.is_env()))
            .collect();
        let is_tools =
            |path: &PathBuf| TOOL_FILES.iter().any(|start| paths::file_name(path).to_lowercase().starts_with(start));
        // Among other tools' files, only a name that says so makes a file the service's own.
        let is_crowded =
            all.iter().any(is_tools) || self.store.files.exists(&folder.join(".git")) || folder.ends_with("resources");
        let (mut found, mut guesses) = (false, Vec::new());
        for path in all.iter().filter(|path| !is_tools(path) && !paths::file_name(path).contains("schema.")) {
            let stem = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let Some(Place { target, is_evident, .. }) = place_of(path, &Habits::COMMON) else { continue };
            let document = self.store.load(path, Format::of_named(path), Role::Data);
            if stem == "custom-environment-variables" {
                self.survey.variable_map = document.roots.first().cloned();
                continue;
            }
            let is_named = is_evident || ENVIRONMENTS.contains(&stem.as_str());
            let is_foreign = document
                .roots
                .iter()
                .any(|root| root.as_map().is_none() || root.get("apiVersion").and(root.get("kind")).is_some());
            if (is_crowded && !is_named)
                || is_foreign
                || ["local", "example", "sample"].contains(&target.as_deref().unwrap_or_default())
            {
                continue;
            }
            self.add_documents(path, &document, target.as_deref());
            guesses.extend((!is_named).then_some(stem));
            found = true;
        }
        if guesses.len() > 1 {
            self.survey.notes.push(format!(
                "{} are taken for environments; if they are parts of one, list their files in one target",
                suggest::quoted_list(&guesses, "and")
            ));
        }
        found
    }

    fn deployments(&mut self, platform: &'static Platform) {
        let found =
            (platform.detect)(&platform::Survey { store: self.store, folder: self.folder, tracked: &self.tracked });
        self.survey.notes.extend(found.notes);
        for target in found.targets {
            let sources = self.survey.targets.entry(target.name.clone()).or_default();
            sources.deployment = Some((platform.key, target));
        }
    }

    fn env_files(&mut self) {
        let mut found = false;
        for path in self
            .store
            .files
            .list(self.folder, 1)
            .into_iter()
            .filter(|path| !EXAMPLES.contains(&&*paths::file_name(path)))
        {
            let Some(Place { target, is_env: true, .. }) = place_of(&path, &Habits::COMMON) else { continue };
            let entry = self.entry(&path);
            found |= !entry.optional;
            self.sources(target.as_deref()).env_files.push(entry);
        }
        let Some(example) =
            EXAMPLES.iter().map(|name| self.folder.join(name)).find(|path| self.store.files.is_file(path))
        else {
            return;
        };
        if !found && self.survey.targets.is_empty() {
            let sources = Sources { env_files: vec![self.entry(&example)], empty_is_unset: true, ..Sources::default() };
            self.survey.base.env_files.splice(0..0, sources.env_files.clone());
            self.survey.targets.insert("example".to_owned(), Sources { env_files: Vec::new(), ..sources });
        }
        self.survey.example = Some(self.store.load(&example, Format::DOTENV, Role::Data));
    }
}
