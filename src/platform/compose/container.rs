//! From a merged service to what its container gets.

use std::path::{Path, PathBuf};

use ecow::EcoString;
use indexmap::IndexMap;

use super::command;
use super::service::{Service, Setting};
use crate::diagnostic::{Checked, Label, OriginKind, phrase, text};
use crate::input::interpolate::{UNKNOWN, node_of};
use crate::input::{Environment, FileRef, Notes, Variable};
use crate::platform::dockerfile::Build;
use crate::platform::{Context, Deployment, Start, env_files};
use crate::source::{Span, paths};
use crate::tree::Key;

pub fn read(context: &Context<'_>, service: Service, notes: &mut Notes) -> Checked<Deployment> {
    service.check_image(notes);
    let own = variables(context, &service.environment, notes);
    let mut container = Environment::default();
    for file in service.env_files.values() {
        if file.path.to_string_lossy().contains(UNKNOWN) {
            notes.unseen.push(phrase("an `env_file` whose name is provided"));
            continue;
        }
        let shell = |name: &str| service.scope.get(name).or_else(|| own.get(name)).cloned();
        env_files::read(context, file, &shell, &mut container, notes);
    }
    // A name alone that nothing answers for takes the file's value away too.
    service
        .environment
        .values()
        .filter(|setting| setting.value.is_null())
        .for_each(|setting| container.unset(&setting.name.name));
    let mut words = |key: &str| {
        service.values.get(key).map(|(written, file)| command::words(context, file, written, notes)).transpose()
    };
    let start = Start { entrypoint: words("entrypoint")?, command: words("command")? };
    let image = build(context, &service, notes)?.map(|build| build.image(context, notes)).transpose()?;
    let variables = container.into_variables().into_iter().chain(own.into_variables()).collect();
    Ok(Deployment { image, variables, start, ..Deployment::default() })
}

fn variables(context: &Context<'_>, settings: &IndexMap<EcoString, Setting>, notes: &mut Notes) -> Environment {
    let variable = |Setting { name, value, scope, .. }: &Setting| {
        let Some(template) = value.as_str() else {
            return scope.get(&name.name).map(|found| env_files::passed_on(found.clone(), name));
        };
        let expansion = env_files::interpolate(context, name, value, template, &mut |name| scope.value_of(name), notes);
        let mut variable = Variable::of(name.clone(), node_of(&expansion.text, value.span), OriginKind::Env);
        variable.origin.via = expansion
            .used
            .iter()
            .map(|(name, value)| Label::new(value.span, text!("`{}` is set here", phrase(name))))
            .collect();
        Some(Variable { committed: true, ..variable })
    };
    Environment::of(settings.values().filter_map(variable))
}

/// Where a service is built from, each path with the place that names it.
pub struct Source {
    pub context: (PathBuf, Option<Span>),
    pub dockerfile: (PathBuf, Option<Span>),
    stage: Option<Key>,
}

/// Nothing if the service isn't built.
pub fn source(service: &Service, notes: &mut Notes) -> Checked<Option<Source>> {
    let Some((_, (_, file))) = service.values.iter().find(|(key, _)| key.starts_with("build.")) else {
        return Ok(None);
    };
    let mut text = |key: &str| {
        service
            .values
            .get(key)
            .map(|(node, file)| Checked::Ok(Key::new(file.text(node, notes)?, node.span)))
            .transpose()
    };
    let (folder, name, stage) = (text("build.context")?, text("build.dockerfile")?, text("build.target")?);
    let base = &service.values.get("build.context").map_or(file, |(_, file)| file).folder;
    let placed = |base: &Path, key: Option<Key>, usual: &str| {
        (paths::join(base, key.as_ref().map_or(usual, |key| &key.name)), key.map(|key| key.span))
    };
    let context = placed(base, folder, ".");
    Ok(Some(Source { dockerfile: placed(&context.0, name, "Dockerfile"), context, stage }))
}

/// Nothing if the service isn't built, or its Dockerfile isn't here.
fn build(context: &Context<'_>, service: &Service, notes: &mut Notes) -> Checked<Option<Build>> {
    let Some(Source { dockerfile: (path, _), stage, .. }) = source(service, notes)? else { return Ok(None) };
    let is_known = !stage.as_ref().is_some_and(|stage| stage.name.contains(UNKNOWN))
        && !service.values.contains_key("build.dockerfile_inline");
    Ok((is_known && context.store.files.is_file(&path)).then(|| {
        // Their faults are told with the rest of the file's.
        let mut own = Notes::default();
        let arguments = variables(context, &service.build_arguments, &mut own);
        notes.secrets.absorb(own.secrets);
        Build {
            file: FileRef::new(path),
            stage: stage.filter(|stage| !stage.name.is_empty()),
            arguments,
            has_foreign_words: false,
        }
    }))
}
