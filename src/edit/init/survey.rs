//! Finds the service's own configuration in a folder, and tells it from other tools' files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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

/// Paths are from the project's folder. A file is optional if git ignores it, as it then won't be there in CI.
#[derive(Default, Clone)]
pub struct Sources {
    pub files: Vec<(String, bool)>,
    pub env_files: Vec<(String, bool)>,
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
    let mut surveyor = Surveyor { store, folder, tracked: scan::files(folder), survey: Survey::default() };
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

    fn entry(&self, path: &Path) -> (String, bool) {
        (
            self.name(path),
            Format::of(path).is_some_and(Format::is_scanned) && !self.tracked.iter().any(|tracked| tracked == path),
        )
    }

    /// Whether the folder had any.
    fn config_files(&mut self, folder: &Path) -> bool {
        let all: Vec<PathBuf> =
            project::walk(folder, 1).filter(|path| Format::of(path).is_some_and(|format| !format.is_env())).collect();
        let is_tools =
            |path: &PathBuf| TOOL_FILES.iter().any(|start| paths::file_name(path).to_lowercase().starts_with(start));
        // Among other tools' files, only a name that says so makes a file the service's own.
        let is_crowded = all.iter().any(is_tools) || folder.join(".git").exists() || folder.ends_with("resources");
        let mut found = false;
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
            if document.roots.len() > 1 {
                self.survey.notes.push(format!(
                    "`{}` is left out: it holds several YAML documents, and a target's file holds one",
                    self.name(path)
                ));
                continue;
            }
            let entry = self.entry(path);
            let sources = if BASE_NAMES.contains(&stem.as_str()) {
                &mut self.survey.base
            } else {
                self.survey.targets.entry(profile.unwrap_or(&stem).to_owned()).or_default()
            };
            sources.files.push(entry);
            found = true;
        }
        found
    }

    fn env_files(&mut self) {
        let mut found = false;
        for path in project::walk(self.folder, 1).filter(|path| !EXAMPLES.contains(&&*paths::file_name(path))) {
            let Some(project::Beside { target, is_env: true }) = project::beside(&path) else { continue };
            let entry = self.entry(&path);
            found |= !entry.1;
            target
                .map_or(&mut self.survey.base, |name| self.survey.targets.entry(name).or_default())
                .env_files
                .push(entry);
        }
        let Some(example) = EXAMPLES.iter().map(|name| self.folder.join(name)).find(|path| path.is_file()) else {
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
        let Some(main) = COMPOSE_NAMES.iter().map(|name| self.folder.join(name)).find(|path| path.is_file()) else {
            return;
        };
        let overriding = ["override.yaml", "override.yml"]
            .map(|ending| main.with_extension(ending))
            .into_iter()
            .find(|path| path.is_file());
        let documents: Vec<_> = std::iter::once(main)
            .chain(overriding)
            .map(|path| self.store.load(&path, Format::Yaml, Role::Manifest))
            .collect();
        let services = documents[0].roots.iter().filter_map(|root| root.get("services")).flat_map(Node::entries);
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
                .push(format!("`{}` is left out: none of its services is built here", documents[0].source.name));
        };
        let demanded = documents
            .iter()
            .flat_map(|document| document.source.text.split("${").skip(1))
            .filter_map(|rest| rest.split_once('}')?.0.split_once('?'));
        let provided = demanded
            .map(|(name, _)| name.trim_end_matches(':'))
            .filter(|name| name.chars().all(|c| c == '_' || c.is_ascii_alphanumeric()));
        let files =
            documents.iter().filter_map(|document| document.source.path()).map(|path| self.name(path)).collect();
        let deployment = Deployment {
            platform: "compose",
            files: ("files", files),
            choices: vec![("service", service.key.name.to_string())],
        };
        self.add_deployment(
            "compose",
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
