//! Drafts one service.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde_json::{Map, Value as Json, json};

use super::declarations::{self, Declarations};
use super::environments::{self, Layers};
use super::repository::Repository;
use super::settle::{Outline, Settled};
use super::source::Source;
use super::target::{self, Kind, Target};
use super::ties::Candidate;
use super::{Remarks, trial};
use crate::layers::Inputs;
use crate::layers::reads::is_ambient;
use crate::parse::{Format, Role};
use crate::source::paths;
use crate::tree::Node;

/// They say nothing of which service it is.
const PLAIN_NAMES: [&str; 9] = ["app", "api", "web", "server", "backend", "frontend", "src", "service", "main"];

pub struct Drafted {
    pub name: String,
    /// For when another has the same.
    pub(super) long_name: String,
    /// Where its settings come from.
    pub schema: String,
    pub loader: String,
    pub targets: Vec<String>,
    /// How many `check` gives today.
    pub errors: usize,
    pub(super) keys: Map<String, Json>,
    /// The names of its containers.
    pub(super) deployed: Vec<String>,
    pub(super) has_code: bool,
    /// Those that its targets read.
    pub(super) files: Vec<PathBuf>,
}

pub fn draft(repository: &Repository<'_>, candidate: &Candidate<'_>, remarks: &mut Remarks) -> Option<Drafted> {
    let home = candidate.home.as_deref();
    let source = home.map(|home| Source::of(repository, home)).unwrap_or_default();
    let declared = home.and_then(|home| declarations::find(repository, home, &source.files));
    let mut known = HashSet::from_iter(source.needs.keys().cloned());
    known.extend(declared.iter().flat_map(variables_of));
    let mut outline = Outline::new(repository, source, declared);
    home.inspect(|home| add_own_files(&mut outline, home, candidate, &known, remarks));
    let (name, long_name) = names(repository, candidate);
    if home.is_none() {
        outline.targets.extend(candidate.deployments.iter().map(|tie| deployed(*tie)));
    }
    keep_telling_deployments(&mut outline, &known, remarks);
    let has_code = !known.is_empty();
    if outline.targets.is_empty() && outline.declared.is_some() {
        remarks.leave_out("no deployment or `.env` file gives it settings", &name);
    }
    let Some(Settled { keys, errors, files, fields }) = outline.settle(&name, remarks) else {
        outline
            .targets
            .iter()
            .filter_map(Target::tie)
            .for_each(|tie| remarks.leave_out("it has no settings", &tie.sighting.name));
        return None;
    };
    let schema = match outline.declared.as_ref().map(|declared| &declared.locations[..]) {
        Some([only]) => only.clone(),
        Some([first, more @ ..]) => format!("{first} and {} more", more.len()),
        _ if fields == 0 => "its reads of variables".to_owned(),
        _ => format!("{} drafted", crate::diagnostic::suggest::count(fields, "field")),
    };
    outline
        .declared
        .iter()
        .flat_map(|declared| &declared.others)
        .for_each(|other| remarks.leave_out("its service has a larger declaration", other));
    let named = keys.get("loader").and_then(|loader| loader.get("name").unwrap_or(loader).as_str());
    let loader =
        named.or(outline.declared.as_ref().map(|declared| declared.main.loader.name)).unwrap_or("-").to_owned();
    let deployed = outline.targets.iter().filter_map(Target::tie).map(|tie| tie.sighting.name.clone()).collect();
    let targets = outline.targets.iter().map(|target| target.name.clone()).collect();
    Some(Drafted { name, long_name, schema, loader, targets, errors, keys, deployed, has_code, files })
}

fn variables_of(declared: &Declarations) -> Vec<String> {
    let fields = &declared.main.fields;
    let prefix = declared.main.naming.auto_env.as_ref().map(|auto| &auto.prefix);
    let automatic = fields.iter().filter_map(|field| field.as_object()).flat_map(|object| object.names());
    let automatic = automatic.filter_map(|name| Some(format!("{}{name}", prefix?).to_uppercase()));
    fields.iter().flat_map(|field| &field.env).map(|key| key.name.to_string()).chain(automatic).collect()
}

fn names(repository: &Repository<'_>, Candidate { home, deployments }: &Candidate<'_>) -> (String, String) {
    let deployed = deployments.iter().find(|tie| !tie.is_guess || tie.is_alone).map(|tie| tie.sighting.name.clone());
    let Some(home) = home.as_deref().filter(|home| *home != repository.folder) else {
        let package = home.as_ref().and_then(|home| repository.packages.get(home)?.names.first().cloned());
        let name = package.or(deployed).unwrap_or("app".to_owned()).replace('/', "-");
        return (name.clone(), name);
    };
    let path = repository.name(home);
    let parts = Vec::from_iter(path.split('/').filter(|part| !["src", "apps", "services"].contains(part)));
    (
        parts.last().map_or(deployed.unwrap_or(path.replace('/', "-")), |last| (*last).to_owned()),
        if parts.len() > 1 { parts.join("-") } else { path.replace('/', "-") },
    )
}

fn deployed(tie: super::ties::Tie<'_>) -> Target<'_> {
    Target {
        keys: tie.sighting.target.as_object().cloned().unwrap_or_default(),
        ..Target::new(&tie.sighting.environment, Kind::Deployed(tie))
    }
}

fn add_own_files<'s>(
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
        let mut target =
            deployed(*tie).with_files("files", repository, config.of(config.nearest(&tie.sighting.environment)));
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

/// Drops a guess that nothing bears out, and a container that shares all its variables' lines with another.
fn keep_telling_deployments(outline: &mut Outline<'_, '_>, known: &HashSet<String>, remarks: &mut Remarks) {
    target::name_apart(outline.repository, &mut outline.targets);
    let Some((_, all_inputs)) = outline.gather() else { return };
    let (mut seen, mut inputs) = (HashSet::default(), all_inputs.iter());
    outline.targets.retain(|target| {
        let (Some(Inputs { environment, arguments, .. }), Some(tie)) = (inputs.next(), target.tie()) else {
            return true;
        };
        let is_ours = environment
            .winners()
            .any(|variable| known.contains(variable.name.name.as_str()) && !is_ambient(&variable.name.name));
        let is_likely = tie.is_alone && (known.is_empty() || PLAIN_NAMES.contains(&tie.sighting.name.as_str()));
        if tie.is_guess && !is_ours && !is_likely {
            return false;
        }
        tie.is_guess.then(|| remarks.guess("it runs this repository's code", &tie.sighting.name));
        let flags = arguments
            .iter()
            .filter(|word| word.as_str().is_some_and(|text| text.starts_with('-')))
            .map(|word| word.span);
        let is_new = seen.insert((
            &tie.sighting.place,
            Vec::from_iter(environment.winners().map(|variable| variable.name.span).chain(flags)),
        ));
        (!is_new).then(|| remarks.leave_out("it has the very settings of another container", &tie.sighting.name));
        is_new
    });
    target::name_apart(outline.repository, &mut outline.targets);
}
