//! Finds one service's code, its loader and its own files, and says whether it is a service at all.

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde_json::{Value as Json, json};

use super::code_files;
use super::environments::{self, FileSet};
use super::repository::Repository;
use super::targets::{self, OwnFiles, Proposed};
use super::ties::Candidate;
use super::{guesses, source};
use crate::code::{self, Declarations, Declared, Gathered};
use crate::diagnostic::{decision, phrase};
use crate::input::Reads;
use crate::layers::reads::is_ambient;
use crate::loader::{self, Detected};
use crate::parse::{Format, Role};
use crate::platform::{Survey, Workload, WorkloadKey};
use crate::project::{Evidence, Fact, FoundService};
use crate::source::paths;
use crate::tree::Node;

/// These folders only gather services, and are no part of their names.
const GATHERING_FOLDERS: &[&str] = &["apps", "services", "src"];

/// A service as the repository shows it, before the project file has its say.
#[derive(Default)]
pub struct Discovered {
    pub found: FoundService,
    /// It goes by this if another service has the same name.
    pub long_name: String,
    pub declared: Option<Declared>,
    /// What its source declares in many places, if no one declaration stands for it.
    pub gathered: Option<Gathered>,
    pub reads: Reads,
    pub targets: Vec<Proposed>,
    pub workloads: Vec<WorkloadKey>,
}

impl Discovered {
    pub fn has_settings_in_code(&self) -> bool {
        self.declared.is_some()
            || self.gathered.is_some()
            || self.reads.all.iter().any(|read| !is_ambient(&read.name.name))
    }

    /// The variables that its code names, but for those that any program may read.
    fn variables(&self) -> HashSet<String> {
        let read = self.reads.all.iter().map(|read| read.name.name.to_string());
        let declared = self.declared.iter().flat_map(Declared::variables);
        let injected = self.gathered.iter().flat_map(|gathered| gathered.wiring.injections.variables());
        read.chain(declared).chain(injected.map(String::from)).filter(|name| !is_ambient(name)).collect()
    }
}

/// Returns nothing if the candidate has no target, and so nothing to check.
pub fn discover(repository: &Repository<'_>, survey: &Survey<'_>, candidate: &Candidate<'_>) -> Option<Discovered> {
    let mut service = Discovered::default();
    let mut workloads = candidate.workloads.clone();
    let mut own = OwnFiles::default();

    if let Some(home) = &candidate.home {
        let sources = source::files_of(repository, home);
        read_code(repository, home, &sources, &mut service);
        let variables = service.variables();
        workloads.extend(guesses::confirmed(repository, survey, candidate, home, &variables));

        (own, service.found.loader) = files_and_loader(repository, home, service.declared.as_ref(), &variables);
        if service.found.loader.is_none() && !workloads.is_empty() {
            service.found.loader = service.gathered.as_ref().map(|gathered| loader_by_code(repository, gathered));
        }
        let runs_code = !sources.is_empty() || (own.loader.is_some() && repository.packages.contains_key(home));
        if !runs_code && workloads.is_empty() {
            return None;
        }
        service.found.folder = folder_fact(repository, home, &sources, &workloads);
        service.found.other_files = source::others_in(repository, home, &sources);
    }

    let of_code = service.declared.as_ref().map(|declared| code_files::find(repository, &declared.loader));
    let of_code = of_code.filter(|files| !files.is_empty());
    if of_code.is_some() {
        own.config = FileSet::default();
    }
    service.targets = targets::all(repository, &own, &workloads);
    if let Some(files) = of_code {
        code_files::add_targets(repository, files, &mut service.targets);
    }
    service.workloads = workloads.iter().map(|workload| workload.value.key()).collect();
    name(repository, candidate.home.as_deref(), &workloads, &mut service);
    if service.targets.is_empty() {
        decision!("a package has no deployment and no files of settings", package = phrase(&service.found.name));
        return None;
    }
    Some(service)
}

