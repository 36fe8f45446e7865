//! Makes a service's targets: one for each workload that runs it, and one for each environment of its own files.

mod bundling;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde_json::{Value as Json, json};

use super::environments::FileSet;
use super::repository::Repository;
use super::target_names::{self, TargetName};
use super::{builds, startup};
use crate::diagnostic::phrase;
use crate::loader::{self, Detected, Search, file_names};
use crate::parse::dotenv::Cascade;
use crate::platform::{Depth, Process, Workload};
use crate::project::{Evidence, Fact, FoundTarget, TargetKind};
use crate::source::paths;
use bundling::Deployed;

/// A target as the repository shows it, before the project file has its say.
pub struct Proposed {
    pub name: TargetName,
    pub kind: TargetKind,
    pub found: FoundTarget,
}

/// The files of settings that lie with a service's code.
#[derive(Default)]
pub struct OwnFiles {
    pub home: PathBuf,
    pub config: FileSet,
    pub env: FileSet,
    /// The `.env` file that the service reads by itself, whether or not it is committed.
    pub dotenv: Option<PathBuf>,
    /// A loader that picks its own files.
    pub loader: Option<Detected>,
    /// How its framework picks among its `.env` files.
    pub cascade: Option<Cascade>,
}

pub fn all(repository: &Repository<'_>, own: &OwnFiles, workloads: &[Fact<&Workload>]) -> Vec<Proposed> {
    let mut taken = HashSet::default();
    let names = target_names::of_workloads(repository, workloads, &mut taken);
    let mut targets = Vec::new();
    for (workload, name) in workloads.iter().zip(names) {
        let kind = kind_of(workload, workloads);
        targets.push(Proposed { name, kind, found: deployed(repository, own, workload) });
    }

    let mut of_files = match &own.loader {
        Some(loader) => picked_by_loader(repository, loader),
        None => match own.cascade {
            Some(cascade) => picked_by_cascade(repository, own, cascade),
            None => environments(repository, own),
        },
    };
    // A deployment that reads the same files checks them better, since it knows what lies over them.
    of_files.retain(|files| !targets.iter().any(|deployed| reads_all_of(deployed, files)));
    of_files.extend(examples(repository, own));
    for mut target in of_files {
        target.name = TargetName::of_files(&target.name.full, &mut taken);
        targets.push(target);
    }
    targets
}

fn kind_of(workload: &Fact<&Workload>, all: &[Fact<&Workload>]) -> TargetKind {
    let own = workload.value;
    let is_main = match own.process {
        Process::OfImage => true,
        Process::Task => false,
        Process::OwnCommand => {
            !is_for_tests(&own.environment) && main_beside(own, all).is_some_and(|main| std::ptr::eq(main, own))
        }
    };
    if is_main && workload.evidence.is_sure { TargetKind::Deployment } else { TargetKind::Secondary }
}

/// Of the workloads in one environment, the one that runs the service itself and not a worker or a migration.
fn main_beside<'w>(own: &Workload, all: &[Fact<&'w Workload>]) -> Option<&'w Workload> {
    const HELPERS: &[&str] = &[
        "beat",
        "consumer",
        "cron",
        "init",
        "job",
        "migrate",
        "migration",
        "migrations",
        "prestart",
        "scheduler",
        "seed",
        "setup",
        "sidekiq",
        "worker",
    ];
    let is_helper = |workload: &Workload| file_names::words(&workload.name).any(|word| HELPERS.contains(&word));
    let beside = all.iter().map(|other| other.value).filter(|other| other.environment == own.environment);
    let likely = beside.filter(|other| other.process == Process::OfImage || !is_helper(other));
    likely.min_by_key(|other| other.process)
}

fn is_for_tests(environment: &str) -> bool {
    file_names::words(&environment.to_lowercase()).any(|word| word == "ci" || word == "e2e" || word.starts_with("test"))
}

