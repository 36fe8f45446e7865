//! Each service of each Compose project, with a target that reads it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value as Json, json};

use super::project::{File, Project};
use super::service::{self, Service};
use super::stacks::{self, Stack};
use super::{audit, container};
use crate::diagnostic::Checked;
use crate::input::interpolate::{self, Fault, Syntax, UNKNOWN};
use crate::input::{Environment, FileRef, Notes};
use crate::loader::file_names;
use crate::platform::survey::path_of;
use crate::platform::{Context, Detection, Sighting, Survey, Untracked, slips};
use crate::source::paths;
use crate::tree::Node;

pub fn detect(survey: &Survey<'_>, context: &Context<'_>, found: &mut Detection) {
    for stack in stacks::all(survey) {
        match sightings(survey, context, &stack) {
            Ok(sightings) => found.sightings.extend(sightings),
            Err(_) => found.left_out.push((survey.name(path_of(stack.top())), "Compose can't load it as it is")),
        }
    }
}

fn sightings(survey: &Survey<'_>, context: &Context<'_>, stack: &Stack) -> Checked<Vec<Sighting>> {
    let (notes, usual) = (&mut Notes::default(), stack.folder().join(".env"));
    // A developer's own `.env` must not change the draft.
    let is_expected =
        |file: &Untracked| !survey.has(&usual) && (file.example.is_some() || survey.store.files.is_file(&usual));
    let mut untracked = Vec::from_iter(Some(stand_in(survey, &usual)).filter(is_expected));
    let project = stack.load(&Context { untracked: &untracked, ..*context }, Environment::default(), notes)?;
    let names = project.service_names();
    let services =
        names.iter().map(|name| service::merged(context, &project, name, notes)).collect::<Checked<Vec<_>>>()?;
    let has_references = project.files().iter().any(|file| {
        file.document.source.text.contains('$')
            || file.services().iter().any(|own| !audit::bare_names(&own.node).is_empty())
    });
    untracked.retain(|_| has_references);
    for file in services.iter().flat_map(|service| service.env_files.values()) {
        let is_absent = !survey.has(&file.path)
            && slips::of_path(survey.store, &file.path).is_none()
            && !file.path.to_string_lossy().contains(UNKNOWN);
        if is_absent && !untracked.iter().any(|known| known.path == file.path) {
            untracked.push(stand_in(survey, &file.path));
        }
    }
    let example = |file: &Untracked| {
        (survey.name(&file.path), file.example.as_ref().map(|example| survey.name(&example.path)).into())
    };
    let (untracked, demanded) = (Map::from_iter(untracked.iter().map(example)), needed_by_all(&project));
    let is_whole = stack.0.len() == 1
        || stack.name() == "compose"
        || paths::file_stem(path_of(stack.top())).ends_with(".override");
    let is_changed =
        |name: &str| is_whole || stacks::services(stack.top()).iter().any(|service| service.key.name == name);
    let mut sightings = Vec::new();
    for (name, service) in names.into_iter().zip(&services).filter(|(name, _)| is_changed(name)) {
        let mut block =
            json!({"files": Json::from_iter(stack.0.iter().map(|file| survey.name(path_of(file)))), "service": name});
        let provided =
            Vec::from_iter(demanded.iter().cloned().chain(needed_by(&project, name)).collect::<BTreeSet<_>>());
        if !provided.is_empty() {
            block["shell"] = json!({"provided": provided});
        }
        if !untracked.is_empty() {
            block["untracked"] = untracked.clone().into();
        }
        sightings.push(Sighting {
            environment: stack.name(),
            name: name.to_owned(),
            place: path_of(stack.top()).to_owned(),
            image: image_of(service),
            build: container::source(service, notes)?.map(|source| (source.context.0, source.dockerfile.0)),
            mounts: project
                .definitions(name)
                .flat_map(|(file, entry)| audit::mounts(file, &entry.node))
                .map(|(path, _)| path)
                .collect(),
            target: json!({"compose": block}),
        });
    }
    Ok(sightings)
}

/// As it is written, where a variable makes it come out empty.
fn image_of(service: &Service) -> Option<String> {
    let (node, file) = service.values.get("image")?;
    let resolved = file
        .text(node, &mut Notes::default())
        .ok()
        .filter(|name| !name.contains(UNKNOWN) && name.starts_with(char::is_alphanumeric));
    resolved.or(node.as_str().map(str::to_owned))
}

/// With the example beside it: `.env.example` or `env.sample` for `.env`, `db.env.example` for `db.env`.
fn stand_in(survey: &Survey<'_>, path: &Path) -> Untracked {
    let plain = |path: &Path| {
        Vec::from_iter(
            file_names::words(&paths::file_name(path))
                .filter(|word| !file_names::is_example(Path::new(word)))
                .map(str::to_owned),
        )
    };
    let is_example =
        |other: &PathBuf| file_names::is_example(other) && plain(other) == plain(path) && survey.has(other);
    let example = survey.store.files.list(paths::folder_of(path), 1).into_iter().find(is_example);
    Untracked { path: path.to_owned(), example: example.map(FileRef::new) }
}

fn unset_in(file: &File, node: &Node) -> Vec<(String, bool)> {
    let mut unset = Vec::new();
    node.each_scalar(&mut |node| {
        let template = node.as_str().filter(|text| text.contains('$')).unwrap_or_default();
        for fault in interpolate::expand(template, Syntax::Compose, &mut |name| file.scope.value_of(name)).faults {
            match fault {
                Fault::Unset { name, .. } => unset.push((name.to_string(), false)),
                Fault::Demanded(name) => unset.push((name.to_string(), true)),
                _ => {}
            }
        }
    });
    unset
}

/// Without these Compose starts nothing.
fn needed_by_all(project: &Project) -> Vec<String> {
    let in_file = |file: &File| {
        let images = file
            .services()
            .iter()
            .filter_map(|service| service.node.get("image"))
            .flat_map(|image| unset_in(file, image));
        Vec::from_iter(unset_in(file, &file.root).into_iter().filter(|(_, is_demanded)| *is_demanded).chain(images))
    };
    project.files().iter().flat_map(in_file).map(|(name, _)| name).collect()
}

fn needed_by(project: &Project, service: &str) -> Vec<String> {
    let mut names = Vec::new();
    for (file, entry) in project.definitions(service) {
        names.extend(unset_in(file, &entry.node).into_iter().map(|(name, _)| name));
        names.extend(
            audit::bare_names(&entry.node)
                .iter()
                .filter(|key| file.scope.get(&key.name).is_none())
                .map(|key| key.name.to_string()),
        );
    }
    names
}