/// The service of a folder that has config files or `.env` files, and no code.
pub fn of_bare_files(repository: &Repository<'_>) -> Option<Discovered> {
    let mut service = Discovered::default();
    let (mut own, loader) = files_and_loader(repository, repository.folder, None, &HashSet::default());
    service.found.loader = loader;
    if own.config.is_empty() && own.env.is_empty() && own.loader.is_none() {
        own.env = environments::untracked_env_files(repository, repository.folder);
    }
    service.found.is_bare = true;
    service.targets = targets::all(repository, &own, &[]);
    name(repository, Some(repository.folder), &[], &mut service);
    (!service.targets.is_empty()).then_some(service)
}

fn read_code(repository: &Repository<'_>, home: &Path, sources: &[PathBuf], service: &mut Discovered) {
    service.reads = code::reads::in_files(repository.store, sources.to_vec());
    service.found.reading_files = service.reads.files.clone();

    let packages = repository.packages_around(home);
    let has_dependency = |name: &str| {
        let pattern = format!("*{name}*");
        packages.is_empty() || packages.iter().any(|package| package.dependency(&pattern).is_some())
    };
    let declarations = code::find_declarations(repository.store, repository.folder, sources, &has_dependency);
    if let Some(Declarations { locations, mut main, evidence, others }) = declarations {
        for other in others {
            decision!("this declaration is passed over for a larger one", location = phrase(other));
        }
        // The paths in code start from where the service runs.
        let wiring = &mut main.loader.wiring;
        for path in wiring.files.iter_mut().chain(&mut wiring.env_files) {
            *path = paths::join(home, repository.name(path));
        }
        service.found.declarations = Some(Evidence::sure(evidence, "the code declares its settings").of(locations));
        service.declared = Some(main);
    } else {
        service.gathered = code::gather(repository.store, sources, None);
    }
}

/// Each depends on the other: a loader may pick its own files, and a library with no files to read is no loader.
fn files_and_loader(
    repository: &Repository<'_>,
    home: &Path,
    declared: Option<&Declared>,
    variables: &HashSet<String>,
) -> (OwnFiles, Option<Fact<Json>>) {
    let mut detected = match declared {
        None => loader::detect(repository.store, &repository.packages_around(home), home),
        Some(_) => None,
    };
    let finds_own_files = detected.as_ref().is_some_and(|detected| detected.finds_own_files);

    let mut own =
        OwnFiles { home: home.to_owned(), env: env_files(repository, home, variables), ..OwnFiles::default() };
    if !finds_own_files && declared.is_none_or(|declared| !declared.loader.wiring.reads_no_files) {
        own.config = environments::config_files(repository, home);
    }
    own.dotenv = dotenv_file(repository, home, declared);

    let loader =
        declared.map(|declared| declared.loader.loader).or(detected.as_ref().map(|found| loader::named(found.name)));
    if loader.is_some_and(|loader| loader.files.has_env_keys) {
        own.config.base.extend(own.env.base.extract_if(.., |file| !file.ends_with(".env")));
    }
    own.cascade = loader.and_then(|loader| loader.variables.cascade);
    if own.cascade.is_some() {
        own.config = FileSet::default();
    } else if !finds_own_files && own.config.is_empty() {
        // A library among the dependencies proves little if there is no file for it to read.
        detected = None;
    }
    if own.dotenv.is_none() {
        let has_other_files = (finds_own_files || !own.config.is_empty()) && repository.packages.contains_key(home);
        // Beside a Compose file, `.env` is Compose's own. Beside config files, it is some tool's.
        own.env.base.retain(|file| !has_other_files && !is_beside_compose_file(repository, file));
    }

    let fact = detected.as_ref().map(|detected| loader_fact(repository, detected));
    own.loader = detected.filter(|detected| detected.finds_own_files);
    (own, fact)
}

/// The `.env` file that the service would read by itself, if it reads one.
fn dotenv_file(repository: &Repository<'_>, home: &Path, declared: Option<&Declared>) -> Option<PathBuf> {
    let named_in_code = declared.and_then(|declared| declared.loader.wiring.env_files.first().cloned());
    let by_library = repository.packages.get(home).and_then(loader::reads_dotenv).map(|_| home.join(".env"));
    named_in_code.or(by_library)
}