fn deployed(repository: &Repository<'_>, own: &OwnFiles, tied: &Fact<&Workload>) -> FoundTarget {
    let workload = tied.value;
    let mut keys = workload.target.clone();
    add_files(&mut keys, "files", repository, &own.config.of_deployment(&workload.environment));

    let usual_build = builds::usual_build(repository, &own.home);
    let build = workload.build.as_ref().or(usual_build.as_ref());
    let is_pulled = workload.build.is_none() && workload.image.is_some();
    if is_pulled && let Some(build) = build.filter(|build| builds::is_sound(repository, build)) {
        keys["dockerfile"] = repository.name(&build.dockerfile).into();
    }

    let deployed = Deployed { repository, home: &own.home, workload, build };
    let bundled = bundling::names_in_code(repository, &own.home);
    let copied = deployed.copied_env_file();
    if let Some(bundle) = deployed.bundle(&bundled, &own.env, copied.as_ref()) {
        keys["bundle"] = bundle;
    }

    let mut startup = startup::read(repository, &own.home, workload, build);
    let is_build_seen = copied.is_some()
        || keys.pointer("/bundle/step").is_some()
        || bundled.is_empty()
        || deployed.is_bundled_in_image();
    if is_pulled && !is_build_seen {
        startup.assigned.extend(bundled.iter().cloned());
    }
    let mut gap = workload.gap.clone().or(startup.gap);
    if let Some(dotenv) = &own.dotenv {
        let is_mounted = |file: &Path| workload.mounts.iter().any(|mount| file.starts_with(mount));
        let reaches =
            |file: &Path| is_mounted(file) || build.is_none_or(|build| builds::copies(repository, build, file));
        let mut files = own.env.of_deployment(&workload.environment);
        files.retain(|file| reaches(file));
        // The deployment's own variables tell the framework which of the others to read.
        if own.cascade.is_some() && files.contains(&dotenv) {
            files = vec![dotenv];
        }
        if let Some(copied) = copied.as_ref().filter(|copied| reaches(&copied.to)) {
            files.retain(|file| **file != copied.to && **file != copied.from);
            files.push(&copied.from);
        }
        add_files(&mut keys, "envFiles", repository, &files);

        // An image that is built where it runs takes in whatever `.env` lies there.
        let is_local = workload.build.is_some() || is_mounted(dotenv);
        if is_local && !repository.has(dotenv) && reaches(dotenv) {
            gap = gap.or(Some(phrase(format_args!("the untracked `{}`", repository.name(dotenv)))));
        }
    }
    let has_other_sources = gap.is_some() || own.dotenv.is_some();
    FoundTarget {
        evidence: tied.evidence,
        platform: Some(workload.platform),
        depth: workload.depth,
        file: workload.file.clone(),
        gap: gap.or(workload.depth.gap()),
        set_at_start: [startup.assigned, workload.set_by_deploy.clone()].concat(),
        mentioned: if has_other_sources { None } else { workload.mentioned.clone() },
        keys,
    }
}

fn add_files(keys: &mut Json, key: &str, repository: &Repository<'_>, files: &[&PathBuf]) {
    let entry = |file: &&PathBuf| {
        let name = repository.name(file);
        // A file that git ignores won't be there in CI.
        if repository.has(file) { json!(name) } else { json!({"path": name, "optional": true}) }
    };
    if !files.is_empty() {
        keys[key] = files.iter().map(entry).collect();
    }
}

fn reads_all_of(deployed: &Proposed, files: &Proposed) -> bool {
    let Some(keys) = files.found.keys.as_object().filter(|keys| !keys.is_empty()) else { return false };
    keys.iter().all(|(key, listed)| deployed.found.keys.get(key) == Some(listed))
}

/// The environments that a loader finds by itself, such as Spring's profiles.
fn picked_by_loader(repository: &Repository<'_>, detected: &Detected) -> Vec<Proposed> {
    let loader = loader::named(detected.name);
    let is_free = &|path: &Path| repository.has(path);
    let search = Search { store: repository.store, folder: &detected.folder, role: loader.files.role, is_free };
    let evidence = Evidence::sure(detected.evidence, "the loader has files for this environment");
    let first_file = repository.store.document(detected.evidence.file).source.path().map(PathBuf::from);

    let mut targets = Vec::new();
    for convention in (loader.files.targets)(&search) {
        let keys = match convention.variable {
            Some(variable) => json!({"env": {variable: convention.name}}),
            None => json!({}),
        };
        let is_named_for_it = |file: &&PathBuf| paths::file_stem(file).ends_with(&convention.name);
        let own_file = repository.under(&detected.folder).iter().find(is_named_for_it).cloned();
        let evidence =
            own_file.as_ref().map_or(evidence, |file| Evidence { span: repository.start_of(file), ..evidence });
        let file = own_file.or(first_file.clone()).unwrap_or_else(|| detected.folder.clone());
        targets.push(of_files(&convention.name, kind_by_name(&convention.name), evidence, file, keys));
    }
    targets
}

