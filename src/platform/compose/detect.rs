//! Finds each service of each Compose project, with a target that reads it.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value as Json, json};

use super::project::Project;
use super::service::{self, Service};
use super::stacks::{self, Stack};
use super::{audit, container, shell};
use crate::diagnostic::Checked;
use crate::input::interpolate::UNKNOWN;
use crate::input::{Environment, FileRef, Notes};
use crate::loader::file_names;
use crate::platform::found::words_of;
use crate::platform::survey::path_of;
use crate::platform::{BuildSource, Context, Detection, Process, Survey, Unread, Untracked, Workload};
use crate::source::paths;

pub fn detect(survey: &Survey<'_>, context: &Context<'_>, found: &mut Detection) {
    for stack in stacks::all(survey) {
        match workloads(survey, context, &stack) {
            Some(workloads) => found.workloads.extend(workloads),
            None => found.unread.push(Unread::new(
                path_of(stack.top()),
                "Compose can't load it as it is",
                "mend what `docker compose config` says of it",
            )),
        }
    }
}

/// Returns nothing if Compose would refuse the stack. The audit reports why.
fn workloads(survey: &Survey<'_>, context: &Context<'_>, stack: &Stack) -> Option<Vec<Workload>> {
    let mut notes = Notes::default();
    let mut untracked = Vec::from_iter(untracked_dotenv(survey, stack));
    let context = Context { untracked: &untracked, ..*context };
    let project = stack.load(&context, Environment::default(), &mut notes).ok()?;
    let names = project.service_names();
    let services = names.iter().map(|name| service::merged(&context, &project, name, &mut notes));
    let services = services.collect::<Checked<Vec<_>>>().ok()?;
    if notes.is_blocked() {
        return None;
    }

    let asked = shell::asked_for(&project);
    if !refers_to_variables(&project) {
        untracked.clear();
    }
    add_untracked_env_files(survey, &services, &mut untracked);
    let shared = shared_keys(survey, stack, &asked, &untracked);

    let mut workloads = Vec::new();
    for (name, service) in names.into_iter().zip(&services) {
        if !stack.deploys(name) {
            continue;
        }
        let mut block = shared.clone();
        block["service"] = name.into();
        workloads.push(Workload { target: json!({"compose": block}), ..workload(stack, &project, name, service)? });
    }
    Some(workloads)
}

fn workload(stack: &Stack, project: &Project, name: &str, service: &Service) -> Option<Workload> {
    let (file, entry) = project.definitions(name).last()?;
    let source = container::source(service, &mut Notes::default()).ok()?;
    let mounts = project.definitions(name).flat_map(|(file, entry)| audit::mounts(file, &entry.node));
    let command = words_of(["entrypoint", "command"].map(|key| service.values.get(key).map(|(node, _)| node)));
    let is_other_stage = source.as_ref().is_some_and(container::Source::stops_before_the_service);
    let process = match command[..] {
        _ if is_other_stage => Process::Task,
        [] => Process::OfImage,
        _ => Process::OwnCommand,
    };
    Some(Workload {
        deployment: path_of(stack.top()).to_owned(),
        image: image_of(service),
        build: source.map(|source| BuildSource { context: source.context.0, dockerfile: source.dockerfile.0 }),
        mounts: mounts.map(|(path, _)| path).collect(),
        process,
        command,
        ..Workload::new("Compose", stack.name(), name.to_owned(), path_of(&file.document).to_owned(), entry.key.span)
    })
}

/// The keys of the `compose` block that are the same for all of a stack's services.
fn shared_keys(survey: &Survey<'_>, stack: &Stack, asked: &[String], untracked: &[Untracked]) -> Json {
    let files = Vec::from_iter(stack.files.iter().map(|file| survey.name(path_of(file))));
    let mut block = json!({"files": files, "service": null});
    if !asked.is_empty() {
        block["shell"] = json!({"provided": asked});
    }
    let mut examples = Map::new();
    for file in untracked {
        let example = file.example.as_ref().map(|example| survey.name(&example.path));
        examples.insert(survey.name(&file.path), example.into());
    }
    if !examples.is_empty() {
        block["untracked"] = examples.into();
    }
    block
}

/// The `.env` beside the stack, if people are meant to make their own. That one must not change the result.
fn untracked_dotenv(survey: &Survey<'_>, stack: &Stack) -> Option<Untracked> {
    let path = stack.folder().join(".env");
    let dotenv = with_example(survey, &path);
    let is_expected = dotenv.example.is_some() || survey.store.files.exists(&path);
    (is_expected && !is_in_repository(survey, &path)).then_some(dotenv)
}

/// A committed link may lead to a file that each machine makes for itself.
fn is_in_repository(survey: &Survey<'_>, path: &Path) -> bool {
    survey.has(path) && survey.store.files.is_file(path)
}

fn refers_to_variables(project: &Project) -> bool {
    project.files().iter().any(|file| {
        let has_bare_names = file.services().iter().any(|service| !audit::bare_names(&service.node).is_empty());
        has_bare_names || file.document.source.text.contains('$')
    })
}

/// An `env_file` that the repository lacks may be made at the deploy. The audit warns if its name looks like a slip.
fn add_untracked_env_files(survey: &Survey<'_>, services: &[Service], untracked: &mut Vec<Untracked>) {
    for file in services.iter().flat_map(|service| service.env_files.values()) {
        let is_known = untracked.iter().any(|known| known.path == file.path);
        let has_unknown_name = file.path.to_string_lossy().contains(UNKNOWN);
        // A name that is made from a variable may hold a secret, which must not get into a target's keys.
        let is_written_out = file.named_at.is_none_or(|span| !survey.store.written(span).contains('$'));
        if !is_known && !has_unknown_name && is_written_out && !is_in_repository(survey, &file.path) {
            untracked.push(with_example(survey, &file.path));
        }
    }
}

/// The image as it is written, where a variable makes it come out empty.
fn image_of(service: &Service) -> Option<String> {
    let (node, file) = service.values.get("image")?;
    let resolved = file.text(node, &mut Notes::default()).ok();
    let resolved = resolved.filter(|name| !name.contains(UNKNOWN) && name.starts_with(char::is_alphanumeric));
    resolved.or(node.as_str().map(str::to_owned))
}

/// Looks for an example beside the file: `.env.example` or `env.sample` for `.env`, `db.env.example` for `db.env`.
fn with_example(survey: &Survey<'_>, path: &Path) -> Untracked {
    let is_its_example =
        |other: &PathBuf| file_names::is_example(other) && plain_words(other) == plain_words(path) && survey.has(other);
    let example = survey.store.files.list(paths::folder_of(path), 1).into_iter().find(is_its_example);
    Untracked { path: path.to_owned(), example: example.map(FileRef::new) }
}

/// The words of a file's name, but for those that mark an example.
fn plain_words(path: &Path) -> Vec<String> {
    let name = paths::file_name(path);
    file_names::words(&name).filter(|word| !file_names::is_example(Path::new(word))).map(str::to_owned).collect()
}