fn is_beside_compose_file(repository: &Repository<'_>, file: &Path) -> bool {
    let is_compose_file =
        |other: &PathBuf| Format::of(other) == Some(Format::Yaml) && paths::file_name(other).contains("compose");
    repository.right_in(paths::folder_of(file)).iter().any(is_compose_file)
}

/// Its own `.env` files, or else those of a workspace around it that name its variables.
fn env_files(repository: &Repository<'_>, home: &Path, variables: &HashSet<String>) -> FileSet {
    let own = environments::env_files(repository, home);
    if !own.is_empty() || variables.is_empty() {
        return own;
    }
    let outer = home.ancestors().skip(1).take_while(|folder| folder.starts_with(repository.folder));
    let mut shared = outer.map(|folder| environments::env_files(repository, folder));
    shared.find(|files| names_enough_of(repository, files, variables)).unwrap_or(own)
}

/// Whether the code reads at least a quarter of the names in these files.
fn names_enough_of(repository: &Repository<'_>, files: &FileSet, variables: &HashSet<String>) -> bool {
    let mut names = 0;
    let mut read = 0;
    for file in files.base.iter().chain(&files.examples) {
        let document = repository.store.load(file, Format::DOTENV, Role::Data);
        for entry in document.roots.iter().flat_map(Node::entries) {
            names += 1;
            read += usize::from(variables.contains(entry.key.name.as_str()));
        }
    }
    read > 0 && 4 * read >= names
}

fn loader_fact(repository: &Repository<'_>, detected: &Detected) -> Fact<Json> {
    let usual_folder = paths::join(repository.folder, loader::named(detected.name).files.dir.unwrap_or("."));
    let keys = if detected.finds_own_files && detected.folder != usual_folder {
        json!({"name": detected.name, "dir": repository.name(&detected.folder)})
    } else {
        json!(detected.name)
    };
    Evidence::sure(detected.evidence, detected.reason).of(keys)
}

/// A service may have no config file, and get all that its code asks for from variables.
fn loader_by_code(repository: &Repository<'_>, gathered: &Gathered) -> Fact<Json> {
    let detected = Detected {
        name: gathered.loader.name,
        folder: gathered.folder.clone(),
        finds_own_files: true,
        evidence: gathered.evidence(),
        reason: "its code takes settings from this loader",
    };
    loader_fact(repository, &detected)
}

fn folder_fact(
    repository: &Repository<'_>,
    home: &Path,
    sources: &[PathBuf],
    workloads: &[Fact<&Workload>],
) -> Option<Fact<PathBuf>> {
    let evidence = if let Some(manifest) = repository.packages.get(home).and_then(|package| package.manifests.first()) {
        Evidence::sure(repository.start_of(manifest), "a package's manifest is here")
    } else if let Some(workload) = workloads.first() {
        Evidence { reason: "a deployment runs what is here", ..workload.evidence }
    } else {
        Evidence::sure(repository.start_of(sources.first()?), "source code is here")
    };
    Some(evidence.of(home.to_owned()))
}

/// A service goes by its folder. At the root, or with no folder, it goes by its package or its first workload.
fn name(repository: &Repository<'_>, home: Option<&Path>, workloads: &[Fact<&Workload>], service: &mut Discovered) {
    let path = home.map_or(".".to_owned(), |home| repository.name(home));
    let parts = Vec::from_iter(path.split('/').filter(|part| *part != "." && !GATHERING_FOLDERS.contains(part)));
    let of_package = home.and_then(|home| repository.packages.get(home)?.names.first());
    let of_workload = workloads.first().map(|workload| &workload.value.name);
    let fallback = of_package.or(of_workload).map_or("app".to_owned(), |name| name.replace('/', "-"));

    service.found.name = parts.last().map_or(fallback, |last| (*last).to_owned());
    service.long_name = match parts.len() {
        0 => service.found.name.clone(),
        1 => path.replace('/', "-"),
        _ => parts.join("-"),
    };
}
