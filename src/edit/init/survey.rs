//! Finds the service's own configuration in a folder, and tells it from other tools' files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::spring::{self, Activation};
use crate::diagnostic::suggest;
use crate::layers;
use crate::parse::{Document, Format, Role, Store};
use crate::project::{self, scan};
use crate::source::paths;
use crate::tree::Node;

const CONFIG_FOLDERS: [&str; 7] =
    ["config", "configs", "conf", "settings", "src/main/resources/config", "src/main/resources", ""];
const BASE_NAMES: [&str; 9] =
    ["default", "defaults", "base", "common", "application", "appsettings", "config", "settings", "app"];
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
const COMPOSE_NAMES: [&str; 4] = ["compose.yaml", "compose.yml", "docker-compose.yaml", "docker-compose.yml"];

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
    pub provided: Vec<String>,
    pub empty_is_unset: bool,
    /// `compose` or `kubernetes`: its files, and what to pick in them.
    pub deployment: Option<Deployment>,
}

#[derive(Clone)]
pub struct Deployment {
    pub platform: &'static str,
    pub files: (&'static str, Vec<String>),
    pub choices: Vec<(&'static str, String)>,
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
    surveyor.compose();
    surveyor.kubernetes();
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
            let profile = stem
                .split_once(['-', '.', '_'])
                .filter(|(start, _)| BASE_NAMES.contains(start))
                .map(|(_, profile)| profile);
            let document = self.store.load(path, Format::of_named(path), Role::Data);
            if stem == "custom-environment-variables" {
                self.survey.variable_map = document.roots.first().cloned();
                continue;
            }
            let is_named =
                BASE_NAMES.contains(&stem.as_str()) || ENVIRONMENTS.contains(&stem.as_str()) || profile.is_some();
            let is_foreign = document
                .roots
                .iter()
                .any(|root| root.as_map().is_none() || root.get("apiVersion").and(root.get("kind")).is_some());
            if (is_crowded && !is_named)
                || is_foreign
                || ["local", "example", "sample"].contains(&profile.unwrap_or(&stem))
            {
                continue;
            }
            self.add_documents(
                path,
                &document,
                (!BASE_NAMES.contains(&stem.as_str())).then_some(profile.unwrap_or(&stem)),
            );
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

    fn env_files(&mut self) {
        let mut found = false;
        for path in self
            .store
            .files
            .list(self.folder, 1)
            .into_iter()
            .filter(|path| !EXAMPLES.contains(&&*paths::file_name(path)))
        {
            let Some(project::Beside { target, is_env: true }) = project::beside(&path) else { continue };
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

    fn compose(&mut self) {
        let Some(main) =
            COMPOSE_NAMES.iter().map(|name| self.folder.join(name)).find(|path| self.store.files.is_file(path))
        else {
            return;
        };
        let load = |path: &Path| self.store.load(path, Format::Yaml, Role::Manifest);
        let (first, start) = (load(&main), format!("{}.", main.file_stem().unwrap_or_default().to_string_lossy()));
        let services = first.roots.iter().filter_map(|root| root.get("services")).flat_map(Node::entries);
        // What is built here is the service; what is only pulled is its database and its like.
        let is_alone = services.clone().count() == 1;
        let names = ["app", "api", "web", "server", "backend"];
        let Some(service) = services
            .clone()
            .find(|service| service.node.get("build").is_some() || is_alone)
            .or(services.clone().find(|service| names.contains(&service.key.name.as_str())))
        else {
            return self
                .survey
                .notes
                .push(format!("`{}` is left out: none of its services is built here", first.source.name));
        };
        // Compose reads `compose.override.yaml` by itself; any other is laid over the first file with `-f`.
        let mut targets = BTreeMap::from([("compose".to_owned(), vec![Arc::clone(&first)])]);
        for path in
            self.store.files.list(self.folder, 1).into_iter().filter(|path| Format::of(path) == Some(Format::Yaml))
        {
            let stem = path.file_stem().unwrap_or_default().to_string_lossy();
            let Some(variant) = stem.strip_prefix(&start) else { continue };
            let other = load(&path);
            if variant == "override" {
                targets.insert("compose".to_owned(), vec![Arc::clone(&first), other]);
            } else if other
                .roots
                .iter()
                .any(|root| root.get("services").and_then(|all| all.get(&service.key.name)).is_some())
            {
                targets.insert(format!("compose-{variant}"), vec![Arc::clone(&first), other]);
            }
        }
        targets.iter().for_each(|(name, documents)| self.add_compose(name, documents, &service.key.name));
    }

    fn add_compose(&mut self, target: &str, documents: &[Arc<Document>], service: &str) {
        let demanded = documents
            .iter()
            .flat_map(|document| document.source.text.split("${").skip(1))
            .filter_map(|rest| rest.split_once('}')?.0.split_once('?'));
        let provided = demanded
            .map(|(name, _)| name.trim_end_matches(':'))
            .filter(|name| name.chars().all(|c| c == '_' || c.is_ascii_alphanumeric()));
        let files =
            documents.iter().filter_map(|document| document.source.path()).map(|path| self.name(path)).collect();
        let deployment =
            Deployment { platform: "compose", files: ("files", files), choices: vec![("service", service.to_owned())] };
        self.add_deployment(
            target,
            deployment,
            Vec::from_iter(provided.map(str::to_owned).collect::<std::collections::BTreeSet<_>>()),
        );
    }

    /// The first folder of manifests that has a workload. Other workloads are other services, with schemas of their own.
    fn kubernetes(&mut self) {
        let mut folders: BTreeMap<&Path, Vec<Arc<Document>>> = BTreeMap::new();
        for path in self.tracked.iter().filter(|path| Format::of(path) == Some(Format::Yaml)) {
            let document = self.store.load(path, Format::Yaml, Role::Manifest);
            if document.roots.iter().any(|root| root.get("apiVersion").and(root.get("metadata")).is_some()) {
                folders.entry(paths::folder_of(path)).or_default().push(document);
            }
        }
        let Some((documents, workloads)) = folders
            .values()
            .map(|documents| (documents, layers::workloads(documents)))
            .find(|(_, workloads)| !workloads.is_empty())
        else {
            return;
        };
        let (workload, containers) =
            workloads.iter().find(|(name, _)| name.starts_with("Deployment/")).unwrap_or(&workloads[0]);
        let mut choices = vec![("workload", workload.clone())];
        choices.extend(containers.first().filter(|_| containers.len() > 1).map(|name| ("container", name.clone())));
        if workloads.len() > 1 {
            self.survey
                .notes
                .push(format!("of {} workloads, the target `kubernetes` checks `{workload}`", workloads.len()));
        }
        let files =
            documents.iter().filter_map(|document| document.source.path()).map(|path| self.name(path)).collect();
        self.add_deployment(
            "kubernetes",
            Deployment { platform: "kubernetes", files: ("manifests", files), choices },
            Vec::new(),
        );
    }

    fn add_deployment(&mut self, name: &str, deployment: Deployment, provided: Vec<String>) {
        let sources = self.survey.targets.entry(name.to_owned()).or_default();
        (sources.deployment, sources.provided) = (Some(deployment), provided);
    }
}
