//! The targets that a service's own files make, and the files that its deployments get.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde_json::{Map, Value as Json, json};

use super::environments::{self, Layers};
use super::outline::Outline;
use super::repository::Repository;
use super::target::{self, Kind, Target};
use super::ties::Candidate;
use super::{Remarks, trial};
use crate::layers::reads::is_ambient;
use crate::parse::{Format, Role};
use crate::source::paths;
use crate::tree::Node;

pub fn add<'s>(
    outline: &mut Outline<'_, 's>,
    home: &Path,
    candidate: &Candidate<'s>,
    known: &HashSet<String>,
    remarks: &mut Remarks,
) {
    let (repository, declared) = (outline.repository, outline.declared.as_ref().map(|declared| &declared.main));
    let finding = environments::self_finding_loader(repository, home).filter(|_| declared.is_none());
    let reads_files = finding.is_none() && declared.is_none_or(|declared| !declared.loader.wiring.reads_no_files);
    let mut config =
        if reads_files { environments::config_files(repository, home, remarks) } else { Layers::default() };
    let by_dependency =
        environments::loader_by_dependency(repository, home).filter(|_| declared.is_none() && !config.is_empty());
    let reads_dotenv = environments::reads_dotenv(repository, home)
        || declared.is_some_and(|declared| !declared.loader.wiring.env_files.is_empty());
    let mut env = env_files(repository, home, known);
    if env.is_empty() && config.is_empty() && finding.is_none() && candidate.deployments.is_empty() {
        env = environments::untracked_env_files(repository, home);
    }
    if declared.map(|declared| declared.loader.name).or(by_dependency) == Some("viper") {
        config.base.extend(env.base.extract_if(.., |file| !file.ends_with(".env")));
    }
    // Beside a Compose file, `.env` is Compose's own. Beside config files, it is some tool's.
    let is_composed = |file: &PathBuf| {
        repository.right_in(paths::folder_of(file)).any(|other| paths::file_name(other).contains("compose"))
    };
    let has_other_source = !config.is_empty() || finding.is_some();
    env.base.retain(|file| {
        reads_dotenv || !(is_composed(file) || (has_other_source && repository.packages.contains_key(home)))
    });
    outline.stand_ins =
        env.base.iter().chain(&env.examples).filter(|file| reads_dotenv && repository.has(file)).cloned().collect();
    outline.loader = finding.clone().or(by_dependency.map(Json::from));
    outline.targets = if finding.is_some() { implied(outline) } else { of_files(repository, &config, &env) };
    outline.is_implied = finding.is_some();
    let dockerfile = home.join("Dockerfile");
    let has_variables = repository.has(&dockerfile) && repository.text(&dockerfile).contains("\nENV ");
    for tie in &candidate.deployments {
        let mut target = Target::deployed(*tie).with_files(
            "files",
            repository,
            config.of(config.nearest(&tie.sighting.environment)),
        );
        if has_variables && tie.sighting.build.is_none() && tie.sighting.image.is_some() {
            target.keys.insert("dockerfile".to_owned(), repository.name(&dockerfile).into());
        }
        outline.targets.push(target);
    }
}

/// Its own, or else a workspace's that name its variables.
fn env_files(repository: &Repository<'_>, home: &Path, known: &HashSet<String>) -> Layers {
    let own = environments::env_files(repository, home);
    let is_for_it = |layers: &Layers| {
        let files = layers
            .base
            .iter()
            .chain(&layers.examples)
            .map(|file| repository.store.load(file, Format::DOTENV, Role::Data));
        let names = Vec::from_iter(files.flat_map(|file| {
            Vec::from_iter(file.roots.iter().flat_map(Node::entries).map(|entry| entry.key.name.to_string()))
        }));
        4 * names.iter().filter(|name| known.contains(*name) && !is_ambient(name)).count() >= names.len().max(1)
    };
    let outer = home
        .ancestors()
        .skip(1)
        .take_while(|folder| own.is_empty() && !known.is_empty() && folder.starts_with(repository.folder));
    let shared = outer.map(|folder| environments::env_files(repository, folder)).find(is_for_it);
    shared.unwrap_or(own)
}

/// The environments that the loader finds by itself.
fn implied<'s>(outline: &Outline<'_, 's>) -> Vec<Target<'s>> {
    let keys = Map::from_iter([("loader".to_owned(), json!(outline.loader)), ("fields".to_owned(), json!({}))]);
    let written = |target: &crate::project::Target| {
        let variables = target
            .plan
            .env
            .iter()
            .map(|entry| ("env".to_owned(), json!({entry.key.name.as_str(): entry.node.as_str()})));
        Target { keys: variables.collect(), ..Target::new(target.name.as_str(), Kind::Files) }
    };
    trial::load(outline.repository, &keys).iter().flat_map(|project| &project.targets).map(written).collect()
}

fn of_files<'s>(repository: &Repository<'_>, config: &Layers, env: &Layers) -> Vec<Target<'s>> {
    let mut names = BTreeSet::from_iter(config.named.keys().chain(env.named.keys()).map(String::as_str));
    // With no file of its own, production runs on the base.
    let has_base = !config.base.is_empty() || !env.base.is_empty();
    if has_base && !names.iter().any(|name| name.to_lowercase().starts_with("prod")) {
        names.insert("default");
    }
    let target = |name| {
        Target::new(name, Kind::Files).with_files("files", repository, config.of(name)).with_files(
            "envFiles",
            repository,
            env.of(name),
        )
    };
    let mut targets = Vec::from_iter(names.into_iter().map(target));
    for (key, examples) in [("envFiles", &env.examples), ("files", &config.examples)] {
        for file in examples.iter().filter(|_| key == "envFiles" || config.base.is_empty()) {
            let name = paths::file_name(file);
            let own = crate::loader::file_names::words(&name).filter(|word| {
                *word != "env" && key == "envFiles" && !crate::loader::file_names::is_example(Path::new(word))
            });
            let name = target::unused(&Vec::from_iter(["example"].into_iter().chain(own)).join("-"), |name| {
                targets.iter().any(|known| known.name == name)
            });
            targets.push(Target::new(name, Kind::Example).with_files("files", repository, &config.base).with_files(
                key,
                repository,
                [file],
            ));
        }
    }
    targets
}