/// A target for each environment that has a config file or a `.env` file of its own.
fn environments(repository: &Repository<'_>, own: &OwnFiles) -> Vec<Proposed> {
    let mut names = BTreeSet::from_iter(own.config.named.keys().chain(own.env.named.keys()).map(String::as_str));
    // With no file of its own, production runs on the base.
    if !names.iter().any(|name| name.to_lowercase().starts_with("prod")) {
        names.insert("default");
    }

    let mut targets = Vec::new();
    for name in names {
        let config = own.config.of(name);
        let env = own.env.of(name);
        let Some(&file) = env.last().or(config.last()) else { continue };
        let mut keys = json!({});
        add_files(&mut keys, "files", repository, &config);
        add_files(&mut keys, "envFiles", repository, &env);
        // A plain `.env` is what a developer's machine runs on.
        let kind = if name == "default" && config.is_empty() { TargetKind::Developer } else { kind_by_name(name) };
        let evidence = Evidence::sure(repository.start_of(file), "this file lies with the service's code");
        targets.push(of_files(name, kind, evidence, file.clone(), keys));
    }
    targets
}

/// A target for each `.env` file that a framework would read under some name of its environment.
fn picked_by_cascade(repository: &Repository<'_>, own: &OwnFiles, cascade: Cascade) -> Vec<Proposed> {
    let mut targets = environments(repository, own);
    let base = own.home.join(".env");
    let has_defaults = cascade.is_layered && repository.has(&base);

    for target in &mut targets {
        let file = &target.found.file;
        let keys = &mut target.found.keys;
        if !has_defaults {
            add_files(keys, "envFiles", repository, &[file]);
            continue;
        }
        // With no file of its own, production runs on the defaults.
        if *file == base {
            target.name = TargetName::alone(cascade.production);
            target.kind = TargetKind::Files;
        }
        if *file == base || paths::file_name(file).strip_prefix(".env.") == Some(&target.name.full) {
            add_files(keys, "envFiles", repository, &[&base]);
            keys["env"] = json!({cascade.variable: target.name.full});
        }
    }
    targets
}

fn kind_by_name(environment: &str) -> TargetKind {
    let lower = environment.to_lowercase();
    let is_developers =
        file_names::words(&lower).any(|word| ["dev", "develop", "development", "local"].contains(&word));
    if is_developers || is_for_tests(environment) { TargetKind::Developer } else { TargetKind::Files }
}

fn examples(repository: &Repository<'_>, own: &OwnFiles) -> Vec<Proposed> {
    let mut examples = Vec::from_iter(own.env.examples.iter().map(|file| ("envFiles", file)));
    if own.config.base.is_empty() {
        examples.extend(own.config.examples.iter().map(|file| ("files", file)));
    }

    let mut targets = Vec::new();
    for (key, file) in examples {
        let mut keys = json!({});
        add_files(&mut keys, "files", repository, &Vec::from_iter(&own.config.base));
        add_files(&mut keys, key, repository, &[file]);
        let name = if key == "envFiles" { example_name(file) } else { "example".to_owned() };
        let evidence = Evidence::sure(repository.start_of(file), "this example lies with the service's code");
        targets.push(of_files(&name, TargetKind::Example, evidence, file.clone(), keys));
    }
    targets
}

/// `.env.example` is `example`, and `env-example-relational` is `example-relational`.
fn example_name(file: &Path) -> String {
    let name = paths::file_name(file);
    let own_words = file_names::words(&name).filter(|word| *word != "env" && !file_names::is_example(Path::new(word)));
    Vec::from_iter(["example"].into_iter().chain(own_words)).join("-")
}

fn of_files(name: &str, kind: TargetKind, evidence: Evidence, file: PathBuf, keys: Json) -> Proposed {
    let gap = Some(phrase("whatever starts the service"));
    Proposed {
        name: TargetName::alone(name),
        kind,
        found: FoundTarget {
            evidence,
            platform: None,
            depth: Depth::Exact,
            file,
            gap,
            set_at_start: Vec::new(),
            mentioned: None,
            keys,
        },
    }
}
