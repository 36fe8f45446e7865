//! Drafts one service.

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde_json::{Map, Value as Json};

use super::Remarks;
use super::outline::Outline;
use super::own_files;
use super::repository::Repository;
use super::settle::Settled;
use super::source::Source;
use super::target::{self, Target};
use super::ties::Candidate;
use crate::code::{self, Declarations};
use crate::input::SharedFiles;
use crate::layers::Inputs;
use crate::layers::reads::is_ambient;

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
    pub(super) shared_files: SharedFiles,
}

pub fn draft(repository: &Repository<'_>, candidate: &Candidate<'_>, remarks: &mut Remarks) -> Option<Drafted> {
    let home = candidate.home.as_deref();
    let source = home.map(|home| Source::of(repository, home)).unwrap_or_default();
    let declared = home.and_then(|home| find_declarations(repository, home, &source.files));
    let mut known = HashSet::from_iter(source.needs.keys().cloned());
    known.extend(declared.iter().flat_map(|declared| declared.main.variables()));
    let mut outline = Outline::new(repository, source, declared);
    home.inspect(|home| own_files::add(&mut outline, home, candidate, &known, remarks));
    let (name, long_name) = names(repository, candidate);
    if home.is_none() {
        outline.targets.extend(candidate.deployments.iter().map(|tie| Target::deployed(*tie)));
    }
    keep_telling_deployments(&mut outline, &known, remarks);
    let has_code = !known.is_empty();
    if outline.targets.is_empty() && outline.declared.is_some() {
        remarks.leave_out("no deployment or `.env` file gives it settings", &name);
    }
    let Some(Settled { keys, errors, files, shared_files, fields }) = outline.settle(&name, remarks) else {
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
    Some(Drafted { name, long_name, schema, loader, targets, errors, keys, deployed, has_code, files, shared_files })
}

fn find_declarations(repository: &Repository<'_>, home: &Path, sources: &[PathBuf]) -> Option<Declarations> {
    let has_dependency = |name: &str| repository.packages.get(home).is_none_or(|package| package.mentions(name));
    code::find_declarations(repository.store, repository.folder, sources, &has_dependency)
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
