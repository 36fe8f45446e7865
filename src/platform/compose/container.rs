//! What the container of a merged service gets: its variables, its command and its image.

use std::path::{Path, PathBuf};

use super::command;
use super::service::{self, Service};
use super::settings::{Setting, Settings};
use crate::diagnostic::{Checked, Code, Label, OriginKind, phrase, text};
use crate::input::interpolate::{UNKNOWN, node_of};
use crate::input::{Environment, FileRef, Notes, Variable};
use crate::platform::dockerfile::Build;
use crate::platform::{Context, Deployment, Image, Start, env_files};
use crate::source::{Span, paths};
use crate::tree::{Entry, Key, Node};

/// For each model, the option that names a variable, and that variable's ending if the option is absent.
const MODEL_VARIABLES: [(&str, &str); 2] = [("endpoint_var", "URL"), ("model_var", "MODEL")];

pub fn read(context: &Context<'_>, service: &Service, notes: &mut Notes) -> Checked<Deployment> {
    service.check_image(notes);

    let own = variables(context, &service.environment, notes);
    let mut variables = env_file_variables(context, service, &own, notes).into_variables();
    variables.extend(own.into_variables());
    variables.extend(model_variables(context, service, notes).into_variables());

    let entrypoint = words(context, service, "entrypoint", notes)?;
    let command = words(context, service, "command", notes)?;
    let image = image(context, service, notes)?;
    Ok(Deployment { image, variables, start: Start { entrypoint, command }, ..Deployment::default() })
}

/// The settings after interpolation.
fn variables(context: &Context<'_>, settings: &Settings, notes: &mut Notes) -> Environment {
    let mut variables = Environment::default();
    for Setting { name, value, scope, .. } in settings.values() {
        let Some(template) = value.as_str() else {
            if let Some(found) = scope.get(&name.name) {
                variables.set(env_files::passed_on(found.clone(), name));
            }
            continue;
        };

        let expansion = env_files::interpolate(context, name, value, template, &mut |name| scope.value_of(name), notes);
        let mut variable = Variable::of(name.clone(), node_of(&expansion.text, value.span), OriginKind::Env);
        for (name, value) in &expansion.used {
            variable.origin.via.push(Label::new(value.span, text!("`{}` is set here", phrase(name))));
        }
        variables.set(Variable { committed: true, ..variable });
    }
    variables
}

/// The variables of each `env_file`. Their references also see `own`, which is the service's `environment`.
fn env_file_variables(context: &Context<'_>, service: &Service, own: &Environment, notes: &mut Notes) -> Environment {
    let shell = |name: &str| service.scope.get(name).or_else(|| own.get(name)).cloned();
    let mut variables = Environment::default();
    for file in service.env_files.values() {
        if service::has_unknown_path(file) {
            notes.unseen.push(phrase("an `env_file` whose name is provided"));
        } else {
            env_files::read(context, file, &shell, &mut variables, notes);
        }
    }

    // A name alone under `environment` takes the file's value away, even if nothing answers for it.
    for setting in service.environment.values().filter(|setting| setting.value.is_null()) {
        variables.unset(&setting.name.name);
    }
    variables
}

/// Compose tells a service the address and the name of each of its `models`.
fn model_variables(context: &Context<'_>, service: &Service, notes: &mut Notes) -> Environment {
    let mut names = Vec::new();
    for Entry { key, node } in service.models.values() {
        let prefix = key.name.to_uppercase().replace("-", "_");
        for (option, ending) in MODEL_VARIABLES {
            let chosen = node.get(option).and_then(Node::as_str);
            names.push(chosen.map_or_else(|| format!("{prefix}_{ending}"), str::to_owned));
        }
    }
    env_files::automatic(context, "Compose", &Vec::from_iter(names.iter().map(String::as_str)), notes)
}

/// The words of `command` or `entrypoint`, if the service sets it.
fn words(context: &Context<'_>, service: &Service, key: &str, notes: &mut Notes) -> Checked<Option<Vec<Node>>> {
    let Some((written, file)) = service.values.get(key) else { return Ok(None) };
    Ok(Some(command::words(context, file, written, notes)?))
}

/// Where a service is built from. Each path comes with the place that names it, unless it is the default.
pub struct Source {
    pub context: (PathBuf, Option<Span>),
    pub dockerfile: (PathBuf, Option<Span>),
    stage: Option<Key>,
}

impl Source {
    /// Whether its stage is one that Dockerfiles use on the way to an image, or to test one.
    pub fn stops_before_the_service(&self) -> bool {
        const STEPS: [&str; 7] = ["build", "builder", "dependencies", "deps", "lint", "test", "tests"];
        self.stage.as_ref().is_some_and(|stage| STEPS.contains(&stage.name.as_str()))
    }
}

/// Where the service is built from, if it is built.
pub fn source(service: &Service, notes: &mut Notes) -> Checked<Option<Source>> {
    let Some((_, (_, any_file))) = service.values.iter().find(|(key, _)| key.starts_with("build.")) else {
        return Ok(None);
    };
    let folder = interpolated(service, "build.context", notes)?;
    let name = interpolated(service, "build.dockerfile", notes)?;
    let stage = interpolated(service, "build.target", notes)?;

    let file = service.values.get("build.context").map_or(any_file, |(_, file)| file);
    let context = path_or(&file.folder, folder, ".");
    let dockerfile = path_or(&context.0, name, "Dockerfile");
    Ok(Some(Source { context, dockerfile, stage }))
}

fn interpolated(service: &Service, key: &str, notes: &mut Notes) -> Checked<Option<Key>> {
    let Some((node, file)) = service.values.get(key) else { return Ok(None) };
    Ok(Some(Key::new(file.text(node, notes)?, node.span)))
}

fn path_or(base: &Path, named: Option<Key>, default: &str) -> (PathBuf, Option<Span>) {
    match named {
        Some(named) => (paths::join(base, named.name.as_str()), Some(named.span)),
        None => (paths::join(base, default), None),
    }
}

/// The service's image, if it is built from a Dockerfile that is here.
fn image(context: &Context<'_>, service: &Service, notes: &mut Notes) -> Checked<Option<Image>> {
    let Some(Source { dockerfile: (path, _), stage, .. }) = source(service, notes)? else { return Ok(None) };
    let is_stage_unknown = stage.as_ref().is_some_and(|stage| stage.name.contains(UNKNOWN));
    let is_inline = service.values.contains_key("build.dockerfile_inline");
    if is_stage_unknown || is_inline || !context.store.files.is_file(&path) {
        return Ok(None);
    }

    // The faults of the arguments' references are reported with the rest of the file's.
    let mut own = Notes::default();
    let arguments = variables(context, &service.build_arguments, &mut own);
    notes.secrets.absorb(own.secrets);
    notes.findings.extend(own.findings.into_iter().filter(|finding| finding.code == Code::Limit));

    let stage = stage.filter(|stage| !stage.name.is_empty());
    let build = Build { file: FileRef::new(path), stage, arguments, ignores_arguments: false };
    let mut image = build.image(context, notes)?;
    image.bundle.close_arguments();
    Ok(Some(image))
}
